"""What the search does differently where seats are many."""

import random

import numpy as np
import pytest

import thiele
from tests.support import oracle
from tests.support.data import public
from thiele.objective.costs import Objective
from thiele.request.rules import Rule
from thiele.solver.model.problem import Overlaps
from thiele.solver.model.rows.problem import Rows
from thiele.solver.posing import root_problem
from thiele.solver.search.swap_lists import best_swaps

TWO_SITES = {"name": "fault-tolerant", "r": 2}


def table(rng, voters, sites):
    costs = [rng.sample(range(1000), sites) for _ in range(voters)]
    return {"candidates": list(range(sites)), "costs": costs}


@pytest.mark.parametrize("rule", ["k-median", TWO_SITES])
def test_listed_swaps_save_what_they_promise_and_the_first_is_the_best(rule):
    rng, size = random.Random(0), 25
    for _ in range(10):
        election = thiele.parse_election(table(rng, 30, 40))
        problem = root_problem(Objective.of(election, Rule.parse(rule), size))
        chosen = np.isin(np.arange(40), rng.sample(range(40), size))
        members, margins = np.flatnonzero(chosen), problem.margins(chosen, swaps=True)
        assert isinstance(margins.overlap, Overlaps)
        saved = np.full((40, size), -np.inf)
        for outsider in np.flatnonzero(~chosen):
            for slot, member in enumerate(members):
                swapped = chosen ^ np.isin(np.arange(40), [outsider, member])
                saved[outsider, slot] = problem.value(1.0 * chosen) - problem.value(1.0 * swapped)
        gains, losses = np.where(chosen, -np.inf, margins.single), margins.single[members]
        assert gains[:, None] - losses + margins.table(size) == pytest.approx(saved, abs=1e-9)
        slots, outsiders = best_swaps(gains, losses, margins.overlap, 1e-9)
        assert saved[outsiders[0], slots[0]] == pytest.approx(saved.max())
        assert (saved[outsiders, slots] > 0).all()
        assert len(set(slots)) == len(set(outsiders)) == len(slots)


@pytest.mark.sampled(2)
@pytest.mark.parametrize("rule", ["k-median", TWO_SITES])
def test_rows_that_are_cut_far_too_short_still_give_the_optimum(rule, monkeypatch):
    monkeypatch.setattr("thiele.solver.model.rows.problem._SPARE_MEMBERS", 0.0)
    near, lost = Rows.near, []

    def watched(problem, shares):
        short = near(problem, shares)
        lost.append(problem.form.size - short.size)
        return short

    monkeypatch.setattr(Rows, "near", watched)
    rng = random.Random(1)
    for _ in range(6):
        election = table(rng, 25, 17)
        result = thiele.elect(election, 3, rule=rule)
        assert (result.optimal, result.cost_exact) == (True, oracle.optimum(election, 3, rule)[0])
        thiele.verify(result.certificate)
    assert any(lost)


def test_a_map_whose_lp_has_many_equal_optima_needs_few_nodes():
    result = thiele.elect(thiele.read(public("tsplib/rl1304.tsp")).election, 500, rule="k-median")
    assert (result.optimal, result.cost_exact) == (True, 97024)
    assert result.nodes <= 15


@pytest.mark.parametrize("sites", [9, 17], ids=["sets", "rows"])
def test_branching_on_vertices_gives_the_optimum_under_quotas_too(sites, monkeypatch):
    monkeypatch.setattr("thiele.solver.search.branching._MANY_SEATS", 0)
    rng, nodes = random.Random(sites), []
    for rule in ["k-median", "pav", TWO_SITES] * 2:
        election = table(rng, 25, sites)
        quotas = [{"candidates": ["0", "1", "2", "3"], "min": 2}]
        result = thiele.elect(election, 3, rule=rule, quotas=quotas)
        best = oracle.optimum(election, 3, rule, lambda ids: sum(int(i) < 4 for i in ids) >= 2)[0]
        assert (result.optimal, result.cost_exact) == (True, best)
        nodes.append(result.nodes)
    assert max(nodes) > 1
