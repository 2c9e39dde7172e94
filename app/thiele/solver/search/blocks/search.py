"""Bounding a region by blocks: when to try, at which prices, and what committees come of it."""

from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from thiele.base.numbers import Floats, Mask
from thiele.solver.clock import Clock
from thiele.solver.lp.primal_dual import Iterate, Report, relax
from thiele.solver.model.lagrangian import LagrangianBound
from thiele.solver.model.opening_costs import WithOpeningCosts
from thiele.solver.model.problem import Problem
from thiele.solver.model.separable import separable
from thiele.solver.search.blocks.decomposition import TRACE, Decomposition
from thiele.solver.search.incumbent import Incumbent
from thiele.solver.search.local_search import resized

MANY_SEATS = 30
"""Blocks are tried only with this many seats for each member that counts for a voter. With fewer, the
fractions form a single block."""
_MOST_SITES_PER_MEMBER = 30
"""Blocks are tried only with at most this many undecided sites for each member. With more, a block holds
thousands of sites, and fixing candidates first is quicker."""
_MOST_FRACTIONS_PER_MEMBER = 2.5
"""Blocks are formed only with at most this many fractional shares for each member. Maps have less than one,
and ballots with no structure have about four."""
_LARGEST_PROBLEM = 8_000_000
"""Blocks are tried only on a problem of at most this many numbers. Listing its sets takes some 100 bytes for
each number."""
_MOST_PRICES = 8
"""The most seat prices to try in one region. Three are usually enough."""
_ITERATIONS = 1500
"""The most iterations of the LP at one seat price. What the LP has not settled by then is in a few small
places, which become blocks."""
_ACCURACY = 0.5
"""The LP is solved until its gap is this many units. Blocks then close what is left."""
_FINEST_UNIT = Fraction(1, 10**10)
"""The bound aims no closer to the incumbent than this part of its cost, since floats cannot resolve less."""
_EFFORT = 2e9
"""The most work for one block's tree, as pivots times sets. That is some seconds, and a tree that needs more
seldom ends."""
_SWAP_PASSES = 20
_WORTH_REPEATING = 0.75
"""The part of the gap that blocks must close, to be tried again further down the search."""
_STEP_GROWTH = 1.5
"""The limit on a step of the seat price grows by this factor with each try, for the same excess."""


class Line(NamedTuple):
    """A choice of any size, as a ceiling: at any seat price, the bound is at most value + price * excess."""

    value: float
    excess: int
    """How many more members the choice has than the seats. It is negative if the choice has too few."""


def suits_blocks(problem: Problem, shares: Floats) -> bool:
    """Whether blocks may help. They never do under a budget, where the gap comes from unspent money."""
    if problem.seating.money is not None or problem.form.has_loads:
        return False
    members = len(problem.elected) + shares.sum()
    if problem.form.size > _LARGEST_PROBLEM or len(problem.free) > _MOST_SITES_PER_MEMBER * members:
        return False
    if members < MANY_SEATS:
        return False
    return bool(members >= MANY_SEATS * separable(problem).members_counted(shares))


def is_fractional_only_in_places(problem: Problem, shares: Floats) -> bool:
    """Whether the fractions are few enough to form separate blocks, and not one large block."""
    split = np.count_nonzero((shares > TRACE) & (shares < 1 - TRACE))
    return bool(split <= _MOST_FRACTIONS_PER_MEMBER * (len(problem.elected) + shares.sum()))


class BlockSearch:
    def __init__(
        self, incumbent: Incumbent, unit: int, clock: Clock, search: Callable[[Problem, Mask], None]
    ) -> None:
        """`search` looks briefly for a better incumbent.

        It is given a small problem and a committee to start from.
        """
        self._incumbent, self._unit, self._clock, self._search = incumbent, unit, clock, search
        self.is_worth_trying = True
        self.point: Iterate | None = None
        """The point at which the latest region's LP ended."""

    def bounds(
        self, problem: Problem, start: Iterate, is_over: Callable[[Report], bool]
    ) -> Iterator[LagrangianBound]:
        """Yields the LP's bound, and then a bound for each seat price. `is_over` may end the LP early."""
        incumbent, self.is_worth_trying = self._incumbent, False
        unit = max(self._unit, int(_FINEST_UNIT * incumbent.cost))
        step = unit / problem.magnitude
        report = self._solved(problem, start, step, is_over)
        self.point, price = report.latest, float(np.mean(problem.seating.cut(report.totals)))
        incumbent.round(problem, report.shares, self._clock)
        relaxed = LagrangianBound.of(problem, problem.quantise(report.duals, slack=step / 16))
        yield relaxed
        if not is_fractional_only_in_places(problem, report.shares):
            return
        chains = separable(problem).chains(report.shares)
        if chains is None or not chains.weights.any():
            return
        decomposition = Decomposition(problem, chains, Fraction(unit, 4), _EFFORT, self._clock)
        lines, choices, highest = list[Line](), list[Mask](), relaxed.lowest
        for _ in range(_MOST_PRICES):
            point = Iterate(report.shares, report.duals, report.latest.balance)
            attempt = decomposition.attempt(point, price, incumbent.cost - self._unit)
            if attempt is None:
                return
            choices.append(attempt.chosen)
            if not attempt.bound.exceeds(incumbent.cost - self._unit):
                self._recombine(problem, choices)
            yield attempt.bound
            if not attempt.is_complete or self._clock.expired():
                return
            highest = max(highest, attempt.bound.lowest)
            lines.append(_line(problem, attempt.chosen, price))
            following = self._following(problem, lines, price, step)
            if following is None:
                break
            price = following
            at_price = WithOpeningCosts.at_seat_price(problem, price)
            report = self._solved(at_price, point, step, lambda _: False)
        gained, gap = highest - relaxed.lowest, incumbent.cost - relaxed.lowest
        self.is_worth_trying = unit == self._unit and gained >= Fraction(_WORTH_REPEATING) * gap
        if self.is_worth_trying:
            # The remaining gap comes from the sites on which the choices differ, so those are branched on.
            self.point = Iterate(
                np.mean(choices[-2:], axis=0), self.point.duals, self.point.balance
            )

    def _solved(
        self, problem: Problem, start: Iterate, unit: float, is_over: Callable[[Report], bool]
    ) -> Report:
        for report in relax(problem, start):
            is_spent = report.iterations >= _ITERATIONS or self._clock.expired()
            if report.value - report.bound <= _ACCURACY * unit or is_spent or is_over(report):
                return report
        raise AssertionError("the iteration never ends by itself")

    def _following(
        self, problem: Problem, lines: list[Line], price: float, unit: float
    ) -> float | None:
        """The next seat price to try, or None if no other price is worth trying."""
        if not lines[-1].excess:
            return None
        seats = len(problem.elected) + problem.seating.seats
        best = problem.as_value(self._incumbent.cost)
        following = _next_price(lines, price, seats, best, unit / 8)
        # With a free size, the limit that binds changes where the price passes 0.
        if following is not None and problem.seating.spare and following * price < 0:
            return 0.0
        return following

    def _recombine(self, problem: Problem, choices: list[Mask]) -> None:
        """Looks for a better committee among those that lie between these choices and the incumbent.

        Such a committee holds the sites that all of them hold, and no site that none of them holds.
        """
        incumbent, latest = self._incumbent, choices[-1]
        if problem.seating.permits(latest):
            incumbent.consider(problem, latest)
            return
        fitted = resized(problem, latest)
        incumbent.search_from(problem, fitted, self._clock, _SWAP_PASSES)
        known = [*choices, fitted]
        if incumbent.members is not None:
            known.append(np.isin(problem.free, incumbent.members))
        sure, possible = np.logical_and.reduce(known), np.logical_or.reduce(known)
        part = problem.restrict(sure, ~possible)[0]
        if not part.seating.is_decided:
            self._search(part, fitted[possible & ~sure])


def _line(problem: Problem, chosen: Mask, price: float) -> Line:
    seating, count = problem.seating, int(chosen.sum())
    allowed = seating.seats if price > 0 else seating.fewest
    if not price:
        allowed = min(max(count, seating.fewest), seating.seats)
    return Line(problem.value(chosen.astype(np.float64)), count - allowed)


def _next_price(
    lines: list[Line], price: float, seats: int, best: float, worth_it: float
) -> float | None:
    """The next seat price to try, in search of one at which the blocks' choices fill just the seats.

    `best` is the incumbent's value. Returns None if no price can raise the bound by `worth_it`.
    """

    def ceiling(at: float) -> float:
        return min(best, *(line.value + at * line.excess for line in lines))

    over, under = [line for line in lines if line.excess > 0], [x for x in lines if x.excess < 0]
    # Between these two prices, no line is below the incumbent.
    lowest = max(((best - line.value) / line.excess for line in over), default=price)
    highest = min(((best - line.value) / line.excess for line in under), default=price)
    excess = abs(lines[-1].excess)
    if not (over and under):
        # As the price moves, the members in excess leave one after another. So the last leaves at about
        # twice the mean distance.
        step = ((lowest if over else highest) - price) * 2 * excess / (excess + 1)
        # A poor incumbent overstates this step, so it is capped. On a map, the price falls about as fast as
        # the seats rise.
        most = (abs(price) * excess / seats or abs(step)) * _STEP_GROWTH ** (len(lines) - 1)
        return price + min(max(step, -most), most) if step else None
    following = (lowest + highest) / 2
    if lowest > highest:
        crossings = [(b.value - a.value) / (a.excess - b.excess) for a in over for b in under]
        following = max(crossings, key=ceiling)
    return following if ceiling(following) > ceiling(price) + worth_it else None
