"""Exact prices in the form `flows`: a threshold for each row, and a toll for each site."""

from typing import Any

import numpy as np

from thiele.certificate.verify.parsing import Members, need, positive
from thiele.certificate.verify.walk import Bound, Pricer
from thiele.election.costs import Objective
from thiele.election.numbers import Ints, largest, multiply, total, widen


class FlowForm:
    def __init__(self, objective: Objective) -> None:
        assert objective.loads is not None
        self._objective, self._loads = objective, objective.loads
        self._voters, self._tick = (
            objective.profile.weights.numerators,
            objective.weights.numerators[0],
        )
        self._costs = objective.profile.cost_columns(np.arange(len(objective.profile.ids)))

    def _refunds(self, sites: list[int], tolls: Ints) -> Ints:
        limits = np.where(tolls > 0, self._loads.highs[sites], self._loads.lows[sites])
        return multiply(tolls, limits).astype(object)

    def _in_full(self, members: list[int], cost: int) -> int:
        opening = self._objective.opening
        return self._tick * cost + (0 if opening is None else total(opening[members]))

    def cost(self, members: list[int], flows: Ints) -> int:
        """`flows` has a row for each member."""
        flows = widen(flows, largest(flows) * flows.size)
        loads = flows.sum(axis=1)
        need(
            flows.min() >= 0 and (flows.sum(axis=0) == self._voters).all(), "the flows lose weight"
        )
        fits = (self._loads.lows[members] <= loads) & (loads <= self._loads.highs[members])
        need(fits.all(), "a member's load is outside its limits")
        return self._in_full(members, total(multiply(flows, self._costs[:, members].T)))

    def least_cost(self, chosen: Members, step: Any) -> int:
        members, tolls = sorted(chosen), step["tolls"]
        reach = largest(self._costs) + largest(tolls)
        nearest = (widen(self._costs[:, members], reach) + widen(tolls, reach)).min(axis=1)
        return self._in_full(
            members, total(multiply(nearest, self._voters)) - total(self._refunds(members, tolls))
        )

    def price(self, elected: Members, free: list[int], step: Any) -> tuple[Bound, Pricer]:
        sites, scale, thresholds = [*free, *elected], positive(step["scale"]), step["prices"]
        tolls = step["tolls"][sites]
        reach = (largest(thresholds) + largest(tolls) + (largest(self._costs) + 1) * scale) * total(
            self._voters
        )
        charged = widen(self._costs.take(sites, axis=1), reach) * scale + widen(tolls, reach)
        paid = widen(self._voters, reach) @ np.maximum(
            widen(thresholds, reach)[:, None] - charged, 0
        )
        totals = (self._tick * (paid.astype(object) + self._refunds(sites, tolls))).tolist()
        base = self._tick * total(multiply(self._voters, thresholds)) - sum(totals[len(free) :])
        return Bound(base, dict(zip(free, totals, strict=False)), scale), self.price
