"""add1 passes over ranges of endowments, so each claim about a range is held to the definition."""

import random
from fractions import Fraction

import pytest

import thiele
from tests.rules import definitions
from thiele.library.reading import as_election
from thiele.rules.bracketing import Bracketing
from thiele.rules.contest import Contest, Votes

IDS = "abcdef"


def election_with_twins(rng, scores):
    """The first two projects have the same supporters, so they are tied or all but tied."""
    rows = [{id_: rng.choice(scores) for id_ in IDS[1:] if rng.random() < 0.5} for _ in range(8)]
    rows.append(dict.fromkeys(IDS, 1))
    ballots = [
        {"scores": {**row, "a": row.get("b", 0)}, "count": rng.randint(1, 3)} for row in rows
    ]
    costs = [{"id": id_, "cost": rng.choice([30, 60, 60, 61, 120])} for id_ in IDS]
    costs[0]["cost"] = costs[1]["cost"] + rng.choice([0, 0, 1])
    return {"kind": "utility", "candidates": costs, "ballots": ballots}


def bracketing_of(election):
    costs = [each["cost"] for each in election["candidates"]]
    votes = Votes(as_election(election).profile)
    return Bracketing(Contest(votes, list(range(len(IDS))), costs, sum(costs), has_budget=True))


@pytest.mark.parametrize("scores", [[1], [1, 2, 5]])
def test_every_outcome_in_a_range_is_within_one_of_its_branches(scores):
    rng, forked = random.Random(len(scores)), 0
    for _ in range(5):
        election = election_with_twins(rng, scores)
        bracketing = bracketing_of(election)
        outcomes = {
            endowment: {IDS.index(id_) for id_ in definitions.equal_shares(election, endowment)}
            for endowment in map(Fraction, range(5, 40))
        }
        for least, outcome in outcomes.items():
            told = bracketing.outcome(least)
            assert told is None or set(told) == outcome
            most = min(least + rng.randint(0, 4), max(outcomes))
            within = [each for at, each in outcomes.items() if least <= at <= most]
            for funded in filter(None, within):
                assert not bracketing.holds_throughout(
                    least, most, lambda projects, funded=funded: not funded.issubset(projects)
                )
            is_shown = bracketing.holds_throughout(
                least,
                most,
                lambda projects, within=within: any(set(projects) <= each for each in within),
            )
            forked += is_shown and told is None
    assert forked


@pytest.mark.parametrize("scores", [[1], [1, 2, 5]])
def test_add1_among_twins_stops_where_counting_every_endowment_does(scores):
    rng = random.Random(sum(scores))
    for _ in range(8):
        election, budget = election_with_twins(rng, scores), rng.randint(150, 450)
        result = thiele.elect(election, budget=budget, rule="equal-shares:add1")
        found = result.rounds[0]["endowment"], set(result.members)
        assert found == definitions.add1(election, budget)


def test_add1_passes_over_billions_of_steps_between_projects_that_are_all_but_tied():
    # The cheaper twin wins by a hair, and the dearer one alone would exceed the budget.
    cost = 12 * 10**9
    twins = [{"id": "a", "cost": cost + 2}, {"id": "b", "cost": cost}]
    ballots = [{"scores": {"a": score, "b": score}} for score in (1, 1, 9, 0, 0, 0)]
    election = {"kind": "utility", "candidates": twins, "ballots": ballots}
    result = thiele.elect(election, budget=cost, rule="equal-shares:add1")
    # Three supporters can pay for both once each has a third of the two costs, rounded up.
    assert (result.members, result.rounds[0]["endowment"]) == (("b",), (2 * cost + 2) // 3)
