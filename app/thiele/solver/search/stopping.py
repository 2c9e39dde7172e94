"""When to stop iterating on a node's LP."""

from collections.abc import Callable
from enum import Enum, auto
from fractions import Fraction
from typing import NamedTuple

from thiele.solver.lp.primal_dual import Report
from thiele.solver.model.problem import Problem
from thiele.solver.search.reduced_cost_fixing import fixable_part


class Effort(NamedTuple):
    """How long to iterate on one LP."""

    iterations: int
    accuracy: float
    """Branch once the LP is solved to this part of what separates its bound from the best cost."""
    rounding_growth: int
    """Shares are rounded each time that the count of iterations has grown so many times."""


AT_THE_ROOT = Effort(iterations=4000, accuracy=0.05, rounding_growth=2)
"""The root's prices fix most candidates and start every other node, so they get the most care."""
AT_A_NODE = Effort(iterations=600, accuracy=0.3, rounding_growth=4)
"""A node starts from its parent's prices, and a rough answer tells whether it must branch."""
UNDER_LOADS = Effort(iterations=600, accuracy=0.1, rounding_growth=4)
"""Branching on an area needs shares that have settled, and each rounding is a transport problem."""
_FLOAT_NOISE = 1e-12
"""The relative error of a float sum over some millions of terms, with a margin."""
_CLEARLY = 1000
"""A difference of so many times the noise is taken as real."""
_WORTH_SHRINKING = 0.3
"""Shrinking costs several passes and adds prices to the proof, so it waits for this part of all."""


class Stop(Enum):
    """Why the iteration on an LP stopped."""

    SEEMS_CLOSED = auto()
    CAN_SHRINK = auto()
    FALLS_SHORT = auto()
    STALLED = auto()
    SEARCH_IS_OVER = auto()


GIVING_UP = Stop.FALLS_SHORT, Stop.STALLED


class Costs(NamedTuple):
    best: int
    to_beat: int
    """The highest cost that would be an improvement."""
    wanted: int
    """The highest cost of any interest."""


def reason_to_stop(
    problem: Problem, report: Report, effort: Effort, costs: Costs, is_over: Callable[[int], bool]
) -> Stop | None:
    """`is_over` says whether the whole search may end, if this region has the given bound."""
    noise = _FLOAT_NOISE * max(abs(report.value), abs(report.bound))
    to_beat = problem.as_value(costs.to_beat)
    if report.bound >= min(to_beat + noise, problem.as_value(costs.best) - noise):
        return Stop.SEEMS_CLOSED
    if is_over(problem.offset + int(Fraction(report.bound - noise) * problem.magnitude)):
        return Stop.SEARCH_IS_OVER
    room = problem.as_value(costs.wanted) - report.bound
    if fixable_part(problem.terms, report.totals, room) >= _WORTH_SHRINKING:
        return Stop.CAN_SHRINK
    unsolved = report.value - report.bound
    is_spent = unsolved <= noise or report.iterations >= effort.iterations
    if report.value < to_beat - _CLEARLY * noise:
        is_solved = unsolved <= effort.accuracy * (to_beat - report.bound)
        return Stop.FALLS_SHORT if is_solved or is_spent else None
    return Stop.STALLED if is_spent else None
