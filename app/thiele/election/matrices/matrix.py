"""The interface of a table of costs, which gives its costs in parts so that no caller holds them all."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from thiele.base.effort import expect
from thiele.base.json_arrays import ints_json
from thiele.base.limits import MAX_CELLS, check_limit
from thiele.base.numbers import (
    INT64_SAFE,
    Exact,
    Indexes,
    Ints,
    Number,
    as_ints,
    largest,
    starts_of,
    total,
    widen,
)
from thiele.election.sorting import Sorted, sort_lazily

CELLS_AT_ONCE = 50_000
"""The cells in one block. A few such arrays fit in a processor's cache, and still repay a call to NumPy."""


class Pairs(NamedTuple):
    """The cheap candidates of some rows. Row `rows[n]` owns the next `sizes[n]` of `columns` and `costs`.

    The values in `rows` and `columns` are places in the arrays of rows and columns that the caller
    passed, and not positions in the whole table.
    """

    rows: Indexes
    sizes: Indexes
    columns: Indexes
    costs: Ints

    @classmethod
    def below(cls, rows: Indexes, columns: Indexes, block: Ints, limits: Ints) -> "Pairs":
        is_cheap = np.asarray(block < limits[:, None])
        places = np.flatnonzero(is_cheap)
        sizes = np.diff(places.searchsorted(np.arange(len(rows) + 1) * len(columns)))
        every_column = np.tile(columns.astype(np.uint32), len(rows))
        return cls(rows, sizes, every_column.take(places), block.take(places))

    @classmethod
    def joined(cls, pieces: Iterable["Pairs"]) -> "Pairs":
        return cls(*map(np.concatenate, zip(*pieces, strict=True)))

    def cheapest_first(self) -> "Pairs":
        """The pairs sorted by cost within each row. Among equal costs, the earlier column comes first."""
        owners = np.repeat(np.arange(len(self.rows)), self.sizes)
        low, middle = largest(self.columns).bit_length(), largest(self.costs).bit_length()
        if self.costs.dtype == object or low + middle + len(self.rows).bit_length() > 63:
            order = np.lexsort((self.columns, self.costs, owners))
            return self._replace(columns=self.columns[order], costs=self.costs[order])
        # Sorting packed keys is several times quicker than an argsort.
        keys = np.sort((owners << middle | self.costs) << low | self.columns)
        columns = (keys & ((1 << low) - 1)).astype(np.uint32)
        return self._replace(columns=columns, costs=keys >> low & ((1 << middle) - 1))

    def first_of_each(self, count: int) -> "Nearest":
        """Each row's `count` cheapest pairs. Every row must have at least `count` pairs."""
        rows, sizes, columns, costs = self.cheapest_first()
        places = starts_of(sizes)[:-1, None] + np.arange(count)
        return Nearest(rows, columns[places], costs[places])


class Nearest(NamedTuple):
    """For each of `rows`, its cheapest columns in ascending order of cost, and their costs, as two tables."""

    rows: Indexes
    columns: Indexes
    costs: Ints


class Hashed(NamedTuple):
    """The pieces of JSON that a table adds to the election's hash. docs/certificate.md gives their order."""

    ballots: Iterable[bytes]
    values: Iterable[bytes]
    rest: bytes = b""


class CostMatrix(ABC):
    """A table of costs with a row for each voter and a column for each candidate.

    Every cost and limit in this interface is a numerator over `denominator`.
    """

    missing: int | None = None
    """The cost of every pair that the table does not list, if any. No listed cost is higher."""
    shape: tuple[int, int]

    @property
    @abstractmethod
    def denominator(self) -> int: ...

    @property
    @abstractmethod
    def ceiling(self) -> int:
        """An upper bound on every cost. `highest` is exact, but may have to read the whole table."""

    @abstractmethod
    def block(self, rows: Indexes, columns: Indexes) -> Ints:
        """The costs of these rows for these candidates."""

    @abstractmethod
    def select(self, rows: Indexes) -> "CostMatrix":
        """The table with only these rows. Every row that is left out must equal a row that is kept."""

    @property
    def is_large(self) -> bool:
        """Whether the table is held as points or lists, and its distinct rows have over `MAX_CELLS` cells.

        The hash and the certificate then state the points or the lists, and not every cost.
        """
        return False

    @property
    def cells(self) -> int:
        return self.shape[0] * self.shape[1]

    @cached_property
    def numerators(self) -> Ints:
        """The whole matrix, for a caller who cannot do without it."""
        check_limit(self.cells, MAX_CELLS, "cells")
        return np.concatenate([block for _, block in self.blocks()])

    def to_json(self) -> list[Any]:
        return Exact(self.numerators, self.denominator).to_json()

    def blocks(
        self, rows: Indexes | None = None, columns: Indexes | None = None
    ) -> Iterator[tuple[Indexes, Ints]]:
        """Yield the costs a few rows at a time, as those rows' places in `rows` and their block of costs.

        By default, all rows and all columns are read.
        """
        rows = np.arange(self.shape[0]) if rows is None else rows
        columns = np.arange(self.shape[1]) if columns is None else columns
        expect(len(rows) * len(columns))
        step = max(1, CELLS_AT_ONCE // max(len(columns), 1))
        for first in range(0, len(rows), step):
            places = np.arange(first, min(first + step, len(rows)))
            yield places, self.block(rows[places], columns)

    def cheaper(self, rows: Indexes, columns: Indexes, limits: Ints) -> Iterator[Pairs]:
        """The columns that cost each row less than its limit. Each row comes once, in any order."""
        for places, block in self.blocks(rows, columns):
            yield Pairs.below(places, np.arange(len(columns)), block, limits[places])

    def limits_for(self, rows: Indexes, columns: Indexes, count: int) -> Ints:
        """For each row, a limit just above the costs of its `count` cheapest columns."""
        parts = [
            np.partition(block, count - 1, axis=1)[:, count - 1] + 1
            for _, block in self.blocks(rows, columns)
        ]
        return np.concatenate(parts)

    def nearest(self, rows: Indexes, columns: Indexes, count: int) -> Iterator[Nearest]:
        """Each row's `count` cheapest of these columns. Each row comes once, in any order."""
        for places, block in self.blocks(rows, columns):
            if count == 1:
                order = block.argmin(axis=1)[:, None]
            elif block.dtype != object and (largest(block) + 1) * len(columns) < INT64_SAFE:
                # Sorting packed keys is several times quicker than an argsort.
                keys = np.sort(block.astype(np.int64) * len(columns) + np.arange(len(columns)))
                order = keys[:, :count] % len(columns)
            else:
                order = np.argsort(block, axis=1, kind="stable")[:, :count]
            yield Nearest(places, order, np.take_along_axis(block, order, axis=1))

    def nearest_costs(self, rows: Indexes, columns: Indexes) -> Ints:
        """For each of the rows, the cost of the cheapest of these columns."""
        found = np.repeat(as_ints([self.ceiling]), len(rows))
        for places, _, own in self.nearest(rows, columns, 1):
            found[places] = own[:, 0]
        return found

    def limit_beyond(self, radius: Number) -> int:
        """The limit for `cheaper` that keeps exactly the costs of at most `radius`."""
        return min(math.floor(radius * self.denominator), self.ceiling) + 1

    def filling(
        self, columns: Indexes, shares: Ints, needed: Ints
    ) -> Iterator[tuple[Indexes, Ints, Ints]]:
        """For each row, enough of its cheapest `columns` that their `shares` add up to the row's `needed`.

        Yields some rows at a time: the rows, their costs in ascending order, and the shares of the
        columns with those costs. A row may get more columns than it needs.
        """
        rows, whole = np.arange(self.shape[0]), largest(shares)
        count = 2 * -(-largest(needed) // whole)
        while len(rows):
            count, short = min(2 * count, len(columns)), [rows[:0]]
            for places, found, costs in self.nearest(rows, columns, count):
                # Columns that a row does not list all cost the same, so any share will do for them.
                amounts = np.append(shares, whole)[found]
                done = (amounts.sum(axis=1) >= needed[rows[places]]) | (count == len(columns))
                short.append(rows[places[~done]])
                if done.any():
                    yield rows[places[done]], costs[done], amounts[done]
            rows = np.concatenate(short)

    @cached_property
    def highest(self) -> int:
        return max(largest(block) for _, block in self.blocks())

    def column_sums(self, weights: Ints) -> Ints:
        reach = (self.ceiling + 1) * (total(weights) + 1)
        sums = widen(np.zeros(self.shape[1], dtype=object), reach)
        for places, block in self.blocks():
            sums += widen(weights[places], reach) @ widen(block, reach)
        return sums

    def sorted(self) -> Sorted:
        """The rows in the order of the election's hash."""
        expect(self.cells)
        return sort_lazily(*self.shape, self.block)

    def costs_json(self, *, portable: bool) -> Iterator[bytes]:
        """All rows as one JSON list of lists, in pieces."""
        yield b"["
        for number, (_, block) in enumerate(self.blocks()):
            if number:
                yield b","
            yield ints_json(block, portable)[1:-1]
        yield b"]"

    def hashed(self) -> Hashed:
        return Hashed([b"[]"], self.costs_json(portable=False))
