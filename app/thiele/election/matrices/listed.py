"""A table that lists only some costs, such as travel times to the sites within reach."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from thiele.base.effort import expect
from thiele.base.json_arrays import ragged_json
from thiele.base.limits import MAX_CELLS, check_shape
from thiele.base.numbers import (
    Exact,
    Indexes,
    Ints,
    Number,
    as_ints,
    common_divisor,
    largest,
    multiply,
    starts_of,
    sum_by,
    total,
    widen,
)
from thiele.election.ballots import Ballots
from thiele.election.matrices.matrix import CELLS_AT_ONCE, CostMatrix, Hashed, Nearest, Pairs
from thiele.election.sorting import Sorted, sort_ballots, sort_lazily

_WORTH_LISTING = 100_000
"""The fewest cells for which a table stays sparse. A smaller table is cheap to hold whole, which keeps
its certificate in format 1."""


def with_missing(listed: Ballots, columns: int, missing: Number) -> "Exact | ListedCosts":
    """A table with the costs in `listed`, and the cost `missing` in every other cell.

    The table stays sparse if it is large, at most half full, and has no listed cost above `missing`.
    """
    assert listed.values is not None
    rows, unit = len(listed.sizes), listed.values.denominator * missing.denominator
    costs = multiply(listed.values.numerators, missing.denominator)
    fill = missing.numerator * listed.values.denominator
    costs = widen(costs, max(fill, largest(costs)))
    kept = np.asarray(costs < fill)
    cells = rows * columns
    if cells < max(_WORTH_LISTING, 2 * kept.sum()) or largest(costs) > fill:
        check_shape(rows, columns, cells)
        matrix = np.full((rows, columns), fill, dtype=costs.dtype)
        matrix[listed.owners(), listed.entries] = costs
        return Exact(matrix, unit).reduced()
    divisor = math.gcd(unit, fill, common_divisor(costs))
    starts = starts_of(np.bincount(listed.owners()[kept], minlength=rows))
    values = Exact(as_ints(widen(costs[kept], max(divisor, fill)) // divisor), unit // divisor)
    return ListedCosts(Ballots(starts, listed.entries[kept], values), columns, fill // divisor)


class ListedCosts(CostMatrix):
    """A sparse table of costs, in lowest terms. An unlisted pair costs `missing`, and a listed pair less."""

    missing: int

    def __init__(self, listed: Ballots, columns: int, missing: int) -> None:
        self.listed, self.shape = listed, (len(listed.starts) - 1, columns)
        self.missing = self.highest = missing

    @property
    def denominator(self) -> int:
        assert self.listed.values is not None
        return self.listed.values.denominator

    @property
    def ceiling(self) -> int:
        return self.missing

    @cached_property
    def _as_listed(self) -> Sorted:
        expect(len(self.listed.entries))
        return sort_ballots(self.listed)

    @property
    def is_large(self) -> bool:
        if self.cells <= MAX_CELLS:
            return False
        return int(self._as_listed.is_new.sum()) * self.shape[1] > MAX_CELLS

    def select(self, rows: Indexes) -> "ListedCosts":
        return ListedCosts(self.listed.select(rows), self.shape[1], self.missing)

    def _slots(self, columns: Indexes) -> Indexes:
        """For each column of the table, its place in `columns`, or -1."""
        slots = np.full(self.shape[1], -1, dtype=np.int32)
        slots[columns] = np.arange(len(columns))
        return slots

    def _listed_among(self, rows: Indexes, columns: Indexes, limits: Ints) -> Iterator[Pairs]:
        expect(len(self.listed.entries))
        slots = self._slots(columns)
        step = 1 + CELLS_AT_ONCE * self.shape[0] // (len(self.listed.entries) + self.shape[0])
        for first in range(0, len(rows), step):
            places = np.arange(first, min(first + step, len(rows)))
            part = self.listed.select(rows[places])
            owners, found, costs = part.owners(), slots[part.entries], part.utilities()
            kept = (found >= 0) & (costs < limits[places][owners])
            sizes = np.bincount(owners[kept], minlength=len(places))
            yield Pairs(places, sizes, found[kept].astype(np.uint32), costs[kept])

    def _filled(self, shape: int | tuple[int, int]) -> Ints:
        return np.full(shape, self.missing, dtype=as_ints([self.missing]).dtype)

    def block(self, rows: Indexes, columns: Indexes) -> Ints:
        part, costs = self.listed.select(rows), self._filled((len(rows), len(columns)))
        found = self._slots(columns)[part.entries]
        costs[part.owners()[found >= 0], found[found >= 0]] = part.utilities()[found >= 0]
        return costs

    def cheaper(self, rows: Indexes, columns: Indexes, limits: Ints) -> Iterator[Pairs]:
        if largest(limits) > self.missing:
            return super().cheaper(rows, columns, limits)
        return self._listed_among(rows, columns, limits)

    def limits_for(self, rows: Indexes, columns: Indexes, count: int) -> Ints:
        limits = self._filled(len(rows))
        for piece in self._listed_among(rows, columns, limits.copy()):
            has_enough = piece.sizes >= count
            places = starts_of(piece.sizes)[:-1][has_enough] + count - 1
            limits[piece.rows[has_enough]] = piece.cheapest_first().costs[places]
        limits += 1
        return limits

    def nearest(self, rows: Indexes, columns: Indexes, count: int) -> Iterator[Nearest]:
        """As `CostMatrix.nearest`. A row that lists too few is padded with the column -1 at the cost
        `missing`."""
        for piece in self._listed_among(rows, columns, self._filled(len(rows))):
            rows, sizes, found, costs = piece.cheapest_first()
            owners = np.repeat(np.arange(len(rows)), sizes)
            ranks = np.arange(len(owners)) - starts_of(sizes)[owners]
            shape, kept = (len(rows), count), ranks < count
            nearest = Nearest(rows, np.full(shape, -1), self._filled(shape))
            nearest.columns[owners[kept], ranks[kept]] = found[kept]
            nearest.costs[owners[kept], ranks[kept]] = costs[kept]
            yield nearest

    def column_sums(self, weights: Ints) -> Ints:
        savings = self.missing - widen(self.listed.utilities(), self.missing)
        saved = multiply(weights[self.listed.owners()], savings)
        saved_by_column = sum_by(self.listed.entries, saved, self.shape[1]).astype(object)
        sums: Ints = self.missing * total(weights) - saved_by_column
        return sums

    def sorted(self) -> Sorted:
        if self.is_large:
            return self._as_listed
        expect(len(self.listed.entries))
        starts, costs = self.listed.starts, np.append(self.listed.utilities(), 0)
        entries = np.append(self.listed.entries, self.shape[1])

        # At the first column where two rows differ, the row that lists the lower cost comes first. So
        # it is enough to compare the rows as lists of column, cost, column, cost and so on.
        def part(rows: Indexes, places: Indexes) -> Ints:
            at = starts[rows, None] + places // 2
            at[at >= starts[rows + 1, None]] = -1
            return np.asarray(np.where(places % 2 == 0, entries[at], costs[at]))

        return sort_lazily(self.shape[0], 2 * largest(self.listed.sizes), part)

    def lists_json(self, *, portable: bool) -> tuple[Iterator[bytes], Iterator[bytes]]:
        """Two JSON lists of lists, in pieces: each row's listed columns, and each row's listed costs."""
        starts = self.listed.starts
        return (
            ragged_json(starts, self.listed.entries, portable=False),
            ragged_json(starts, self.listed.utilities(), portable),
        )

    def hashed(self) -> Hashed:
        if not self.is_large:
            return super().hashed()
        return Hashed(*self.lists_json(portable=False), b"%d" % self.missing)
