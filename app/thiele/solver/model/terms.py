"""What may be chosen from the free candidates."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from thiele.election.numbers import Floats, Ints, Mask
from thiele.election.quotas import QuotaTable


@dataclass(frozen=True, eq=False)
class Terms:
    """`seats` of so many `candidates`, within any quotas.

    A bound takes the best choice of seats exactly, and prices the quotas by multipliers. So the methods
    on totals know only of the seats. Totals are floats, or Python integers in an array of objects.
    """

    seats: int
    candidates: int
    quotas: QuotaTable | None = None

    def after(self, elect: Mask, reject: Mask) -> "Terms":
        """The terms for those who are still free after these decisions."""
        quotas = None if self.quotas is None else self.quotas.restrict(elect, reject)
        decided = int((elect | reject).sum())
        return Terms(self.seats - int(elect.sum()), self.candidates - decided, quotas)

    @property
    def is_decided(self) -> bool:
        """Whether no choice is left."""
        return not 0 < self.seats < self.candidates

    def only_choice(self) -> Mask:
        """Everyone or nobody, once `is_decided`."""
        return np.full(self.candidates, self.seats > 0)

    @property
    def is_impossible(self) -> bool:
        """Whether counting alone shows that some quota cannot be met."""
        return self.quotas is not None and not self.quotas.each_is_reachable(self.seats)

    def permits(self, chosen: Mask) -> bool:
        return self.quotas is None or self.quotas.is_met(chosen)

    def as_rows(self) -> tuple[Floats, Floats, Floats]:
        """For an LP: a row of coefficients for each term, and the least and the most of each."""
        everyone, seats = np.ones((1, self.candidates)), np.array([float(self.seats)])
        if self.quotas is None:
            return everyone, seats, seats
        groups, lows, highs = self.quotas.groups, self.quotas.lows, self.quotas.highs
        return np.vstack([everyone, groups]), np.append(seats, lows), np.append(seats, highs)

    def best_choice(self, scores: Floats) -> Mask:
        """Those with the highest scores, the earlier on a tie."""
        chosen = np.zeros(self.candidates, dtype=bool)
        chosen[np.argsort(-scores, kind="stable")[: self.seats]] = True
        return chosen

    def best_sum(self, totals: Floats | Ints) -> Any:
        """The most that the totals of any choice add up to, which is what a bound subtracts."""
        if totals.dtype == object:
            return sum(sorted(totals.tolist(), reverse=True)[: self.seats])
        return float(np.partition(totals, -self.seats)[-self.seats :].sum())

    def cut(self, totals: Floats | Ints) -> tuple[Any, Any]:
        """The totals of the last member of the best choice, and of the first outsider."""
        ranked = sorted(totals.tolist()) if totals.dtype == object else np.sort(totals)
        return ranked[-self.seats], ranked[-self.seats - 1]
