"""Loads every kernel, compiling it the first time, so that no run pays for that."""

from functools import cache

import numpy as np

from thiele.election.costs import Objective
from thiele.election.model import matrix_election
from thiele.election.numbers import Exact
from thiele.election.request import METHODS, Request
from thiele.solver.model.root import root_problem
from thiele.solver.run import solve


@cache
def warm_up() -> None:
    # Sites on a ring have a fractional LP. A small ring is stored as sets, and a larger one as
    # rows.
    for sites in (7, 19):
        apart = np.abs(np.arange(sites)[:, None] - np.arange(sites))
        election = matrix_election("cost", Exact(np.minimum(apart, sites - apart)))
        for method in METHODS:
            solve(
                election,
                Request.of(election, 3, "k-median", method, time_limit=3600, exclude=["1"]),
            )
    # With many seats, swaps come from a list. Rows are cut short only when the search branches.
    request = Request.of(election, 14, "k-median", "exact", time_limit=3600)
    solve(election, request)
    root_problem(Objective.of(election, request.rule, request.size)).near(np.ones(sites))
