"""A table of costs that is derived from points, a part at a time."""

import json
import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from thiele.base import kernels
from thiele.base.effort import PYTHON_STEP, expect
from thiele.base.json_arrays import ints_json
from thiele.base.limits import MAX_CELLS
from thiele.base.loading import off_the_clock
from thiele.base.numbers import (
    Floats,
    Indexes,
    Ints,
    as_ints,
    common_divisor,
    largest,
    round_floats,
    to_floats,
)
from thiele.election.matrices.matrix import CELLS_AT_ONCE, CostMatrix, Hashed, Nearest, Pairs
from thiele.election.points import Points
from thiele.election.sorting import Sorted, sort_lazily, sort_rows
from thiele.election.space import Space

_MARGIN = 1e-12
"""Floats only choose which sites to measure exactly. They look further than needed by this fraction of
the map's width, to allow for their errors."""
_WORTH_A_KERNEL = 1_000_000
"""The fewest distances for which the kernel is used. Fewer take less time than loading the kernel."""
_FEW_ROWS = 32
"""`cheaper` stops halving at this many rows. They lie so close together that another halving would rule
out few columns."""
_FEW_COLUMNS = 40
"""With at most this many columns for each one that is wanted, measuring all is quicker than a search."""


class Distances(CostMatrix):
    def __init__(self, points: Points) -> None:
        self.points, self.shape = points, (len(points.voters), len(points.candidates))

    @cached_property
    def _space(self) -> Space:
        return Space.of(self.points)

    @cached_property
    def _by_coordinates(self) -> Sorted:
        expect(PYTHON_STEP * self.shape[0])
        return sort_rows(self.points.voters)

    @property
    def is_large(self) -> bool:
        if self.cells <= MAX_CELLS:
            return False
        return int(self._by_coordinates.is_new.sum()) * self.shape[1] > MAX_CELLS

    @cached_property
    def _divisor(self) -> int:
        """The common divisor that brings the distances to lowest terms. A large map is not searched,
        and has 1."""
        if self.is_large:
            return 1
        divisor: int = 10**self.points.decimals
        order, is_new = self._by_coordinates
        rows, step = order[is_new], 1 + CELLS_AT_ONCE // self.shape[1]
        for first in range(0, len(rows), step):
            if divisor > 1:
                expect(first * self.shape[1])
                block = self._space.distances(rows[first : first + step], np.arange(self.shape[1]))
                divisor = math.gcd(divisor, common_divisor(block))
        return divisor

    @property
    def denominator(self) -> int:
        return int(10**self.points.decimals // self._divisor)

    @cached_property
    def _cost_of_width(self) -> Fraction:
        """The cost numerator of a distance as long as the map is wide."""
        return Fraction(self._space.width * self.denominator, self._space.unit)

    @property
    def ceiling(self) -> int:
        return math.ceil(self._cost_of_width * len(self._space.voters[0])) + 1

    def block(self, rows: Indexes, columns: Indexes) -> Ints:
        distances = self._space.distances(rows, columns)
        return distances if self._divisor == 1 else as_ints(distances // self._divisor)

    def select(self, rows: Indexes) -> "Distances":
        chosen = Distances(replace(self.points, voters=self.points.voters[rows]))
        chosen._space, chosen._divisor = self._space.select(rows), self._divisor
        return chosen

    def cheaper(self, rows: Indexes, columns: Indexes, limits: Ints) -> Iterator[Pairs]:
        """As `CostMatrix.cheaper`, but without measuring the distant columns.

        As in a k-d tree, the rows are halved repeatedly, and each half keeps the columns in a box
        around it.
        """
        expect(len(rows) * min(len(columns), _FEW_COLUMNS))
        voters, sites = self._space.floats
        voters, sites = voters[:, rows], sites[:, columns]
        cut = np.clip(
            limits.astype(as_ints([largest(limits), self.ceiling]).dtype), 0, self.ceiling
        )
        radii = to_floats(cut, self.ceiling) * float(self.ceiling / self._cost_of_width) + _MARGIN
        is_compiled = len(rows) * len(columns) >= _WORTH_A_KERNEL and kernels.are_in_use()
        below = self._below if is_compiled and self._suits_kernel else super().cheaper
        stack = [(np.arange(len(rows)), np.arange(len(columns), dtype=np.uint32))]
        while stack:
            own, near = stack.pop()
            here, radius = voters.take(own, axis=1), radii[own]
            for axis, coordinates in zip(here, sites, strict=True):
                there = coordinates[near]
                near = near[(there >= (axis - radius).min()) & (there <= (axis + radius).max())]
            if len(own) <= _FEW_ROWS or len(own) * len(near) <= CELLS_AT_ONCE:
                for piece in below(rows[own], columns[near], limits[own]):
                    yield piece._replace(rows=own[piece.rows], columns=near.take(piece.columns))
                continue
            middle = len(own) // 2
            halves = own[np.argpartition(here[np.ptp(here, axis=1).argmax()], middle)]
            stack += [(halves[middle:], near), (halves[:middle], near)]

    @property
    def _suits_kernel(self) -> bool:
        return self._divisor == 1 and self._space.suits_kernel

    def _below(self, rows: Indexes, columns: Indexes, limits: Ints) -> Iterator[Pairs]:
        """As `CostMatrix.cheaper`, by a compiled kernel."""
        step = max(1, 2 * CELLS_AT_ONCE // max(len(columns), 1))
        if limits.dtype != np.int64:
            limits = np.clip(limits, 0, self.ceiling + 1).astype(np.int64)
        for number, found in enumerate(self._space.shorter(rows, columns, limits, step)):
            yield Pairs(number * step + np.arange(len(found[0])), *found)

    def limits_for(self, rows: Indexes, columns: Indexes, count: int) -> Ints:
        if len(columns) <= _FEW_COLUMNS * count or len(rows) * len(columns) <= CELLS_AT_ONCE:
            return super().limits_for(rows, columns, count)
        # Importing scipy.spatial takes a tenth of a second, which most requests should not pay.
        with off_the_clock():
            from scipy.spatial import KDTree

        expect(PYTHON_STEP * len(rows) * count)
        voters, sites = self._space.floats
        norm = 1 if self.points.metric == "manhattan" else 2
        lengths: Floats = KDTree(sites[:, columns].T).query(voters[:, rows].T, [count], p=norm)[0]
        parts = (lengths[:, 0] + _MARGIN) * float(self._cost_of_width / self.ceiling)
        return round_floats(parts, self.ceiling) + 2

    def nearest(self, rows: Indexes, columns: Indexes, count: int) -> Iterator[Nearest]:
        if len(columns) <= _FEW_COLUMNS * count:
            return super().nearest(rows, columns, count)
        pieces = self.cheaper(rows, columns, self.limits_for(rows, columns, count))
        return (piece.first_of_each(count) for piece in pieces)

    def sorted(self) -> Sorted:
        order, is_new = self._by_coordinates
        if self.is_large:
            return Sorted(order, is_new)
        # Sort only one row for each point. Rows at one point are equal, and `sort_lazily` would read
        # every column to find that out.
        distinct = order[is_new]
        expect(len(distinct) * self.shape[1])
        among, differs = sort_lazily(
            len(distinct), self.shape[1], lambda rows, columns: self.block(distinct[rows], columns)
        )
        ranks = np.empty(len(distinct), dtype=np.int64)
        ranks[among] = np.cumsum(differs)
        ranks = ranks[np.cumsum(is_new) - 1]
        by_rank = np.argsort(ranks, kind="stable")
        return Sorted(order[by_rank], np.diff(ranks[by_rank], prepend=0) > 0)

    def hashed(self) -> Hashed:
        if not self.is_large:
            return super().hashed()
        points = self.points
        terms = [points.metric, points.decimals, points.rounding, points.denominator]
        start = json.dumps(terms, separators=(",", ":"))[:-1].encode()
        rest = b"%s,%s]" % (start, ints_json(points.candidates, portable=False))
        return Hashed([b"[]"], [ints_json(points.voters, portable=False)], rest)
