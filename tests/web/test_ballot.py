"""A voter's pages, as a browser with no JavaScript uses them, and once in Chromium."""

import html
import random
import re

import httpx
import pytest
from playwright.sync_api import expect

from tests.support.pages import about_scripts, assert_accessible, watched_page
from tests.support.votes import BOARD, DUES, counted, draft, open_meeting, open_vote

CHAIR = {"name": "Chair", "kind": "ranking", "candidates": list("abcd"), "terms": {"size": 1}}
LOGO = {"name": "Logo", "kind": "utility", "candidates": ["x", "y"], "terms": {"size": 1}}
PARKS = {
    "name": "Parks",
    "candidates": [{"id": "<b>Pond", "cost": 70}, {"id": "Path", "cost": 50}],
    "terms": {"budget": 100, "size": {}, "rule": "equal-shares"},
}
EVERY_KIND = (BOARD, CHAIR, LOGO, PARKS, DUES)
MARKS = {"c2": "1", "q1c3": "1", "q1c0": "2", "q2c1": "7", "q3c0": "1", "q4choice": "no"}


@pytest.fixture
def voter(server):
    """A browser of its own, with cookies and no key."""
    with httpx.Client(base_url=server.url, follow_redirects=True, trust_env=False) as client:
        yield client


def hidden_fields(page):
    return dict(re.findall(r'type="hidden" name="(\w+)" value="([^"]*)"', page.text))


def press(voter, page, step, **entries):
    action = re.search(r'<form method="post" action="([^"]+)"', page.text)[1]
    return voter.post(action, data=hidden_fields(page) | entries | {"step": step})


def marks_on(page):
    typed = re.findall(r'inputmode="numeric" id="\w+" name="(\w+)" value="([^"]+)"', page.text)
    return dict(typed + re.findall(r'name="(\w+)" value="(\w+)" checked', page.text))


def receipt_on(page):
    found = re.search(r'id="receipt"[^>]*>([^<]+)', page.text)
    return found and found[1]


def text_of(page):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", "", page.text)).split())


def test_each_voter_has_an_order_of_their_own_that_the_link_does_not_decide(api, voter):
    terms = {"size": 1, "exclude": ["0"]}
    _, [token] = open_vote(api, 1, {"terms": terms}, candidates=list(range(20)))

    def order():
        return re.findall(r'name="(c\d+)"', voter.get(f"/vote/{token}").text)

    first, again = order(), order()
    voter.cookies.clear()
    assert first == again != order()
    assert sorted(first) == sorted(f"c{at}" for at in range(1, 20))


def test_a_meeting_is_reviewed_and_cast_whole_and_once_with_a_redirect_after_each_form(api, voter):
    path, [token] = open_meeting(api, 1, EVERY_KIND, receipts=True)
    link = f"/vote/{token}"
    review = press(voter, voter.get(link), "review", **MARKS)
    assert ([each.status_code for each in review.history], review.url.raw_path.decode()) == (
        [303],
        f"{link}/review",
    )
    assert "Your answer: No" in text_of(review)
    assert "<b>Pond" not in review.text
    assert marks_on(voter.get(link)) == marks_on(press(voter, review, "change")) == MARKS
    assert api.get(path).json()["voted"] == 0

    first, second = press(voter, review, "cast"), press(voter, review, "cast")
    assert (first.request.method, first.url.path) == ("GET", link)
    assert receipt_on(first) == receipt_on(second)
    assert "Max-Age=5;" in second.headers["set-cookie"]
    assert set(voter.cookies) == {"thiele_shuffle", "thiele_casting"}
    assert receipt_on(voter.get(link)) is receipt_on(voter.get(f"{link}/review")) is None
    voter.cookies.delete("thiele_casting")
    from_history = press(voter, review, "cast")
    assert (receipt_on(from_history), "first press counted" in from_history.text) == (None, True)

    api.post(f"{path}/close")
    counted(api, path)
    [receipt] = api.get(f"{path}/record").json()["receipts"]
    assert receipt["code"] == receipt_on(first)
    assert receipt["answers"] == [
        {"approves": ["oak"]},
        {"ranking": [["d"], ["a"]]},
        {"scores": {"y": 7}},
        {"approves": ["<b>Pond"]},
        {"choice": "no"},
    ]


@pytest.mark.parametrize("step", ["review", "cast"])
def test_a_fault_in_one_question_casts_nothing_and_loses_no_mark(api, voter, step):
    path, [token] = open_meeting(api, 1, (BOARD | {"max_approvals": 1}, *EVERY_KIND[1:]))
    ballot = voter.get(f"/vote/{token}")
    for wrong, complaint in [
        ({"c0": "1"}, "Board – You made 2 choices. Make at most 1."),
        ({"q1c0": "1"}, "both have the number 1"),
        ({"q1c0": "first"}, "Chair – a needs a whole number from 1 to 4"),
        ({"q2c1": "11"}, "Logo – y needs a whole number from 0 to 10"),
        ({"q4choice": ""}, "Raise the dues – Choose yes, no or abstain."),
    ]:
        page = press(voter, ballot, step, nonce="n" * 32, **MARKS | wrong)
        assert (page.request.method, complaint in text_of(page)) == ("GET", True)
        assert marks_on(page) == {name: mark for name, mark in (MARKS | wrong).items() if mark}
    assert api.get(path).json()["voted"] == 0


def test_an_amendment_after_the_review_is_shown_first_and_costs_no_other_mark(api, voter):
    path, [token, _] = open_meeting(api, 2, (CHAIR, DUES), receipts=True)
    marks = {"c2": "1", "c0": "2", "c1": "3", "q1choice": "yes"}
    review = press(voter, voter.get(f"/vote/{token}"), "review", **marks)
    for change in ({"rename": {"id": "a", "name": "Ann"}}, {"withdraw": "a"}):
        api.post(f"{path}/amendments", json={"question": 0} | change).raise_for_status()
    again = press(voter, review, "cast")
    assert api.get(path).json()["voted"] == 0
    for news in ("amended while you were voting", "“a” was corrected to “Ann”", "Ann is withdrawn"):
        assert news in text_of(again)
    assert marks_on(voter.get(f"/vote/{token}")) == {"c2": "1", "c1": "2", "q1choice": "yes"}
    receipt = receipt_on(press(voter, again, "cast"))
    api.post(f"{path}/amendments", json={"question": 0, "withdraw": "d"}).raise_for_status()
    assert receipt_on(press(voter, again, "cast")) == receipt
    api.post(f"{path}/close")
    counted(api, path)
    [listed] = api.get(f"{path}/record").json()["receipts"]
    assert listed["answers"] == [{"ranking": [["c"], ["b"]]}, {"choice": "yes"}]


@pytest.mark.parametrize(("candidates", "method"), [(900, "GET"), (2000, "POST")])
def test_a_long_ranking_fits_a_cookie_and_a_longer_one_is_still_cast(
    api, voter, candidates, method
):
    path, [token] = open_vote(api, 1, {}, kind="ranking", candidates=list(range(candidates)))
    order = random.Random(0).sample(range(candidates), candidates - 2)
    marks = {f"c{at}": str(rank) for rank, at in enumerate(order, 1)}
    review = press(voter, voter.get(f"/vote/{token}"), "review", **marks)
    assert review.request.method == method
    assert all(len(value) < 4000 for value in voter.cookies.values())
    assert "Your ballot is cast" in press(voter, review, "cast").text
    api.post(f"{path}/close")
    [ballot] = api.get(f"{path}/export").json()["ballots"]
    assert ballot["ranking"] == list(map(str, order))


def test_voting_needs_no_cookies_and_a_damaged_one_is_ignored(api, voter):
    _, [token] = open_meeting(api, 1, receipts=True)
    page = voter.get(f"/vote/{token}/review", headers={"Cookie": "thiele_marks=eJw%"})
    for step, marks in (("review", {"c0": "1", "q1choice": "yes"}), ("cast", {})):
        voter.cookies.clear()
        page = press(voter, page, step, **marks)
    assert (page.status_code, bool(receipt_on(page))) == (201, True)


def test_a_link_says_whether_voting_has_closed_and_leads_to_the_result(api, voter):
    path, tokens = open_meeting(api, 2, [DUES])
    used, late = (press(voter, voter.get(f"/vote/{t}"), "review", choice="yes") for t in tokens)
    assert "Voting is still open." in press(voter, used, "cast").text
    api.post(f"{path}/close")
    assert "No ballot was cast with this link" in press(voter, late, "cast").text
    assert "thiele_marks" not in set(voter.cookies)
    assert "has not been published yet" in voter.get(f"/vote/{tokens[0]}").text
    url = api.post(f"{path}/share").json()["public_url"]
    assert all(f'href="{url}"' in voter.get(f"/vote/{token}").text for token in tokens)


def test_a_drafts_specimen_says_who_holds_the_vote_and_how_it_counts_in_plain_words(api):
    rule = {"name": "greedy", "min_votes": 12}
    by_votes = PARKS | {"terms": PARKS["terms"] | {"rule": rule}}
    path = draft(
        api, (*EVERY_KIND, by_votes), organiser="Riverside", contact="Shed 4", quorum="1/3"
    )
    text = text_of(api.get(f"{path.removeprefix('/v1')}/ballot"))
    for said in ("Riverside", "Shed 4", "at least 2/3 of the yes and no", "1/3 of all", "win: 12."):
        assert said in text
    assert not re.search("PAV|pav|add1|greedy|equal-shares|min_votes", text)
    empty = f"{draft(api, ()).removeprefix('/v1')}/ballot"
    assert "no question yet" in api.get(empty, headers={"Accept": "text/html"}).text


@about_scripts
def test_tapping_ranks_and_back_and_reload_keep_the_marks_until_they_are_cast(api, browser, server):
    _, [token] = open_meeting(api, 1, (CHAIR, DUES), receipts=True)
    with watched_page(browser, server.url, viewport={"width": 360, "height": 700}) as page:
        posts = []
        page.on("request", lambda request: request.method == "POST" and posts.append(request.url))
        page.goto(f"/vote/{token}")
        for name in "badb":
            page.get_by_role("button", name=re.compile(rf"^(\d )?{name}$")).click()
        page.get_by_role("radio", name="Abstain").check()
        assert_accessible(page)
        page.get_by_role("button", name="Review my ballot").click()
        expect(page.locator(".choices li")).to_have_text(["a", "d"])
        page.reload()
        page.go_back()
        expect(page.get_by_role("button", name="2 d", pressed=True)).to_be_visible()
        expect(page.get_by_role("radio", name="Abstain")).to_be_checked()
        page.go_forward()
        page.get_by_role("button", name="Cast my ballot").click()
        expect(page.locator("#receipt")).to_be_visible()
        for move in (page.go_back, page.go_back, page.go_forward, page.go_forward, page.reload):
            move()
            expect(page.get_by_role("heading", level=1)).to_have_text(
                "This link has cast its ballot"
            )
        assert len(posts) == 2
        assert [each["name"] for each in page.context.cookies()] == ["thiele_shuffle"]
