"""Small runs that between them call every kernel, so that each is loaded or compiled ahead of need."""

import math
from fractions import Fraction
from functools import cache
from importlib import import_module
from itertools import combinations

import numpy as np

from thiele.base.numbers import Exact, Ints
from thiele.election.builder import BallotBox
from thiele.election.model import make_candidates, matrix_election
from thiele.election.points import Points
from thiele.election.space import Space
from thiele.objective.costs import Objective
from thiele.request.request import Request
from thiele.request.rules import Rule
from thiele.request.terms import METHODS
from thiele.solver.clock import Clock
from thiele.solver.lp.primal_dual import Iterate
from thiele.solver.model.separable import separable
from thiele.solver.posing import root_problem
from thiele.solver.run import solve
from thiele.solver.search.blocks.decomposition import Decomposition
from thiele.solver.search.blocks.search import MANY_SEATS


def warm_up_ballots() -> None:
    """Loads the kernels that nearly every run on approval ballots needs."""
    box = BallotBox("approval", make_candidates((id_, None) for id_ in "abc"))
    box.approve([0, 1], count=4)
    box.approve([2], count=3)
    election = box.election()
    solve(election, Request.of(election, 2, time_limit=3600))


def warm_up(seats: int = MANY_SEATS) -> None:
    """Loads the kernels for runs with up to `seats` seats. The default covers every size."""
    _warm_up_few_seats()
    if seats >= MANY_SEATS:
        _warm_up_many_seats()


@cache
def _warm_up_few_seats() -> None:
    # Sites on a ring have a fractional LP. A small ring is stored as sets, and a larger one as
    # rows.
    for sites in (7, 19):
        election = matrix_election("cost", Exact(_ring(sites)))
        for method in METHODS:
            request = Request.of(
                election, 3, rule="k-median", method=method, time_limit=3600, exclude=["1"]
            )
            solve(election, request)
    # A rule with many ranks gets a dense metric.
    solve(election, Request.of(election, 5, rule="harmonic-k-median", time_limit=3600))
    # With many seats, swaps come from a list. Rows are cut short only when the search branches.
    request = Request.of(election, 14, rule="k-median", time_limit=3600)
    solve(election, request)
    problem = root_problem(Objective.of(election, request.rule, request.size))
    problem.near(np.ones(sites)).form.gathered(np.ones(sites))
    _warm_up_deep_trees()


def _warm_up_deep_trees() -> None:
    """Loads the kernels for packed nodes.

    With a ballot for each pair of candidates, the LP elects half of everyone and the tree is deep.
    """
    box = BallotBox("approval", make_candidates((id_, None) for id_ in "abcdefgh"))
    for pair in combinations(range(8), 2):
        box.approve(list(pair))
    election = box.election()
    solve(election, Request.of(election, 4, rule="cc", time_limit=3600, max_ties=0))


@cache
def _warm_up_many_seats() -> None:
    """Loads the kernels for blocks. They take a third of the time to compile, and most elections never
    need them."""
    import_module("scipy.spatial")
    spots = np.arange(2)
    next(Space.of(Points(spots[:, None], spots[:, None])).shorter(spots, spots, spots, 2))
    election = matrix_election("cost", Exact(_ring(19)))
    problem = root_problem(Objective.of(election, Rule("k-median"), 3))
    shares = np.full(19, 3 / 19)
    chains = separable(problem).chains(shares)
    assert chains is not None
    point = Iterate(shares, problem.initial_duals(problem.seating.best_choice(shares)))
    decomposition = Decomposition(problem, chains, Fraction(1, 4), math.inf, Clock(3600))
    decomposition.attempt(point, problem.as_value(10), to_beat=1000)


@cache
def warm_up_sites(has_loads: bool) -> None:
    """Loads the kernels for limits on loads if `has_loads`, and else the kernels for covers."""
    import_module("scipy.cluster.hierarchy")
    election = matrix_election("cost", Exact(_ring(19)))
    rule = "monroe" if has_loads else "k-center"
    solve(election, Request.of(election, 3, rule=rule, time_limit=3600))


def _ring(sites: int) -> Ints:
    """The table of distances between sites that are evenly spaced on a ring."""
    apart = np.abs(np.arange(sites)[:, None] - np.arange(sites))
    return np.asarray(np.minimum(apart, sites - apart))
