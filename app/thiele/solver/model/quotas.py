"""A problem with quotas, each priced by one multiplier.

For a multiplier v above 0, v * (min - members in the group) is never positive for a committee that
meets the quota, so adding it keeps the bound true. Below 0 the same holds with max.
"""

from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from thiele.certificate.verify.walk import Bound
from thiele.election.numbers import Floats, Ints, Mask, as_ints, json_number, round_floats
from thiele.election.quotas import QuotaTable
from thiele.solver.model.problem import Ascent, Margins, Moves, Prices, Problem
from thiele.solver.model.wrapper import Wrapper


class WithQuotas(Wrapper):
    """Its duals and ticks are those of `inner`, and then the multipliers."""

    def __init__(self, inner: Problem, quotas: QuotaTable, tick: int) -> None:
        """`tick` is the cost that a multiplier of 1 stands for."""
        super().__init__(inner)
        self.quotas, self._tick = quotas, tick
        self.terms = replace(inner.terms, quotas=quotas)
        self.dual_weights = np.append(inner.dual_weights, np.ones(len(quotas.lows)))
        self._split = len(inner.dual_weights)
        self._groups = quotas.groups.astype(np.float64)

    @cached_property
    def _penalty(self) -> float:
        """For each seat outside a quota: more than any one candidate is worth."""
        nobody = np.zeros(len(self.free), dtype=bool)
        most = float(np.abs(self.inner.margins(nobody, swaps=False).single).max(initial=0))
        return 2 * most or 1.0

    def for_beating(self, cost: int) -> "WithQuotas":
        return WithQuotas(self.inner.for_beating(cost), self.quotas, self._tick)

    def near(self, shares: Floats) -> "WithQuotas":
        return WithQuotas(self.inner.near(shares), self.quotas, self._tick)

    def restrict(
        self, elect: Mask, reject: Mask
    ) -> tuple["WithQuotas", Callable[[Floats], Floats]]:
        inner, carry = self.inner.restrict(elect, reject)
        growth = min(self.magnitude, inner.magnitude * 10**100) / inner.magnitude
        child = WithQuotas(inner, self.quotas.restrict(elect, reject), self._tick)
        return child, lambda duals: np.append(
            carry(duals[: self._split]), duals[self._split :] * growth
        )

    def signatures(self) -> list[Hashable]:
        return list(
            zip(self.inner.signatures(), map(bytes, self.quotas.groups.T.copy()), strict=True)
        )

    def value(self, shares: Floats) -> float:
        excess = float(self.quotas.excess(self._groups @ shares).sum())
        return self.inner.value(shares) + self._penalty * excess

    def margins(self, chosen: Mask, swaps: bool) -> Margins:
        margins = self.inner.margins(chosen, swaps)
        if not swaps:
            return margins
        rise = self.quotas.swap_excess(chosen) - self.quotas.excess(self._groups @ chosen).sum()
        return Margins(margins.single, margins.table(int(chosen.sum())) - self._penalty * rise)

    def initial_duals(self, chosen: Mask) -> Floats:
        return np.append(self.inner.initial_duals(chosen), np.zeros(len(self._groups)))

    def step_sizes(self, duals: Floats) -> tuple[Floats, Floats]:
        steps, masses = self.inner.step_sizes(duals[: self._split])
        # A multiplier moves about as far as a typical candidate's total, even where most are 0.
        reach = max(float(np.median(masses)), self._penalty / 100) / 2
        own_steps = reach / (self._groups.sum(axis=1) + 1)
        return np.append(steps, own_steps), masses + reach * self._groups.sum(axis=0)

    def ascend(
        self, duals: Floats, shares: Floats, steps: Floats, rate: float, out: Floats
    ) -> Ascent:
        split, lows, highs = self._split, self.quotas.lows, self.quotas.highs
        base, totals, movement = self.inner.ascend(
            duals[:split], shares, steps[:split], rate, out[:split]
        )
        old, step, counts = duals[split:], rate * steps[split:], self._groups @ shares
        for_the_least = np.maximum(old + step * (lows - counts), 0)
        for_the_most = np.minimum(old + step * (highs - counts), 0)
        out[split:] = new = for_the_least + for_the_most
        base += float(new @ np.where(new > 0, lows, highs))
        return Ascent(
            base,
            totals + new @ self._groups,
            movement + float(((new - old) ** 2 / steps[split:]).sum()),
        )

    def quantise(self, duals: Floats, slack: float = 0, exact_ends: bool = False) -> Prices:
        inner = self.inner.quantise(duals[: self._split], slack, exact_ends)
        multipliers = round_floats(duals[self._split :], self.magnitude // self._tick * inner.scale)
        return Prices(np.concatenate([inner.ticks, multipliers]), inner.scale)

    def _parts(self, prices: Prices) -> tuple[Prices, list[int]]:
        inner, multipliers = prices.ticks[: self._split], prices.ticks[self._split :]
        return Prices(as_ints(inner), prices.scale), multipliers.tolist()

    def stated(self, prices: Prices) -> dict[str, Any]:
        inner, multipliers = self._parts(prices)
        return self.inner.stated(inner) | {"multipliers": list(map(json_number, multipliers))}

    def bound(self, prices: Prices) -> Bound:
        inner, multipliers = self._parts(prices)
        base, totals, scale = self.inner.bound(inner)
        for quota, multiplier in enumerate(multipliers):
            if multiplier:
                limits = self.quotas.lows if multiplier > 0 else self.quotas.highs
                base += multiplier * self._tick * int(limits[quota])
                for candidate in self.free[self.quotas.groups[quota]].tolist():
                    totals[candidate] += multiplier * self._tick
        return Bound(base, totals, scale)

    def moves(self, prices: Prices) -> Moves:
        inner, multipliers = self._parts(prices)
        others = self.inner.moves(inner)
        quota, sign = np.repeat(np.arange(len(multipliers)), 2), np.tile([1, -1], len(multipliers))
        now: Ints = np.array(multipliers, dtype=object)[quota]
        ends = len(others.entries) + np.cumsum(sizes := self.quotas.groups.sum(axis=1))
        is_positive = (now > 0) | ((now == 0) & (sign > 0))
        ours = Moves(
            dual=self._split + quota,
            sign=sign,
            begins=(ends - sizes)[quota],
            ends=ends[quota],
            entries=np.nonzero(self.quotas.groups)[1],
            target=np.where(is_positive, self.quotas.lows[quota], self.quotas.highs[quota]),
            room=np.where(
                now * sign < 0,
                np.abs(now),
                np.full(len(now), self.magnitude * prices.scale << 64, object),
            ),
            weight=as_ints([self._tick] * len(quota)),
        )
        return Moves(*map(np.concatenate, zip(others, ours, strict=True)))

    def tick_worth(self) -> int:
        return self.inner.tick_worth() + self._tick * len(self._groups)
