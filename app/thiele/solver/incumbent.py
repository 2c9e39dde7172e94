"""The best committee found so far."""

from dataclasses import dataclass, field

import numpy as np

from thiele.election.numbers import Floats, Indexes, Mask
from thiele.solver.clock import Clock
from thiele.solver.fractional import Fractional
from thiele.solver.problem import Problem
from thiele.solver.rounding import draw
from thiele.solver.swaps import improve

_TOKEN_SHARE = 0.01
_THOROUGH = 200


@dataclass(eq=False)
class Incumbent:
    """With no `members` yet, `cost` is what a committee has to beat."""

    cost: int
    members: Indexes | None = None
    _tried: set[bytes] = field(default_factory=set)

    def consider(self, problem: Problem, chosen: Mask) -> int:
        cost = problem.cost(chosen)
        if cost < self.cost:
            self.cost, self.members = cost, problem.members(chosen)
        return cost

    def search_from(self, problem: Problem, chosen: Mask, clock: Clock, passes: int) -> None:
        """Swap from a committee that has not been tried yet."""
        key = problem.members(chosen).astype(np.uint16).tobytes()
        if key not in self._tried:
            self._tried.add(key)
            self._swap(problem, chosen, clock, passes)

    def search_near(self, problem: Problem, shares: Floats, clock: Clock) -> None:
        """The thorough search: round the shares, then swap among those who have one, then among all."""
        fractional = Fractional.near(problem, shares)
        starts = [problem.top(shares), draw(fractional.shares, "")]
        outside = (shares < _TOKEN_SHARE) & ~starts[0] & ~starts[1]
        core = problem.restrict(np.zeros_like(outside), outside)[0]
        found = [improve(core, start[~outside], clock, _THOROUGH) for start in starts]
        chosen = np.zeros_like(outside)
        chosen[~outside] = min(found, key=lambda pair: pair[1])[0]
        self._swap(problem, chosen, clock, passes=6)

    def _swap(self, problem: Problem, chosen: Mask, clock: Clock, passes: int) -> None:
        chosen, value = improve(problem, chosen, clock, passes)
        if value <= problem.as_value(self.cost) + 1e-11 * abs(value):
            self.consider(problem, chosen)
