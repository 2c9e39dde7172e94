"""The table of candidates on a result's page, and its files."""

import csv
import io

from playwright.sync_api import expect

from tests.support.pages import about_scripts, assert_accessible, watched_page, winners
from tests.support.runs import SMALL, succeeded


def page_of(api, **body):
    started = api.post("/v1/committees", json=body).raise_for_status()
    return f"/runs/{succeeded(api, started.headers['location'])['id']}"


def table(api, path):
    content = api.get(path).raise_for_status().content
    return list(csv.reader(io.StringIO(content.decode("utf-8-sig"))))


def test_the_csv_keeps_its_released_columns_first_and_names_stay_text(api):
    election = {
        "candidates": [{"id": "a", "name": "=1+1", "cost": 8}, {"id": "b", "cost": "5/2"}],
        "ballots": [["a", "b"], ["a"]],
    }
    path = page_of(api, election=election, budget=8, rule="equal-shares:none")
    header, _, loser = table(api, f"{path}/result.csv")
    assert list(zip(header, loser, strict=True)) == [
        ("id", "b"),
        ("name", "b"),
        ("elected", "no"),
        ("cost", "2.5"),
        ("votes", "1"),
        ("share_of_needed_support", "1.6"),
        ("outcome", "Not funded"),
        ("reason", "Its supporters had spent their shares down to 0"),
        ("supporters_paid_for", "'=1+1: 4"),
    ]
    assert ">2.50<" in api.get(path).text
    assert api.get(f"{path}/stages.csv").status_code == 404


def test_a_long_count_has_a_small_page_and_all_its_stages_in_the_csv(api):
    ids = ["=first", *(f"c{at}" for at in range(199))]
    ballots = [{"ranking": [id_, ids[at - 1]], "count": at + 1} for at, id_ in enumerate(ids)]
    path = page_of(api, election={"candidates": ids, "ballots": ballots}, size=1, rule="stv")
    page = api.get(path).text
    assert (len(page) < 400_000, "only the last" in page, "Borda" in page) == (True, True, False)
    header, *rows = table(api, f"{path}/stages.csv")
    assert header[2:5] == [
        "Stage 1: First preferences",
        "Stage 2: Exclusion of =first",
        "Stage 2: Total",
    ]
    assert rows[199][:5] == ["'=first", "'=first", "1", "-1", ""]
    assert (rows[-2][1], set(rows[-2][2::2]), len(header) > 300) == ("Total", {"20100"}, True)


def test_a_page_of_many_candidates_names_every_winner_and_points_to_the_csv(api):
    ids = [f"c{at}" for at in range(3000)]
    election = {"candidates": ids, "ballots": [ids[:510]]}
    path = page_of(api, election=election, size=510, rule="av", max_ties=0)
    page = api.get(path).text
    assert all(f"<bdi>{id_}</bdi>" in page for id_ in ids[:510])
    assert (len(page) < 600_000, "leaves out 2,000 rows" in page) == (True, True)
    assert len(table(api, f"{path}/result.csv")) == 3001


@about_scripts
def test_the_saved_file_can_be_searched_and_sorted(api, browser, tmp_path):
    names = {"ramen": "Ramen", "salad": "Łąka salad", "tacos": "Tacos"}
    candidates = [{"id": id_, "name": name} for id_, name in names.items()]
    path = page_of(api, **SMALL | {"election": SMALL["election"] | {"candidates": candidates}})
    (file := tmp_path / "result.html").write_bytes(api.get(f"{path}/result.html").content)
    with watched_page(browser, file.as_uri()) as page:
        page.goto(file.as_uri())
        shown = page.locator(".standings tbody th:visible")
        expect(winners(page)).to_have_text(["Ramen", "Łąka salad"])
        for order in ("Ramen,Tacos,Łąka", "Łąka,Ramen,Tacos", "Ramen,Łąka,Tacos"):
            page.get_by_role("button", name="Votes").click()
            expect(shown).to_contain_text(order.split(","))
        page.get_by_label("Find a candidate").fill("laka")
        expect(shown).to_have_text(["Łąka salad"])
        expect(page.locator(".table-status")).to_have_text("Showing 1 of 3 rows.")
        page.get_by_label("Find a candidate").fill("")
        page.set_viewport_size({"width": 360, "height": 700})
        page.get_by_label("Sort by").select_option(label="Candidate, Z to A")
        expect(shown).to_contain_text(["Tacos", "Ramen", "Łąka"])
        assert_accessible(page)


@about_scripts
def test_most_unchosen_sites_wait_for_a_search_or_a_click(api, browser, server):
    path = page_of(api, election={"costs": [list(range(20))]}, size=1)
    link = api.post(path.replace("/runs", "/v1/committees") + "/share").json()["url"]
    with watched_page(browser, server.url) as page:
        page.goto(link)
        shown = page.locator(".standings tbody th:visible")
        expect(shown).to_have_count(6)
        page.get_by_label("Find a site").fill("19")
        expect(shown).to_have_text(["19"])
        page.get_by_label("Find a site").fill("")
        page.get_by_role("button", name="Show all 20").click()
        expect(shown).to_have_count(20)
        expect(shown.nth(6)).to_be_focused()
