"""Exact prices in the form `rows`: a threshold for each row and each rank where the weights drop."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from thiele.base.kernels import summed
from thiele.base.numbers import (
    INT64_SAFE,
    Exact,
    Indexes,
    Ints,
    as_ints,
    dot,
    largest,
    limbs,
    multiply,
    starts_of,
    total,
    widen,
)
from thiele.certificate.verify.blocks import Part, row_part
from thiele.certificate.verify.parsing import Members, integers, need
from thiele.certificate.verify.walk import Bound
from thiele.election.matrices.matrix import CostMatrix, Pairs
from thiele.solver.proof import passes
from thiele.solver.proof.costing import Costing

_WORTH_KEEPING = 3
"""A proof with at least this many `price` steps keeps the cheap pairs of a row and a candidate in memory.
With fewer steps, it is quicker to ask the election each time."""
_MOST_KEPT = 8_000_000
"""The most pairs that are kept in memory. Each takes 12 bytes."""
_MOST_PIECES = 4
"""A price is cut into at most this many pieces, which then have up to 16 bits each."""
_PIECES_PER_PASS = 8
"""Finding a cost's place among the thresholds takes about as long as adding this many pieces."""


@dataclass(frozen=True, eq=False)
class RowForm:
    rule: Costing
    costs: CostMatrix
    limits: Ints | None
    """For each row, a cost that no threshold of the proof exceeds. None if no pairs are to be kept."""
    kept: Pairs | None = None
    """The pairs below `limits`, cheapest first, for the candidates of this region or a larger region."""
    kept_on: int | None = None
    """The number of candidates in the last region whose pairs were kept, or were too many to keep."""

    @classmethod
    def of(cls, rule: Costing, priced: Iterable[tuple[Ints, int]] = ()) -> "RowForm":
        """The form for the whole election. `priced` has the prices and the scale of every `price` step."""
        limits, steps = np.zeros(len(rule.voters), dtype=np.int64), 0
        for prices, scale in priced:
            need(
                len(prices) == len(rule.voters) and prices.ndim == 2, "a list has the wrong length"
            )
            limits, steps = np.maximum(limits, _limits(prices, scale)), steps + 1
        return cls(rule, rule.election.costs, limits if steps >= _WORTH_KEEPING else None)

    def within(self, elected: Members, free: list[int]) -> "RowForm":
        """The form for a smaller region.

        Thresholds belong to the rows, so only the kept pairs change. They are read again each time that
        the number of candidates halves.
        """
        count = len(elected) + len(free)
        if self.limits is None or (self.kept_on is not None and 2 * count > self.kept_on):
            return self
        pieces, size = [], 0
        for piece in self._pairs(np.array([*free, *elected]), self.limits):
            pieces.append(piece.cheapest_first())
            if (size := size + len(piece.costs)) > _MOST_KEPT:
                return replace(self, kept=None, kept_on=count)
        return replace(self, kept=Pairs.joined(pieces), kept_on=count)

    def _pairs(
        self, columns: Indexes, limits: Ints, rows: Indexes | None = None
    ) -> Iterator[Pairs]:
        """The pairs of `rows` and `columns` below the rows' `limits`, numbered as in the whole election."""
        rows = np.arange(len(limits)) if rows is None else rows
        for places, sizes, found, costs in self.costs.cheaper(rows, columns, limits):
            yield Pairs(rows[places], sizes, columns[found].astype(np.uint32), costs)

    def bound(self, elected: Members, free: list[int], prices: Ints, scale: int) -> Bound:
        ranks = np.minimum(list(self.rule.drops), self.rule.depths[:, None])
        need(prices.shape == ranks.shape, "a list has the wrong length")
        if (empty := self.rule.empty) is not None:
            prices = np.minimum(widen(prices, max(largest(prices), empty * scale)), empty * scale)
        columns = np.array([*free, *elected], dtype=np.int64)
        drops = np.array(list(self.rule.drops.values()), dtype=object)
        if largest(prices) + scale < INT64_SAFE:
            totals = self._totals(columns, prices.astype(np.int64, order="C"), scale, drops)
        else:
            totals = self._large_totals(columns, prices.astype(object), scale, drops)
        reach = (total(self.rule.voters) + 1) * (largest(prices) + 1) * len(self.rule.w)
        base = dot(widen(self.rule.voters, reach) @ (widen(prices, reach) * ranks), drops)
        paid = dict(zip(free, totals[: len(free)].tolist(), strict=True))
        return Bound(base - sum(totals[len(free) :].tolist()), paid, scale)

    def _totals(self, columns: Indexes, prices: Ints, scale: int, drops: Ints) -> Ints:
        """The total of each of `columns`, added up in pieces that fit 64 bits."""
        # No cost is negative, so a threshold below 0 pays what one of 0 does.
        ranks = np.argsort(-prices, axis=1, kind="stable")
        falling = np.take_along_axis(np.maximum(prices, 0), ranks, axis=1)
        voter_bits, price_bits, drop_bits = _piece_bits(self.rule.voters, falling, drops)
        drop_shifts, drop_pieces = zip(*limbs(drops, drop_bits), strict=True)
        by_rank, limits = np.column_stack(drop_pieces), _limits(prices, scale)
        rounds = [
            (high + low, voters, (scale, low, (1 << price_bits) - 1))
            for high, voters in limbs(self.rule.voters, voter_bits)
            for low in range(0, largest(falling).bit_length(), price_bits)
        ]

        def added_up(pieces: Iterable[Pairs]) -> Ints:
            sums = np.zeros((len(rounds), self.costs.shape[1], len(drop_shifts)), dtype=np.int64)
            for pairs in pieces:
                pairs = pairs._replace(costs=pairs.costs.astype(np.int64, copy=False))
                for (_, voters, scaling), own in zip(rounds, sums, strict=True):
                    passes.shortfalls(pairs, voters, falling, ranks, by_rank, scaling, own)
            return sums

        def of_rows(first: int, last: int) -> Ints:
            return added_up(self._pairs(columns, limits[first:last], np.arange(first, last)))

        if self.kept is not None and self.kept.costs.dtype == np.int64:
            sums = added_up([self.kept])
        else:
            share = self.rule.depth / len(self.rule.w)
            sums = summed(of_rows, len(limits), int(len(limits) * len(columns) * share))
        totals = np.zeros(len(columns), dtype=object)
        for (shift, _, _), own in zip(rounds, sums, strict=True):
            worths = np.array([1 << shift + each for each in drop_shifts], dtype=object)
            totals += own[columns].astype(object) @ worths
        return totals

    def _large_totals(self, columns: Indexes, prices: Ints, scale: int, drops: Ints) -> Ints:
        """The total of each of `columns`, in Python's integers.

        A cost's shortfall is linear between neighbouring thresholds.
        """
        order = np.argsort(-prices, axis=1)
        falling = np.take_along_axis(prices, order, axis=1)
        weights = drops[order] * self.rule.voters.astype(object)[:, None]
        heights, slopes = np.cumsum(weights * falling, axis=1), np.cumsum(weights, axis=1)
        totals = np.zeros(self.costs.shape[1], dtype=object)
        for row, near, costs in _by_row(self._pairs(columns, _limits(prices, scale))):
            scaled = costs.astype(object) * scale
            last = np.searchsorted(-falling[row], -scaled) - 1
            totals[near] += heights[row, last] - slopes[row, last] * scaled
        return totals[columns]

    def parts(self, elected: Members, free: list[int], block: Any, rows: list[int]) -> list[Part]:
        reaches, empty = integers(block["reach"], len(rows)), self.rule.empty
        need(empty is None or max(reaches) <= empty, "a reach passes an empty seat")
        pairs = self._pairs(np.array([*free, *elected]), as_ints(reaches), np.array(rows))
        near = {
            row: list(zip(costs.tolist(), columns.tolist(), strict=True))
            for row, columns, costs in _by_row(pairs)
        }
        weights = list(self.rule.w[: self.rule.depth])
        return [
            row_part(
                int(self.rule.voters[row]),
                near[row],
                reach,
                weights[: self.rule.depths[row]],
                elected,
            )
            for row, reach in zip(rows, reaches, strict=True)
        ]

    def cost(self, members: Indexes) -> int:
        """What the voters pay. A row's seats that count go to its cheapest members, and any others stay
        empty."""
        rule, held = self.rule, min(len(members), self.rule.depth)
        everyone, by_rank = np.arange(len(rule.voters)), np.zeros(held, dtype=object)
        for rows, _, costs in self.costs.nearest(everyone, members, held) if held else ():
            counted = costs * (np.arange(held) < rule.depths[rows, None])
            reach = (largest(counted) + 1) * (total(rule.voters[rows]) + 1)
            by_rank += (widen(rule.voters[rows], reach) @ widen(counted, reach)).astype(object)
        if rule.empty is None:
            return dot(by_rank, rule.w)
        unfilled = rule.savings(rule.voters, np.maximum(rule.depths, held))
        return dot(by_rank, rule.w) + rule.empty * (unfilled - total(rule.voters) * rule.sums[held])

    def fractional_cost(self, shares: Exact) -> Fraction:
        """What the voters pay for a fractional committee.

        Each rise in a row's sorted costs is paid on the seats that cheaper shares leave open.
        """
        held, whole, cost = np.flatnonzero(shares.numerators), shares.denominator, Fraction(0)
        depths = self.rule.depths
        for rows, costs, amounts in self.costs.filling(
            held, shares.numerators[held], depths * whole
        ):
            voters = self.rule.voters[rows]
            cheaper = np.minimum(np.cumsum(amounts, axis=1) - amounts, depths[rows, None] * whole)
            rises = multiply(np.diff(costs, axis=1, prepend=0), voters[:, None])
            cost += self.rule.savings(multiply(voters, costs[:, -1]), depths[rows])
            cost -= self.rule.fractional_savings(rises.ravel(), cheaper.ravel(), whole)
        return cost


def _piece_bits(voters: Ints, prices: Ints, drops: Ints) -> tuple[int, int, int]:
    """How many bits a piece of a weight, of a price and of a drop may have.

    The products of such pieces add up within 64 bits, over all rows and ranks. Each piece of a weight
    or of a price takes a pass of its own, so weights and prices are cut only if that saves work.
    """
    room = 63 - (prices.size - 1).bit_length()
    voter, price, drop = (max(largest(each).bit_length(), 1) for each in (voters, prices, drops))
    options = []
    for count in range(1, _MOST_PIECES + 1):
        price_bits = -(-price // count)
        for voter_bits in range(1, min(voter, room - price_bits - 1) + 1):
            drop_bits = room - price_bits - voter_bits
            work = count * -(-voter // voter_bits) * (_PIECES_PER_PASS + -(-drop // drop_bits))
            options.append((work, voter_bits, price_bits, drop_bits))
    return min(options)[1:]


def _limits(prices: Ints, scale: int) -> Ints:
    """For each row, the least cost that is below none of its thresholds."""
    highest = prices.max(axis=1)
    return as_ints(-(-widen(highest, max(largest(highest), scale)) // scale))


def _by_row(pieces: Iterable[Pairs]) -> Iterator[tuple[int, Indexes, Ints]]:
    for rows, sizes, columns, costs in pieces:
        starts = starts_of(sizes).tolist()
        for row, begin, end in zip(rows.tolist(), starts, starts[1:], strict=False):
            yield row, columns[begin:end], costs[begin:end]
