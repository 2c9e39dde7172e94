"""A problem with one more term than another, to which it leaves all that the term does not change."""

from collections.abc import Hashable
from fractions import Fraction
from typing import Any

from thiele.base.numbers import Exact, Floats, Mask
from thiele.certificate.verify.walk import Bound
from thiele.objective.transport import Plan
from thiele.solver.model.problem import Chains, FloatSets, FlowModel, Moves, Prices, Problem
from thiele.solver.model.sets.problem import Sets


class Wrapper(Problem):
    def __init__(self, inner: Problem) -> None:
        self.inner, self.terms = inner, inner.terms
        self.free, self.elected, self.depth = inner.free, inner.elected, inner.depth
        self.offset, self.magnitude = inner.offset, inner.magnitude
        self.dual_weights = inner.dual_weights

    @property
    def work(self) -> int:
        return self.inner.work

    @property
    def size(self) -> int:
        return self.inner.size

    @property
    def chain_size(self) -> int:
        return self.inner.chain_size

    @property
    def seconds_to_iterate(self) -> float:
        return self.inner.seconds_to_iterate

    @property
    def seconds_to_swap(self) -> float:
        return self.inner.seconds_to_swap

    @property
    def seconds_to_price(self) -> float:
        return self.inner.seconds_to_price

    @property
    def is_held(self) -> bool:
        return self.inner.is_held

    @property
    def flow_model(self) -> FlowModel | None:
        return self.inner.flow_model

    def plan(self, chosen: Mask) -> Plan | None:
        return self.inner.plan(chosen)

    def evidence(self, chosen: Mask) -> dict[str, Any]:
        return self.inner.evidence(chosen)

    def hold(self) -> None:
        self.inner.hold()

    def _inner_duals(self, duals: Floats) -> Floats:
        """A wrapper's own come after these."""
        return duals[: len(self.inner.dual_weights)]

    def members_counted(self, shares: Floats) -> float:
        return self.inner.members_counted(shares)

    def gathered(self, shares: Floats) -> Floats | None:
        return self.inner.gathered(shares)

    def lengthen(self, duals: Floats) -> bool:
        return self.inner.lengthen(self._inner_duals(duals))

    def within_reach(self, duals: Floats, work: float) -> Floats:
        cut = duals.copy()
        self._inner_duals(cut)[:] = self.inner.within_reach(self._inner_duals(duals), work)
        return cut

    def chains(self, shares: Floats) -> Chains | None:
        return self.inner.chains(shares)

    def as_sets(self) -> Sets:
        return self.inner.as_sets()

    def float_sets(self) -> FloatSets:
        return self.inner.float_sets()

    def signatures(self) -> list[Hashable]:
        return self.inner.signatures()

    def cost(self, chosen: Mask) -> int:
        return self.inner.cost(chosen)

    def fractional_cost(self, shares: Exact) -> Fraction:
        return self.inner.fractional_cost(shares)

    def initial_duals(self, chosen: Mask) -> Floats:
        return self.inner.initial_duals(chosen)

    def step_sizes(self, duals: Floats) -> tuple[Floats, Floats]:
        return self.inner.step_sizes(duals)

    def quantise(self, duals: Floats, slack: float = 0, exact_ends: bool = False) -> Prices:
        return self.inner.quantise(duals, slack, exact_ends)

    def stated(self, prices: Prices) -> dict[str, Any]:
        return self.inner.stated(prices)

    def bound(self, prices: Prices) -> Bound:
        return self.inner.bound(prices)

    def moves(self, prices: Prices) -> Moves:
        return self.inner.moves(prices)

    def tick_worth(self) -> int:
        return self.inner.tick_worth()
