"""Exact prices in the form `flows`: a threshold for each row, and a toll for each site."""

from typing import Any

import numpy as np

from thiele.base.numbers import Ints, as_ints, largest, multiply, sum_by, total, widen
from thiele.certificate.verify.flows import FlowModel
from thiele.certificate.verify.parsing import Members, need, positive
from thiele.certificate.verify.walk import Bound, Pricer
from thiele.solver.proof.costing import Costing


class FlowForm:
    def __init__(self, costing: Costing) -> None:
        assert isinstance(costing.model, FlowModel)
        self._model, self._voters, self._tick = costing.model, costing.voters, costing.w[0]
        self._lows, self._highs = as_ints(costing.model.lows), as_ints(costing.model.highs)
        self._costs = costing.profile.cost_columns(np.arange(len(costing.profile.ids)))

    def _refunds(self, sites: list[int], tolls: Ints) -> Ints:
        """Each site's toll times the limit that it prices: the upper limit if above 0, and else the lower."""
        limits = np.where(tolls > 0, self._highs[sites], self._lows[sites])
        return multiply(tolls, limits).astype(object)

    def cost(self, members: Members, flows: Ints) -> int:
        """Checks the flows and returns their cost. `flows` lists [row, member, amount], as in a
        certificate."""
        (rows, sites), amounts = flows[:, :2].T.astype(np.int64), flows[:, 2]
        is_placed = rows.min() >= 0 and members.issuperset(sites.tolist())
        need(is_placed and amounts.min() > 0, "a flow is malformed")
        sent = sum_by(rows, amounts, len(self._voters))
        need((sent == self._voters).all(), "the flows do not carry each row's weight")
        loads = sum_by(sites, amounts, len(self._lows))
        fits = all(self._lows[i] <= loads[i] <= self._highs[i] for i in members)
        need(fits, "a member's load is outside its limits")
        return self._in_full(members, total(multiply(amounts, self._costs[rows, sites])))

    def _in_full(self, members: Members, cost: int) -> int:
        return self._tick * cost + self._model.opening_cost(members)

    def least_cost(self, chosen: Members, step: Any) -> int:
        """A lower bound on the cost of the committee `chosen`, from the tolls of an `evaluate` step."""
        members, tolls = sorted(chosen), step["tolls"]
        reach = largest(self._costs) + largest(tolls)
        nearest = (widen(self._costs[:, members], reach) + widen(tolls, reach)).min(axis=1)
        return self._in_full(
            chosen, total(multiply(nearest, self._voters)) - total(self._refunds(members, tolls))
        )

    def price(self, elected: Members, free: list[int], step: Any) -> tuple[Bound, Pricer]:
        """The bound of a `price` step, and the function that prices the regions below it."""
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
