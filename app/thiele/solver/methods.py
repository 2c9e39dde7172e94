"""The methods that a run may name, each from a problem to a committee and its proof."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import islice

import numpy as np

from thiele.election.numbers import Indexes, Mask
from thiele.election.request import Method, Request
from thiele.election.result import StoppedBy
from thiele.solver import rounding
from thiele.solver.clock import Clock
from thiele.solver.fractional import Fractional
from thiele.solver.incumbent import Incumbent
from thiele.solver.lp import solve_lp
from thiele.solver.problem import Problem
from thiele.solver.search import Search
from thiele.solver.swaps import greedy, improve
from thiele.solver.ties import OutOfTime, optimal_committees
from thiele.solver.tree import Node


@dataclass(frozen=True, eq=False)
class Job:
    problem: Problem
    request: Request
    unit: int
    clock: Clock
    ranks: Indexes
    """Each candidate's place by priority."""
    on_progress: Callable[[int, int, int], None]
    """Takes the best cost, the bound and the number of nodes."""


@dataclass(frozen=True, eq=False)
class Outcome:
    members: Indexes
    proof: Node
    stopped_by: StoppedBy
    nodes: int = 1
    fractional: Fractional | None = None
    ties: tuple[Indexes, ...] = ()
    unique: bool | None = None
    warnings: tuple[str, ...] = ()


def _first_committee(job: Job) -> Mask:
    if job.problem.is_decided:
        return np.full(len(job.problem.free), job.problem.seats > 0)
    return improve(job.problem, greedy(job.problem, job.clock), job.clock, passes=8)[0]


def _exact(job: Job) -> Outcome:
    problem, request, chosen = job.problem, job.request, _first_committee(job)
    incumbent = Incumbent(problem.cost(chosen), problem.members(chosen))
    search = Search(
        incumbent, job.unit, job.clock, Fraction(request.gap), request.max_ties > 0, job.on_progress
    )
    search.run(problem, chosen)
    assert incumbent.members is not None
    stopped_by: StoppedBy = "time_limit" if job.clock.ran_out or search.proof_is_full else "gap"
    outcome = Outcome(incumbent.members, search.root, stopped_by, search.nodes)
    if search.proof_is_full and not search.is_complete:
        return replace(
            outcome, warnings=("The search stopped early: its proof reached the size limit.",)
        )
    return _with_ties(job, search, outcome) if request.max_ties and search.is_complete else outcome


def _with_ties(job: Job, search: Search, outcome: Outcome) -> Outcome:
    job.clock.proof_is_growing = False
    found: list[Indexes] = []
    most, finished = job.request.max_ties, True
    try:
        found.extend(islice(optimal_committees(job.problem, search, job.ranks), most + 2))
    except OutOfTime:
        finished = False
    if not found:
        warning = "Time ran out while looking for ties: an equally good committee may come first by priority."
        return replace(outcome, warnings=(warning,))
    if not finished and not any(np.array_equal(outcome.members, each) for each in found):
        found.append(outcome.members)
    winner, ties, warnings = found[0], found[1 : most + 1], []
    if ties:
        others = f"{'at least ' * (not finished or len(found) > most + 1)}{len(found) - 1}"
        order = "priority" if job.request.priority else "candidate order"
        plural = "committee is" if len(found) == 2 else "committees are"
        warnings.append(
            f"This is a tie: {others} other {plural} equally good. The first by {order} was elected."
        )
    if not finished:
        warnings.append("Time ran out while looking for further ties.")
    unique = not ties if ties or finished else None
    return replace(
        outcome, members=winner, ties=tuple(ties), unique=unique, warnings=tuple(warnings)
    )


def _from_lp(job: Job, round_shares: Callable[[Fractional], Mask]) -> Outcome:
    problem, chosen = job.problem, _first_committee(job)
    cost = problem.cost(chosen)
    fractional, priced = solve_lp(
        problem, chosen, job.clock, lambda bound: job.on_progress(cost, bound, 1)
    )
    proof = Node(evaluated=problem.is_decided)
    if priced.prices is not None:
        proof.price(priced.prices)
    members = problem.members(round_shares(fractional))
    return Outcome(
        members, proof, "time_limit" if job.clock.ran_out else "method", fractional=fractional
    )


def _rounding(job: Job) -> Outcome:
    return _from_lp(job, lambda fractional: rounding.draw(fractional.shares, str(job.request.seed)))


METHODS: dict[Method, Callable[[Job], Outcome]] = {"exact": _exact, "rounding": _rounding}
