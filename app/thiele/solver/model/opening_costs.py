"""A problem with a free size, in which each member has a cost of its own. That comes off its total."""

from collections.abc import Callable, Hashable
from fractions import Fraction

import numpy as np

from thiele.base.numbers import Exact, Floats, Ints, Mask, dot, to_floats, total
from thiele.certificate.verify.walk import Bound
from thiele.solver.model.problem import Ascent, FloatSets, FlowModel, Margins, Prices, Problem
from thiele.solver.model.terms import Terms
from thiele.solver.model.wrapper import Wrapper


class WithOpeningCosts(Wrapper):
    def __init__(self, inner: Problem, costs: Ints, terms: Terms) -> None:
        """`costs` has an entry for every candidate, the decided ones too."""
        super().__init__(inner)
        self._costs, self.terms = costs, terms
        self._spent = total(costs[inner.elected])
        self.offset += self._spent
        self._values = to_floats(costs[inner.free], inner.magnitude)

    @classmethod
    def at_seat_price(cls, problem: Problem, price: float) -> "WithOpeningCosts":
        """Any number of members, each adding `price` to the value. Only its floats know of that."""
        count = len(problem.free)
        nothing = np.zeros(problem.members(np.ones(count, dtype=bool))[-1] + 1, dtype=np.int64)
        priced = cls(problem, nothing, Terms.between(0, count, count))
        priced._values += price
        return priced

    @property
    def lists_overlaps(self) -> bool:
        return self.inner.lists_overlaps

    @property
    def flow_model(self) -> FlowModel | None:
        model = self.inner.flow_model
        return model and model._replace(opening=self._values)

    def for_beating(self, cost: int) -> "WithOpeningCosts":
        return WithOpeningCosts(self.inner.for_beating(cost), self._costs, self.terms)

    def zoomed(self, cost: int) -> "WithOpeningCosts":
        inner = self.inner.zoomed(cost)
        return self if inner is self.inner else WithOpeningCosts(inner, self._costs, self.terms)

    def near(self, shares: Floats) -> "WithOpeningCosts":
        return WithOpeningCosts(self.inner.near(shares), self._costs, self.terms)

    def restrict(
        self, elect: Mask, reject: Mask
    ) -> tuple["WithOpeningCosts", Callable[[Floats], Floats]]:
        inner, carry = self.inner.restrict(elect, reject)
        return WithOpeningCosts(inner, self._costs, self.terms.after(elect, reject)), carry

    def float_sets(self) -> FloatSets:
        return self.inner.float_sets()._replace(opening=self._values)

    def signatures(self) -> list[Hashable]:
        return list(zip(self.inner.signatures(), self._costs[self.free].tolist(), strict=True))

    def value(self, shares: Floats) -> float:
        return self.inner.value(shares) + float((self._values * shares).sum())

    def cost(self, chosen: Mask) -> int:
        return self.inner.cost(chosen) + total(self._costs[self.members(chosen)])

    def fractional_cost(self, shares: Exact) -> Fraction:
        opening = Fraction(dot(self._costs[self.free], shares.numerators), shares.denominator)
        return self.inner.fractional_cost(shares) + self._spent + opening

    def margins(self, chosen: Mask, swaps: bool) -> Margins:
        single, overlap = self.inner.margins(chosen, swaps)
        return Margins(single - self._values, overlap)

    def ascend(
        self, duals: Floats, shares: Floats, steps: Floats, rate: float, out: Floats
    ) -> Ascent:
        base, totals, movement = self.inner.ascend(duals, shares, steps, rate, out)
        return Ascent(base, totals - self._values, movement)

    def bound(self, prices: Prices) -> Bound:
        base, totals, scale = self.inner.bound(prices)
        for candidate, cost in zip(
            self.free.tolist(), self._costs[self.free].tolist(), strict=True
        ):
            totals[candidate] -= cost * scale
        return Bound(base + self._spent * scale, totals, scale)
