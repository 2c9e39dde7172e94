"""The primal-dual iteration and the exact refinement, each against the paper's LP."""

import logging
import random
from fractions import Fraction
from itertools import combinations, islice

import numpy as np
import pytest

import thiele
from tests.support import oracle
from tests.support.elections import graph_election
from thiele.formats.json_election import parse_election
from thiele.objective.costs import Objective
from thiele.request.rules import Rule
from thiele.solver.clock import Clock
from thiele.solver.lp.primal_dual import Iterate, relax
from thiele.solver.lp.refinement import refine_prices
from thiele.solver.lp.vertex import vertex_near
from thiele.solver.model.lagrangian import LagrangianBound
from thiele.solver.model.seating import Seating
from thiele.solver.posing import root_problem

SIZE = 3
ELECTIONS = {
    "sets": lambda rng: graph_election(rng, 9, 30, 3),
    "rows": lambda rng: {
        "candidates": list(range(17)),
        "costs": [rng.sample(range(99), 17) for _ in range(9)],
    },
}
each_form = pytest.mark.parametrize("form", ELECTIONS)
each_rule = pytest.mark.parametrize("rule", ["pav", "cc"])


def cases(form, rule, count=4):
    """Each election with its objective, its problem, and the iteration from a poor committee."""
    rng = random.Random(form + rule)
    for _ in range(count):
        election = ELECTIONS[form](rng)
        objective = Objective.of(parse_election(election), Rule.parse(rule), SIZE)
        problem = root_problem(objective)
        assert type(problem).__name__.lower() == form
        chosen = np.arange(len(problem.free)) < SIZE
        start = Iterate(chosen.astype(float), problem.initial_duals(chosen))
        yield election, objective, problem, relax(problem, start)


@each_form
@each_rule
def test_every_report_brackets_the_lp_and_they_close_in_on_it(form, rule):
    for election, objective, problem, reports in cases(form, rule):
        lp, unit = oracle.paper_lp(election, SIZE, rule), float(objective.exact(1))
        low, high, error = -np.inf, np.inf, 1e-7 * (1 + lp)
        for report in islice(reports, 150):
            bound, value = (
                unit * (problem.offset + problem.magnitude * each)
                for each in (report.bound, report.value)
            )
            assert low <= bound <= lp + error
            assert lp - error <= value <= high
            assert report.shares.sum() == pytest.approx(SIZE)
            assert 0 <= report.shares.min() <= report.shares.max() <= 1 + 1e-12
            low, high = bound, value
        assert high - low <= 1e-5 * (1 + lp)


@each_form
@each_rule
def test_refinement_never_loses_and_never_passes_the_lp(form, rule):
    reached = 0
    for election, objective, problem, reports in cases(form, rule):
        lp, report = oracle.paper_lp(election, SIZE, rule), next(islice(reports, 2, None))
        start = LagrangianBound.of(problem, problem.quantise(report.duals, exact_ends=True))
        ceiling = problem.cost(problem.seating.best_choice(report.shares))
        rounds = refine_prices(
            problem, start, report.shares, lambda c=ceiling: c, Clock(60), lengthen=True
        )
        bounds = [
            objective.exact(Fraction(each.scaled, each.scale))
            for each in (start, *(bound for bound, _ in rounds))
        ]
        assert bounds == sorted(bounds)
        assert bounds[-1] <= lp + 1e-7 * (1 + lp)
        reached += bounds[-1] == pytest.approx(lp, rel=1e-7)
    assert reached >= 3


@each_form
@each_rule
def test_a_vertex_is_as_good_as_the_shares_that_it_came_from(form, rule):
    for election, objective, problem, _ in cases(form, rule):
        even = np.full(len(problem.free), SIZE / len(problem.free))
        vertex = vertex_near(problem, even, Clock(60))
        value = objective.exact(1) * (problem.offset + problem.magnitude * problem.value(vertex))
        assert value == pytest.approx(oracle.paper_lp(election, SIZE, rule))
        assert vertex.sum() == pytest.approx(SIZE)


def test_fixing_decides_just_those_on_whom_all_good_choices_agree():
    rng = random.Random(0)
    for _ in range(200):
        count = rng.randint(2, 7)
        terms = Seating(rng.randint(1, count - 1), count)
        totals = np.array([rng.randint(0, 9) for _ in range(count)], dtype=object)
        bound = LagrangianBound(None, terms, 100, totals, 1)
        costs = {c: 100 - totals[list(c)].sum() for c in combinations(range(count), terms.seats)}
        assert bound.lowest == min(costs.values())
        wanted = bound.lowest + rng.randint(0, 4)
        good = [choice for choice, cost in costs.items() if cost <= wanted]
        elect, reject = bound.fixed(wanted)
        assert elect.tolist() == [all(at in each for each in good) for at in range(count)]
        assert reject.tolist() == [all(at not in each for each in good) for at in range(count)]


def test_the_search_logs_its_bounds_and_branches(caplog):
    rng = random.Random(1)
    with caplog.at_level(logging.DEBUG, "thiele.solver"):
        results = [thiele.elect(graph_election(rng, 10, 40, 3), 4, rule="cc") for _ in range(12)]
    assert any(result.nodes > 1 for result in results)
    assert "4 seats from 10 free, 0 open" in caplog.text
    assert "node 1: branch on candidate" in caplog.text
