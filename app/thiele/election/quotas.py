"""Quotas: bounds on how many members may come from a group of candidates."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from thiele.election.effort import expect
from thiele.election.errors import InvalidInput
from thiele.election.model import Election
from thiele.election.numbers import Floats, Indexes, Mask, starts_of

MAX_QUOTAS = 1000
_WORTH_NARROWING = 30
_EFFORT_PER_COEFFICIENT = 1000
"""An integer program with more than a few hundred coefficients may use up its time limit."""
_MOST_TO_PRESOLVE = 2000
"""Variables. Presolving 20,000 took 17 s, and the time falls with the square."""


@dataclass(frozen=True)
class Quota:
    candidates: tuple[str, ...]
    min: int
    max: int

    def to_json(self) -> dict[str, Any]:
        return {"candidates": list(self.candidates), "min": self.min, "max": self.max}


@dataclass(frozen=True, eq=False)
class QuotaTable:
    """Quota q wants from `lows[q]` to `highs[q]` of the columns that `groups[q]` marks."""

    groups: Mask
    lows: Indexes
    highs: Indexes

    @classmethod
    def of(cls, election: Election, quotas: Sequence[Quota]) -> "QuotaTable":
        groups = np.zeros((len(quotas), len(election.ids)), dtype=bool)
        for row, quota in zip(groups, quotas, strict=True):
            row[election.positions(quota.candidates)] = True
        return cls(
            groups, np.array([q.min for q in quotas], int), np.array([q.max for q in quotas], int)
        )

    def restrict(self, elect: Mask, reject: Mask) -> "QuotaTable":
        counted = self.groups[:, elect].sum(axis=1)
        return QuotaTable(
            self.groups[:, ~(elect | reject)], self.lows - counted, self.highs - counted
        )

    def excess(self, counts: Floats | Indexes) -> Any:
        """How far each count lies outside its quota."""
        return np.maximum(self.lows - counts, 0) + np.maximum(counts - self.highs, 0)

    def is_met(self, chosen: Mask) -> bool:
        return not self.excess(self.groups[:, chosen].sum(axis=1)).any()

    def swap_excess(self, chosen: Mask) -> Indexes:
        """The total excess after each swap: a row for each column, a column for each chosen one."""
        counts = self.groups[:, chosen].sum(axis=1)
        now, groups = self.excess(counts), self.groups.astype(np.float64)
        joining = (groups.T * (self.excess(counts + 1) - now)) @ (1 - groups[:, chosen])
        leaving = ((1 - groups.T) * (self.excess(counts - 1) - now)) @ groups[:, chosen]
        return np.asarray(now.sum() + joining + leaving)

    def each_is_reachable(self, least: int, seats: int) -> bool:
        """Whether counting alone leaves every quota possible."""
        sizes = self.groups.sum(axis=1)
        fewest = np.maximum(least - (self.groups.shape[1] - sizes), 0)
        return bool(((self.lows <= np.minimum(sizes, seats)) & (self.highs >= fewest)).all())

    def fill(self, least: int, seats: int, merits: Floats, seconds: float) -> Mask | None:
        """A committee of high merit that meets the quotas, or None if time ran out before one was found."""
        status, chosen = self._solve(np.arange(len(self.lows)), (least, seats), merits, seconds)
        if status == 2:
            raise InvalidInput(
                "quotas: no committee of this size, with include and exclude, meets "
                f"{self._culprits((least, seats))}"
            )
        if chosen is None or not least <= chosen.sum() <= seats:
            return None
        return chosen if self.is_met(chosen) else None

    def _culprits(self, seats: tuple[int, int]) -> str:
        needed, nothing = list(range(len(self.lows))), np.zeros(self.groups.shape[1])
        for quota in list(needed) if len(needed) <= _WORTH_NARROWING else ():
            others = [each for each in needed if each != quota]
            if self._solve(np.array(others, int), seats, nothing, 0.2)[0] == 2:
                needed = others
        return " and ".join(f"quotas[{quota}]" for quota in needed[:_WORTH_NARROWING])

    def _solve(
        self, quotas: Indexes, seats: tuple[int, int], merits: Floats, seconds: float
    ) -> tuple[int, Mask | None]:
        # The API checks quotas too, and it must not load OR-Tools.
        from scipy.optimize import Bounds, LinearConstraint, milp

        if not len(merits):
            empty = np.zeros(0, dtype=bool)
            return (2, None) if self.excess(np.zeros(len(self.lows)))[quotas].any() else (0, empty)
        # Candidates in just the same groups are one variable. With a variable each, the presolve of
        # HiGHS takes quadratic time and takes no notice of its time limit.
        rows = np.vstack([self.groups[quotas], np.ones(len(merits), dtype=bool)])
        _, firsts, kind_of, counts = np.unique(
            np.packbits(rows, axis=0),
            axis=1,
            return_index=True,
            return_inverse=True,
            return_counts=True,
        )
        expect(_EFFORT_PER_COEFFICIENT * len(rows) * len(counts))
        # Each candidate's place among its kind, the highest merit first.
        order, places = np.lexsort((-merits, kind_of)), np.empty(len(merits), dtype=np.int64)
        places[order] = np.arange(len(merits)) - starts_of(counts)[kind_of[order]]
        likely = places < max(seats[1], 1)
        mean_merits = np.bincount(kind_of[likely], merits[likely]) / np.bincount(kind_of[likely])
        limits = LinearConstraint(
            rows[:, firsts],
            np.append(self.lows[quotas], seats[0]),
            np.append(self.highs[quotas], seats[1]),
        )
        solved = milp(
            -mean_merits / (np.abs(mean_merits).max() or 1),
            integrality=1,
            bounds=Bounds(0, counts),
            constraints=limits,
            options={
                "time_limit": seconds,
                "mip_rel_gap": 0.05,
                "presolve": len(counts) <= _MOST_TO_PRESOLVE,
            },
        )
        return solved.status, None if solved.x is None else places < np.rint(solved.x)[kind_of]


def marked(election: Election, ids: Collection[str]) -> Mask:
    mask = np.zeros(len(election.ids), dtype=bool)
    mask[election.positions(ids)] = True
    return mask
