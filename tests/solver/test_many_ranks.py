"""Tables of costs under rules whose weights drop at many ranks, such as harmonic weights."""

import random
from fractions import Fraction
from itertools import islice

import numpy as np
import pytest

import thiele
from tests.support import oracle
from tests.support.elections import with_costs
from thiele.base.numbers import as_ints
from thiele.certificate.verify.model import Model
from thiele.certificate.verify.question import parse_question
from thiele.objective.costs import Objective
from thiele.request.rules import Rule
from thiele.solver.lp.primal_dual import Iterate, relax
from thiele.solver.model.problem import Prices
from thiele.solver.posing import root_problem
from thiele.solver.proof.costing import Costing
from thiele.solver.proof.row_form import RowForm
from thiele.solver.proof.stated import StatedElection

RULES = ["harmonic-k-median", "slav", {"name": "geometric", "p": "1/2"}]


def town(rng, sites, clients, weights=(1,)):
    """Manhattan distances. The last site is a twin of the first, and one cost is "unreachable"."""
    spots = [(rng.randrange(60), rng.randrange(60)) for _ in range(sites + clients - 1)]
    places = [*spots[clients:], spots[clients]]
    costs = [[abs(x - a) + abs(y - b) for a, b in places] for x, y in spots[:clients]]
    costs[0][1] = rng.choice([costs[0][1], 10**9])
    return {
        "candidates": [f"s{i}" for i in range(sites)],
        "costs": costs,
        "voter_weights": [rng.choice(weights) for _ in costs],
    }


def posed(election, rule, size):
    objective = Objective.of(thiele.parse_election(election), Rule.parse(rule), size)
    return objective, root_problem(objective)


@pytest.mark.parametrize("groups", [5, 500])
@pytest.mark.parametrize("rule", RULES, ids=str)
def test_the_dense_metric_closes_in_on_the_papers_lp(monkeypatch, rule, groups):
    monkeypatch.setattr("thiele.solver.model.rows.coupling._MOST_GROUPS", groups)
    election = town(random.Random(groups), 18, 14, weights=(1, 2, 7))
    objective, problem = posed(election, rule, 5)
    chosen = np.arange(18) < 5
    start = Iterate(chosen.astype(float), problem.initial_duals(chosen))
    assert len(problem.coupling(start.duals).shared) == min(groups, 18)
    lp, unit = oracle.paper_lp(election, 5, rule), float(objective.exact(problem.magnitude))
    for report in islice(relax(problem, start), 100):
        assert report.bound * unit <= lp * (1 + 1e-7)
        assert report.shares.sum() == pytest.approx(5)
        assert 0 <= report.shares.min() <= report.shares.max() <= 1
    assert (report.bound * unit, report.value * unit) == pytest.approx((lp, lp), rel=1e-5)


@pytest.mark.parametrize("rule", RULES, ids=str)
def test_fixed_and_free_sizes_give_the_optimum(rule):
    rng = random.Random(str(rule))
    election = with_costs(rng, town(rng, 17, 6, weights=(1, 3, "1/2")), range(0, 90, 7))
    least, winners = oracle.optimum(election, 4, rule)
    result = thiele.elect(election, 4, rule=rule)
    assert result.certificate["proof"]["form"] == "rows"
    assert (result.lower_bound_exact, result.members) == (least, winners[0])
    result = thiele.elect(election, {"min": 2, "max": 4}, rule=rule, opening_costs=True)
    assert result.lower_bound_exact == oracle.free_optimum(election, 2, 4, rule, opening=True)[0]
    assert thiele.verdict(result.certificate)["optimal"]


def test_trials_on_some_sites_lead_to_the_optimum_on_all(monkeypatch):
    election = town(random.Random(0), 120, 40)
    plain = thiele.elect(election, 4, rule="harmonic-k-median")
    monkeypatch.setattr("thiele.solver.methods.needs_sifting", lambda *_: True)
    for name, value in {"_CORE_PER_SEAT": 2, "_CORE_SIZE": 0, "_TRIED_PER_SITE": 2}.items():
        monkeypatch.setattr(f"thiele.solver.search.sifting.{name}", value)
    sifted = thiele.elect(election, 4, rule="harmonic-k-median")
    assert (sifted.members, sifted.lower_bound_exact) == (plain.members, plain.cost_exact)


@pytest.mark.parametrize(("rule", "size"), [("harmonic-k-median", 9), ("k-median", 9), ("slav", 3)])
def test_margins_and_overlaps_give_what_each_swap_saves(rule, size):
    _, problem = posed(town(random.Random(size), 20, 70, weights=(1, 5)), rule, size)
    chosen = np.arange(20) % 2 * (np.arange(20) < 2 * size) > 0
    margins, before = problem.margins(chosen, swaps=True), problem.cost(chosen)
    for slot, member in enumerate(np.flatnonzero(chosen)):
        for outsider in np.flatnonzero(~chosen):
            swapped = chosen ^ np.isin(np.arange(20), [member, outsider])
            saved = margins.single[outsider] - margins.single[member]
            saved += margins.table(size)[outsider, slot]
            exact = (before - problem.cost(swapped)) / problem.magnitude
            assert saved == pytest.approx(exact, abs=1e-9 * before / problem.magnitude)


@pytest.mark.parametrize("heaviest", [1, 10**6, 10**25])
@pytest.mark.parametrize("scale", [1, 10**4, 10**13])
def test_any_thresholds_pay_the_same_in_the_search_and_the_replay_as_by_definition(heaviest, scale):
    rng, size = random.Random(heaviest + scale), 45
    given = town(rng, 50, 5, weights=(1, heaviest))
    objective, problem = posed(given, "harmonic-k-median", size)
    rows, voters = (
        objective.table.numerators.tolist(),
        objective.profile.weights.numerators.tolist(),
    )
    # They are in no order, and some lie on a cost or below 0.
    ticks = [
        [
            rng.choice([rng.randint(-scale, 100 * scale), min(rng.choice(row), 90) * scale])
            for _ in range(size)
        ]
        for row in rows
    ]
    drops = [Fraction(1, r) - (r < size) * Fraction(1, r + 1) for r in range(1, size + 1)]
    paid = [
        sum(
            weight * drop * max(tick - scale * row[i], 0)
            for weight, row, own in zip(voters, rows, ticks)
            for drop, tick in zip(drops, own)
        )
        for i in range(50)
    ]
    prices = np.array(ticks)
    for _ in ("streamed", "held"):
        totals = problem.bound(Prices(as_ints(prices.ravel()), scale)).totals
        assert [Fraction(each, objective.weights.numerators[0]) for each in totals.values()] == paid
        problem.hold()
    stated = StatedElection(objective.profile)
    question = parse_question({"rule": "harmonic-k-median", "size": size}, stated.position)
    costing = Costing(Model(stated, question))
    totals = RowForm.of(costing).bound(frozenset(), list(range(50)), prices, scale).totals
    assert [Fraction(each, costing.w[0]) for each in totals.values()] == paid


@pytest.mark.parametrize("heaviest", [1, 10**25])
def test_the_elected_share_one_column_whose_sum_does_not_overflow(heaviest):
    rng, size = random.Random(0), 120
    _, whole = posed(town(rng, 200, 4, weights=(heaviest,)), "harmonic-k-median", size)
    elect = np.arange(200) < size - 2
    for scale in (1, 10**3, 10**6, 10**12):
        prices = Prices(np.full(4 * size, 255 * scale), scale)
        base, totals, _ = whole.bound(prices)
        expected = base - sum(totals[i] for i in range(size - 2))
        assert whole.restrict(elect, np.zeros_like(elect))[0].bound(prices).base == expected


def test_huge_weights_may_meet_thresholds_that_are_all_zero():
    costs = [[0] * 5 + list(range(1, 14)), [0] * 5 + list(range(14, 1, -1))]
    election = {"costs": costs, "voter_weights": [10**25, 1]}
    assert thiele.elect(election, 4, rule="k-median", method="rounding").cost_exact == 0
