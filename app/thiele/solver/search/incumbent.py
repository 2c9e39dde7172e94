"""The best committee found so far."""

from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np

from thiele.election.numbers import Floats, Indexes, Mask
from thiele.solver.clock import Clock, OutOfTime
from thiele.solver.model.fractional import Fractional
from thiele.solver.model.problem import Problem
from thiele.solver.rounding.conditional_expectations import Expectation, TooManyStates
from thiele.solver.rounding.dependent import draw
from thiele.solver.search.local_search import improve

_TOKEN_SHARE = 0.01
"""A smaller share is usually a remnant of the iteration, which the LP's optimum would not have."""
_CORE_PASSES = 200
"""Among the few with a share, passes are cheap enough to go on until no swap helps."""
_FINAL_PASSES = 6
"""Among all candidates each pass is dear, and the committee is nearly settled."""
_CHEAP_TO_DERANDOMISE = 10_000_000
"""The problem's size times the square of its fractions: up to here it costs a few passes."""
_FLOAT_ERROR = 1e-11
"""A committee whose value is within this part of the best one's is priced exactly."""


@dataclass(eq=False)
class Incumbent:
    """With no `members` yet, `cost` is what a committee has to beat."""

    cost: int
    members: Indexes | None = None
    _tried: set[bytes] = field(default_factory=set)

    def consider(self, problem: Problem, chosen: Mask) -> int:
        cost = problem.cost(chosen)
        if cost < self.cost and problem.terms.permits(chosen):
            self.cost, self.members = cost, problem.members(chosen)
        return cost

    def search_from(self, problem: Problem, chosen: Mask, clock: Clock, passes: int) -> None:
        """Swap from a committee that has not been tried yet."""
        key = problem.members(chosen).astype(np.uint32).tobytes()
        if key not in self._tried:
            self._tried.add(key)
            self._swap(problem, chosen, clock, passes)

    def search_near(self, problem: Problem, shares: Floats, clock: Clock) -> None:
        """The thorough search: round the shares, then swap among those who have one, then among all."""
        starts = [problem.terms.best_choice(shares)]
        if not problem.terms.spare:
            starts.append(_rounded(Fractional.near(problem, shares), clock))
        outside = (shares < _TOKEN_SHARE) & ~starts[0] & ~starts[-1]
        core = problem.restrict(np.zeros_like(outside), outside)[0]
        found = [improve(core, start[~outside], clock, _CORE_PASSES) for start in starts]
        chosen = np.zeros_like(outside)
        chosen[~outside] = min(found, key=lambda pair: pair[1])[0]
        self._swap(problem, chosen, clock, _FINAL_PASSES)

    def _swap(self, problem: Problem, chosen: Mask, clock: Clock, passes: int) -> None:
        chosen, value = improve(problem, chosen, clock, passes)
        if value <= problem.as_value(self.cost) + _FLOAT_ERROR * abs(value):
            self.consider(problem, chosen)


def _rounded(fractional: Fractional, clock: Clock) -> Mask:
    """Derandomised rounding, which is what bounds a harmonic run's cost by 2.3589 times the LP's.

    Where that would take long, one draw stands in for it, provided that it is within the same bound.
    """
    problem, drawn = fractional.problem, draw(fractional.shares, "")
    value = problem.value(fractional.shares.numerators / fractional.shares.denominator)
    good_enough = problem.cost(drawn) <= 2 * (problem.offset + Fraction(value) * problem.magnitude)
    if good_enough and problem.size * int(fractional.split.sum()) ** 2 > _CHEAP_TO_DERANDOMISE:
        return drawn
    try:
        return Expectation(fractional, clock, exact=False).cheapest_coins()
    except (OutOfTime, TooManyStates):
        return drawn
