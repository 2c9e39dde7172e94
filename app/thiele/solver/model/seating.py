"""What may be chosen from the free candidates."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from thiele.base.numbers import Floats, Ints, Mask
from thiele.request.quotas import QuotaTable


@dataclass(frozen=True, eq=False)
class Seating:
    """A choice of `seats` among a number of `candidates`, within any quotas. `spare` seats may stay empty.

    A bound takes the best choice of seats exactly, and prices the quotas by multipliers. So the methods
    that take totals ignore the quotas. Totals are floats, or Python integers in an array of objects.
    """

    seats: int
    candidates: int
    quotas: QuotaTable | None = None
    spare: int = 0

    @classmethod
    def between(cls, fewest: int, most: int, candidates: int) -> "Seating":
        seats = min(most, candidates)
        return cls(seats, candidates, spare=seats - max(fewest, 0))

    @property
    def fewest(self) -> int:
        return self.seats - self.spare

    @property
    def money(self) -> QuotaTable | None:
        """The quotas, if some of them bound spending."""
        return self.quotas if self.quotas is not None and self.quotas.costs is not None else None

    def after(self, elect: Mask, reject: Mask) -> "Seating":
        """The seating of those who are still free after these decisions."""
        taken, decided = int(np.count_nonzero(elect)), int(np.count_nonzero(elect | reject))
        sizes = Seating.between(self.fewest - taken, self.seats - taken, self.candidates - decided)
        if self.quotas is None:
            return sizes
        return Seating(
            sizes.seats, sizes.candidates, self.quotas.restrict(elect, reject), sizes.spare
        )

    def branches(self, column: int) -> tuple["Seating", "Seating"]:
        """The seating with the candidate in `column` elected, and the seating with that candidate
        rejected."""
        if self.quotas is None:
            fewest, seats, left = self.fewest, self.seats, self.candidates - 1
            return Seating.between(fewest - 1, seats - 1, left), Seating.between(
                fewest, seats, left
            )
        one, nobody = np.arange(self.candidates) == column, np.zeros(self.candidates, dtype=bool)
        return self.after(one, nobody), self.after(nobody, one)

    @property
    def is_decided(self) -> bool:
        """Whether no choice is left."""
        return not 0 < self.seats < self.candidates + self.spare

    def only_choice(self) -> Mask:
        """The one choice of a seating that `is_decided`, which is everyone or nobody."""
        return np.full(self.candidates, self.seats > 0)

    @property
    def is_impossible(self) -> bool:
        """Whether some quota, or the budget, cannot be met even alone."""
        if self.quotas is None:
            return False
        return not self.quotas.each_is_reachable(self.fewest, self.seats)

    def permits(self, chosen: Mask) -> bool:
        fits = self.fewest <= int(chosen.sum()) <= self.seats
        return fits and (self.quotas is None or self.quotas.is_met(chosen))

    def as_rows(self) -> tuple[Floats, Floats, Floats]:
        """The seating as an LP's constraints: rows of coefficients, lower limits and upper limits.

        The first row counts the seats, and each quota has a further row.
        """
        everyone = np.ones((1, self.candidates))
        fewest, seats = np.array([float(self.fewest)]), np.array([float(self.seats)])
        if self.quotas is None:
            return everyone, fewest, seats
        groups, lows, highs = self.quotas.floats
        return np.vstack([everyone, groups]), np.append(fewest, lows), np.append(seats, highs)

    def best_choice(self, shares: Floats) -> Mask:
        """The candidates with the highest shares, and the earlier ones on a tie.

        The choice has as many members as the shares add up to, or as there is money for.
        """
        count = min(max(round(shares.sum()), self.fewest), self.seats)
        chosen = np.zeros(self.candidates, dtype=bool)
        order = np.argsort(-shares, kind="stable")
        if self.money is not None:
            wanted = max(np.count_nonzero(shares), self.fewest)
            if len(taken := self.money.affordable(order[:wanted], chosen)) >= self.fewest:
                order, count = taken, self.seats
        elif self.quotas is not None and len(self.quotas.amounts):
            # Without money, the amounts are capacities. Take enough members to hold all voters.
            enough = (
                np.searchsorted(np.cumsum(self.quotas.amounts[0, order]), self.quotas.lows[-1]) + 1
            )
            count = min(max(count, int(enough)), self.seats)
        chosen[order[:count]] = True
        return chosen

    def best_sum(self, totals: Floats | Ints) -> Any:
        """The most that the totals of any choice add up to, which is what a bound subtracts."""
        if totals.dtype == object:
            return sum(sorted(self._padded(totals).tolist(), reverse=True)[: self.seats])
        if self.spare == self.candidates:
            return float(np.maximum(totals, 0).sum())
        return float(np.partition(self._padded(totals), -self.seats)[-self.seats :].sum())

    def cut(self, totals: Floats | Ints) -> tuple[Any, Any]:
        """The totals of the last member of the best choice, and of the first outsider."""
        totals = self._padded(totals)
        ranked = sorted(totals.tolist()) if totals.dtype == object else np.sort(totals)
        return ranked[-self.seats], ranked[-self.seats - 1]

    def beyond_cut(self, totals: Floats | Ints, room: float) -> tuple[Mask, Mask]:
        """Two masks: the candidates more than `room` above the cut, and those more than `room` below it."""
        last_member, first_outsider = self.cut(totals)
        return np.asarray(totals > first_outsider + room), np.asarray(totals < last_member - room)

    def _padded(self, totals: Floats | Ints) -> Floats | Ints:
        """The totals, with a 0 for each seat that may stay empty, as if that seat were a candidate."""
        return np.append(totals, np.zeros(self.spare, totals.dtype)) if self.spare else totals
