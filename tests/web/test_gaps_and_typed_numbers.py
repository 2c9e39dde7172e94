"""Skipped ranks and numbers that read two ways, over HTTP and on the pages."""

import pytest
from playwright.sync_api import expect

import thiele
from tests.formats.test_gaps import STV_GAP
from tests.support.pages import assert_accessible, pick, winners
from tests.support.votes import open_vote

pytestmark = pytest.mark.mainly_on("sqlite")


def choose(page, content):
    page.goto("/")
    page.set_input_files("#file", {"name": "a.csv", "mimeType": "text/csv", "buffer": content})


@pytest.mark.parametrize(("option", "winner"), [({}, "Di"), ({"gaps": "stop"}, "Bob")])
def test_an_upload_takes_the_option_gaps(server, api, option, winner):
    query = {"kind": "ranking", **option}
    stored = api.post("/v1/elections/import", params=query, content=STV_GAP.read_bytes()).json()
    terms = {"election_id": stored["id"], "size": 1, "rule": "stv"}
    result = api.post("/v1/committees?wait=60", json=terms).json()["result"]
    assert result["members"] == [winner]
    assert any("2 ballots skip a rank" in each for each in result["warnings"])
    with thiele.Client(server.url) as client:
        assert client.elect(STV_GAP, 1, rule="stv", **query).members == (winner,)


@pytest.mark.parametrize(
    ("entries", "complaint"),
    [
        ({"c0": "1", "c3": "4"}, "d has the number 4, but nobody has 2."),
        ({"c1": "2", "c2": "3"}, "b has the number 2, but nobody has 1."),
    ],
)
def test_the_ballot_page_refuses_a_gap_and_keeps_the_numbers(api, entries, complaint):
    path, [token] = open_vote(api, 1, {}, kind="ranking", candidates=list("abcd"))
    for step in ("review", "cast"):
        answer = api.post(f"/vote/{token}", data=entries | {"step": step, "nonce": "n" * 32})
        assert (answer.status_code, complaint in answer.text) == (422, True)
        assert all(f'name="{name}" value="{n}"' in answer.text for name, n in entries.items())
    assert api.get(path).json()["voter_count"] == 0


def test_the_upload_page_offers_gaps_and_keeps_it_beside_changed_roles(page):
    choose(page, STV_GAP.read_bytes())
    page.get_by_label("Ranks: the first").check()
    page.get_by_role("button", name="Read it that way").click()
    page.get_by_label("After a skipped rank").select_option("stop")
    expect(page.locator("#preview")).to_contain_text("after the gap were not counted")
    page.get_by_label("Role of column 1").select_option("fact")
    expect(page.get_by_role("button", name="Undo my changes")).to_be_visible()
    page.locator("[name=rule][value=stv]").check()
    page.get_by_role("spinbutton", name="Seats").fill("1")
    page.keyboard.press("Enter")
    expect(winners(page)).to_have_text(["Bob"])


def test_a_forms_number_is_read_by_the_servers_reader(page):
    ballots = {"candidates": [{"id": "pond", "cost": 12000}], "ballots": [["pond"]]}
    page.goto(f"/elections/{page.request.post('/v1/elections', data=ballots).json()['id']}")
    page.locator("[name=budget]").fill("€ 12.500,-")
    page.get_by_role("button", name="Count the votes").click()
    expect(winners(page)).to_have_count(1)
    assert page.request.get(f"/v1/committees/{page.url[-32:]}").json()["budget"] == 12500


def assert_refused(page, field, typed, button, advice, mended):
    field.fill(typed)
    page.get_by_role("button", name=button).click()
    expect(page.locator("#problem")).to_contain_text(advice)
    expect(field).to_have_value(typed)
    field.fill(mended)


def test_setting_up_a_vote_refuses_each_number_that_reads_two_ways(page):
    page.goto("/hold")
    page.get_by_label("Title", exact=True).fill("Parks")
    page.get_by_label("Choose projects for a budget").check()
    page.get_by_label("Candidates or projects").fill("Pond | 12.000\nPath | 8.000")
    voters, button = page.get_by_label("Voters, one on each line"), "Save and review"
    voters.fill("Ada | 1")
    page.get_by_label("The number on each line").check()
    budget = page.locator("[name=budget]")
    assert_refused(page, budget, "20.000", button, "Budget: '20.000' can be read in two", "20000")
    assert_accessible(page)
    assert_refused(page, voters, "Ada | 2.500", button, "Write 2500 or 2.5,", "Ada | 2500")
    page.get_by_text("Projects already funded").click()
    page.get_by_role("button", name="Add a quota").click()
    pick(page.get_by_role("group", name="Quota 1"), "Of this group", "Pond")
    cap = page.get_by_label("Costing at most")
    assert_refused(page, cap, "15.000", button, "Quota 1, Costing at most: '15.000'", "")
    page.get_by_role("button", name="Remove this quota").click()
    page.get_by_role("button", name=button).click()
    expect(page.locator("#voters")).to_contain_text("total weight of 2,500")


def test_choosing_sites_refuses_each_number_that_reads_two_ways(page):
    choose(page, b"origin,destination,minutes\nNorth,Dock,12\nNorth,Mill,31\nEast,Mill,4\n")
    missing = page.locator("[name=missing_cost]")
    assert_refused(page, missing, "1.000", "Read it that way", "Write 1000 or 1,", "1000")
    page.get_by_role("button", name="Read it that way").click()
    sites, radius = (
        page.get_by_role("spinbutton", name="Sites"),
        page.get_by_label("Covered within"),
    )
    assert_refused(page, sites, "1.000", "Choose the sites", "Sites: '1.000'", "1")
    assert_refused(page, radius, "1.500", "Choose the sites", "Write 1500 or 1.5,", "1500")


def test_a_files_own_budget_is_not_doubted(page):
    choose(
        page,
        b"""{"candidates": [{"id": "pond", "cost": 12}], "ballots": [["pond"]],
        "default_budget": "12.345"}""",
    )
    expect(page.locator("[name=budget]")).to_have_value("12.345")
    page.get_by_role("button", name="Count the votes").click()
    expect(winners(page)).to_contain_text(["pond"])


def test_the_pages_own_route_refuses_a_doubtful_budget(api):
    question = {"kind": "budget", "candidates": "Pond | 12.000", "terms": {"budget": "20.000"}}
    answer = api.post("/hold", json={"name": "Parks", "questions": [question]})
    assert (answer.status_code, "Write 20000 or 20," in answer.text) == (422, True)
