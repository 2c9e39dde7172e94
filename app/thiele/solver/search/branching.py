"""Choosing the candidate to branch on, among the fractions of a vertex."""

import numpy as np

from thiele.base.numbers import Floats
from thiele.solver.clock import Clock
from thiele.solver.lp.primal_dual import Iterate
from thiele.solver.lp.vertex import fractions, vertex_near
from thiele.solver.model.problem import TINY, Problem

_LEAST_FRACTION = 1e-6
"""Added to every fraction, so that the heaviest candidate wins when all shares are whole."""
_MANY_SEATS = 40
"""Vertices are sought only if the committee has this many seats for each member that counts for a voter.
With 5 to 20 seats, on city elections and OR-Library graphs, they saved few nodes and cost much time."""
_WORTH_A_VERTEX = 0.75
"""A vertex that keeps more than this part of the fractions did not repay its LP."""


class Vertices:
    """Finds a vertex at each node. After failures in a row, it skips the next 1, 3, 7, ... nodes."""

    def __init__(self) -> None:
        self._pause = self._skips_left = 0

    def near(self, problem: Problem, shares: Floats, clock: Clock) -> Floats | None:
        if (
            problem.flow_model
            or len(problem.elected) + problem.terms.seats < _MANY_SEATS * problem.depth
        ):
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
