"""Moving from the inside of the LP's optimal face to one of its vertices.

The iteration ends where each of two equally good candidates is half elected, and branching on either
gains nothing. At a vertex, only the fractions that the LP needs are left. GLOP finds a vertex among
the candidates who have a fraction:

    maximise    sum over sets S and seats t of  weight_S * rule[level_S + t] * filled_St
    subject to  sum over t of filled_St <= sum over i in S of share_i,  and the seating
"""

import numpy as np

from thiele.base.glop import Limits, minimise
from thiele.base.loading import off_the_clock
from thiele.base.numbers import Floats, Mask, starts_of
from thiele.solver.clock import Clock
from thiele.solver.model.problem import TINY, Problem
from thiele.solver.model.seating import Seating
from thiele.solver.model.separable import FloatSets, separable
from thiele.solver.model.sets.merging import MOST_COLUMNS

_TRACE = 1e-3
"""A share this close to 0 or 1 is taken for a remnant of the iteration."""
_LARGEST_CHAINS = 20_000_000
"""The most entries that building the LP may read. They take some tens of milliseconds."""
_LARGEST_LP = 100_000
"""On an LP with more entries, GLOP takes as long as many nodes do."""


def fractions(shares: Floats) -> Mask:
    return (shares > _TRACE) & (shares < 1 - _TRACE)


def vertex_near(problem: Problem, shares: Floats, clock: Clock) -> Floats | None:
    """The best shares in which every whole share stays as it is.

    Returns None if no choice is left, if the LP is too large, or if GLOP finds no solution.
    """
    split, vertex = fractions(shares), np.rint(shares)
    part = problem.restrict(~split & (vertex == 1), ~split & (vertex == 0))[0]
    form = separable(part)
    if part.seating.is_decided or form.chain_size > _LARGEST_CHAINS or split.sum() > MOST_COLUMNS:
        return None
    solved = _solve(form.float_sets(), part.opening, part.seating, clock)
    if solved is None:
        return None
    vertex[split] = np.clip(solved, 0, 1)
    return vertex


def _solve(
    sets: FloatSets, opening: Floats | float, seating: Seating, clock: Clock
) -> Floats | None:
    sizes, depth = np.diff(sets.starts).astype(np.int64), np.count_nonzero(sets.rule)
    seats = np.clip(np.minimum(sizes, depth - sets.levels), 0, seating.seats)
    count, pieces = seating.candidates, int(seats.sum())
    if len(sets.entries) + pieces > _LARGEST_LP:
        return None
    with off_the_clock():
        from scipy import sparse

    owners, firsts = np.repeat(np.arange(len(seats)), seats), starts_of(seats)
    levels = sets.levels[owners] + np.arange(pieces) - firsts[owners]
    gains = sets.weights[owners] * sets.rule[levels]
    holding = sparse.csr_matrix(
        (np.ones(len(sets.entries)), sets.entries, sets.starts), (len(seats), count)
    )
    filling = sparse.csr_matrix((np.ones(pieces), np.arange(pieces), firsts), (len(seats), pieces))
    groups, lows, highs = seating.as_rows()
    costs = np.append(np.zeros(count) + opening, -gains)
    solved = minimise(
        costs / (np.abs(costs).max() + TINY),
        Limits(np.zeros(count + pieces), np.ones(count + pieces)),
        sparse.bmat([[-holding, filling], [sparse.csr_matrix(groups), None]], format="csr"),
        Limits(
            np.append(np.full(len(seats), -np.inf), lows), np.append(np.zeros(len(seats)), highs)
        ),
        clock,
    )
    return None if solved is None else solved.values[:count]
