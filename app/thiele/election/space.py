"""Exact distances between points with whole coordinates."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from thiele.base.kernels import kernel
from thiele.base.numbers import Floats, Indexes, Ints, as_ints, largest, to_floats, widen
from thiele.election.globe import MILLIMETRES_IN_A_KM, in_space
from thiele.election.points import Points

_EXACT_ROOT = 2**50
"""Below this limit, a whole number is exact as a float, and its square root in floats is whole only if
the true root is whole."""
_SMALL_DIFFERENCE = 2**60
"""Two squares that overflow 64 bits can still be compared by their wrapped difference, as long as the
true difference is at most a few times this limit."""


@dataclass(frozen=True, eq=False)
class Space:
    """Points in whole coordinates, with a row for each voter and each site.

    The coordinates are numerators over `unit`. Each axis is shifted to start at 0, and no coordinate is
    above `width`.
    """

    voters: Ints
    sites: Ints
    unit: int
    width: int
    points: Points
    """The original points, which give the metric and the rounding."""

    @classmethod
    def of(cls, points: Points) -> "Space":
        both, unit = np.concatenate([points.voters, points.candidates]), points.denominator
        if points.metric == "chord":
            both, unit = in_space(both, unit), MILLIMETRES_IN_A_KM
        both = widen(both, 2 * largest(both))
        both = both - both.min(axis=0)
        width = max(largest(both), 1)
        both = widen(both, width * both.shape[1])
        return cls(both[: len(points.voters)], both[len(points.voters) :], unit, width, points)

    def select(self, rows: Indexes) -> "Space":
        return replace(self, voters=self.voters[rows])

    @cached_property
    def floats(self) -> tuple[Floats, Floats]:
        """The coordinates of the voters and of the sites as fractions of `width`, with a row for each
        axis."""
        return to_floats(self.voters.T, self.width).copy(), to_floats(
            self.sites.T, self.width
        ).copy()

    @cached_property
    def _scaling(self) -> tuple[int, int]:
        """The pair (times, over), such that length * times / over is the length in steps of 10 ** -decimals.

        When rounding to the nearest, the result is in half steps.
        """
        factor = 10**self.points.decimals * (2 if self.points.rounding == "nearest" else 1)
        common = math.gcd(factor, self.unit)
        return factor // common, self.unit // common

    @cached_property
    def _longest(self) -> int:
        """An upper bound on any Euclidean length multiplied by the `times` of `_scaling`."""
        times, over = self._scaling
        return math.isqrt(self.voters.shape[1] * (self.width * times) ** 2) + over

    @cached_property
    def _squares_can_be_compared(self) -> bool:
        """Whether the difference between the squares of a length and of a nearby whole number fits 64
        bits."""
        error = self._longest * (self.voters.shape[1] + 8) // 10**14
        return bool(self._longest * (error + self._scaling[1]) < _SMALL_DIFFERENCE)

    @cached_property
    def suits_kernel(self) -> bool:
        """Whether `shorter` may be used. It needs floats that are off by far less than one step."""
        return (
            self.points.metric != "manhattan"
            and self._squares_can_be_compared
            and self._longest * (self.voters.shape[1] + 8) < _EXACT_ROOT // 100
        )

    def shorter(
        self, rows: Indexes, columns: Indexes, limits: Ints, step: int
    ) -> Iterator[tuple[Indexes, Indexes, Ints]]:
        """The pairs whose distance is below their row's limit. This is several times as fast as `distances`.

        For `step` rows at a time, it yields each row's number of pairs, the pairs' places in `columns`,
        and the pairs' distances.
        """
        sites = self.sites.take(columns, axis=0).T.astype(np.float64, order="C")
        rounding = self.points.rounding == "up", self.points.rounding == "nearest"
        for first in range(0, len(rows), step):
            voters = self.voters.take(rows[first : first + step], axis=0).astype(np.float64)
            yield _shorter(voters, sites, limits[first : first + step], self._scaling, rounding)

    def distances(self, rows: Indexes, columns: Indexes) -> Ints:
        """The distances as rows x columns, in steps of 10 ** -decimals. Rounding to the nearest takes a
        half up."""
        measure = self._manhattan if self.points.metric == "manhattan" else self._euclidean
        voters, sites = self.voters.take(rows, axis=0), self.sites.take(columns, axis=0)
        whole = measure(voters, sites, *self._scaling)
        if self.points.rounding == "nearest":
            whole = (whole + 1) >> 1
        return as_ints(whole) if whole.dtype == object else whole

    # The methods below return length * times / over. They round up if `points.rounding` is "up", and
    # otherwise down.

    def _manhattan(self, voters: Ints, sites: Ints, times: int, over: int) -> Ints:
        lengths = sum(np.abs(offsets) for offsets in _offsets(voters, sites))
        reach = max(self.width * voters.shape[1] * times, over)
        return self._divided(widen(np.asarray(lengths), reach) * times, over)

    def _divided(self, lengths: Ints, over: int) -> Ints:
        if over == 1:
            return lengths
        return -(-lengths // over) if self.points.rounding == "up" else lengths // over

    def _euclidean(self, voters: Ints, sites: Ints, times: int, over: int) -> Ints:
        dimensions, is_up = voters.shape[1], self.points.rounding == "up"
        highest_square = dimensions * (self.width * times) ** 2
        if max(highest_square, over) < _EXACT_ROOT:
            roots = np.sqrt(_squares(_offsets(voters * float(times), sites * float(times))))
            return self._divided((np.ceil(roots) if is_up else roots).astype(np.int64), over)

        if max(self.width, over) < _EXACT_ROOT:
            estimate = np.sqrt(_squares(_offsets(voters * 1.0, sites * 1.0))) * (times / over)
        else:
            lengths = [to_floats(offsets, over) for offsets in _offsets(voters, sites)]
            estimate = np.sqrt(_squares(lengths)) * times
        # A float decides only where it is clearly away from a whole number.
        close = np.rint(estimate)
        is_unsure = np.abs(estimate - close) <= estimate * (1e-15 * (dimensions + 8))
        unsure = np.divmod(np.flatnonzero(is_unsure), len(sites))
        offsets = voters[unsure[0]] - sites[unsure[1]]
        if self._squares_can_be_compared:
            exact = self._beside(close[unsure], offsets, times, over)
        else:
            exact = as_ints([self._root(offset, times, over) for offset in offsets.tolist()])
        estimate[unsure] = 0
        whole = (np.ceil(estimate) if is_up else estimate).astype(np.int64)
        whole = whole.astype(exact.dtype, copy=False)
        whole[unsure] = exact
        return whole

    def _beside(self, close: Floats, offsets: Ints, times: int, over: int) -> Ints:
        """The exact rounded lengths, found by stepping up or down from the estimates in `close`.

        The squares that are compared may overflow, but their differences are right.
        """
        whole, squares = close.astype(np.int64), np.square(offsets * times).sum(axis=1)
        while (too_high := np.square(whole * over) - squares > 0).any():
            whole -= too_high
        while (too_low := np.square((whole + 1) * over) - squares <= 0).any():
            whole += too_low
        if self.points.rounding == "up":
            whole += np.square(whole * over) != squares
        return whole

    def _root(self, offset: list[int], times: int, over: int) -> int:
        square = sum(each * each for each in offset) * times**2
        if self.points.rounding == "up" and square:
            return math.isqrt(square - 1) // over + 1
        return math.isqrt(square) // over


@kernel
def _shorter(
    voters: Floats,
    sites: Floats,
    limits: Ints,
    scaling: tuple[int, int],
    rounding: tuple[bool, bool],
) -> tuple[Indexes, Indexes, Ints]:
    """One step of `Space.shorter`. `voters` has a row for each voter, and `sites` a row for each axis.

    The coordinates are whole numbers, held as floats.
    """
    (times, over), (is_up, is_nearest), (dimensions, count) = scaling, rounding, sites.shape
    sizes, found = np.empty(len(voters), dtype=np.int64), np.uint64(0)
    columns = np.empty(len(voters) * count + 1, dtype=np.uint32)
    distances, estimates = np.empty(len(columns), dtype=np.int64), np.empty(count)
    for row in range(len(voters)):
        estimates[:] = 0
        for axis in range(dimensions):
            here, there = voters[row, axis], sites[axis]
            for site in range(count):
                estimates[site] += (there[site] - here) * (there[site] - here)
        for site in range(count):
            estimates[site] = math.sqrt(estimates[site]) * (times / over)
        before, limit = found, limits[row]
        for site in range(count):
            close = np.rint(estimates[site])
            beyond, whole = estimates[site] - close, np.int64(close)
            if abs(beyond) <= close * 1e-15 * (dimensions + 8):
                # Floats cannot tell the side, so squares are compared, in arithmetic that wraps round.
                excess = -(whole * over) * (whole * over)
                for axis in range(dimensions):
                    offset = np.int64(sites[axis, site] - voters[row, axis]) * times
                    excess += offset * offset
                beyond = np.float64(excess)
            whole += np.int64(is_up & (beyond > 0)) - np.int64((not is_up) & (beyond < 0))
            distances[found] = (whole + np.int64(is_nearest)) >> np.int64(is_nearest)
            columns[found] = site
            found += np.uint64(distances[found] < limit)
        sizes[row] = found - before
    return sizes, columns[:found], distances[:found]


def _offsets(voters: Ints, sites: Ints) -> list[Ints]:
    """For each axis, the differences between the coordinates, as voters x sites."""
    return [
        np.subtract.outer(here, there) for here, there in zip(voters.T, sites.T.copy(), strict=True)
    ]


def _squares(offsets: list[Floats]) -> Floats:
    """The sum of the tables' squares. This overwrites the tables, to stay in the processor's cache."""
    sums = np.square(offsets[0], out=offsets[0])
    for each in offsets[1:]:
        sums += np.square(each, out=each)
    return sums
