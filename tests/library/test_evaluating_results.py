"""`evaluate` measures a result under the rule and terms that it was elected by."""

import random

import pytest

import thiele

BALLOT_TERMS = [
    {"size": 2, "rule": "cc"},
    {"size": 3, "rule": "owa:3,1"},
    {"size": 2, "rule": "lex-cc"},
    {"size": 2, "rule": "monroe"},
    {"size": {"min": 1, "max": 4}, "opening_costs": True},
    {"budget": 7},
    {"budget": 0},
]
SITE_TERMS = [
    {"size": 2, "rule": "k-median"},
    {"size": 2, "rule": "k-center"},
    {"rule": "k-center", "budget": 7},
    {"size": 2, "rule": "k-median", "radius": 4},
    {"size": 2, "rule": "k-median", "radius": 0},
    {"size": "fewest", "radius": 8},
    {"size": 2, "rule": "k-median", "capacities": True},
    {"rule": "k-median", "opening_costs": True},
    {"rule": "harmonic-k-median", "budget": 7},
    {"size": 3, "rule": {"name": "fault-tolerant", "r": [1, 2, 3, 1, 2, 3]}},
]


def election_of(kind, seed=0):
    rng = random.Random(seed)
    candidates = [{"id": id_, "cost": rng.randint(1, 5)} for id_ in "abcde"]
    if kind == "cost":
        costs = [[*(rng.randint(0, 12) for _ in range(4)), 8] for _ in range(6)]
        return {"candidates": [each | {"capacity": 3} for each in candidates], "costs": costs}
    mark = "approves" if kind == "approval" else "ranking"
    ballots = [{mark: rng.sample("abcde", rng.randint(1, 3))} for _ in range(8)]
    return {"candidates": candidates, "ballots": ballots}


def as_committee(result):
    return thiele.Committee("id", result.members, None, None, result.to_json(), result.certificate)


@pytest.mark.parametrize(
    ("kind", "terms"),
    [("approval", each) for each in BALLOT_TERMS] + [("cost", each) for each in SITE_TERMS],
    ids=str,
)
def test_a_result_costs_what_its_certificate_says(kind, terms):
    for seed in range(3):
        election = election_of(kind, seed)
        result = thiele.elect(election, **terms)
        measured, claimed = thiele.evaluate(election, result), result.to_json()
        for figure in ("members", "cost_exact", "score_exact", "spent_exact"):
            assert measured[figure] == claimed[figure]
        assert measured["rule"] == result.certificate["rule"]
        assert thiele.evaluate(election, as_committee(result)) == measured
        assert thiele.evaluate(election, result, result.request.rule) == measured


@pytest.mark.parametrize(
    ("kind", "terms", "axiom"),
    [
        ("ranking", {"size": 2, "rule": "stv"}, "psc"),
        ("approval", {"size": 3, "rule": "equal-shares:none"}, "jr"),
        ("approval", {"budget": 7, "rule": "equal-shares"}, "ejr+-up-to-any"),
        ("approval", {"budget": 0, "rule": "equal-shares"}, "ejr+-up-to-any"),
    ],
    ids=str,
)
def test_a_counted_result_has_its_audits_and_no_cost(kind, terms, axiom):
    election = election_of(kind)
    result = thiele.elect(election, **terms)
    measured = thiele.evaluate(election, result)
    assert (measured["cost"], measured["score"], measured["spent"]) == (None, None, result.spent)
    assert measured["audits"] == thiele.explain(result)["audits"]
    assert measured["audits"][axiom]["holds"]
    assert thiele.evaluate(election, as_committee(result)) == measured


def test_what_the_caller_gives_replaces_the_results_own():
    election = {"costs": [[1, 9, 20], [5, 9, 20], [9, 3, 20]]}
    result = thiele.elect(election, 2, rule="k-median", radius=4)

    def cost(**terms):
        return thiele.evaluate(election, result, **terms)["cost"]

    assert (cost(), cost(radius=2), cost(radius=None)) == (1, 2, 9)
    assert cost(rule="av") == 4
    # k-center takes no radius, and stv has no cost.
    assert (cost(rule="k-center"), cost(rule="stv")) == (5, None)
    assert thiele.evaluate(election, result.members, "k-median", radius=4)["cost"] == 1


def test_ids_are_still_measured_by_pav():
    election = election_of("approval")
    result = thiele.elect(election, 2, rule="seq-phragmen")
    assert thiele.evaluate(election, result.members) == thiele.evaluate(election, result, "pav")


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"size": 2}, "does not fit the size"),
        ({"capacities": True}, "can serve at most 3 of the demand of 6"),
        ({"size": "fewest", "radius": 1}, "no site is within reach"),
    ],
)
def test_members_who_cannot_meet_the_terms_are_refused(terms, message):
    with pytest.raises(thiele.InvalidInput, match=message):
        thiele.evaluate(election_of("cost"), ["e"], "k-median", **terms)
