"""The best committee found so far."""

from dataclasses import dataclass, field

from thiele.election.numbers import Indexes, Mask
from thiele.solver.clock import Clock
from thiele.solver.problem import Problem
from thiele.solver.swaps import improve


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
        key = problem.members(chosen).astype("uint16").tobytes()
        if key in self._tried:
            return
        self._tried.add(key)
        chosen, value = improve(problem, chosen, clock, passes)
        if value <= problem.as_value(self.cost) + 1e-11 * abs(value):
            self.consider(problem, chosen)
