import random
from fractions import Fraction
from itertools import combinations

import pytest

import thiele
from tests.support import oracle
from tests.support.data import abcvoting_cases
from tests.support.elections import KINDS, LUNCH, RULES, WEIGHTS, random_election
from thiele.analysis.comparison import quick_comparison


@pytest.mark.parametrize("rule", ["av", "sav", "seqpav", "seqphragmen", "equal-shares"])
@pytest.mark.thorough
def test_the_other_rules_give_a_winner_that_abcvoting_lists(rule):
    for document, size, winners in abcvoting_cases(rule):
        items = quick_comparison(thiele.parse_election(document), budget=None, seats=size, notes=[])
        assert next(tuple(each["members"]) for each in items if each["rule"] == rule) in winners


def test_the_other_rules_treat_weights_as_counts_and_break_ties_by_order():
    rng = random.Random(0)
    for _ in range(40):
        document = random_election(rng, "approval", 7, 9)
        scaled = document | {
            "ballots": [
                {"approves": b["approves"], "weight": f"{b['count'] * (10**30 + 1)}/7"}
                for b in document["ballots"]
            ]
        }
        first, second = (
            thiele.explain(each, ["c0", "c1", "c2", "c3"], compare=True)["comparisons"]
            for each in (document, scaled)
        )
        assert [each["members"] for each in first] == [each["members"] for each in second]
    tied = {"candidates": list("abcde"), "ballots": [["d"], ["c"], ["b"]]}
    for size, members in ((2, ["b", "c"]), (4, ["a", "b", "c", "d"])):
        assert [
            each["members"]
            for each in thiele.explain(tied, list("abcd")[:size], compare=True)["comparisons"]
        ] == [members] * 5


def fails_by_definition(election, members, levels):
    """Some group is large enough for l seats, agrees on an outsider, and each has fewer than l."""
    voters = [
        (weight, {id_ for id_, cost in row.items() if not cost})
        for weight, row in oracle.voters(election)
    ]
    everyone = sum(weight for weight, _ in voters)
    return any(
        sum(weight for weight, _ in group) * len(members) >= level * everyone
        and set.intersection(*(approved for _, approved in group)) - set(members)
        and all(len(approved & set(members)) < level for _, approved in group)
        for level in levels
        for count in range(1, len(voters) + 1)
        for group in combinations(voters, count)
    )


@pytest.mark.sampled(3)
@pytest.mark.parametrize("weights", WEIGHTS)
def test_the_audit_agrees_with_its_definitions_and_optimal_pav_passes(weights):
    rng, outcomes = random.Random(weights), set()
    for _ in range(120):
        election = random_election(rng, "approval", 7, 6, weights)
        members = rng.sample(election["candidates"], rng.randint(1, 5))
        audit = thiele.evaluate(election, members)["audit"]
        assert audit["jr"]["holds"] != fails_by_definition(election, members, [1])
        assert audit["ejr+"]["holds"] != fails_by_definition(
            election, members, range(1, len(members) + 1)
        )
        if witness := audit["ejr+"]["witness"]:
            short = [
                w
                for w, row in oracle.voters(election)
                if not row[witness["candidate"]]
                and sum(not row[m] for m in members) < witness["level"]
            ]
            assert Fraction(witness["size_exact"]) == sum(short)
        outcomes.add((audit["jr"]["holds"], audit["ejr+"]["holds"]))
        assert thiele.evaluate(election, thiele.elect(election, len(members)).members)["audit"][
            "ejr+"
        ]["holds"]
    assert len(outcomes) == 3


@pytest.mark.sampled(4)
@pytest.mark.parametrize("weights", WEIGHTS)
@pytest.mark.parametrize("kind", KINDS)
def test_margins_equal_brute_force(kind, weights):
    rng = random.Random(kind + weights)
    per_voter = [{"name": "fault-tolerant", "r": [1, 3, 2, 1, 2]}] * (
        kind in ("costs", "utilities")
    )
    for rule in [*RULES, *per_voter, {"name": "geometric", "p": "1/1000000007"}] * 2:
        election = random_election(rng, kind, 7, 5, weights)
        members = sorted(rng.sample(election["candidates"], rng.randint(1, 5)))
        cost = oracle.cost(election, rule, members)
        explained = thiele.explain(election, members, rule=rule)
        rises = {
            (member, other): oracle.cost(election, rule, {*members, other} - {member}) - cost
            for member in members
            for other in set(election["candidates"]) - set(members)
        }
        assert Fraction(explained["cost_exact"]) == cost
        for row in explained["members"]:
            best = min(rise for (member, _), rise in rises.items() if member == row["id"])
            assert Fraction(row["loss_exact"]) == best == rises[row["id"], row["best_replacement"]]
        for row in explained["others"]:
            best = min(rise for (_, other), rise in rises.items() if other == row["id"])
            assert Fraction(row["shortfall_exact"]) == best == rises[row["best_swap"], row["id"]]


def test_support_representation_and_members_whom_nobody_approved():
    explained = thiele.explain(
        LUNCH | {"candidates": [*LUNCH["candidates"], "soup"]}, ["ramen", "soup"]
    )
    assert [(row["support"], row["unapproved"]) for row in explained["members"]] == [
        (4, False),
        (0, True),
    ]
    assert explained["representation"] == [{"members": 0, "voters": 3}, {"members": 1, "voters": 4}]


def test_swaps_respect_the_terms_of_the_run():
    explained = thiele.explain(
        LUNCH, ["ramen", "salad"], include=["ramen"], quotas=[{"candidates": ["salad"], "min": 1}]
    )
    assert [row["best_replacement"] for row in explained["members"]] == [None, None]
    assert explained["others"][0]["shortfall"] is None


def test_loads_and_the_spread_of_costs():
    election = {"costs": [[1, 9, 5], [2, 8, 5], [7, 4, 5]], "voter_weights": [1, 2, 1]}
    explained = thiele.explain(election, ["1", "2"], rule="k-median")
    assert [row["load"] for row in explained["members"]] == [3, 1]
    assert [explained["voter_costs"][name] for name in ("min", "median", "max", "mean")] == [
        1,
        2,
        4,
        2.25,
    ]
    assert explained["audit"] is None
