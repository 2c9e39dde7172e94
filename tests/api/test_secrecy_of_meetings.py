"""Nothing that is stored or shown ties a voter's answers to the voter or to each other.

Each test holds two meetings that differ only in what must stay secret, and finds no difference.
"""

import re
from contextlib import closing
from itertools import product

import pytest
from sqlalchemy import text

from tests.support.routes import every_route, filled
from tests.support.votes import BOARD, DUES, answer, counted, invite, open_meeting
from thiele.store.database import Database
from thiele.web import result_page

QUESTIONS = [BOARD | {"terms": {"size": 1, "rule": "greedy"}}, DUES]
BALLOTS = [(["ash"], "yes"), (["elm"], "no"), (["oak", "ash"], "abstain")]
REGROUPED = [(["oak", "ash"], "no"), (["ash"], "abstain"), (["elm"], "yes")]
"""The same answers to each question, from other voters and in other company."""
OTHERS = [(["oak"], "no")] * 3
_OF_ONE_MEETING = re.compile(
    r"[\w+/=]{200,}|[0-9a-f]{32,}|(?:[0-9a-f]{4,8} ){3,}[0-9a-f]{4,8}"
    r"|\d\d:\d\d[\d:.]*|\d+(?:\.\d+)?e-\d+|\d+\.\d+|\d+ ms"
)
"""A saved page's packed record, ids, tokens, hashes, times and durations."""
_FILES = [*result_page.FILES, "record.json", "certificate.json", "result.html", "ballots.csv"]
_SHUFFLED = ("/ballot", "/preview")
"""A specimen of the ballot has its candidates in a random order."""


def held(api, ballots, order, **details):
    path, tokens = open_meeting(api, len(ballots), QUESTIONS, **details)
    for voter in order:
        answer(api, tokens[voter], *ballots[voter]).raise_for_status()
    return path, tokens


def everything_shown(api, path, tokens, only=None):
    """What each route and page that reads answers for this meeting's ids and tokens."""
    meeting = api.get(path).json()

    def of_questions(name):
        return [each[name] for each in meeting["questions"] if each[name]]

    def token_in(name):
        return [meeting[name].rpartition("/")[2]] if meeting[name] else []

    values = {
        "meetings": [meeting["id"]],
        "elections": of_questions("election_id"),
        **dict.fromkeys(("committees", "runs"), of_questions("committee_id")),
        **dict.fromkeys(("votes", "vote"), tokens),
        "receipts": token_in("receipts_url"),
        "shared": token_in("result_url"),
    }
    values |= {kind: [] for kind in values if only and kind not in only}
    shown = {}
    for method, route in every_route():
        if method == "GET" and "{" in route:
            # A route for a new kind of thing fails here, until it is given values.
            ours = values[route.partition("/{")[0].rpartition("/")[2]]
            files = _FILES if "{file}" in route else [""]
            for (number, value), file in product(enumerate(ours), files):
                got = api.get(filled(route, value, file=file), follow_redirects=True)
                assert got.status_code < 500, route
                content = _OF_ONE_MEETING.sub("…", got.text)
                if route.endswith(_SHUFFLED):
                    content = " ".join(sorted(content.split()))
                shown[route.replace("{file}", file), number] = f"{got.status_code} {content}"
    return shown


def test_while_the_vote_is_open_nothing_shown_depends_on_the_ballots(api):
    first, second = (
        everything_shown(api, *held(api, ballots, range(3), receipts=True))
        for ballots in (BALLOTS, OTHERS)
    )
    for key, content in first.items():
        assert content == second[key], key
    assert first["/meetings/{id}", 0].startswith("200")


def test_after_closing_nothing_shown_depends_on_who_answered_what_or_when(api):
    shown = []
    for ballots, order in ((BALLOTS, (0, 1, 2)), (REGROUPED, (2, 0, 1))):
        path, tokens = held(api, ballots, order)
        api.post(f"{path}/close")
        run = counted(api, path)[0]["committee_id"]
        api.get(f"/v1/committees/{run}/explanation?compare=true").raise_for_status()
        api.post(f"{path}/share")
        shown.append(everything_shown(api, path, tokens))
    for key, content in shown[0].items():
        assert content == shown[1][key], key
    assert shown[0]["/shared/{token}/record.json", 0].startswith("200")


def test_only_the_receipt_joins_a_voters_answers_and_nothing_public_names_a_voter(api):
    path, tokens = held(api, BALLOTS, range(3), receipts=True)
    api.post(f"{path}/close")
    counted(api, path)
    api.post(f"{path}/share")
    receipts = api.get(f"{path}/record").json()["receipts"]
    assert {tuple(each) for each in receipts} == {("code", "weight", "answers")}
    codes = [each["code"] for each in receipts]
    assert codes == sorted(codes)
    shown = everything_shown(api, path, tokens, ("vote", "votes", "receipts", "shared"))
    assert codes[0] in shown["/receipts/{token}", 0]
    for (route, _), content in shown.items():
        assert not re.search(r"Voter [123]\b", content), route
        # Whoever holds a voter's link must not learn that voter's code from it.
        assert not route.startswith(("/vote", "/v1/votes")) or not any(c in content for c in codes)


@pytest.mark.mainly_on("sqlite", "postgresql")
def test_the_rows_and_their_order_do_not_depend_on_who_answered_what_or_when(server, api):
    def stored(path):
        """Each question's pages in the order of their places on disk, and its packed ballots."""
        place = "rowid" if database.is_sqlite else "ctid"
        pages = f"SELECT number, version, content FROM ballot_pages WHERE election_id = :id ORDER BY {place}"
        packed = "SELECT sha256, tally, summary, content FROM elections WHERE id = :id"
        ids = [{"id": each["election_id"]} for each in api.get(path).json()["questions"]]
        with database.reading() as session:
            return [
                session.execute(text(query), id_).all() for id_ in ids for query in (pages, packed)
            ]

    paths = [held(api, BALLOTS, (0, 1, 2))[0], held(api, REGROUPED, (2, 0, 1))[0]]
    with closing(Database(server.database_url)) as database:
        first, second = map(stored, paths)
        # With all ballots in one row, no transaction's id can mark one of them.
        assert (first, len(first[0])) == (second, 1)
        for path in paths:
            api.post(f"{path}/close")
        first, second = map(stored, paths)
        assert (first, first[0]) == (second, [])


def test_ballots_outlast_the_further_pages_that_more_voters_need(api):
    path, tokens = open_meeting(api, 2, QUESTIONS, receipts=True)
    receipt = answer(api, tokens[0], ["ash"], "yes", nonce="n" * 22).json()["receipt"]
    tokens += invite(api, path, 2000)
    assert answer(api, tokens[0], ["ash"], "yes", nonce="n" * 22).json()["receipt"] == receipt
    assert answer(api, tokens[1], ["elm"], "no", nonce="n" * 22).status_code == 422
    answer(api, tokens[-1], ["elm"], "no").raise_for_status()
    votes = api.post(f"{path}/close").json()["questions"][1]["votes"]
    assert votes == {"yes": 1, "no": 1, "abstain": 0}
