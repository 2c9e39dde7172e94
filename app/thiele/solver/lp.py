"""Solving the paper's LP to the end: primal-dual iteration, then GLOP on what stays fractional."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from thiele.election.numbers import Exact, Floats, Mask
from thiele.solver.clock import Clock
from thiele.solver.polish import polish
from thiele.solver.priced import Priced
from thiele.solver.problem import Problem
from thiele.solver.relaxation import Iterate, Report, relax
from thiele.solver.sets import Sets

_SOLVED = Fraction(1, 10**10)
_READY_FOR_GLOP = 1e-6
_MOST_ITERATIONS = 50_000
_FIXED_POINT = 2**40
_SMALL_DENOMINATOR = 10_000


@dataclass(frozen=True, eq=False)
class Fractional:
    """Exact shares that fill the seats of a problem."""

    problem: Problem
    shares: Exact

    @classmethod
    def near(cls, problem: Problem, shares: Floats) -> "Fractional":
        return cls(
            problem, _simple_fractions(shares, problem.seats) or _fixed_point(shares, problem.seats)
        )

    @property
    def sure(self) -> Mask:
        return np.asarray(self.shares.numerators == self.shares.denominator)

    @property
    def split(self) -> Mask:
        return np.asarray((self.shares.numerators > 0) & ~self.sure)

    @cached_property
    def split_sets(self) -> Sets:
        """The problem among the candidates whose share is neither 0 nor 1."""
        return self.problem.restrict(self.sure, self.shares.numerators == 0)[0].as_sets()

    @property
    def split_shares(self) -> Exact:
        return Exact(self.shares.numerators[self.split], self.shares.denominator)

    def everyones(self, candidates: int) -> Exact:
        """The shares of all candidates, the decided ones too."""
        numerators = np.zeros(candidates, dtype=np.int64)
        numerators[self.problem.elected] = self.shares.denominator
        numerators[self.problem.free] = self.shares.numerators
        return Exact(numerators, self.shares.denominator)

    @cached_property
    def cost(self) -> Fraction:
        return self.problem.fractional_cost(self.shares)


def solve_lp(
    problem: Problem, chosen: Mask, clock: Clock, on_progress: Callable[[int], None]
) -> tuple[Fractional, Priced]:
    """The best shares and the best bound found. Given time, they agree to ten digits."""
    best = Fractional(problem, Exact(chosen.astype(np.int64)))
    priced = Priced.zero(problem)
    if problem.is_decided:
        return best, priced

    def offer(shares: Floats, other: Priced) -> bool:
        nonlocal best, priced
        if abs(shares.sum() - problem.seats) < 1e-6:
            # On a tie the later shares win: GLOP's are a vertex, with few fractions.
            best = min(
                Fractional.near(problem, shares), best, key=lambda fractional: fractional.cost
            )
        if other.improves_on(priced):
            priced = other
        on_progress(priced.lowest)
        return best.cost - Fraction(priced.least, priced.bound.scale) <= _SOLVED * best.cost

    def finish(report: Report, refine: bool) -> bool:
        start = Priced.of(problem, problem.quantise(report.duals, exact_ends=refine))
        solved = offer(report.shares, start)
        if solved and not best.split.any():
            return True
        for better, shares in polish(
            problem, start, report.shares, lambda: best.cost, clock, refine
        ):
            if offer(shares, better):
                return True
        return solved

    accuracy, patience = _READY_FOR_GLOP, 1000
    for report in relax(problem, Iterate(chosen.astype(np.float64), problem.initial_duals(chosen))):
        gap, size = report.value - report.bound, max(abs(report.value), abs(report.bound))
        floats_are_spent = gap <= 1e-13 * size or report.iterations >= _MOST_ITERATIONS
        if (
            gap <= accuracy * size
            or report.iterations >= patience
            or floats_are_spent
            or clock.expired()
        ):
            if finish(report, refine=False) or clock.expired():
                break
            if floats_are_spent:
                finish(report, refine=True)
                break
            accuracy, patience = min(accuracy, gap / size) / 30, 2 * report.iterations
    return best, priced


def _simple_fractions(shares: Floats, seats: int) -> Exact | None:
    """A vertex of the LP usually has small denominators, which floats only blur."""
    distinct, positions = np.unique(shares, return_inverse=True)
    fractions, denominator = [], 1
    for share in distinct.tolist():
        fraction = Fraction(share).limit_denominator(_SMALL_DENOMINATOR)
        denominator = math.lcm(denominator, fraction.denominator)
        if abs(fraction - share) > 1e-9 or denominator > _FIXED_POINT:
            return None
        fractions.append(fraction)
    numerators = np.array([int(fraction * denominator) for fraction in fractions])[positions]
    return Exact(numerators, denominator) if numerators.sum() == seats * denominator else None


def _fixed_point(shares: Floats, seats: int) -> Exact:
    snapped = np.where(np.abs(shares - np.rint(shares)) < 1e-9, np.rint(shares), shares)
    numerators = np.rint(snapped * _FIXED_POINT).astype(np.int64)
    missing = seats * _FIXED_POINT - int(numerators.sum())
    for column in np.argsort(np.abs(snapped - 0.5), kind="stable").tolist():
        change = min(max(missing, -int(numerators[column])), _FIXED_POINT - int(numerators[column]))
        numerators[column] += change
        missing -= change
        if not missing:
            break
    return Exact(numerators, _FIXED_POINT)
