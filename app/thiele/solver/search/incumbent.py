"""The best committee found so far."""

from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np

from thiele.base.deadline import OutOfTime
from thiele.base.numbers import Floats, Indexes, Mask
from thiele.objective.transport import Plan
from thiele.solver.clock import Clock
from thiele.solver.model.fractional import Fractional
from thiele.solver.model.problem import Problem
from thiele.solver.model.transport import Transport
from thiele.solver.rounding.conditional_expectations import Expectation, TooManyStates
from thiele.solver.rounding.dependent import draw
from thiele.solver.search.local_search import affordable_passes, improve, rounded

_ROUNDING_PASSES = 3
"""Rounding comes often, and the first few passes of swaps gain nearly all that there is."""
_WORTH_A_CORE, _CORE_PER_MEMBER = 1_000_000, 5
"""From so many numbers on, swaps among five candidates for each member are far cheaper than among all."""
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
    """The best committee so far. While there are no `members`, `cost` is what one has to beat."""

    cost: int
    members: Indexes | None = None
    plan: Plan | None = None
    """Under limits on loads, the flows that give `cost`. Finding them again could take long."""
    _tried: set[bytes] = field(default_factory=set)

    @classmethod
    def of(cls, problem: Problem, chosen: Mask) -> "Incumbent":
        return cls(problem.cost(chosen), problem.members(chosen), _plan(problem, chosen))

    def consider(self, problem: Problem, chosen: Mask) -> int:
        cost = problem.cost(chosen)
        if cost < self.cost and problem.seating.permits(chosen):
            self.cost, self.members = cost, problem.members(chosen)
            self.plan = _plan(problem, chosen)
        return cost

    def search_from(self, problem: Problem, chosen: Mask, clock: Clock, passes: int) -> None:
        """Swap from a committee that has not been tried yet."""
        key = problem.members(chosen).astype(np.uint32).tobytes()
        if key not in self._tried:
            self._tried.add(key)
            self._swap(problem, chosen, clock, passes)

    def round(self, problem: Problem, shares: Floats, clock: Clock) -> None:
        """The quick search. A large problem is first cut down to those with the largest shares."""
        if problem.form.has_loads:
            self._round_under_loads(problem, shares, clock)
            return
        chosen = rounded(problem, shares)
        wanted = _CORE_PER_MEMBER * max(int(chosen.sum()), 1)
        if problem.form.size < _WORTH_A_CORE or 2 * wanted > len(shares):
            passes = max(affordable_passes(problem, problem, _ROUNDING_PASSES), 1)
            self.search_from(problem, chosen, clock, passes)
            return
        core = (shares > np.partition(shares, -wanted)[-wanted]) | chosen
        part = problem.within(core)
        passes = max(affordable_passes(part, problem, _CORE_PASSES), 1)
        chosen = _best_within(part, core, [chosen], clock, passes)
        self.search_from(problem, chosen, clock, affordable_passes(problem, problem, 1))

    def _round_under_loads(self, problem: Problem, shares: Floats, clock: Clock) -> None:
        """Each trial is a transport problem, so swaps start only from a new best."""
        gathered, before = problem.form.gathered(shares), self.cost
        chosen = problem.seating.best_choice(shares if gathered is None else gathered)
        self.consider(problem, chosen)
        if self.cost < before:
            self.search_from(problem, chosen, clock, _ROUNDING_PASSES)

    def search_near(self, problem: Problem, shares: Floats, clock: Clock) -> None:
        """The thorough search: round the shares, then swap among those who have one, then among all."""
        starts = [rounded(problem, shares)]
        if not (problem.seating.spare or problem.form.has_loads):
            starts.append(_derandomised(Fractional.near(problem, shares), clock))
        core = (shares >= _TOKEN_SHARE) | starts[0] | starts[-1]
        chosen = _best_within(problem.within(core), core, starts, clock, _CORE_PASSES)
        self._swap(problem, chosen, clock, _FINAL_PASSES)

    def _swap(self, problem: Problem, chosen: Mask, clock: Clock, passes: int) -> None:
        chosen, value = improve(problem, chosen, clock, passes)
        if value <= problem.as_value(self.cost) + _FLOAT_ERROR * abs(value):
            self.consider(problem, chosen)


def _plan(problem: Problem, chosen: Mask) -> Plan | None:
    return problem.form.plan(chosen) if isinstance(problem.form, Transport) else None


def _best_within(part: Problem, core: Mask, starts: list[Mask], clock: Clock, passes: int) -> Mask:
    """The best committee that swaps find in `part`, which is a problem within its `core`."""
    found = [improve(part, start[core], clock, passes) for start in starts]
    chosen = np.zeros_like(core)
    chosen[core] = min(found, key=lambda pair: pair[1])[0]
    return chosen


def _derandomised(fractional: Fractional, clock: Clock) -> Mask:
    """Derandomised rounding, which is what bounds a harmonic run's cost by 2.3589 times the LP's.

    Where that would take long, one draw stands in for it, provided that it is within the same bound.
    """
    problem, drawn = fractional.problem, draw(fractional.shares, "")
    value = problem.value(fractional.shares.numerators / fractional.shares.denominator)
    good_enough = problem.cost(drawn) <= 2 * (problem.offset + Fraction(value) * problem.magnitude)
    if good_enough and problem.form.size * int(fractional.split.sum()) ** 2 > _CHEAP_TO_DERANDOMISE:
        return drawn
    try:
        return Expectation(fractional, clock, exact=False).cheapest_coins()
    except (OutOfTime, TooManyStates):
        return drawn
