"""The Lagrangian bound that prices give: a base, less the best sum of the candidates' totals."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from thiele.base.numbers import Ints, Mask
from thiele.solver.model.problem import Prices, Problem
from thiele.solver.model.seating import Seating


@dataclass(eq=False, slots=True)
class LagrangianBound:
    """An exact bound. `base` and `totals` are Python integers, in units of cost times `scale`."""

    prices: Prices | None
    """The prices that give the bound, or None if it was inherited from a larger problem."""
    seating: Seating
    base: int
    totals: Ints
    """There is one total for each free candidate."""
    scale: int
    blocks: Sequence[dict[str, Any]] = ()
    """The blocks that the bound rests on, as a certificate gives them."""
    _scaled: int | None = field(default=None, init=False)

    @classmethod
    def of(cls, problem: Problem, prices: Prices) -> "LagrangianBound":
        base, totals, scale = problem.bound(prices)
        return cls(prices, problem.seating, base, np.array(list(totals.values()), object), scale)

    @classmethod
    def zero(cls, problem: Problem) -> "LagrangianBound":
        """The bound that needs no prices, since no cost is negative."""
        return cls(None, problem.seating, 0, np.zeros(len(problem.free), dtype=object), 1)

    @property
    def scaled(self) -> int:
        """The bound, times `scale`."""
        if self._scaled is None:
            self._scaled = int(self.base - self.seating.best_sum(self.totals))
        return self._scaled

    @property
    def lowest(self) -> int:
        """The bound, rounded up to a whole cost."""
        return -(-self.scaled // self.scale)

    def exceeds(self, cost: int) -> bool:
        return self.scaled > cost * self.scale

    def is_at_least(self, other: "LagrangianBound") -> bool:
        return self.scaled * other.scale >= other.scaled * self.scale

    def fixed(self, wanted: int) -> tuple[Mask, Mask]:
        """Two masks: the candidates in every committee that costs `wanted` or less, and those in none.

        This is reduced-cost fixing. Leaving out a member of the best choice raises the bound by that
        member's lead over the first outsider. Taking in an outsider raises the bound by how far the
        outsider trails the last member.
        """
        return self.seating.beyond_cut(self.totals, wanted * self.scale - self.scaled)

    def after(self, elect: Mask, reject: Mask) -> "LagrangianBound":
        """The bound that these prices give once the candidates in the two masks are decided."""
        base, totals = self.base - sum(self.totals[elect]), self.totals[~(elect | reject)]
        return LagrangianBound(None, self.seating.after(elect, reject), base, totals, self.scale)

    def branches(self, column: int) -> tuple["LagrangianBound", "LagrangianBound"]:
        """The bound with the candidate in `column` elected, and the bound with that candidate rejected."""
        totals = np.concatenate([self.totals[:column], self.totals[column + 1 :]])
        with_it, without = self.seating.branches(column)
        return (
            LagrangianBound(None, with_it, self.base - self.totals[column], totals, self.scale),
            LagrangianBound(None, without, self.base, totals, self.scale),
        )
