"""Choosing the candidate to branch on, among the fractions of a vertex."""

import numpy as np

from thiele.election.numbers import Floats
from thiele.solver.clock import Clock
from thiele.solver.lp.primal_dual import Iterate
from thiele.solver.lp.vertex import fractions, vertex_near
from thiele.solver.model.problem import TINY, Problem

_LEAST_FRACTION = 1e-6
"""Added to every fraction, so that the heaviest candidate wins when all shares are whole."""
_MANY_SEATS = 40
"""For each one that a voter uses. With fewer, the vertex's LP is dense and equal optima are rare: on
city elections and OR-Library graphs with 5 to 20 seats, it saved few nodes and could triple the time."""
_WORTH_A_VERTEX = 0.75
"""A vertex that keeps more than this part of the fractions did not repay its LP."""


class Vertices:
    """Finds vertices for as long as they help. After each that did not, it skips twice as many."""

    def __init__(self) -> None:
        self._pause = self._skips_left = 0

    def near(self, problem: Problem, shares: Floats, clock: Clock) -> Floats | None:
        if len(problem.elected) + problem.terms.seats < _MANY_SEATS * problem.depth:
            return None
        if self._skips_left:
            self._skips_left -= 1
            return None
        vertex = vertex_near(problem, shares, clock)
        most = _WORTH_A_VERTEX * fractions(shares).sum()
        helped = vertex is not None and fractions(vertex).sum() <= most
        self._pause = self._skips_left = 0 if helped else 2 * self._pause + 1
        return vertex


def branching_column(problem: Problem, point: Iterate) -> int:
    """The candidate whose distance from a whole share, times its mass, is largest."""
    masses = problem.step_sizes(point.duals)[1]
    distances = np.minimum(point.shares, 1 - point.shares) + _LEAST_FRACTION
    return int(np.argmax(distances * (masses + TINY)))
