"""Greedy with a city's own points, and with caps on groups."""

import json

import pytest

import thiele
from tests.support.javascript import agreed_outcome

IDS = list("abcde")
BOARD = {
    "candidates": [{"id": id_, "cost": cost} for id_, cost in zip(IDS, (5, 4, 3, 2, 1))],
    "ballots": [IDS[:count] for count in range(1, 6)],
}


def ranked(ids, **counts):
    ballots = [{"ranking": list(order), "count": count} for order, count in counts.items()]
    return {"candidates": [{"id": id_, "cost": 1} for id_ in ids], "ballots": ballots}


def verdict(result):
    return agreed_outcome(result.certificate_json)["verdict"]


def test_points_replace_bordas():
    election = ranked("abcdefgh", abc=3, dec=2)
    assert thiele.elect(election, 1, rule="greedy").members == ("c",)
    result = thiele.elect(election, 1, rule="greedy:points=3,2,1")
    assert (result.members, result.rounds[0]["votes"]) == (("a",), {"a": 9})
    assert (verdict(result)["rule"], result.certificate["format"]) == ("greedy:points=3,2,1", 3)
    assert thiele.explain(result)["members"][0]["support"] == 9


def test_a_last_choice_gets_its_points_and_a_later_rank_none():
    rule = {"name": "greedy", "points": [3, 2, 1]}
    assert thiele.elect(ranked("abc", abc=1), rule=rule, budget=9).members == ("a", "b", "c")
    result = thiele.elect(ranked("abcde", abcd=1), rule=rule, budget=9)
    assert (result.members, verdict(result)["unsupported"]) == (("a", "b", "c"), ["d", "e"])


def test_points_go_with_other_settings_in_any_order():
    election = ranked("abc", abc=1)
    for text in ("greedy:points=2,1,min_votes=2", "greedy:min_votes=2,points=2,1"):
        result = thiele.elect(election, 3, rule=text)
        assert result.members == ("a",)
        assert verdict(result)["rule"] == "greedy:skip=true,min_votes=2,points=2,1"


@pytest.mark.parametrize("skip", [True, False])
def test_whoever_would_break_a_cap_is_passed_over(skip):
    rule, quotas = {"name": "greedy", "skip": skip}, [{"candidates": list("abc"), "max": 1}]
    result = thiele.elect(BOARD, 2, rule=rule, quotas=quotas, certificate_format=None)
    assert (result.members, result.certificate["format"]) == (("a", "d"), 3)
    assert result.rounds[1]["out"] == ["b", "c"]
    quotas = [{"candidates": list("abc"), "max_spend": 8}]
    assert thiele.elect(BOARD, 3, rule=rule, quotas=quotas).members == ("a", "c", "d")
    assert thiele.elect(BOARD, rule=rule, budget=10, quotas=quotas).members == ("a", "c", "d")


def test_a_certificate_that_ignores_its_cap_is_refused():
    quotas = [{"candidates": list("abc"), "max": 1}]
    honest = thiele.elect(BOARD, 2, rule="greedy", quotas=quotas).certificate
    with_a_minimum = [honest["quotas"][0] | {"min": 1}]
    for change in ({"members": ["a", "b"]}, {"format": 2}, {"quotas": with_a_minimum}):
        assert not agreed_outcome(json.dumps(honest | change).encode())["valid"]


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        (
            {"quotas": [{"candidates": ["e"], "min": 1}]},
            r"quotas\[0\].min: greedy .* only to a max",
        ),
        ({"quotas": [{"candidates": ["e"], "max": 0}], "include": ["e"]}, "included break it"),
        ({"quotas": [{"candidates": ["e"], "max": 0}], "certificate_format": 2}, "cannot hold quo"),
        ({"rule": "greedy:points=3,2,1"}, "rule.points: they are for the kind ranking"),
        ({"rule": "greedy:points=1,2,3"}, "must not increase"),
    ],
)
def test_what_greedy_cannot_do_is_refused(terms, message):
    with pytest.raises(thiele.InvalidInput, match=message):
        thiele.elect(BOARD, 2, **{"rule": "greedy"} | terms)
