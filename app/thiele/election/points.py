"""Voters and candidates as coordinates."""

from dataclasses import dataclass
from typing import Literal, get_args

from thiele.base.numbers import Ints

Metric = Literal["euclidean", "manhattan", "haversine", "chord"]
Rounding = Literal["nearest", "down", "up"]
METRICS: tuple[Metric, ...] = get_args(Metric)
ROUNDINGS: tuple[Rounding, ...] = get_args(Rounding)
DEFAULT_DECIMALS = 6
MAX_DECIMALS = 12


@dataclass(frozen=True, eq=False)
class Points:
    """The coordinates of voters and candidates, and how the distances between them are measured.

    `voters` and `candidates` have a row for each point, and hold numerators over `denominator`. Each
    distance is rounded to `decimals` places, in the direction that `rounding` gives.
    """

    voters: Ints
    candidates: Ints
    denominator: int = 1
    metric: Metric = "euclidean"
    decimals: int = DEFAULT_DECIMALS
    rounding: Rounding = "nearest"

    @property
    def is_on_the_globe(self) -> bool:
        return self.metric in ("haversine", "chord")
