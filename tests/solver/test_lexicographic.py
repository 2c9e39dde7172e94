"""lex-cc and adams, against their definitions: tuples are compared, and no base is used."""

import random
from itertools import combinations

import pytest

import thiele
from tests.support import oracle
from tests.support.elections import (
    KINDS,
    LUNCH,
    WEIGHTS,
    random_election,
    with_costs,
    without_negative_scores,
)
from thiele.solver.model.sets.problem import Sets

RULES = ("lex-cc", "adams")


def rounds(quick, thorough):
    return [quick, pytest.param(thorough, marks=pytest.mark.thorough)]


def assert_all_winners(election, size, rule, allowed=lambda members: True, **terms):
    sizes = range(size["min"], size["max"] + 1) if isinstance(size, dict) else [size]
    winners = oracle.lexicographic_winners(election, sizes, rule, allowed)
    if not winners:
        with pytest.raises(thiele.InvalidInput):
            thiele.elect(election, size, rule=rule, **terms)
        return None
    result = thiele.elect(election, size, rule=rule, max_ties=10_000, **terms)
    assert result.optimal
    assert sorted([result.members, *result.ties]) == sorted(winners)
    assert result.unique == (len(winners) == 1)
    assert isinstance(size, dict) or result.members == winners[0]
    assert thiele.verdict(result.certificate)["optimal"]
    return result


@pytest.mark.parametrize("count", rounds(1, 60))
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("rule", RULES)
def test_the_winners_are_those_of_the_definition(rule, kind, count):
    rng = random.Random(f"{rule} {kind} {count}")
    for weights in [*WEIGHTS] * count:
        election = random_election(rng, kind, weights=weights)
        assert_all_winners(election, rng.randint(1, len(election["candidates"])), rule)


@pytest.mark.parametrize("count", rounds(1, 20))
@pytest.mark.parametrize("rule", RULES)
def test_wide_tables(rule, count):
    rng = random.Random(count)
    for weights in [*WEIGHTS] * count:
        election = random_election(rng, "costs", candidates=17, voters=3, weights=weights)
        assert_all_winners(election, rng.choice([2, 15]), rule)


@pytest.mark.parametrize("count", rounds(5, 400))
@pytest.mark.parametrize("rule", RULES)
def test_with_include_exclude_and_a_quota(rule, count):
    rng = random.Random(count)
    for _ in range(count):
        election = random_election(rng, rng.choice(KINDS), 8, weights=rng.choice([*WEIGHTS]))
        inside, outside = rng.sample(election["candidates"], 2)
        group, least = rng.sample(election["candidates"], 4), rng.randint(0, 2)

        def allowed(members, inside=inside, outside=outside, group=group, least=least):
            held = len(set(members).intersection(group))
            return inside in members and outside not in members and least <= held <= least + 1

        quota = {"candidates": group, "min": least, "max": least + 1}
        terms = {"include": [inside], "exclude": [outside], "quotas": [quota]}
        assert_all_winners(election, rng.randint(2, 6), rule, allowed, **terms)


@pytest.mark.parametrize("count", rounds(4, 300))
@pytest.mark.parametrize("rule", RULES)
def test_with_a_budget_and_empty_seats(rule, count):
    rng = random.Random(count)
    for _ in range(count):
        plain = without_negative_scores(rng, rng.choice(KINDS), 6, weights="mixed")
        election, budget = with_costs(rng, plain), rng.choice([3, 8, 50])
        costs, empty = oracle.candidate_costs(election), oracle.empty_seat(election)
        rows = [row for weight, row in oracle.voters(election) if weight]
        if "costs" not in election:
            # A budget funds nobody who has no support.
            costs = {i: cost for i, cost in costs.items() if any(row[i] < empty for row in rows)}

        def allowed(members, costs=costs, budget=budget):
            return set(members) <= costs.keys() and sum(map(costs.get, members)) <= budget

        assert_all_winners(election, {"min": 1, "max": 5}, rule, allowed, budget=budget)


@pytest.mark.parametrize("count", rounds(3, 150))
@pytest.mark.parametrize("rule", RULES)
def test_long_ballots_leave_the_decision_to_weights_beyond_floats(rule, count, monkeypatch):
    zooms, set_zoom = [], Sets._set_zoom
    monkeypatch.setattr(Sets, "_set_zoom", lambda *given: zooms.append(set_zoom(*given)))
    rng, ids = random.Random(count), [f"c{i}" for i in range(11)]
    for _ in range(count):
        stakes = WEIGHTS[rng.choice([*WEIGHTS])]
        ballots = [
            {"approves": rng.sample(ids, rng.randint(6, 10)), "weight": weight}
            for weight in [1, *rng.choices(stakes, k=12)]
        ]
        group, most = rng.sample(ids, 5), rng.randint(3, 5)
        assert_all_winners(
            {"candidates": ids, "ballots": ballots},
            8,
            rule,
            lambda members, group=group, most=most: len(set(members) & set(group)) <= most,
            quotas=[{"candidates": group, "max": most}] if most < 5 else [],
        )
    assert zooms


@pytest.mark.parametrize(("rule", "seats"), [("lex-cc", [8, 8, 7, 7]), ("adams", [19, 8, 2, 1])])
def test_party_lists(rule, seats):
    slates = [[f"{party}{i}" for i in range(20)] for party in "abcd"]
    votes = 70_000, 28_000, 4_000, 1
    ballots = [{"approves": slate, "count": count} for slate, count in zip(slates, votes)]
    candidates = [id_ for slate in slates for id_ in slate]
    result = thiele.elect({"candidates": candidates, "ballots": ballots}, 30, rule=rule)
    assert result.optimal
    assert [len(set(slate) & set(result.members)) for slate in slates] == seats


@pytest.mark.parametrize("rule", RULES)
def test_the_lightest_voter_s_first_member_outweighs_everyone_s_later_ones(rule):
    ballots = [
        {"approves": [*"abcde"], "weight": 10**20 - 1},
        {"approves": ["z"], "weight": "1/1000"},
    ]
    result = thiele.elect({"candidates": [*"abcdez"], "ballots": ballots}, 5, rule=rule)
    assert result.members == (*"abcd", "z")


@pytest.mark.parametrize("rule", RULES)
def test_a_radius_makes_approvals(rule):
    rng = random.Random(5)
    for _ in range(5):
        rows = [[rng.randint(0, 9) for _ in range(6)] for _ in range(8)]
        weights = rng.choices(["1/2", "3/2"], k=8)
        ballots = [
            {"approves": [str(i + 1) for i in range(6) if row[i] <= 4], "weight": weight}
            for row, weight in zip(rows, weights)
        ]
        approvals = {"candidates": [*"123456"], "ballots": ballots}
        election = {"costs": rows, "voter_weights": weights}
        result = thiele.elect(election, 3, rule=rule, radius=4, max_ties=100)
        assert [result.members, *result.ties] == oracle.lexicographic_winners(approvals, [3], rule)


@pytest.mark.parametrize("method", ["rounding", "derandomized"])
@pytest.mark.parametrize("rule", RULES)
def test_the_rounding_methods_bracket_the_optimum(rule, method):
    pairs = {"candidates": [*"abcd"], "ballots": [list(each) for each in combinations("abcd", 2)]}
    best = thiele.elect(pairs, 2, rule=rule)
    result = thiele.elect(pairs, 2, rule=rule, method=method)
    assert result.lower_bound_exact <= best.cost_exact <= result.cost_exact
    assert result.guarantee.factor is None


@pytest.mark.parametrize(
    ("terms", "reason"),
    [
        ({"opening_costs": True}, "opening_costs: .* level by level"),
        ({"certificate_format": 1}, "format 1 cannot hold the rule"),
        ({"capacities": True}, "need the rule k-median"),
    ],
)
@pytest.mark.parametrize("rule", RULES)
def test_what_cannot_be_kept_is_refused(rule, terms, reason):
    with pytest.raises(thiele.InvalidInput, match=reason):
        thiele.elect(with_costs(random.Random(0), LUNCH), 2, rule=rule, **terms)


def test_weights_of_too_many_digits_are_refused():
    election = {"candidates": list(range(40)), "ballots": [{"approves": [0], "weight": 10**90}]}
    with pytest.raises(thiele.TooLarge, match="lex-cc need more than 2,500 digits"):
        thiele.elect(election, 30, rule="lex-cc")


def test_a_map_too_large_to_read_is_refused(monkeypatch):
    monkeypatch.setattr("thiele.election.profile.MAX_CELLS", 3)
    with pytest.raises(thiele.TooLarge, match="reads every cost"):
        thiele.elect({"costs": [[0, 1], [1, 0]]}, 1, rule="adams")
