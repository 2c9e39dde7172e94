"""Weight rules under a budget, against brute force."""

import random

import pytest

import thiele
from tests.support import oracle
from tests.support.data import public
from tests.support.elections import (
    KINDS,
    LUNCH,
    RULES,
    WEIGHTS,
    with_costs,
    without_negative_scores,
)

COSTS = ([0, 1, 2, 3, "1/2", 7.25], [10, 11, 12, 13], [1, 10**15, 10**15 + 1, 10**30])


def supported(election):
    if "costs" in election:
        return set(oracle.candidate_ids(election))
    worst = oracle.empty_seat(election)
    return {
        id_ for weight, row in oracle.voters(election) for id_ in row if weight and row[id_] < worst
    }


def check(election, budget, rule, size=None, quotas=(), include=(), exclude=(), opening=False):
    costs, fundable = (
        oracle.candidate_costs(election),
        supported(election) - {*exclude} | {*include},
    )

    def allowed(members):
        for quota in quotas:
            own = [costs[id_] for id_ in members if id_ in quota["candidates"]]
            if not quota.get("min", 0) <= len(own) <= quota.get("max", len(own)):
                return False
            if not quota.get("min_spend", 0) <= sum(own) <= quota.get("max_spend", sum(own)):
                return False
        return {*include} <= {*members} <= fundable and sum(costs[id_] for id_ in members) <= budget

    fewest, most = (size, size) if size else (int("costs" in election), len(costs))
    least, winners = oracle.free_optimum(election, fewest, most, rule, opening, allowed)
    terms = {"quotas": quotas, "include": include, "exclude": exclude, "opening_costs": opening}
    if least is None:
        with pytest.raises(thiele.InvalidInput, match=r"budget|quotas|size"):
            thiele.elect(election, size, rule=rule, budget=budget, **terms)
        return None
    result = thiele.elect(election, size, rule=rule, budget=budget, **terms)
    assert result.lower_bound_exact == result.cost_exact == least
    assert result.members in winners
    assert result.spent_exact == sum(costs[id_] for id_ in result.members)
    if result.ties is not None and len(winners) <= 11:
        assert {result.members, *result.ties} == set(winners)
    assert thiele.verdict(result.certificate)["question_sha256"] == result.question_sha256
    return result


def some_of(rng, election):
    """An amount that some candidates cost exactly, or just not."""
    costs = list(oracle.candidate_costs(election).values())
    return max(sum(rng.sample(costs, rng.randint(1, len(costs)))) - rng.choice([0, 0, 1]), 0)


@pytest.mark.sampled(4)
@pytest.mark.parametrize("weights", WEIGHTS)
@pytest.mark.parametrize("kind", KINDS)
def test_every_rule_finds_and_proves_the_best_that_the_budget_buys(kind, weights):
    rng = random.Random(f"{kind} {weights}")
    for rule in RULES * 2:
        election = with_costs(
            rng, without_negative_scores(rng, kind, weights=weights), rng.choice(COSTS)
        )
        check(election, some_of(rng, election), rule, rng.choice([None, None, 2]))


@pytest.mark.sampled(4)
@pytest.mark.parametrize("kind", KINDS)
def test_with_quotas_on_counts_and_on_spending(kind):
    rng, results = random.Random(kind), []
    for rule in RULES * 3:
        election = with_costs(rng, without_negative_scores(rng, kind, 8, 12), range(1, 9))
        ids = oracle.candidate_ids(election)
        quotas = [
            {"candidates": rng.sample(ids, 4), "min": rng.randint(0, 1), "max": 3},
            {
                "candidates": rng.sample(ids, 4),
                "min_spend": rng.choice([0, 6]),
                "max_spend": rng.randint(6, 12),
            },
        ]
        terms = {
            "include": ids[: rng.randint(0, 1)],
            "exclude": ids[7:],
            "opening": rng.random() < 0.3,
        }
        results.append(check(election, rng.randint(8, 25), rule, None, quotas, **terms))
    assert any(results)


def test_wide_tables_which_are_stored_as_rows():
    rng = random.Random(0)
    for rule in RULES[:4]:
        election = with_costs(rng, without_negative_scores(rng, "costs", 17, 9), range(3, 12))
        check(election, 18, rule, 3)


def test_the_default_budget_is_spent_only_where_there_is_no_size():
    election = with_costs(random.Random(0), LUNCH, [5]) | {"default_budget": 7}
    result = thiele.elect(election)
    assert (result.members, result.spent) == (("ramen",), 5)
    assert "favours cheap projects" in result.warnings[0]
    assert thiele.elect(election, 2).certificate_json == thiele.elect(LUNCH, 2).certificate_json
    assert thiele.elect(election | {"default_size": 2}).spent is None


def test_a_project_that_nobody_supports_is_not_funded_even_if_it_is_free():
    election = {"candidates": [{"id": "a", "cost": 1}, {"id": "b", "cost": 0}], "ballots": [["a"]]}
    for rule in ("pav", "av", "greedy", "equal-shares", "seq-phragmen"):
        assert thiele.elect(election, budget=9, rule=rule).members == ("a",)


def test_a_size_on_a_city_file_counts_seats():
    result = thiele.elect(public("pabulib/Netherlands_Amsterdam_285.pb"), 20)
    assert (round(result.score, 4), result.certificate["format"], result.spent) == (
        7988.0667,
        1,
        None,
    )
