"""Drafting a meeting in the form, and holding it from its page on a service that sends no mail."""

import csv
import re
import secrets

import pytest
from playwright.sync_api import expect

from tests.support.pages import assert_accessible, pick, watched_page
from tests.support.votes import cast, open_vote

MOTION = {"name": "Dues", "kind": "motion", "threshold": "60 %"}
BEYOND_THE_FORM = {
    "name": "From a program",
    "language": "pl",
    "quorum": "1/3",
    "closes_at": "2999-05-01T18:00:30+02:00",
    "questions": [
        {
            "name": "Board",
            "candidates": [{"id": "a", "name": "A | B", "description": "Two\nlines"}, "b", "c"],
            "max_approvals": 2,
            "terms": {
                "size": {"min": 1, "max": 2},
                "rule": "owa:1,1/3",
                "max_ties": 3,
                "priority": ["c", "a"],
                "quotas": [{"candidates": ["a", "b"], "min": 0, "max": 2}],
            },
        },
        {
            "name": "Parks",
            "unit": "EUR",
            "candidates": [{"id": "p", "name": "Pond", "cost": "1.125"}, {"id": "q", "cost": 9}],
            "terms": {"budget": "12.345", "rule": "greedy:min_votes=2"},
        },
        {
            "name": "Logo",
            "kind": "utility",
            "candidates": ["x", "y"],
            "max_score": 5,
            "terms": {"size": 1, "method": "rounding", "seed": 7},
        },
        {"name": "Dues", "motion": {"threshold": "2/3"}},
    ],
    "voters": [{"label": "Two  spaces", "weight": "1/3"}, {"email": "jo@example.org"}, {}],
}


@pytest.fixture
def server(shared_server):
    """What these pages do does not depend on the database."""
    return shared_server("sqlite")


def save(page):
    page.get_by_role("button", name="Save and review").click()
    expect(page.get_by_text("This draft is saved")).to_be_visible()


def test_a_draft_from_the_api_loses_nothing_in_the_form(server, api, browser):
    before = api.post("/v1/meetings", json=BEYOND_THE_FORM).json()
    path = f"/meetings/{before['id']}"
    with watched_page(browser, server.url) as page:
        page.goto(f"{path}/edit")
        save(page)
        assert api.get(f"/v1{path}").json() == before

        page.goto(f"{path}/edit")
        parks = page.locator(".drafted").nth(1)
        parks.get_by_label("Budget in EUR").fill("15")
        parks.get_by_label("Candidates or projects").fill("Lake | 1.1250 EUR\nq | 9 EUR")
        parks.get_by_role("button", name="Move up").click()
        api.patch(f"/v1{path}", json={"name": "Changed elsewhere"})
        page.get_by_role("button", name="Save and review").click()
        expect(page.locator("#problem")).to_contain_text("changed elsewhere")
        page.reload()
        page.get_by_role("button", name="Bring back my typing").click()
        save(page)
    board, parks, *others = before["questions"]
    parks["candidates"][0]["name"] = "Lake"
    parks["terms"] |= {"budget": "15", "size": {}}
    assert api.get(f"/v1{path}").json() == before | {"questions": [parks, board, *others]}


def test_one_question_with_links_that_are_handed_out(server, api, browser):
    with watched_page(browser, server.url, timezone_id="Asia/Kolkata") as page:
        page.goto("/hold")
        page.get_by_label("Title", exact=True).fill("Board")
        page.get_by_label("Candidates or projects").fill("Ash | Tall\nElm\nOak\n<b>Yew")
        page.get_by_role("spinbutton", name="Seats").fill("2")
        page.get_by_text("Sitting members, withdrawals").click()
        pick(page, "Sitting members", "Elm")
        page.get_by_role("button", name="Add a quota").click()
        quota = page.get_by_role("group", name="Quota 1")
        quota.get_by_label("At most").fill("1")
        pick(quota, "Of this group", "Ash", "Elm")
        page.get_by_label("Voters, one on each line").fill("=Jo <jo@example.org>\nAl\nBo")
        page.get_by_label("Close and count by itself").fill("2999-05-01T18:00")
        page.reload()
        save(page)
        expect(page.locator("main")).to_contain_text("1 May 2999, at 18:00 (UTC+05:30)")
        page.get_by_role("button", name="Open the vote").click()
        with page.expect_download() as download:
            page.get_by_role("button", name="Download for a mail merge").click()
        assert_accessible(page)
        rows = list(csv.DictReader(download.value.path().read_text("utf-8-sig").splitlines()))
        assert (rows[0]["name"], rows[0]["email"]) == ("'=Jo", "jo@example.org")
        with page.context.expect_page() as slips:
            page.get_by_role("button", name="Print slips").click()
        expect(slips.value.locator(".slips svg")).to_have_count(3)
        assert_accessible(slips.value)
        slips.value.close()

        for name, button in (("Al", "Give a further link"), ("Bo", "Replace the link")):
            page.get_by_role("link", name="Go to the vote's page").click()
            page.get_by_text("Yet to vote: 3").click()
            page.get_by_role("button", name=f"Options for {name}").click()
            page.get_by_role("button", name=button).click()
            rows.append({"link": page.locator("#links code").inner_text()})
        tokens = [row["link"].rpartition("/")[2] for row in rows]
        terms = api.get(f"/v1/votes/{tokens[0]}").json()["terms"]
        assert (terms["size"], terms["include"], terms["quotas"][0]["max"]) == (2, ["Elm"], 1)
        statuses = [cast(api, token, "Ash", "<b>Yew").status_code for token in tokens[1:]]
        assert statuses == [201, 404, 409, 201]

        page.get_by_role("link", name="Go to the vote's page").click()
        page.get_by_text("Invite more voters").click()
        page.get_by_label("Voters, one on each line").fill("Cy")
        page.get_by_role("button", name="Invite them").click()
        page.get_by_role("link", name="Go to the vote's page").click()
        page.get_by_text("Yet to vote: 2").click()
        page.get_by_role("button", name="Options for Cy").click()
        page.get_by_role("button", name="Remove this voter").click()
        expect(page.locator("#amendments li")).to_have_count(1)
        page.get_by_text("Correct a candidate's name").click()
        page.get_by_label("Whose name").select_option(label="Elm")
        page.get_by_label("The right name").fill("Elma")
        page.get_by_role("button", name="Correct the name").click()
        expect(page.locator("#amendments li")).to_have_count(2)
        page.get_by_role("button", name="Close the vote and count").click()
        expect(page.locator("#outcomes")).to_contain_text("Elected: Elma · <b>Yew")
        page.get_by_role("button", name="Publish the result").click()
        shared = page.locator("#shared-link").inner_text()
        page.get_by_role("button", name="Revoke the link").click()
        expect(page.locator("#publishing")).to_contain_text("Only you")
        assert api.get(shared).status_code == 404
        page.get_by_role("button", name="Copy it for next time").click()
        expect(page.get_by_role("spinbutton", name="Seats")).to_have_value("2")
        expect(page.locator(".as-read")).to_contain_text("3 voters, 1 with an email address")


@pytest.mark.parametrize(
    ("second", "field", "words"),
    [
        ({"kind": "approval", "candidates": "a\nb\nA"}, "candidates", "both line 1 and line 3"),
        ({"kind": "budget", "candidates": "a | 1\nb"}, None, "line 2: 'b' has no cost"),
        ({"kind": "ranking", "candidates": "a\nb", "terms": {"size": 3}}, "size", "2, seats"),
        ({"kind": "motion", "threshold": "150%"}, "threshold", "at most 1"),
    ],
)
def test_a_fault_names_its_question(api, second, field, words):
    form = {"name": "Meeting", "questions": [MOTION, second | {"name": "Second"}]}
    fault = api.post("/hold", json=form).json()
    assert (fault["status"], fault["question"], fault["field"]) == (422, 1, field)
    assert fault["detail"].startswith("Question 2")
    assert words in fault["detail"]


def open_draft(api, id_):
    revision = re.search(r"[0-9a-f]{64}", api.get(f"/meetings/{id_}").text)[0]
    return api.post(f"/meetings/{id_}/links", json={"revision": revision})


def test_only_the_draft_that_was_reviewed_opens_and_only_once(api):
    form = {"name": "Dues", "questions": [MOTION], "count": "2"}
    id_ = api.post("/hold", json=form).json()["id"]
    links = f"/meetings/{id_}/links"
    reviewed = {"revision": re.search(r"[0-9a-f]{64}", api.get(f"/meetings/{id_}").text)[0]}
    api.post(f"/meetings/{id_}/edit", json=form | reviewed | {"count": "3"}).raise_for_status()
    assert api.post(links, json=reviewed).status_code == 409
    assert open_draft(api, id_).text.count("data-copy=") == 3
    assert api.post(links, json=reviewed).status_code == 409
    meeting = api.get(f"/v1/meetings/{id_}").json()
    assert (meeting["invited"], meeting["questions"][0]["motion"]) == (3, {"threshold": "3/5"})


def test_the_home_page_lists_each_meeting_once(api):
    tag = secrets.token_hex(4)
    questions = [MOTION | {"name": f"{tag} {each}"} for each in ("dues", "Łódź")]
    held, drafted = (
        api.post("/hold", json={"name": name, "questions": questions, "count": "2"}).json()["id"]
        for name in ("Held", "Drafted")
    )
    open_draft(api, held).raise_for_status()
    poll = open_vote(api, name=f"{tag} poll")[0].rpartition("/")[2]

    def found(query):
        return re.findall(r'href="/\w+/([0-9a-f]{32})"', api.get(f"/?q={query}").text)

    assert found(tag) == [poll, held, drafted]
    assert found(f"{tag} łodz held") == [held]
    assert found(f"{tag}&state=draft") == [drafted]
    assert found(f"{tag}&kind=ranking") == []


def test_an_elections_poll_is_held_from_the_same_page(api):
    election = {"state": "open", "candidates": ["a", "b"]}
    id_ = api.post("/v1/elections", json=election).json()["id"]
    assert f'href="/meetings/{id_}"' in api.get(f"/elections/{id_}").text
    assert "Invite voters" in api.get(f"/meetings/{id_}").text
    links = api.post(f"/meetings/{id_}/links", json={"voters": "Jo\nAl"}).text
    cast(api, re.search(r"/vote/([\w-]+)", links)[1], "a").raise_for_status()
    assert "1 of 2" in api.get(f"/meetings/{id_}").text
    assert '"Jo",1,"yes"' in api.get(f"/elections/{id_}/turnout.csv").text
    api.post(f"/v1/elections/{id_}/close").raise_for_status()
    assert "Voting has closed" in api.get(f"/meetings/{id_}").text
