"""An exact bound on one problem, and the candidates that it decides."""

from dataclasses import dataclass

import numpy as np

from thiele.certificate.verify import Bound
from thiele.election.numbers import Mask
from thiele.solver.model.problem import Prices, Problem


@dataclass(frozen=True, eq=False)
class LagrangianBound:
    prices: Prices | None
    """None if the bound was inherited from a larger problem."""
    bound: Bound
    least: int
    """The least cost in the problem, times the bound's scale."""

    @classmethod
    def of(cls, problem: Problem, prices: Prices) -> "LagrangianBound":
        return cls._from_bound(prices, problem.bound(prices), problem.seats)

    @classmethod
    def zero(cls, problem: Problem) -> "LagrangianBound":
        """No cost is negative."""
        return cls(None, Bound(0, dict.fromkeys(problem.free.tolist(), 0), 1), 0)

    @classmethod
    def _from_bound(cls, prices: Prices | None, bound: Bound, seats: int) -> "LagrangianBound":
        return cls(
            prices, bound, bound.base - sum(sorted(bound.totals.values(), reverse=True)[:seats])
        )

    @property
    def lowest(self) -> int:
        return -(-self.least // self.bound.scale)

    def exceeds(self, cost: int) -> bool:
        return self.least > cost * self.bound.scale

    def improves_on(self, other: "LagrangianBound") -> bool:
        return self.least * other.bound.scale >= other.least * self.bound.scale

    def decided(self, seats: int, wanted: int) -> tuple[Mask, Mask]:
        """Who is in, and who is out of, every committee that costs `wanted` or less."""
        totals = list(self.bound.totals.values())
        ranked, room = sorted(totals, reverse=True), wanted * self.bound.scale - self.least
        above, below = ranked[seats] + room, ranked[seats - 1] - room
        return np.array([t > above for t in totals]), np.array([t < below for t in totals])

    def restrict(self, seats: int, elect: Mask, reject: Mask) -> "LagrangianBound":
        base, totals = self.bound.base, {}
        pairs = zip(self.bound.totals.items(), elect.tolist(), reject.tolist(), strict=True)
        for (candidate, total), is_elected, is_rejected in pairs:
            if is_elected:
                base -= total
            elif not is_rejected:
                totals[candidate] = total
        return self._from_bound(
            None, Bound(base, totals, self.bound.scale), seats - int(elect.sum())
        )
