"""A problem with quotas or a budget, each priced by one multiplier.

For a multiplier v above 0, v * (min - members in the group) is never positive for a committee that
meets the quota, so adding it keeps the bound true. A multiplier below 0 uses max in place of min.
"""

from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from thiele.base.numbers import Floats, Ints, Mask, as_ints, json_number, round_floats
from thiele.certificate.verify.walk import Bound
from thiele.request.quotas import QuotaTable
from thiele.solver.model.problem import Ascent, Margins, Prices, Problem, Wrapper
from thiele.solver.model.separable import Moves, separable

_NEGLIGIBLE = 1e-100
"""A mean coefficient up to this counts as 1, since dividing by it could overflow."""


class WithQuotas(Wrapper):
    """This problem's duals and ticks are those of `inner`, followed by the multipliers."""

    def __init__(self, inner: Problem, quotas: QuotaTable, tick: int) -> None:
        """`tick` is the cost that a multiplier of 1 stands for."""
        super().__init__(inner)
        self.quotas, self._tick = quotas, tick
        self.seating = replace(inner.seating, quotas=quotas)
        self.dual_weights = np.append(inner.dual_weights, np.ones(len(quotas.lows)))
        self._split = len(inner.dual_weights)
        self._rows, self._lows, self._highs = quotas.floats

    @cached_property
    def _penalty(self) -> float:
        """The value added for each seat outside a quota, which is more than any candidate is worth."""
        singles = self.inner.margins(np.zeros(len(self.free), dtype=bool), swaps=False).single
        return 2 * float(np.abs(singles).max(initial=0)) or 1.0

    @cached_property
    def _usual(self) -> Floats:
        """Each quota's mean coefficient, which is what one seat typically adds to the quota's sum."""
        return mean_coefficients(self._rows)

    def around(self, inner: Problem) -> Problem:
        return WithQuotas(inner, self.quotas, self._tick)

    def restrict(self, elect: Mask, reject: Mask) -> tuple[Problem, Callable[[Floats], Floats]]:
        inner, carry = self.inner.restrict(elect, reject)
        growth = min(self.magnitude, inner.magnitude * 10**100) / inner.magnitude
        child = WithQuotas(inner, self.quotas.restrict(elect, reject), self._tick)
        return child, lambda duals: np.append(
            carry(duals[: self._split]), duals[self._split :] * growth
        )

    def with_count(self, group: Mask, low: int, high: int) -> "WithQuotas":
        """This problem with one more quota: from `low` to `high` members come from `group`."""
        return WithQuotas(self.inner, self.quotas.with_count(group, low, high), self._tick)

    def signatures(self) -> list[Hashable]:
        groups = map(bytes, self.quotas.groups.T.copy())
        amounts = map(tuple, self.quotas.amounts.T.tolist())
        return list(zip(self.inner.signatures(), groups, amounts, strict=True))

    def value(self, shares: Floats) -> float:
        excess = float((self.quotas.excess(shares) / self._usual).sum())
        return self.inner.value(shares) + self._penalty * excess

    def margins(self, chosen: Mask, *, swaps: bool) -> Margins:
        margins = self.inner.margins(chosen, swaps=swaps)
        if not swaps:
            return margins
        rise = self.quotas.swap_excess(chosen) - self.quotas.excess(chosen.astype(np.float64)).sum()
        return Margins(margins.single, margins.table(int(chosen.sum())) - self._penalty * rise)

    def initial_duals(self, chosen: Mask) -> Floats:
        return np.append(self.inner.initial_duals(chosen), np.zeros(len(self._rows)))

    def step_sizes(self, duals: Floats) -> tuple[Floats, Floats]:
        steps, masses = self.inner.step_sizes(duals[: self._split])
        # A multiplier moves about as far as a typical candidate's total, even where most are 0.
        reach = max(float(np.median(masses)), self._penalty / 100) / 2
        reaches = reach / self._usual
        own_steps = reaches / (self._rows.sum(axis=1) + self._usual)
        return np.append(steps, own_steps), masses + reaches @ self._rows

    def ascend(
        self, duals: Floats, shares: Floats, steps: Floats, rate: float, out: Floats
    ) -> Ascent:
        split, lows, highs = self._split, self._lows, self._highs
        base, totals, movement = self.inner.ascend(
            duals[:split], shares, steps[:split], rate, out[:split]
        )
        old, step, counts = duals[split:], rate * steps[split:], self._rows @ shares
        for_the_least = np.maximum(old + step * (lows - counts), 0)
        for_the_most = np.minimum(old + step * (highs - counts), 0)
        out[split:] = new = for_the_least + for_the_most
        base += float(new @ np.where(new > 0, lows, highs))
        movement += float(((new - old) ** 2 / steps[split:]).sum())
        return Ascent(base, totals + new @ self._rows, movement)

    def quantise(self, duals: Floats, *, slack: float = 0, exact_ends: bool = False) -> Prices:
        inner = self.inner.quantise(duals[: self._split], slack=slack, exact_ends=exact_ends)
        multipliers = round_floats(duals[self._split :], self.magnitude * inner.scale // self._tick)
        return Prices(np.concatenate([inner.ticks, multipliers]), inner.scale)

    def _parts(self, prices: Prices) -> tuple[Prices, list[int]]:
        """The prices of the inner problem, and the multipliers in ticks."""
        inner, multipliers = prices.ticks[: self._split], prices.ticks[self._split :]
        return Prices(as_ints(inner), prices.scale), multipliers.tolist()

    def stated(self, prices: Prices) -> dict[str, Any]:
        inner, multipliers = self._parts(prices)
        return self.inner.stated(inner) | {"multipliers": list(map(json_number, multipliers))}

    def bound(self, prices: Prices) -> Bound:
        inner, multipliers = self._parts(prices)
        base, totals, scale = self.inner.bound(inner)
        quotas = self.quotas
        for row in np.flatnonzero(multipliers).tolist():
            price, measured = multipliers[row] * self._tick, row - quotas.counted
            amounts = quotas.groups[row] if measured < 0 else quotas.amounts[measured]
            per, held = 1 if measured < 0 else quotas.units[measured], np.flatnonzero(amounts)
            base += price * int((quotas.lows if price > 0 else quotas.highs)[row]) // per
            for candidate, amount in zip(
                self.free[held].tolist(), amounts[held].tolist(), strict=True
            ):
                totals[candidate] -= -price * amount // per
        return Bound(base, totals, scale)

    def moves(self, prices: Prices) -> Moves:
        """The moves of a separable form, and then the moves of the multipliers."""
        inner, multipliers = self._parts(prices)
        others = separable(self).moves(inner)
        # Only the quotas on counts get moves. A move pays each of its candidates alike, which a
        # multiplier on money does not.
        multipliers, groups = multipliers[: self.quotas.counted], self.quotas.groups
        quota, sign = np.repeat(np.arange(len(multipliers)), 2), np.tile([1, -1], len(multipliers))
        now: Ints = np.array(multipliers, dtype=object)[quota]
        ends = len(others.entries) + np.cumsum(sizes := groups.sum(axis=1))
        is_positive = (now > 0) | ((now == 0) & (sign > 0))
        ours = Moves(
            dual=self._split + quota,
            sign=sign,
            begins=(ends - sizes)[quota],
            ends=ends[quota],
            entries=np.nonzero(groups)[1],
            target=np.where(is_positive, self.quotas.lows[quota], self.quotas.highs[quota]).astype(
                np.int64
            ),
            room=np.where(
                now * sign < 0,
                np.abs(now),
                np.full(len(now), self.magnitude * prices.scale << 64, object),
            ),
            weight=as_ints([self._tick] * len(quota)),
        )
        return Moves(*map(np.concatenate, zip(others, ours, strict=True)))

    def tick_worth(self) -> int:
        return separable(self).tick_worth() + self._tick * len(self._rows)


def mean_coefficients(rows: Floats) -> Floats:
    """Each row's mean coefficient, which is 1 for a count."""
    means = rows.sum(axis=1) / np.maximum(np.count_nonzero(rows, axis=1), 1)
    return np.where(means > _NEGLIGIBLE, means, 1.0)
