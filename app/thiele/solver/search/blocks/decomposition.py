"""The bound with blocks, at one price for a seat.

With seats priced and not counted, far-apart places no longer depend on one another. Each block takes
the seat price of its sites, less what the other parts pay them, as their opening costs.
"""

import logging
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from thiele.base.numbers import Floats, Mask, multiply
from thiele.solver.clock import Clock
from thiele.solver.lp.primal_dual import Iterate
from thiele.solver.model.lagrangian import LagrangianBound
from thiele.solver.model.problem import Prices, Problem
from thiele.solver.model.separable import Chains
from thiele.solver.search.blocks.block import Block, Bounded
from thiele.solver.search.blocks.partition import Partition
from thiele.solver.search.blocks.tree import MOST_SITES, Tree

log = logging.getLogger(__name__)

TRACE = 0.02
"""A share this close to 0 or 1 is taken for a remnant of the iteration."""
_TICKS_IN_THE_TOLERANCE = 2**14
"""The ticks are made so fine that the tolerance is this many of them. Rounding costs about a tick for each
site of a block, and all of that loss must fit the tolerance."""
_MOST_TICKS = 2**46
"""The seat price, or a set's weight, should be at most this many ticks. Floats then still tell ticks apart
after thousands of pivots."""
_FLOAT_ERROR = 1e-13
"""A block's bound is lowered by this part of the amounts that it adds up, so that it passes the exact
check."""
_MOST_ROUNDS = 40
"""The most rounds in which the blocks grow at one seat price. Five are usually enough."""


@dataclass(frozen=True, eq=False)
class Attempt:
    """The result of the blocks at one seat price."""

    bound: LagrangianBound
    chosen: Mask
    """The blocks' best choices, with the LP's rounded shares elsewhere. The choice may have any size."""
    is_complete: bool
    """Whether no block's tree ran out of effort or time."""


class Decomposition:
    def __init__(
        self, problem: Problem, chains: Chains, tolerance: Fraction, effort: float, clock: Clock
    ) -> None:
        """`tolerance` is the cost by which the bound may fall short of the blocks' best.

        One tree may take `effort`, counted as its pivots times its sets.
        """
        self._problem, self._chains, self._clock, self._effort = problem, chains, clock, effort
        self._tolerance = float(tolerance / problem.magnitude)
        self._partition = Partition(chains, len(problem.free), problem.depth)
        self._pseudo_costs = np.zeros((2, 2, len(problem.free)))
        self._chosen: Mask | None = None

    def attempt(self, point: Iterate, seat_price: float, to_beat: int) -> Attempt | None:
        """Grows and solves the blocks at one seat price. `point` solves the LP at that price.

        Returns None if the blocks or their numbers are too large.
        """
        problem, partition, chains = self._problem, self._partition, self._chains
        prices = self._quantised(point.duals, seat_price)
        if prices is None:
            return None
        ticks = problem.magnitude * prices.scale / chains.tick
        partition.price(point.duals, point.shares)
        partition.contested |= (point.shares > TRACE) & (point.shares < 1 - TRACE)
        rounded, attempt = point.shares > 0.5, None
        bounded: list[Bounded] = []
        for _ in range(_MOST_ROUNDS):
            known = {each.block.sets.tobytes(): each.block for each in bounded}
            blocks = [
                known.get(sets.tobytes()) or Block.of(chains, sets, len(rounded), ticks)
                for sets in partition.blocks()
            ]
            if any(len(block.sites) > MOST_SITES for block in blocks):
                break
            outside = LagrangianBound.of(problem, self._without(prices, blocks))
            slack = seat_price * ticks - (outside.totals / chains.tick).astype(np.float64)
            bounded = self._bounded(blocks, bounded, slack, ticks, rounded)
            self._chosen = chosen = self._patched(rounded, bounded)
            is_complete = all(each.solved.is_complete for each in bounded)
            attempt = Attempt(self._bound(outside, bounded, ticks), chosen, is_complete)
            _log(attempt, bounded, self._clock)
            if attempt.bound.exceeds(to_beat) or not is_complete or self._clock.expired():
                break
            if not self._grow(bounded, chosen, rounded, slack / ticks, ticks):
                break
        if attempt is None:
            return None
        return replace(attempt, bound=self._stated(prices, bounded, ticks))

    def _stated(self, prices: Prices, bounded: list[Bounded], ticks: float) -> LagrangianBound:
        """The bound for the proof, which keeps only the blocks that gain enough.

        Most blocks only chose between equally good sites, and the proof does without them.
        """
        bounded = sorted(bounded, key=lambda each: each.gain)
        gains = np.cumsum([max(each.gain, 0) for each in bounded])
        kept = bounded[np.searchsorted(gains, self._tolerance / 2 * ticks) :]
        without = self._without(prices, [each.block for each in kept])
        bound = self._bound(LagrangianBound.of(self._problem, without), kept, ticks)
        return replace(
            bound, blocks=[each.stated(self._chains, self._problem.free) for each in kept]
        )

    def _quantised(self, duals: Floats, seat_price: float) -> Prices | None:
        """The duals as prices, in ticks that are fine enough for the tolerance, as far as floats allow.

        Returns None if the tolerance is 0 or the prices need too many digits.
        """
        problem = self._problem
        tick = Fraction(self._chains.tick, problem.magnitude)
        largest_value = max(abs(seat_price), float(self._chains.weights.max()))
        finest = int(_MOST_TICKS * tick / Fraction(largest_value))
        prices = problem.quantise(duals, slack=max(self._tolerance / 4, 1e-9 * abs(seat_price)))
        if prices.scale > 16 * finest or not self._tolerance:
            return None
        wanted = int(_TICKS_IN_THE_TOLERANCE * tick / Fraction(self._tolerance))
        factor = max(min(wanted, finest) // prices.scale, 1)
        return Prices(multiply(prices.ticks, factor), prices.scale * factor)

    def _without(self, prices: Prices, blocks: list[Block]) -> Prices:
        """The prices, with 0 for every part that is in a block."""
        ticks, width = prices.ticks.copy(), self._chains.duals_per_part
        if blocks:
            parts = self._chains.parts[np.concatenate([block.lasts for block in blocks])]
            ticks[parts[:, None] * width + np.arange(width)] = 0
        return Prices(ticks, prices.scale)

    def _bounded(
        self,
        blocks: list[Block],
        earlier: list[Bounded],
        slack: Floats,
        ticks: float,
        rounded: Mask,
    ) -> list[Bounded]:
        """Solves each block, unless `earlier` has it solved at the same opening costs.

        A site's `slack` is the seat price less what the parts outside the blocks pay it, in ticks. The
        slack is shared out as opening costs: each block gets what it pays the site, and an even part of the
        rest.
        """
        payments = [self._partition.payments[block.sets] * ticks for block in blocks]
        paid = [block.paid(own) for block, own in zip(blocks, payments, strict=True)]
        rest, holders = slack.copy(), np.zeros(len(slack))
        for block, own in zip(blocks, paid, strict=True):
            rest[block.sites] -= own
            holders[block.sites] += 1
        each_gets, known = rest / np.maximum(holders, 1), {each.block: each for each in earlier}
        start = rounded if self._chosen is None else self._chosen
        allowed = self._tolerance / 2 * ticks / max(holders.sum(), 1)

        def bounded(block: Block, payments: Floats, paid: Floats) -> Bounded:
            sites, most_pivots = block.sites, self._effort / len(block.sets)
            shares = np.floor(paid + each_gets[sites]).astype(np.int64)
            if block in known and np.array_equal(shares, known[block].shares):
                return known[block]
            learnt = self._pseudo_costs[:, :, sites]
            learnt[0] *= ticks
            tree = Tree(block.lp, shares.astype(np.float64), payments, allowed * len(sites), learnt)
            solved = tree.solve(
                start[sites], lambda pivots: pivots < most_pivots and not self._clock.expired()
            )
            learnt[0] /= ticks
            self._pseudo_costs[:, :, sites] = learnt
            gain = solved.least - block.bound_at(payments, shares - paid)
            return Bounded(block, shares, solved, gain)

        return list(map(bounded, blocks, payments, paid))

    def _bound(
        self, outside: LagrangianBound, bounded: list[Bounded], ticks: float
    ) -> LagrangianBound:
        """The bound of the parts `outside` the blocks, with the blocks' bounds and opening costs added."""
        chains, shares, least = self._chains, np.zeros(len(outside.totals), dtype=np.int64), 0
        for each in bounded:
            unpriced = float(chains.unpriced[each.block.lasts].sum()) * ticks
            error = _FLOAT_ERROR * (unpriced + float(np.abs(each.shares).sum()))
            least += int(np.floor(unpriced + each.solved.least - error))
            shares[each.block.sites] += each.shares
        totals = outside.totals + shares.astype(object) * chains.tick
        return replace(outside, base=outside.base + least * chains.tick, totals=totals)

    def _patched(self, rounded: Mask, bounded: list[Bounded]) -> Mask:
        """The LP's rounded choice, with each block's best choice in place on that block's sites.

        Where blocks share a contested site, the block with the highest opening cost for it decides. Any
        other site changes if some block changes it.
        """
        chosen, most = rounded.copy(), np.full(len(rounded), -np.inf)
        for each in bounded:
            own, sites = each.solved.chosen, each.block.sites
            say = np.where(self._partition.contested[sites], each.shares, own != rounded[sites])
            decides = say > most[sites]
            chosen[sites[decides]], most[sites[decides]] = own[decides], say[decides]
        return chosen

    def _grow(
        self, bounded: list[Bounded], chosen: Mask, rounded: Mask, slack: Floats, ticks: float
    ) -> bool:
        """Grows the blocks to take in the places where `chosen` costs more than the bound allows for.

        Returns False if those losses add up to at most half of the tolerance.
        """
        partition = self._partition
        of_sets = partition.residuals(chosen)
        of_sites = np.maximum(np.where(chosen, slack, -slack), 0)
        for each in bounded:
            of_sites[each.block.sites] = 0
        regrets = np.array([each.regret(chosen) / ticks for each in bounded])
        losses = np.sort(np.concatenate([part[part > 0] for part in (of_sets, of_sites, regrets)]))
        if losses.sum() <= self._tolerance / 2:
            return False
        least = losses[np.searchsorted(np.cumsum(losses), self._tolerance / 4)]
        sets = np.flatnonzero(of_sets >= least)
        partition.add_sets(sets)
        changed = partition.members_of(sets) & (chosen != rounded)
        partition.contested |= changed | (of_sites >= least)
        for each, regret in zip(bounded, regrets, strict=True):
            if regret >= least:
                sites = each.block.sites
                partition.join(each.block.sets, sites[each.solved.chosen != chosen[sites]])
        return True


def _log(attempt: Attempt, bounded: list[Bounded], clock: Clock) -> None:
    if log.isEnabledFor(logging.DEBUG):
        log.debug(
            "%d blocks at %.3f s: bound %d, %d chosen, at most %d sites and %d steps",
            len(bounded),
            clock.elapsed,
            attempt.bound.lowest,
            attempt.chosen.sum(),
            max((len(each.block.sites) for each in bounded), default=0),
            max((len(each.solved.steps) for each in bounded), default=0),
        )
