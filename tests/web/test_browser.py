"""The pages in a real browser, as an organiser uses them."""

import json
import re
import subprocess
import sys

import pytest
from playwright.sync_api import expect

import thiele
from tests.support.elections import LUNCH, hard_election
from tests.support.pages import (
    assert_accessible,
    checked_outcome,
    pick,
    sign_in,
    unfold,
    watched_page,
    winners,
)
from tests.support.places import CLIENTS, SITES
from tests.support.servers import Server

FORM = "Name,Who should serve?\nv1,Ash;Elm\nv2,Ash;Elm\nv3,Ash\nv4,Oak\nv5,Oak\n"
SCRIPT = "<script>window.ran = true</script>"


@pytest.fixture(scope="module")
def site(browser, tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    with Server(f"sqlite:///{folder}/thiele.db", folder, api_key="organiser") as server:
        yield server


@pytest.fixture
def page(browser, site):
    with watched_page(browser, site.url) as opened:
        sign_in(opened, "organiser")
        yield opened


def choose(page, content, name="ballots.csv"):
    page.set_input_files(
        "#file", {"name": name, "mimeType": "text/plain", "buffer": content.encode()}
    )


def elect(page, seats):
    page.get_by_role("spinbutton", name=re.compile("^(Seats|Sites)")).fill(str(seats))
    page.keyboard.press("Enter")


def test_from_a_file_to_a_checked_certificate_and_a_shared_link(page, browser, tmp_path):
    choose(page, FORM, "board.csv")
    expect(page.locator("#preview")).to_contain_text("approval ballots: 5 voters, 3 candidates")
    elect(page, 2)
    expect(page.locator("#verdict")).to_have_text(
        "No other committee does better under this rule; anyone can check this."
    )
    expect(winners(page)).to_have_text(["Ash", "Oak"])
    expect(page.locator("#sharing")).to_contain_text("record contains every ballot")
    page.get_by_role("button", name="Make a read-only link").click()
    link = page.locator("#shared-link").evaluate("link => link.href")

    with browser.new_context(java_script_enabled=False) as stranger:
        public = stranger.new_page()
        public.goto(link)
        expect(winners(public)).to_have_text(["Ash", "Oak"])
        assert public.get_by_role("button").count() == 0
        public.get_by_text("the check with Python").click()
        for name in ("Record", "Verifier", "Result as CSV"):
            with public.expect_download() as download:
                public.get_by_role("link", name=name).click()
            download.value.save_as(tmp_path / download.value.suggested_filename)
        command = public.locator("pre").inner_text().split()
        checked = subprocess.run(
            [sys.executable, "-I", *command[1:]], cwd=tmp_path, capture_output=True, text=True
        )
        assert checked.stdout.startswith("valid: the announced terms give this result")
        assert public.goto(page.url).status == 401

        page.get_by_role("button", name="Revoke the link").click()
        expect(page.get_by_role("button", name="Make a read-only link")).to_be_visible()
        assert [public.goto(link + file).status for file in ("", "/certificate.json")] == [404, 404]
    page.goto("/")
    expect(page.get_by_role("link", name="board", exact=True)).to_be_visible()


def test_an_ambiguous_file_is_settled_on_the_page(page):
    page.get_by_text("Or paste them").click()
    page.locator("#pasted").fill("Ash\tElm\tOak\n1\t2\t3\n1\t3\t2\n")
    page.get_by_role("button", name="Read these ballots").click()
    page.get_by_label("Scores: higher is better").check()
    assert page.locator("#run").count() == 0
    assert_accessible(page)
    page.get_by_role("button", name="Read it that way").click()
    elect(page, 1)
    expect(page.locator("#verdict")).to_contain_text("This is a tie")
    expect(winners(page)).to_have_text(["Elm"])


def test_the_sheet_is_shown_and_a_click_changes_a_role(page):
    rows = ["Name,Ash,Elm,Dues,Total", "Ada,x,,x,2", "Bo,,x,x,2", "Cy,x,x,x,3", "Test,,x,,1"]
    choose(page, "\n".join(["Our vote", *rows, "Yhteensä,2,3,3,8"]))
    expect(page.locator("#totals tbody tr")).to_have_text(["Elm3", "Dues3", "Ash2"])
    for name, role in (("row 1", "title"), ("row 7", "total"), ("column 5", "total")):
        expect(page.get_by_label(f"Role of {name}", exact=True)).to_have_value(role)
    assert page.locator("#options :is(input, select)").count() == 0
    page.get_by_label("Role of column 4").select_option("fact")
    expect(page.locator("#totals tbody tr")).to_have_text(["Elm3", "Ash2"])
    page.get_by_label("Role of row 6").select_option("note")
    expect(page.locator("#totals tbody tr")).to_have_text(["Ash2", "Elm2"])
    expect(page.get_by_label("Role of row 6")).to_be_focused()
    elect(page, 2)
    expect(winners(page)).to_have_text(["Ash", "Elm"])
    expect(page.locator(".meta")).to_contain_text("3 voters, 2 candidates")


@pytest.mark.thorough
def test_only_the_files_own_questions_are_asked(page):
    choose(page, "Voter,2nd choice,1st choice\nAda,Elm,Ash\nBo,Oak,Ash\nAda,Ash,Oak\n")
    expect(page.locator("#options [name=kind]")).to_have_value("ranking")
    expect(page.locator("#totals tbody tr")).to_have_text(["Ash5", "Oak3", "Elm1"])
    assert page.locator("#options select").evaluate_all("all => all.map(each => each.name)") == [
        "kind",
        "repeats",
    ]
    page.locator("#options [name=repeats]").select_option("last")
    expect(page.locator("#totals tbody tr")).to_have_text(["Ash1", "Oak1"])

    choose(page, "Name,Ada,Bo,Cy\nAsh,x,x,\nElm,,x,\n")
    expect(page.locator("#totals tbody tr")).to_have_text(["Bo2", "Ada1", "Cy0"])
    page.get_by_role("button", name="The rows are the candidates").click()
    expect(page.locator("#totals tbody tr")).to_have_text(["Ash2", "Elm1"])
    elect(page, 1)
    expect(winners(page)).to_have_text(["Ash"])


@pytest.mark.thorough
def test_a_broken_file_names_its_line(page):
    choose(page, "name,Ash,Elm\nv1,1,0\nv2,1")
    expect(page.locator("#preview")).to_contain_text("Line 3")
    assert page.locator("#run").count() == 0


@pytest.mark.thorough
def test_a_run_shows_its_gap_and_can_be_cancelled(page):
    choose(page, json.dumps(hard_election()), "hard.json")
    page.get_by_label("Someone for everyone (k-median)").check()
    elect(page, 30)
    expect(page.locator("#gap")).to_contain_text("%")
    assert_accessible(page)
    page.get_by_role("button", name="Cancel").click()
    expect(page.locator("main")).to_contain_text("This run was cancelled")


def test_names_stay_text(page):
    election = {"name": SCRIPT, "candidates": [SCRIPT, '"><img src=x>'], "ballots": [[SCRIPT]]}
    choose(page, json.dumps(election), f"{SCRIPT}.json".replace("/", ""))
    expect(page.locator("#preview")).to_contain_text('"><img src=x>')
    assert page.locator("main img, main script").count() == 0
    elect(page, 1)
    expect(winners(page)).to_have_text([SCRIPT])
    for onwards in ("Run this election again", "Thiele"):
        assert (page.locator("main img, main script").count(), page.evaluate("window.ran")) == (
            0,
            None,
        )
        page.get_by_role("link", name=onwards).click()
    expect(page.locator("main")).to_contain_text(SCRIPT)
    assert "default-src 'none'" in page.goto("/").headers["content-security-policy"]


@pytest.mark.sampled(2)
@pytest.mark.parametrize(
    ("example", "picture"), [("A board election", "#represented"), ("A facility map", "#map")]
)
def test_the_examples_fit_a_phone(page, example, picture):
    page.set_viewport_size({"width": 360, "height": 700})
    page.get_by_role("button", name=example).click()
    expect(page.locator("#run")).to_be_visible()
    assert_accessible(page)
    elect(page, 3)
    expect(checked_outcome(page)).to_contain_text("Checked on your device")
    assert_accessible(page)
    unfold(page)
    expect(page.locator(picture)).to_be_visible()


@pytest.mark.thorough
def test_a_wrong_key_and_signing_out(page):
    page.get_by_role("button", name="Sign out").click()
    page.get_by_label("Key").fill("guess")
    page.keyboard.press("Enter")
    expect(page.locator("main")).to_contain_text("unknown or revoked")
    assert_accessible(page)


@pytest.mark.thorough
def test_try_it_out_on_the_docs_page(page):
    page.goto("/docs")
    page.locator("#operations-committees-start_committee .opblock-summary-control").click()
    page.get_by_role("button", name="Try it out").click()
    page.get_by_role("button", name="Execute").click()
    expect(page.locator(".live-responses-table")).to_contain_text('"succeeded"')
    page.locator("#operations-elections-import_election .opblock-summary-control").click()
    page.get_by_role("button", name="Try it out").click()
    expect(page.get_by_label("file", exact=True)).to_have_attribute("type", "file")
    assert_accessible(page, only_serious=True)


def test_from_ballots_and_costs_to_a_counted_budget(page):
    choose(page, FORM)
    page.get_by_text("Is this a budget?").click()
    # Amounts this large give add1 more steps than the check recounts at first.
    costs = b"project,cost\nAsh,300000 EUR\nElm,250000 EUR\nOak,200000 EUR\n"
    page.set_input_files(
        "#projects", {"name": "costs.csv", "mimeType": "text/csv", "buffer": costs}
    )
    expect(page.get_by_role("radio", name="Method of Equal Shares")).to_be_checked()
    page.get_by_label("Budget in EUR").fill("500000")
    page.keyboard.press("Enter")
    expect(winners(page)).to_have_text(["Ash", "Oak"])
    expect(page.locator("#headline")).to_contain_text("2 of 3 projects are funded, for 500,000 EUR")
    expect(page.get_by_role("row", name="Elm").first).to_contain_text("had spent their shares")
    expect(page.locator(".checked.passed")).to_contain_text("every endowment up to it")
    assert_accessible(page)


def test_from_two_files_to_a_chart_a_map_and_the_assignments(page, tmp_path):
    page.get_by_role("link", name="Choose sites").click()
    expect(page.get_by_role("heading", name="Your files")).to_be_visible()
    assert_accessible(page)
    choose(page, CLIENTS, "clients.csv")
    page.set_input_files(
        "#sites-file", {"name": "sites.csv", "mimeType": "text/csv", "buffer": SITES.encode()}
    )
    expect(page.locator("#preview")).to_contain_text("4 clients, 3 possible sites")
    page.get_by_role("spinbutton", name="Sites").fill("1")
    page.get_by_role("spinbutton", name="Compare up to").fill("3")
    page.keyboard.press("Enter")
    expect(page.locator("#sizes tbody tr")).to_have_count(2)
    expect(page.locator("main")).to_contain_text("1 site or fewer cannot")
    expect(page.locator("#by-size circle.cost")).to_have_count(2)
    assert_accessible(page)
    page.get_by_role("link", name="2 sites").click()
    expect(page.locator("#map .site")).to_have_count(2)
    whole = page.locator("#map").get_attribute("viewBox")
    page.get_by_role("button", name="Zoom in").click()
    expect(page.locator("#map")).not_to_have_attribute("viewBox", whole)
    expect(page.locator("#scale-bar")).to_contain_text("km")
    with page.expect_download() as download:
        page.get_by_role("link", name="Assignments as CSV").click()
    assert '"Harbour","West","0.65' in download.value.path().read_text()


@pytest.mark.thorough
def test_conditions_are_kept_when_an_election_is_run_again(page):
    choose(page, FORM + "v6,Fir;Yew\n")
    page.get_by_text("Sitting members, withdrawals").click()
    pick(page, "Sitting members", "Yew")
    pick(page, "Withdrawn", "Ash")
    pick(page, "Tie order", "Oak", "Elm")
    page.get_by_role("button", name="Add a quota").click()
    elect(page, 2)
    expect(page.locator("#problem")).to_contain_text("Quota 1 needs a group")
    page.get_by_role("spinbutton", name="At least").fill("1")
    pick(page, "Of this group", "Elm", "Oak", "Fir")
    elect(page, 2)
    expect(winners(page)).to_have_text(["Oak", "Yew"])
    first = page.url.rpartition("/")[2]
    page.get_by_role("link", name="Run this election again").click()
    expect(page.get_by_role("spinbutton", name="At least")).to_have_value("1")
    elect(page, 4)
    expect(winners(page)).to_have_text(["Elm", "Oak", "Fir", "Yew"])
    runs = [page.request.get(f"/v1/committees/{id_}").json() for id_ in (first, page.url[-32:])]
    for run in runs:
        assert (run["include"], run["exclude"], run["priority"]) == (
            ["Yew"],
            ["Ash"],
            ["Oak", "Elm"],
        )
        assert run["quotas"] == [
            {"candidates": ["Elm", "Oak", "Fir"], "min": 1, "max": run["size"]}
        ]


def test_a_dropped_certificate_is_checked_and_not_uploaded(page):
    certificate = json.dumps(thiele.elect(LUNCH, 2).certificate)
    methods = set()
    page.context.on("request", lambda request: methods.add(request.method))
    choose(page, certificate, "certificate.json")
    expect(page.locator(".checked")).to_contain_text("ramen · salad")
    for damaged in (certificate.replace('"salad"]', '"tacos"]', 1), certificate[:-20]):
        page.reload()
        choose(page, damaged, "certificate.json")
        expect(page.locator(".checked")).to_contain_text("The check fails")
    assert methods == {"GET"}


def test_an_elections_own_rule_is_ticked_when_it_is_run_again(page):
    ballots = [{"ranking": list(order)} for order in ("abc", "dca")]
    election = {
        "candidates": list("abcde"),
        "ballots": ballots,
        "default_rule": "greedy:points=2,1",
    }
    page.goto(f"/elections/{page.request.post('/v1/elections', data=election).json()['id']}")
    page.get_by_role("button", name="Elect the committee").click()
    page.get_by_role("link", name="Run this election again").click()
    assert page.locator("[name=rule]:checked").input_value() == "greedy:points=2,1"
