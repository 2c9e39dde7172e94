"""Solving the paper's LP to the end: primal-dual iteration, then GLOP on what stays fractional."""

from collections.abc import Callable
from fractions import Fraction

import numpy as np

from thiele.base.numbers import Exact, Floats, Mask
from thiele.certificate.verify.lottery import LP_TOLERANCE
from thiele.solver.clock import Clock
from thiele.solver.lp.primal_dual import Iterate, Report, relax
from thiele.solver.lp.refinement import refine_prices
from thiele.solver.model.fractional import Fractional
from thiele.solver.model.lagrangian import LagrangianBound
from thiele.solver.model.problem import Problem

SOLVED = LP_TOLERANCE
"""The relative gap at which the LP counts as solved. The verifier asks this of a lottery before it calls
the marginals an LP optimum."""
_READY_FOR_GLOP = 1e-6
"""GLOP is first tried at this relative gap, where few candidates are near the cut and its LP is small."""
_FIRST_PATIENCE = 1000
"""After this many iterations GLOP is tried at any gap, since it often ends a slow tail at once."""
_CLOSER = 30
"""After GLOP has failed, it is tried again once the gap has shrunk by this factor, or the count of
iterations has doubled."""
_MOST_ITERATIONS = 50_000
"""An LP that has not converged after this many iterations is left to exact refinement."""
_END_OF_FLOATS = 1e-13
"""A smaller relative gap is rounding error."""


def solve_lp(
    problem: Problem, chosen: Mask, clock: Clock, on_progress: Callable[[int], None]
) -> tuple[Fractional, LagrangianBound]:
    """The best shares and the best bound found. Given time, they agree to nine digits.

    The iteration starts from the committee `chosen`. `on_progress` gets the best bound as a whole cost.
    """
    best = Fractional(problem, Exact(chosen.astype(np.int64)))
    bound = LagrangianBound.zero(problem)
    needed = problem.form.seconds_to_iterate + problem.form.seconds_to_price
    if problem.seating.is_decided or not clock.has_time_for(needed):
        return best, bound

    def offer(shares: Floats, other: LagrangianBound) -> bool:
        """Keeps the shares and the bound if they are the best so far. Returns whether the LP is solved."""
        nonlocal best, bound
        if abs(shares.sum() - problem.seating.seats) < 1e-6:
            # On a tie the later shares win: GLOP's are a vertex, with few fractions.
            best = min(
                Fractional.near(problem, shares), best, key=lambda fractional: fractional.cost
            )
        if other.is_at_least(bound):
            bound = other
        on_progress(bound.lowest)
        return best.cost - Fraction(bound.scaled, bound.scale) <= SOLVED * best.cost

    def finish(report: Report, *, lengthen: bool) -> bool:
        """Offers the report's point, and refines it with GLOP. Returns whether the LP is solved."""
        start = LagrangianBound.of(problem, problem.quantise(report.duals, exact_ends=lengthen))
        solved = offer(report.shares, start)
        if solved and not best.split.any():
            return True
        for better, shares in refine_prices(
            problem, start, report.shares, lambda: best.cost, clock, lengthen=lengthen
        ):
            if offer(shares, better):
                return True
        return solved

    accuracy, patience = _READY_FOR_GLOP, _FIRST_PATIENCE
    for report in relax(problem, Iterate(chosen.astype(np.float64), problem.initial_duals(chosen))):
        gap, size = report.value - report.bound, max(abs(report.value), abs(report.bound))
        floats_are_spent = gap <= _END_OF_FLOATS * size or report.iterations >= _MOST_ITERATIONS
        if (
            gap <= accuracy * size
            or report.iterations >= patience
            or floats_are_spent
            or clock.expired(needing=problem.form.seconds_to_price)
        ):
            if finish(report, lengthen=False) or clock.expired(
                needing=problem.form.seconds_to_price
            ):
                break
            if floats_are_spent:
                finish(report, lengthen=True)
                break
            accuracy, patience = min(accuracy, gap / size) / _CLOSER, 2 * report.iterations
    return best, bound
