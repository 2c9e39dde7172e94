"""When to stop iterating on a node's LP."""

from enum import Enum, auto
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from thiele.solver.lp.primal_dual import Report
from thiele.solver.search.node_queue import Subproblem
from thiele.solver.search.state import SearchState


class Effort(NamedTuple):
    """How long to iterate on one LP."""

    iterations: int
    accuracy: float
    """The node branches once its LP's gap is at most this part of the distance from its bound to
    `to_beat`."""
    rounding_growth: int
    """Shares are rounded each time that the count of iterations has grown by this factor."""


AT_THE_ROOT = Effort(iterations=4000, accuracy=0.05, rounding_growth=2)
"""The root's prices fix most candidates and start every other node, so they get the most care."""
AT_A_NODE = Effort(iterations=600, accuracy=0.3, rounding_growth=4)
"""A node starts from its parent's prices, and a rough answer tells whether it must branch."""
UNDER_LOADS = Effort(iterations=600, accuracy=0.1, rounding_growth=4)
"""Branching on an area needs shares that have settled, and each rounding is a transport problem."""
_FLOAT_NOISE = 1e-12
"""The relative error of a float sum over some millions of terms, with a margin."""
_CLEARLY = 1000
"""A difference is taken as real if it is over this many times the float noise."""
_WORTH_SHRINKING = 0.3
"""The iteration stops to shrink the region once this part of the candidates can be fixed. Shrinking costs
several passes and adds prices to the proof, so it is not done for fewer."""


class Stop(Enum):
    """Why the iteration on an LP stopped."""

    SEEMS_CLOSED = auto()
    CAN_SHRINK = auto()
    FALLS_SHORT = auto()
    STALLED = auto()
    SEARCH_IS_OVER = auto()


GIVING_UP = Stop.FALLS_SHORT, Stop.STALLED


def reason_to_stop(
    search: SearchState, node: Subproblem, report: Report, effort: Effort
) -> Stop | None:
    """Why to stop iterating on the node's LP after this report, or None to go on."""
    problem = node.outer
    noise = _FLOAT_NOISE * max(abs(report.value), abs(report.bound))
    to_beat = problem.as_value(search.to_beat)
    if report.bound >= min(to_beat + noise, problem.as_value(search.incumbent.cost) - noise):
        return Stop.SEEMS_CLOSED
    lowest = problem.offset + int(Fraction(report.bound - noise) * problem.magnitude)
    if search.should_end_with(max(lowest, node.bound.lowest)):
        return Stop.SEARCH_IS_OVER
    room = problem.as_value(search.wanted) - report.bound
    elect, reject = problem.seating.beyond_cut(report.totals, room)
    if 1 - np.count_nonzero(~(elect | reject)) / len(elect) >= _WORTH_SHRINKING:
        return Stop.CAN_SHRINK
    unsolved = report.value - report.bound
    is_spent = unsolved <= noise or report.iterations >= effort.iterations
    if report.value < to_beat - _CLEARLY * noise:
        is_solved = unsolved <= effort.accuracy * (to_beat - report.bound)
        return Stop.FALLS_SHORT if is_solved or is_spent else None
    return Stop.STALLED if is_spent else None
