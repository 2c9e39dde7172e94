"""A fractional committee with exact shares."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from thiele.base.numbers import Exact, Floats, Mask
from thiele.solver.model.problem import Problem
from thiele.solver.model.separable import separable

_FIXED_POINT = 2**40
"""The largest denominator of shares. It keeps twelve digits, and the shares of 50,000 candidates still
add up in 64 bits."""
_SMALL_DENOMINATOR = 10_000
"""The largest denominator of a simple fraction. Two simple fractions differ by 1e-8 or more, so at most
one of them is within `WHOLE` of a share."""
WHOLE = 1e-9
"""A share this close to 0 or 1 counts as whole. GLOP is about this accurate."""


@dataclass(frozen=True, eq=False)
class Fractional:
    """Exact shares that fill the seats of a problem."""

    problem: Problem
    shares: Exact

    @classmethod
    def near(cls, problem: Problem, shares: Floats) -> "Fractional":
        """Exact shares close to the float `shares`: simple fractions if any fit, and else fixed point."""
        seats = problem.seating.seats
        return cls(problem, _simple_fractions(shares, seats) or _fixed_point(shares, seats))

    @property
    def sure(self) -> Mask:
        return np.asarray(self.shares.numerators == self.shares.denominator)

    @property
    def split(self) -> Mask:
        return np.asarray((self.shares.numerators > 0) & ~self.sure)

    def of_all(self, candidates: int) -> Exact:
        """The shares of all candidates, the decided ones too."""
        numerators = np.zeros(candidates, dtype=np.int64)
        numerators[self.problem.elected] = self.shares.denominator
        numerators[self.problem.free] = self.shares.numerators
        return Exact(numerators, self.shares.denominator)

    @cached_property
    def cost(self) -> Fraction:
        """The voters' exact cost. It has no opening costs, which the methods that use it refuse."""
        return separable(self.problem).fractional_cost(self.shares)


def _simple_fractions(shares: Floats, seats: int) -> Exact | None:
    """The shares as simple fractions that fill the seats, or None if there are no such fractions.

    A vertex of the LP usually has small denominators, which floats only blur.
    """
    distinct, positions = np.unique(shares, return_inverse=True)
    fractions, denominator = [], 1
    for share in distinct.tolist():
        fraction = Fraction(share).limit_denominator(_SMALL_DENOMINATOR)
        denominator = math.lcm(denominator, fraction.denominator)
        if abs(fraction - share) > WHOLE or denominator > _FIXED_POINT:
            return None
        fractions.append(fraction)
    numerators = np.array([int(fraction * denominator) for fraction in fractions])[positions]
    return Exact(numerators, denominator) if numerators.sum() == seats * denominator else None


def _fixed_point(shares: Floats, seats: int) -> Exact:
    """The shares over `_FIXED_POINT`. The shares nearest to 1/2 absorb the error in their sum."""
    snapped = np.where(np.abs(shares - np.rint(shares)) < WHOLE, np.rint(shares), shares)
    numerators = np.rint(snapped * _FIXED_POINT).astype(np.int64)
    missing = seats * _FIXED_POINT - int(numerators.sum())
    for column in np.argsort(np.abs(snapped - 0.5), kind="stable").tolist():
        change = min(max(missing, -int(numerators[column])), _FIXED_POINT - int(numerators[column]))
        numerators[column] += change
        missing -= change
        if not missing:
            break
    return Exact(numerators, _FIXED_POINT)
