"""Meek STV. tests/generated also holds it against a literal count and both verifiers."""

import json

import pytest

import thiele
from tests.support.data import public
from tests.support.javascript import agreed_outcome


def ranked(**counts):
    ballots = [{"ranking": list(order), "count": count} for order, count in counts.items()]
    return {"candidates": sorted(set("".join(counts))), "ballots": ballots}


def test_official_outcomes_over_http(api):
    for case in json.loads(public("expected_meek.json").read_text()):
        stored = api.post("/v1/elections/import", content=public(case["file"]).read_bytes()).json()
        terms = {"election_id": stored["id"], "size": case["size"], "rule": "meek"}
        run = api.post("/v1/committees?wait=60", json=terms).json()
        assert (run["result"]["members"], run["certificate_format"]) == (case["members"], 3)
        outcome = agreed_outcome(api.get(f"/v1/committees/{run['id']}/certificate").content)
        assert outcome["verdict"]["members"] == case["members"]


def test_a_vote_that_reaches_a_winner_late_still_pays_its_part():
    """Scottish STV skips `a`, who is elected already, and so gives `c` the whole of `d`'s votes."""
    election = ranked(ab=25, b=6, c=11, dac=6)
    assert thiele.elect(election, 2, rule="stv").members == ("a", "c")
    result = thiele.elect(election, 2, rule="meek")
    assert (result.rounds[0]["quota"], result.members) == (16.000000001, ("a", "b"))


def test_the_quota_falls_as_ballots_run_out():
    result = thiele.elect(ranked(a=50, b=9, c=8, dc=3), 2, rule="meek")
    quotas = [each["quota"] for each in result.rounds if "quota" in each]
    assert (quotas[0], result.members) == (23.333333334, ("a", "c"))
    assert quotas[-1] < 11


def test_the_last_by_priority_loses_a_tie():
    election = ranked(a=5, b=2, c=2)
    assert thiele.elect(election, 2, rule="meek").members == ("a", "b")
    result = thiele.elect(election, 2, rule="meek", priority=["c"])
    assert result.members == ("a", "c")
    assert thiele.verdict(result)["count"]["ties"] == [{"picked": "b", "tied": 2}]


def test_only_format_3_holds_it():
    election = ranked(a=5, b=3, c=2)
    with pytest.raises(thiele.InvalidInput, match="format 2 cannot hold the rule meek"):
        thiele.elect(election, 2, rule="meek", certificate_format=2)
    certificate = thiele.elect(election, 2, rule="meek", certificate_format=None).certificate
    for change in ({"format": 2}, {"members": ["a", "c"]}, {"include": ["a"]}, {"rule": "stv"}):
        assert not agreed_outcome(json.dumps(certificate | change).encode())["valid"]


def test_the_pages_offer_it_and_show_its_stages(api):
    stored = api.post("/v1/elections", json=ranked(a=50, b=9, c=8, dc=3)).json()
    assert 'value="meek"' in api.get(f"/elections/{stored['id']}").text
    terms = {"election_id": stored["id"], "size": 2, "rule": "meek"}
    page = api.get(f"/runs/{api.post('/v1/committees?wait=60', json=terms).json()['id']}").text
    assert "fell as ballots ran out of choices" in page
    assert "Transfer of surpluses" in page
