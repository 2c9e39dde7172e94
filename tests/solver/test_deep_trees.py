"""Trees on packed sets, the prices that a proof drops, and the end of a search that meets a limit."""

import itertools
import math
import random

import numpy as np
import pytest

import thiele
from tests.support import oracle
from tests.support.elections import RULES, graph_election, random_election
from tests.support.javascript import javascript_outcome
from thiele.base import kernels
from thiele.objective.costs import Objective
from thiele.request.rules import Rule
from thiele.solver.clock import Clock
from thiele.solver.model.lagrangian import LagrangianBound
from thiele.solver.model.sets.packed import Packing
from thiele.solver.posing import root_problem
from thiele.solver.proof.log import Expense, ProofNode
from thiele.solver.warm_up import warm_up


@pytest.fixture
def packed_nodes(monkeypatch):
    """Packs every search from its root, and lists the regions that were bounded on packed sets."""
    warm_up(seats=1)
    monkeypatch.setattr("thiele.solver.search.deep_trees._DEEP", 0)
    monkeypatch.setattr("thiele.solver.search.branch_and_bound._WORTH_PACKING_AT_ONCE", 0)
    seen, bound = [], Packing.bound
    monkeypatch.setattr(Packing, "bound", lambda *given: seen.append(given[2]) or bound(*given))
    return seen


def check(election, size, rule, most_ties=3):
    least, winners = oracle.optimum(election, size, rule)
    winners.sort(key=lambda members: sorted(map(election["candidates"].index, members)))
    result = thiele.elect(election, size, rule=rule, max_ties=most_ties)
    assert result.cost_exact == result.lower_bound_exact == least
    assert [result.members, *result.ties] == winners[: most_ties + 1]
    verdict = thiele.verdict(result)
    assert (verdict["optimal"], verdict["first_among_equals"]) == (True, True)
    return result


@pytest.mark.parametrize("weights", ["plain", "mixed"])
@pytest.mark.parametrize("kind", ["approval", "ranking", "costs"])
def test_packed_searches_equal_brute_force(kind, weights, packed_nodes):
    rng = random.Random(f"{kind} {weights}")
    for rule in RULES:
        check(random_election(rng, kind, 7, 12, weights), rng.randint(1, 5), rule)
    assert packed_nodes


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("branch_and_bound._MANY_TIES", 64),
        ("branch_and_bound._MANY_TIES", 1),
        ("branch_and_bound._TIE_NODES_PER_NODE", 0),
        ("node_queue._MOST_HELD", -1),
    ],
)
def test_ties_are_found_wherever_the_packed_tree_ends(name, value, packed_nodes, monkeypatch):
    monkeypatch.setattr(f"thiele.solver.search.{name}", value)
    rng = random.Random(0)
    results = [
        check(graph_election(rng, 9, 40, 2), 4, rule, 50) for rule in ("cc", "cc", "cc", "pav")
    ]
    assert any(result.ties for result in results)
    assert len(packed_nodes) > 4


@pytest.mark.parametrize("rule", ["pav", "cc"])
def test_packed_sets_give_the_bounds_of_sparse_sets(rule):
    warm_up(seats=1)
    rng = random.Random(0)
    election = thiele.read(graph_election(rng, 70, 300, 4)).election
    problem = root_problem(Objective.of(election, Rule(rule), 12))
    packing, shares = Packing.of(problem), np.full(70, 12 / 70)
    sets = packing.packed(np.full(len(problem.sizes), 0.5))
    elect, reject = np.zeros(70, dtype=bool), np.zeros(70, dtype=bool)
    order = rng.sample(range(70), 70)
    for step in range(5):
        elect[order[: 2 * step]] = reject[order[70 - 10 * step :]] = True
        sets, part = packing.narrowed(sets, elect, reject), problem.restrict(elect, reject)[0]
        columns, seats = np.flatnonzero(~(elect | reject)), part.seating.seats
        wanted = part.cost(part.seating.best_choice(shares[columns]))
        relaxation = packing.relaxed(sets, shares, columns, seats, wanted)
        ours = packing.bound(relaxation, columns, part.seating)
        sparse = LagrangianBound.of(part, ours.prices)
        assert (ours.base, ours.totals.tolist()) == (sparse.base, sparse.totals.tolist())
        assert 0 < ours.lowest <= wanted


def test_both_verifiers_accept_a_deep_tree():
    result = thiele.elect(graph_election(random.Random(1), 20, 400, 4), 7, rule="cc")
    assert result.nodes > 100
    for verdict in thiele.verdict(result), javascript_outcome(result.certificate_json)["verdict"]:
        assert (verdict["optimal"], verdict["first_among_equals"]) == (True, True)


@pytest.mark.parametrize("rule", ["pav", "cc"])
def test_uncompiled_kernels_give_the_same_certificate(rule, packed_nodes):
    election = graph_election(random.Random(2), 10, 60, 3)
    compiled = thiele.elect(election, 4, rule=rule)
    token = kernels._deadline.set((math.inf, math.inf))
    try:
        uncompiled = thiele.elect(election, 4, rule=rule)
    finally:
        kernels._deadline.reset(token)
    assert uncompiled.certificate_json == compiled.certificate_json
    assert len(packed_nodes) > 4


def test_prices_are_given_back_once_both_halves_have_their_own():
    root = ProofNode()
    root.price({"scale": 1}, Expense(7, 0.5))
    inside, outside = root.branch(0)
    assert inside.price({"scale": 2}, Expense(3, 0.25)) == Expense()
    assert inside.price({"scale": 3}, Expense(3, 0.25)) == Expense(3, 0.25)
    assert [step.get("scale") for step in root.flatten()] == [1, None, 3, None, None]
    assert outside.price({"scale": 4}) == Expense(7, 0.5)
    assert [step.get("scale") for step in root.flatten()] == [None, 3, None, 4, None]


def test_prices_stay_for_a_half_that_decides_by_them():
    root = ProofNode()
    root.price({"scale": 1}, Expense(7, 0.5))
    inside, outside = root.branch(0)
    inside.decide([1], [])
    assert [half.price({"scale": 2}) for half in (inside, outside)] == [Expense(), Expense()]
    assert root.flatten()[0] == {"op": "price", "scale": 1}


def test_a_tree_that_gains_little_ends_before_its_proof_is_full(monkeypatch):
    monkeypatch.setattr("thiele.solver.search.state.MAX_PRICES", 200_000)
    result = thiele.elect(graph_election(random.Random(0), 150, 3000, 8), 32)
    assert (result.stopped_by, "too slowly" in result.warnings[0]) == ("proof_size", True)
    prices = sum(len(step.get("prices", ())) for step in result.certificate["proof"]["steps"])
    assert prices < 100_000
    assert 0 < result.lower_bound < result.cost


def test_a_tree_over_few_committees_is_not_given_up_while_its_bound_is_flat(monkeypatch):
    monkeypatch.setattr("thiele.solver.search.state._TRIAL_PART", 0)
    monkeypatch.setattr("thiele.solver.search.state._TRIAL_NODES", 2)
    monkeypatch.setattr("thiele.solver.search.state._WORTH_GOING_ON", 1)
    ballots = (np.random.default_rng(0).random((3000, 14)) < 0.65).astype(np.int8)
    assert thiele.elect(ballots, 4, rule="cc", kind="approval").optimal


def test_a_stall_is_not_kept_back_from_the_limit_for_long(monkeypatch):
    def time_of_expiry(gaps):
        now = [0.0]
        monkeypatch.setattr(Clock, "elapsed", property(lambda clock: now[0]))
        clock = Clock(10)
        while not clock.expired():
            now[0] += next(gaps)
        return now[0]

    assert 9.8 < time_of_expiry(itertools.chain([0.5], itertools.repeat(0.01))) < 10
    assert 9.3 < time_of_expiry(itertools.cycle([0.5, *[0.01] * 50])) < 9.6
