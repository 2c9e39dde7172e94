"""The paper's examples and statements. docs/solver.md lists where each one is."""

import math
import random
from collections import Counter
from fractions import Fraction
from itertools import combinations, product

import numpy as np
import pytest
from scipy.integrate import quad

import thiele
from tests.solver.test_rounding import distribution, random_shares
from tests.support import oracle
from tests.support.elections import LUNCH, RULES, hard_election, random_election
from thiele.base.numbers import Exact
from thiele.objective.costs import Objective
from thiele.request.rules import Rule
from thiele.solver.rounding.metric.clients import reduction


def test_cities_get_sites_in_proportion_to_their_populations():
    populations = [500, 300, 100, 100]
    sites = [(city, site) for city in range(4) for site in range(10)]
    costs = [[int(city != home) for city, _ in sites] for home in range(4)]
    result = thiele.elect(
        {"costs": costs, "voter_weights": populations}, 10, rule="harmonic-k-median"
    )
    assert Counter(sites[int(member) - 1][0] for member in result.members) == {
        0: 5,
        1: 3,
        2: 1,
        3: 1,
    }


def test_geometric_weights_are_the_expected_cost_under_failures():
    election, fails = random_election(random.Random(0), "costs", 6, 5), Fraction(1, 4)
    result = thiele.elect(election, 3, rule="geometric:1/4")
    expected = 0
    for works in product([True, False], repeat=3):
        chance = math.prod(1 - fails if each else fails for each in works)
        working = [member for member, each in zip(result.members, works) if each]
        expected += chance * sum(
            min((row[m] for m in working), default=0) for _, row in oracle.voters(election)
        )
    assert expected == (1 - fails) * result.cost_exact > 0


@pytest.mark.parametrize("rule", RULES, ids=str)
def test_the_reduction_to_fault_tolerant_k_median_preserves_cost(rule):
    election = random_election(random.Random(1), "costs", 6, 7, "mixed")
    objective = Objective.of(thiele.parse_election(election), Rule.parse(rule), 4)
    for members in combinations(range(6), 4):
        nearest = np.sort(objective.profile.cost_columns(np.array(members)), axis=1)
        reduced = sum(
            times * int(nearest[voter, :r].sum()) for (voter, r), times in reduction(objective)
        )
        assert objective.exact(reduced) == oracle.cost(election, rule, [f"c{i}" for i in members])


@pytest.mark.parametrize("candidates", [5, 18])
def test_fault_tolerant_k_median_with_an_r_for_each_voter(candidates):
    rng = random.Random(candidates)
    for kind in ("costs", "utilities") * 4:
        election = random_election(rng, kind, candidates, 6, "mixed")
        election[kind][1] = election[kind][0]
        rule = {"name": "fault-tolerant", "r": [rng.randint(1, 3) for _ in range(6)]}
        result = thiele.elect(election, 3, rule=rule)
        assert result.lower_bound_exact == result.cost_exact == oracle.optimum(election, 3, rule)[0]
        thiele.verify(result.certificate)


def rising_events(count):
    """Every non-decreasing function from `count` bits to one, as the set where it is 1."""
    points = list(product([False, True], repeat=count))
    for picks in product([False, True], repeat=len(points)):
        event = {point for point, picked in zip(points, picks) if picked}
        if all(
            high in event for low in event for high in points if all(map(bool.__le__, low, high))
        ):
            yield event


def covariance(chances, first, second):
    def chance(*events):
        return sum(
            p
            for y, p in chances.items()
            if all(tuple(y[i] for i in among) in event for among, event in events)
        )

    return chance(first, second) - chance(first) * chance(second)


@pytest.mark.parametrize("seed", range(3))
def test_the_fixed_tournament_has_binary_negative_association(seed):
    chances = distribution(random_shares(random.Random(seed), 5, whole=7))
    for group in combinations(range(5), 3):
        rest = [i for i in range(5) if i not in group]
        for first, second in product(rising_events(3), rising_events(2)):
            assert covariance(chances, (group, first), (rest, second)) <= 0


def test_adaptive_pairing_of_eight_halves_loses_it():
    adaptive = Counter()
    for coins in product([False, True], repeat=4):
        pairs = [(0, 4), (1, 5), *([(2, 6), (3, 7)] if coins[0] == coins[1] else [(2, 3), (6, 7)])]
        winners = {pair[coin] for pair, coin in zip(pairs, coins)}
        adaptive[tuple(i in winners for i in range(8))] += Fraction(1, 16)
    two_of_three = (
        (1, 2, 3),
        {bits for bits in product([False, True], repeat=3) if sum(bits) >= 2},
    )
    fifth = ((4,), {(True,)})
    assert covariance(adaptive, two_of_three, fifth) == Fraction(1, 16)
    assert covariance(distribution(Exact(np.ones(8, dtype=np.int64), 2)), two_of_three, fifth) <= 0


def test_the_bound_on_the_ratio_peaks_at_four():
    def bound(level):
        def chernoff(x):
            return sum(
                math.exp(t - x + t * math.log(x / t)) / (t * (t + 1)) for t in range(1, level)
            )

        return 1 + level * quad(chernoff, level - 1, level)[0]

    assert max(range(1, 89), key=bound) == 4
    assert 2.358 < bound(4) < 2.3589 / (1 + 1 / 20_000)


POINTS = {"points": {"voters": [[0, 0], [1, 2], [5, 5], [9, 1]]}}


@pytest.mark.parametrize(
    ("election", "rule", "method", "factor", "holds", "says"),
    [
        (LUNCH, "pav", "exact", 2.3589, "always", "harmonic"),
        (LUNCH, "owa:6,3,2", "derandomized", 2.3589, "always", "harmonic"),
        (POINTS, "harmonic-k-median", "rounding", 2.3589, "in expectation", "average"),
        (POINTS, "k-median", "metric-rounding", 93, "in expectation", "93"),
        (POINTS, "k-median", "exact", None, None, "metric-rounding"),
        (LUNCH, "cc", "exact", None, None, "fraction of the weights"),
        (LUNCH, "geometric:1/3", "rounding", None, None, "below 1/e"),
        (
            LUNCH,
            "geometric:1/2",
            "derandomized",
            None,
            None,
            "only for harmonic weights. The measured `ratio`",
        ),
        (LUNCH, "slav", "exact", None, None, "ratio"),
    ],
)
def test_the_guarantee_is_only_what_theory_gives(election, rule, method, factor, holds, says):
    guarantee = thiele.elect(election, 2, rule=rule, method=method).guarantee
    assert (guarantee.factor, guarantee.holds, says in guarantee.reason) == (factor, holds, True)


def test_an_unsolved_lp_promises_nothing():
    result = thiele.elect(hard_election(), 30, method="rounding", time_limit=1e-6)
    assert (result.guarantee.factor, result.stopped_by) == (None, "time_limit")
    thiele.verify(result.certificate)
