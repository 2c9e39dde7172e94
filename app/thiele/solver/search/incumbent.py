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
"""The most passes of swaps after a rounding. Rounding comes often, and the first few passes gain nearly all
that there is."""
_WORTH_A_CORE, _CORE_PER_MEMBER = 1_000_000, 5
"""A problem that holds `_WORTH_A_CORE` numbers or more is first cut down to a core, with `_CORE_PER_MEMBER`
candidates for each member. Swaps in the core are far cheaper than swaps among all candidates."""
_TOKEN_SHARE = 0.01
"""A candidate needs this share to enter the core of `search_near`. A smaller share is usually a remnant of
the iteration, which the LP's optimum would not have."""
_CORE_PASSES = 200
"""The most passes of swaps within a core. Passes there are cheap enough to go on until no swap helps."""
_FINAL_PASSES = 6
"""The most passes of swaps among all candidates at the end of `search_near`. Each pass is dear, and the
committee is nearly settled."""
_CHEAP_TO_DERANDOMISE = 10_000_000
"""Derandomising costs only a few passes while the problem's size, times the square of the number of
fractional shares, is at most this."""
_FLOAT_ERROR = 1e-11
"""A committee is costed exactly if its value is above the incumbent's by at most this relative error."""


@dataclass(eq=False)
class Incumbent:
    """The best committee so far. While `members` is None, `cost` is the cost that a committee must beat."""

    cost: int
    members: Indexes | None = None
    plan: Plan | None = None
    """Under limits on loads, the flows that give `cost`. Finding them again could take long."""
    _tried: set[bytes] = field(default_factory=set)

    @classmethod
    def of(cls, problem: Problem, chosen: Mask) -> "Incumbent":
        return cls(problem.cost(chosen), problem.members(chosen), _plan(problem, chosen))

    def consider(self, problem: Problem, chosen: Mask) -> int:
        """Keeps the committee if it is allowed and beats the incumbent. Returns its exact cost either way."""
        cost = problem.cost(chosen)
        if cost < self.cost and problem.seating.permits(chosen):
            self.cost, self.members = cost, problem.members(chosen)
            self.plan = _plan(problem, chosen)
        return cost

    def search_from(self, problem: Problem, chosen: Mask, clock: Clock, passes: int) -> None:
        """Searches by swaps from `chosen`, unless an earlier call started from the same committee."""
        key = problem.members(chosen).astype(np.uint32).tobytes()
        if key not in self._tried:
            self._tried.add(key)
            self._swap(problem, chosen, clock, passes)

    def round(self, problem: Problem, shares: Floats, clock: Clock) -> None:
        """The quick search: rounds the shares, and then swaps.

        A large problem is first cut down to the candidates with the largest shares.
        """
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
        """Costing a committee is a transport problem here, so swaps start only from a new incumbent."""
        gathered, before = problem.form.gathered(shares), self.cost
        chosen = problem.seating.best_choice(shares if gathered is None else gathered)
        self.consider(problem, chosen)
        if self.cost < before:
            self.search_from(problem, chosen, clock, _ROUNDING_PASSES)

    def search_near(self, problem: Problem, shares: Floats, clock: Clock) -> None:
        """The thorough search: rounds the shares, swaps among the candidates with a share, then among all."""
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

    Where derandomising would take long, one random draw is used in its place, provided that the draw costs
    at most twice as much as the shares. The draw is also used if derandomising runs out of time or has too
    many states.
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
