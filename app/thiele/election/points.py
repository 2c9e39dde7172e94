"""Cost matrices from coordinates."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from thiele.election.errors import InvalidInput
from thiele.election.limits import check_shape
from thiele.election.numbers import Exact, Ints, as_ints, largest, to_floats, widen

Metric = Literal["euclidean", "manhattan", "haversine"]
Rounding = Literal["nearest", "down", "up"]
METRICS: tuple[Metric, ...] = ("euclidean", "manhattan", "haversine")
ROUNDINGS: tuple[Rounding, ...] = ("nearest", "down", "up")
DEFAULT_DECIMALS = 6
MAX_DECIMALS = 12
EARTH_RADIUS_KM = 6371.0088
_BLOCK_CELLS = 2**18


@dataclass(frozen=True, eq=False)
class Points:
    """Coordinates are numerators over one `denominator`, a row for each point."""

    voters: Ints
    candidates: Ints
    denominator: int = 1
    metric: Metric = "euclidean"
    decimals: int = DEFAULT_DECIMALS
    rounding: Rounding = "nearest"

    def distances(self) -> Exact:
        """Rounded to `decimals`; the nearest to a half is above. Exact, except for haversine."""
        rows, columns = len(self.voters), len(self.candidates)
        check_shape(rows, columns, rows * columns * max(1, self.voters.shape[1] // 8))
        if self.metric == "haversine":
            self._check_globe()
        measure = {
            "euclidean": self._doubled_euclidean,
            "manhattan": self._doubled_manhattan,
            "haversine": self._doubled_haversine,
        }[self.metric]
        step = max(1, _BLOCK_CELLS // (columns * self.voters.shape[1]))
        half = 0 if self.rounding == "down" else 1
        blocks = [
            as_ints((measure(self.voters[first : first + step]) + half) // 2)
            for first in range(0, rows, step)
        ]
        return Exact(np.concatenate(blocks), 10**self.decimals).reduced()

    # Each of these gives 2 * distance * 10**decimals as a whole number, from which the roundings
    # follow: its ceiling for rounding up, and otherwise its floor.

    def _doubled_manhattan(self, voters: Ints) -> Ints:
        factor = 2 * 10**self.decimals
        lengths = np.abs(self._offsets(voters)).sum(axis=2)
        reach = max(largest(lengths) * factor, self.denominator)
        scaled = widen(lengths, reach) * factor
        doubled: Ints = scaled // self.denominator
        if self.rounding == "up":
            doubled = -(-scaled // self.denominator)
        return doubled

    def _doubled_euclidean(self, voters: Ints) -> Ints:
        factor = 2 * 10**self.decimals
        offsets = self._offsets(voters)
        floats = to_floats(offsets, self.denominator)
        estimate = np.sqrt(np.einsum("ijk,ijk->ij", floats, floats)) * factor
        # A float decides only where it is clearly away from a whole number.
        unsure = np.abs(estimate - np.rint(estimate)) <= estimate * 1e-15 * (voters.shape[1] + 8)
        doubled = self._whole(np.where(unsure, 0, estimate))
        exact = as_ints(
            [
                self._whole_root(sum(d * d for d in offset) * factor**2)
                for offset in offsets[unsure].tolist()
            ]
        )
        doubled = doubled.astype(exact.dtype)
        doubled[unsure] = exact
        return doubled

    def _doubled_haversine(self, voters: Ints) -> Ints:
        here = np.radians(to_floats(voters, self.denominator))[:, None, :]
        there = np.radians(to_floats(self.candidates, self.denominator))[None, :, :]
        sines = np.sin((there - here) / 2) ** 2
        chord = sines[..., 0] + np.cos(here[..., 0]) * np.cos(there[..., 0]) * sines[..., 1]
        kilometres = 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.clip(chord, 0, 1)))
        return self._whole(kilometres * (2 * 10**self.decimals))

    def _whole(self, lengths: NDArray[np.float64]) -> Ints:
        return np.asarray(np.ceil(lengths) if self.rounding == "up" else lengths, dtype=np.int64)

    def _whole_root(self, square: int) -> int:
        """The floor or the ceiling of sqrt(square) / denominator."""
        if self.rounding == "up" and square:
            return math.isqrt(square - 1) // self.denominator + 1
        return math.isqrt(square) // self.denominator

    def _offsets(self, voters: Ints) -> Ints:
        reach = (largest(voters) + largest(self.candidates)) * voters.shape[1]
        offsets: Ints = widen(voters, reach)[:, None, :] - widen(self.candidates, reach)[None, :, :]
        return offsets

    def _check_globe(self) -> None:
        for side, points in (("voters", self.voters), ("candidates", self.candidates)):
            if points.shape[1] != 2:
                raise InvalidInput(f"points.{side}: haversine needs [latitude, longitude] pairs")
            outside = np.abs(to_floats(points, self.denominator)) > [90, 360]
            if outside.any():
                raise InvalidInput(
                    f"points.{side}[{np.nonzero(outside)[0][0]}]: not a [latitude, longitude] "
                    "pair in degrees"
                )
