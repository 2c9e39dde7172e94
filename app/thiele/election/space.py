"""Exact distances between points with whole coordinates."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from thiele.base.numbers import Floats, Indexes, Ints, as_ints, largest, to_floats, widen
from thiele.election.globe import MILLIMETRES_IN_A_KM, in_space
from thiele.election.points import Points

_EXACT_ROOT = 2**50
"""Below this, a whole number is a float, and its root in floats is whole only if the true one is."""
_SMALL_DIFFERENCE = 2**60
"""Squares may pass 64 bits and still be compared there, if they differ by no more than a few of this."""


@dataclass(frozen=True, eq=False)
class Space:
    """Coordinates are over `unit`. They are moved to start from 0, and none is above `width`."""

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
        """The voters and the sites as parts of the width, with a row for each axis."""
        return to_floats(self.voters.T, self.width).copy(), to_floats(
            self.sites.T, self.width
        ).copy()

    def distances(self, rows: Indexes, columns: Indexes) -> Ints:
        """A table of distances, in steps of 10 ** -decimals. Rounding to the nearest takes a half up."""
        is_nearest = self.points.rounding == "nearest"
        factor = 10**self.points.decimals * (2 if is_nearest else 1)
        common = math.gcd(factor, self.unit)
        measure = self._manhattan if self.points.metric == "manhattan" else self._euclidean
        voters, sites = self.voters.take(rows, axis=0), self.sites.take(columns, axis=0)
        whole = measure(voters, sites, factor // common, self.unit // common)
        if is_nearest:
            whole = (whole + 1) >> 1
        return as_ints(whole) if whole.dtype == object else whole

    # Each of these gives length * times / over, rounded up if the points ask for that, and else down.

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
        longest = math.isqrt(highest_square) + over
        if longest * (longest * (dimensions + 8) // 10**14 + over) < _SMALL_DIFFERENCE:
            exact = self._beside(close[unsure], offsets, times, over)
        else:
            exact = as_ints([self._root(offset, times, over) for offset in offsets.tolist()])
        estimate[unsure] = 0
        whole = (np.ceil(estimate) if is_up else estimate).astype(np.int64)
        whole = whole.astype(exact.dtype, copy=False)
        whole[unsure] = exact
        return whole

    def _beside(self, close: Floats, offsets: Ints, times: int, over: int) -> Ints:
        """Steps from the closest whole number, by comparing squares in arithmetic that wraps round."""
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


def _offsets(voters: Ints, sites: Ints) -> list[Ints]:
    """A table for each axis."""
    return [
        np.subtract.outer(here, there) for here, there in zip(voters.T, sites.T.copy(), strict=True)
    ]


def _squares(offsets: list[Floats]) -> Floats:
    """The sum of the tables' squares. This overwrites the tables, to stay in the processor's cache."""
    sums = np.square(offsets[0], out=offsets[0])
    for each in offsets[1:]:
        sums += np.square(each, out=each)
    return sums
