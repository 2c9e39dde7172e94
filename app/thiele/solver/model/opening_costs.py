"""A problem with a free size, in which each member's opening cost comes off that member's total."""

from collections.abc import Callable, Hashable

import numpy as np

from thiele.base.numbers import Floats, Ints, Mask, to_floats, total
from thiele.certificate.verify.walk import Bound
from thiele.solver.model.problem import Ascent, Coupling, Margins, Prices, Problem, Wrapper
from thiele.solver.model.seating import Seating


class WithOpeningCosts(Wrapper):
    def __init__(self, inner: Problem, costs: Ints, seating: Seating) -> None:
        """`costs` has an entry for every candidate, the decided ones too."""
        super().__init__(inner)
        self._costs, self.seating = costs, seating
        self._spent = total(costs[inner.elected])
        self.offset += self._spent
        self.opening = to_floats(costs[inner.free], inner.magnitude)

    @classmethod
    def at_seat_price(cls, problem: Problem, price: float) -> "WithOpeningCosts":
        """`problem` with any number of members, each adding `price` to the value. Exact costs ignore
        `price`."""
        count = len(problem.free)
        nothing = np.zeros(problem.members(np.ones(count, dtype=bool))[-1] + 1, dtype=np.int64)
        priced = cls(problem, nothing, Seating.between(0, count, count))
        priced.opening += price
        return priced

    def around(self, inner: Problem) -> Problem:
        return WithOpeningCosts(inner, self._costs, self.seating)

    def restrict(self, elect: Mask, reject: Mask) -> tuple[Problem, Callable[[Floats], Floats]]:
        inner, carry = self.inner.restrict(elect, reject)
        return WithOpeningCosts(inner, self._costs, self.seating.after(elect, reject)), carry

    def signatures(self) -> list[Hashable]:
        return list(zip(self.inner.signatures(), self._costs[self.free].tolist(), strict=True))

    def value(self, shares: Floats) -> float:
        return self.inner.value(shares) + float((self.opening * shares).sum())

    def cost(self, chosen: Mask) -> int:
        return self.inner.cost(chosen) + total(self._costs[self.members(chosen)])

    def margins(self, chosen: Mask, *, swaps: bool) -> Margins:
        single, overlap = self.inner.margins(chosen, swaps=swaps)
        return Margins(single - self.opening, overlap)

    def coupling(self, duals: Floats) -> Coupling | None:
        return self.inner.coupling(duals)

    def ascend(
        self, duals: Floats, shares: Floats, steps: Floats, rate: float, out: Floats
    ) -> Ascent:
        base, totals, movement = self.inner.ascend(duals, shares, steps, rate, out)
        return Ascent(base, totals - self.opening, movement)

    def bound(self, prices: Prices) -> Bound:
        base, totals, scale = self.inner.bound(prices)
        for candidate, cost in zip(
            self.free.tolist(), self._costs[self.free].tolist(), strict=True
        ):
            totals[candidate] -= cost * scale
        return Bound(base + self._spent * scale, totals, scale)
