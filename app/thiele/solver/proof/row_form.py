"""Exact prices in the form `rows`: a threshold for each row and each rank where the weights drop."""

from fractions import Fraction

import numpy as np

from thiele.certificate.verify.parsing import Members, need
from thiele.certificate.verify.walk import Bound
from thiele.election.costs import Objective
from thiele.election.numbers import (
    INT64_SAFE,
    Exact,
    Indexes,
    Ints,
    dot,
    largest,
    multiply,
    total,
    widen,
)
from thiele.solver.proof import passes
from thiele.solver.proof.savings import fractional_savings, savings


class RowForm:
    def __init__(self, objective: Objective) -> None:
        profile, rule = objective.profile, objective.weights
        self._rule, self._voters = rule, profile.weights.numerators
        if isinstance(profile.content, Exact):
            costs = profile.content.numerators
        else:
            costs = profile.cost_columns(np.arange(len(profile.ids)))
        # A read-only or strided array would make numba compile the kernel again.
        self._costs = np.require(costs, requirements=["C", "W"])
        self._depths = np.array(rule.depths or [objective.size] * len(profile))
        self._ranks = np.minimum(list(rule.drops), self._depths[:, None])
        self._drops = np.array(list(rule.drops.values()), dtype=object)

    def within(self, elected: Members, free: list[int]) -> "RowForm":
        """Thresholds belong to the rows, which are the same in every region."""
        return self

    def bound(self, elected: Members, free: list[int], prices: Ints, scale: int) -> Bound:
        need(prices.shape == self._ranks.shape, "a list has the wrong length")
        columns = np.array([*free, *elected], dtype=np.int64)
        reach = (total(self._voters) + 1) * (largest(prices) + scale)
        if reach < INT64_SAFE and self._costs.dtype == np.int64:
            voters, thresholds = self._voters.astype(np.int64), prices.astype(np.int64, order="C")
            by_rank = passes.shortfalls(self._costs, columns, voters, thresholds, scale)
            totals = (by_rank.astype(object) @ self._drops).tolist()
        else:
            totals = self._large_totals(columns, prices.astype(object), scale).tolist()
        reach *= len(self._rule.numerators)
        base = dot(widen(self._voters, reach) @ (widen(prices, reach) * self._ranks), self._drops)
        paid = dict(zip(free, totals[: len(free)], strict=True))
        return Bound(base - sum(totals[len(free) :]), paid, scale)

    def _large_totals(self, columns: Indexes, prices: Ints, scale: int) -> Ints:
        """In Python's integers. A cost's shortfall is linear between neighbouring thresholds."""
        order = np.argsort(-prices, axis=1)
        falling = np.take_along_axis(prices, order, axis=1)
        weights = self._drops[order] * self._voters.astype(object)[:, None]
        heights, slopes = np.cumsum(weights * falling, axis=1), np.cumsum(weights, axis=1)
        limits = -(-falling[:, 0] // scale)
        totals = np.zeros(len(columns), dtype=object)
        for row, limit in enumerate(limits.tolist()):
            costs = self._costs[row, columns]
            near = np.flatnonzero(costs < limit)
            scaled = costs[near].astype(object) * scale
            last = np.searchsorted(-falling[row], -scaled) - 1
            totals[near] += heights[row, last] - slopes[row, last] * scaled
        return totals

    def fractional_cost(self, shares: Exact) -> Fraction:
        """Each rise in a row's sorted costs is paid on the seats that cheaper shares leave open."""
        held, whole = np.flatnonzero(shares.numerators), shares.denominator
        costs = self._costs[:, held]
        order = np.argsort(costs, axis=1)
        costs, amounts = np.take_along_axis(costs, order, axis=1), shares.numerators[held][order]
        cheaper = np.minimum(np.cumsum(amounts, axis=1) - amounts, self._depths[:, None] * whole)
        rises = multiply(np.diff(costs, axis=1, prepend=0), self._voters[:, None])
        worst = savings(self._rule, multiply(self._voters, costs[:, -1]), self._depths)
        return worst - fractional_savings(self._rule, rises.ravel(), cheaper.ravel(), whole)
