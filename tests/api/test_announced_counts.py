"""What an organiser might do to bend a vote's result, or to read its ballots."""

import pytest

import thiele
from tests.support.elections import hard_request
from tests.support.votes import cast, count_of, open_vote


def tied_vote(api, **terms):
    """Ash and Oak tie for the one seat, and the announced order has Oak first."""
    poll = {"terms": {"size": 1, "priority": ["oak"]} | terms, "receipts": True}
    path, tokens = open_vote(api, 3, poll, name="Board")
    for token, choice in zip(tokens, ("ash", "oak")):
        cast(api, token, choice)
    shown = api.get(f"/v1/votes/{tokens[2]}").json()
    api.post(f"{path}/close")
    return path, tokens, shown


def record_of(api, run):
    return api.get(f"/v1/committees/{run['id']}/record").raise_for_status().json()


@pytest.mark.mainly_on("sqlite", "postgresql")
@pytest.mark.parametrize("effort", [{}, {"max_ties": 0}, {"time_limit": 1e-6, "gap": 9}], ids=str)
def test_the_announced_count_proves_its_tie_break_whatever_effort_was_asked(api, effort):
    path, tokens, paper = tied_vote(api, **effort)
    run, poll = count_of(api, path), api.get(f"{path}/poll").json()
    assert (run["announced"], run["result"]["members"]) == (True, ["oak"])
    assert ("effort-ignored" in [each["code"] for each in poll["notices"]]) == bool(effort)

    link = api.post(f"/v1/committees/{run['id']}/share").json()
    assert paper["result_url"] is None
    assert api.get(f"/v1/votes/{tokens[0]}").json()["result_url"] == link["public_url"]
    assert link["public_url"] in api.get(f"/vote/{tokens[0]}").text
    record = api.get(f"{link['url']}/record.json").json()
    assert list(record) == ["announcement", "amendments", "certificates", "receipts"]
    facts = api.post("/v1/certificates/verify", json=record).json()
    assert (facts["fully_proved"], facts["first_among_equals"]) == (True, True)
    assert record["announcement"] == paper["announcement"] == poll["announcement"]
    assert facts["announcement_sha256"] == paper["announcement_sha256"]
    assert 'id="announced"' in api.get(link["url"]).text


def test_another_run_is_not_the_announced_count_and_cannot_pass_for_it(api):
    path, _, paper = tied_vote(api)
    honest = record_of(api, count_of(api, path))
    others = [
        {"election_id": path[-32:], "priority": ["oak"], "time_limit": 1e-6},
        {"election": api.get(f"{path}/export").json(), "priority": ["ash"]},
    ]
    for other in others:
        run = api.post("/v1/committees?wait=60", json=other | {"size": 1}).json()
        assert (run["announced"], run["result"]["members"]) == (False, ["ash"])
        assert 'id="unannounced"' in api.get(f"/runs/{run['id']}").text
        record = record_of(api, run)
        facts = thiele.verdict(record)
        assert facts["announcement_sha256"] != paper["announcement_sha256"]
        assert not facts["is_vote"]
        spliced = thiele.verdict(honest | {"certificates": record["certificates"]})
        assert (spliced["fully_proved"], spliced["first_among_equals"]) == (False, False)


def test_an_announced_count_that_was_cancelled_starts_again_on_closing(api):
    in_the_way = [api.post("/v1/committees", json=hard_request()).json()["id"] for _ in range(2)]
    path, _, paper = tied_vote(api)
    first = api.get(f"{path}/poll").json()["committee_id"]
    for id_ in (first, *in_the_way):
        assert api.post(f"/v1/committees/{id_}/cancel").json()["status"] == "cancelled"
    assert "Count again" in api.get(f"/meetings/{path[-32:]}").text
    api.post(f"{path}/close")
    run = count_of(api, path)
    assert (run["id"] != first, run["result"]["members"]) == (True, ["oak"])
    assert record_of(api, run)["announcement"] == paper["announcement"]
    api.post(f"{path}/close")
    assert count_of(api, path)["id"] == run["id"]


def test_a_vote_without_terms_promises_no_fingerprint(api):
    _, tokens = open_vote(api, 2, {"receipts": True})
    assert "fingerprint" not in api.get(f"/vote/{tokens[0]}").text


def test_the_fingerprint_is_on_the_ballot_and_is_that_votes_own(api):
    tokens = [open_vote(api, 1, {"terms": {"size": 1}})[1][0] for _ in range(2)]
    first, second = (api.get(f"/v1/votes/{each}").json()["announcement_sha256"] for each in tokens)
    assert first != second
    assert first in api.get(f"/vote/{tokens[0]}").text
    api.cookies.clear()


def test_unused_links_hide_no_ballot(api):
    weights = ["1001/1000"] * 5 + ["1002/1000"] * 5
    voters = [{"weight": weight} for weight in weights]
    path, tokens = open_vote(api, voters, {"terms": {"size": 1}, "receipts": True})

    def cautions(token):
        return api.get(f"/v1/votes/{token}").json()["warnings"]

    assert cautions(tokens[0])[0].startswith("No other ballot has been cast so far")
    for token in tokens[:4]:
        cast(api, token, "ash")
    assert cautions(tokens[4]) == []
    for token in tokens[4:6]:
        receipt = cast(api, token, "elm").json()
    api.post(f"{path}/close")
    assert (cautions(tokens[0]), cautions(tokens[9])) == ([], [])
    assert "No other ballot was cast with the same weight" in api.get(f"/vote/{tokens[5]}").text
    link = api.post(f"/v1/committees/{count_of(api, path)['id']}/share").json()["url"]
    for page in (link, f"{link}/result.html", receipt["receipts_url"]):
        assert "1 of those who have voted has a weight that fewer than 5" in api.get(page).text
    api.cookies.clear()


def test_the_first_of_equal_voters_is_not_alarmed(api):
    _, tokens = open_vote(api, 5)
    assert api.get(f"/v1/votes/{tokens[0]}").json()["warnings"] == []


def test_renaming_changes_no_announcement(api):
    path, tokens, paper = tied_vote(api)
    other = api.post("/v1/committees?wait=60", json={"election_id": path[-32:], "size": 2}).json()
    runs = [count_of(api, path), other]
    before = [record_of(api, run) for run in runs]
    api.patch(path, json={"name": "Old board"}).raise_for_status()
    assert [record_of(api, run) for run in runs] == before
    after = api.get(f"/v1/votes/{tokens[2]}").json()
    assert (after["name"], after["announcement"]) == ("Board", paper["announcement"])
    for page in (f"/runs/{runs[0]['id']}", paper["receipts_url"] + "/ballots.json"):
        assert "Old board" not in api.get(page).text
