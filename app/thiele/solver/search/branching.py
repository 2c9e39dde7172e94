"""Choosing the candidate to branch on."""

import numpy as np

from thiele.solver.lp.primal_dual import Iterate
from thiele.solver.model.problem import TINY, Problem

_LEAST_FRACTION = 1e-6
"""Added to every fraction, so that the heaviest candidate wins when all shares are whole."""


def branching_column(problem: Problem, point: Iterate) -> int:
    """The candidate whose distance from a whole share, times its mass, is largest."""
    masses = problem.step_sizes(point.duals)[1]
    fractions = np.minimum(point.shares, 1 - point.shares) + _LEAST_FRACTION
    return int(np.argmax(fractions * (masses + TINY)))
