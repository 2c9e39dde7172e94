"""Work that cannot be cut short is not begun, and work that is cut short still gives a true result."""

import random

import numpy as np
import pytest

import thiele
from tests.generated.brute_force import cheapest_transport
from thiele.objective.transport import Loads, cheapest_plan
from thiele.solver.clock import Clock
from thiele.solver.model.rows.problem import Rows
from thiele.solver.warm_up import warm_up

_RNG = random.Random(0)
POINTS = {"points": {"voters": [[_RNG.randrange(999), _RNG.randrange(999)] for _ in range(60)]}}


def random_transport(rng, sites, clients):
    costs = np.array(
        [[rng.randrange(rng.choice([2, 50])) for _ in range(clients)] for _ in range(sites)]
    )
    weights = np.array([rng.randint(0, 9) for _ in range(clients)])
    district = int(weights.sum()) // sites
    lows = np.full(sites, rng.choice([0, district]))
    return costs, weights, Loads(lows, np.full(sites, district + rng.randint(1, 3)))


@pytest.mark.parametrize("many_sites", [2, 99])
def test_a_plan_is_the_cheapest_with_one_path_or_many_from_each_search(many_sites, monkeypatch):
    monkeypatch.setattr("thiele.objective.transport._MANY_SITES", many_sites)
    rng = random.Random(0)
    for _ in range(40):
        costs, weights, loads = random_transport(rng, rng.randint(1, 7), rng.randint(1, 12))
        rows = [(w, dict(enumerate(own))) for w, own in zip(weights.tolist(), costs.T.tolist())]
        limits = dict(enumerate(zip(loads.lows.tolist(), loads.highs.tolist())))
        plan = cheapest_plan(costs, weights, loads)
        assert (plan.cost, plan.is_cheapest) == (cheapest_transport(rows, limits), True)


def test_a_plan_that_is_stopped_keeps_every_limit():
    rng, stopped = random.Random(0), 0
    for _ in range(100):
        costs, weights, loads = random_transport(rng, rng.randint(2, 9), 30)
        looks = iter([False] * rng.randrange(5))
        plan = cheapest_plan(costs, weights, loads, None, lambda looks=looks: next(looks, True))
        held = plan.flows.sum(axis=1)
        assert (plan.flows.min() >= 0, plan.flows.sum(axis=0).tolist()) == (True, weights.tolist())
        assert ((loads.lows <= held) & (held <= loads.highs)).all()
        assert plan.cost == (plan.flows * costs).sum()
        stopped += not plan.is_cheapest
    assert stopped > 50


def test_a_run_says_that_its_flows_were_cut_short(monkeypatch):
    best = thiele.elect(POINTS, 6, rule="monroe")
    monkeypatch.setattr(Clock, "is_overdue", lambda clock: True)
    result = thiele.elect(POINTS, 6, rule="monroe", time_limit=1e-9, max_ties=3)
    assert result.lower_bound_exact <= best.cost_exact < result.cost_exact
    assert (result.unique, thiele.verdict(result)["optimal"]) == (None, False)
    assert "may cost less than is stated" in result.warnings[0]


def test_swaps_that_would_pass_the_limit_are_not_begun(monkeypatch):
    warm_up()
    monkeypatch.setattr(Rows, "seconds_to_swap", 3600)
    swaps = "thiele.solver.search.local_search._promising_swaps"
    monkeypatch.setattr(swaps, lambda *_: pytest.fail("the swaps were begun"))
    result = thiele.elect(POINTS, 30, method="rounding")
    assert len(result.members) == 30


@pytest.mark.parametrize("method", ["exact", "rounding", "derandomized"])
def test_a_bound_that_would_pass_the_limit_is_not_begun(method, monkeypatch):
    warm_up()
    monkeypatch.setattr(Rows, "seconds_to_price", 3600)
    monkeypatch.setattr(Rows, "bound", lambda *_: pytest.fail("the bound was begun"))
    result = thiele.elect(POINTS, 30, method=method)
    assert (len(result.members), result.lower_bound, result.stopped_by) == (30, 0, "time_limit")
    assert not thiele.verdict(result)["optimal"]
