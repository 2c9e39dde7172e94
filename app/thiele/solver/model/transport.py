"""A problem in which the members' loads are limited. Its duals are thresholds, and a toll for each site."""

from collections.abc import Callable, Hashable
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from thiele.base.kernels import kernel
from thiele.base.numbers import (
    INT64_SAFE,
    Floats,
    Indexes,
    Mask,
    largest,
    round_floats,
    to_floats,
    total,
    widen,
)
from thiele.certificate.verify.walk import Bound
from thiele.objective.costs import Objective
from thiele.objective.transport import Loads, Plan, cheapest_plan
from thiele.solver.model.areas import Areas
from thiele.solver.model.problem import FLOAT_EXACT, Ascent, Form, Margins, Prices
from thiele.solver.model.seating import Seating

_PLANS_KEPT = 8
"""The number of plans in the cache. A local search asks about a committee a few times, and moves on."""
_HALVINGS = 40
"""The steps of bisection for a toll, which find it to twelve digits."""
_SECONDS_TO_A_FIRST_REPORT = 5e-7
"""The LP's time to its first report, per pair of a voter and a site, as measured with 1,000 sites."""
_TOO_SMALL = 2.0
"""The value of a committee that cannot hold everyone. Other values are at most 1."""


class Network:
    """The data that every restriction shares. Tables have a row for each candidate."""

    def __init__(self, objective: Objective, should_stop: Callable[[], bool]) -> None:
        """Once `should_stop` says so, a plan keeps the limits but need not be the cheapest."""
        assert objective.loads is not None
        self._should_stop = should_stop
        self.objective, self.loads = objective, objective.loads
        self.voters = objective.profile.weights.numerators
        self.electorate, self.tick = total(self.voters), objective.weights.numerators[0]
        self.exact = objective.profile.cost_columns(np.arange(len(objective.profile.ids))).T.copy()
        self.dearest = max(largest(self.exact), 1)
        self.costs = to_floats(self.exact, self.dearest)
        self.weights = to_floats(self.voters, self.electorate)
        self.lows, self.highs = (to_floats(each, self.electorate) for each in self.loads)
        self._tolls = np.zeros(len(self.exact), dtype=object)
        self._cached = lru_cache(_PLANS_KEPT)(self._plan)

    def plan(self, members: Indexes) -> Plan | None:
        """The cheapest flows to these members, or None if the members cannot hold everyone."""
        return self._cached(tuple(members.tolist()))

    def _plan(self, named: tuple[int, ...]) -> Plan | None:
        members = list(named)
        loads = Loads(self.loads.lows[members], self.loads.highs[members])
        if not total(loads.lows) <= self.electorate <= total(loads.highs):
            return None
        # The latest tolls are a good start, since one committee is much like the one before.
        plan = cheapest_plan(
            self.exact[members], self.voters, loads, self._tolls[members], self._should_stop
        )
        self._tolls[members] = plan.tolls
        return plan


class FlowModel(NamedTuple):
    """A transport problem in floats. Its columns are the free candidates and then the elected."""

    costs: Floats
    """The costs, with a row for each voter."""
    weights: Floats
    lows: Floats
    highs: Floats
    tolls: Indexes
    """Where each column's toll is among the duals. The voters' thresholds come first there."""


class Transport(Form):
    has_loads = True

    def __init__(self, network: Network, free: Indexes, elected: Indexes) -> None:
        self.network, self.free, self.elected = network, free, elected
        self.seating = Seating(network.objective.size - len(elected), len(free))
        self.depth, self.offset = 1, 0
        self.magnitude = network.electorate * network.dearest * network.tick
        self._columns, self._rows = np.concatenate([free, elected]), len(network.voters)
        self.dual_weights = np.append(network.weights, network.highs)

    @property
    def size(self) -> int:
        return self._rows * len(self._columns)

    @property
    def seconds_to_iterate(self) -> float:
        return self.size * _SECONDS_TO_A_FIRST_REPORT

    @cached_property
    def flow_model(self) -> FlowModel:
        network, columns = self.network, self._columns
        limits = network.lows[columns], network.highs[columns]
        return FlowModel(
            network.costs[columns].T.copy(), network.weights, *limits, self._rows + columns
        )

    def restrict(self, elect: Mask, reject: Mask) -> tuple["Transport", Callable[[Floats], Floats]]:
        return Transport(self.network, self.free[~(elect | reject)], self.members(elect)), np.copy

    def signatures(self) -> list[Hashable]:
        network = self.network
        return [(network.loads.highs[each], *network.exact[each].tolist()) for each in self.free]

    def cost(self, chosen: Mask) -> int:
        plan = self.plan(chosen)
        return int(_TOO_SMALL) * self.magnitude if plan is None else plan.cost * self.network.tick

    def value(self, shares: Floats) -> float:
        """The value of the committee that the shares round to. The LP values its own flows."""
        return self.as_value(self.cost(shares > 0.5))

    def gathered(self, shares: Floats) -> Floats | None:
        areas = Areas(self.flow_model.costs, self.flow_model.weights, shares)
        return areas.rounded()[: len(shares)] if areas.groups else None

    def plan(self, chosen: Mask) -> Plan | None:
        """Which voters go to which member, or None if the members cannot hold everyone."""
        return self.network.plan(self.members(chosen))

    def evidence(self, chosen: Mask) -> dict[str, Any]:
        """What a certificate's `evaluate` step must state for this committee."""
        plan = self.plan(chosen)
        assert plan is not None
        return {"tolls": plan.tolls}

    def _tolled(self, members: Indexes) -> tuple[Floats, Floats]:
        """The members' tolls, and each member's row of costs with its toll added.

        The tolls are 0 if the members cannot hold everyone.
        """
        plan = self.network.plan(members)
        tolls = (
            np.zeros(len(members)) if plan is None else to_floats(plan.tolls, self.network.dearest)
        )
        return tolls, self.network.costs[members] + tolls[:, None]

    def margins(self, chosen: Mask, *, swaps: bool) -> Margins:
        """Estimates of what single changes save. A swap hands the member's voters to the outsider."""
        network, members = self.network, self.members(chosen)
        plan, slots = network.plan(members), np.searchsorted(members, self.free[chosen])
        flows = np.zeros((len(slots), self._rows))
        if plan is not None:
            flows = to_floats(plan.flows[slots], network.electorate)
        if swaps:
            served = network.costs[self.free] @ flows.T
            beyond = np.maximum(flows.sum(axis=1) - network.highs[self.free, None], 0)
            # Voters who no longer fit go elsewhere, at about twice the cost.
            served *= 1 + beyond / (flows.sum(axis=1) + 1e-300)
            return Margins(np.zeros(len(self.free)), served[chosen].diagonal() - served)
        tolls, tolled = self._tolled(members)
        nearest, second = np.sort(np.vstack([tolled, np.ones((2, self._rows))]), axis=0)[:2]
        single = self._best_totals(nearest)[1][: len(self.free)]
        single[chosen] = (
            flows @ (second - nearest) + np.maximum(tolls[slots], 0) * network.highs[members[slots]]
        )
        return Margins(single, np.zeros((len(self.free), 0)))

    def initial_duals(self, chosen: Mask) -> Floats:
        members, tolls = self.members(chosen), np.zeros(len(self.network.costs))
        tolls[members], tolled = self._tolled(members)
        return np.append(tolled.min(axis=0, initial=1.0), tolls)

    def _best_totals(self, thresholds: Floats) -> tuple[Floats, Floats]:
        """The best toll and its total for each free and then each elected site, at these thresholds."""
        network = self.network
        return _best_tolls(
            network.costs, self._columns, network.weights, network.lows, network.highs, thresholds
        )

    def step_sizes(self, duals: Floats) -> tuple[Floats, Floats]:
        return np.ones(len(duals)), self._best_totals(duals[: self._rows])[1][: len(self.free)]

    def ascend(
        self, duals: Floats, shares: Floats, steps: Floats, rate: float, out: Floats
    ) -> Ascent:
        """Takes no step, but evaluates the thresholds with the tolls that suit them best."""
        thresholds, count = duals[: self._rows], len(self.free)
        out[:] = 0
        out[: self._rows] = thresholds
        out[self._rows + self._columns], totals = self._best_totals(thresholds)
        return Ascent(
            float(self.network.weights @ thresholds - totals[count:].sum()), totals[:count], 0.0
        )

    def quantise(self, duals: Floats, *, slack: float = 0, exact_ends: bool = False) -> Prices:
        network = self.network
        peak = float(np.abs(duals).max()) or 1.0
        ticks = (
            int(min(4 * self.seating.seats * peak / slack, FLOAT_EXACT))
            if slack > 0
            else FLOAT_EXACT
        )
        scale = max(int(ticks / peak) // network.dearest, 1)
        # Sums in 64 bits are far quicker, and nine digits are nearly always enough.
        if (fits := INT64_SAFE // (8 * network.electorate)) > 10**9 and fits >= network.dearest:
            scale = min(scale, fits // network.dearest)
        return Prices(round_floats(duals, scale * network.dearest), scale)

    def stated(self, prices: Prices) -> dict[str, Any]:
        thresholds, tolls = np.split(prices.ticks, [self._rows])
        return {"scale": prices.scale, "prices": thresholds, "tolls": tolls}

    def bound(self, prices: Prices) -> Bound:
        network, columns, scale = self.network, self._columns, prices.scale
        reach = (2 * largest(prices.ticks) + network.dearest * scale) * network.electorate
        thresholds, tolls = np.split(widen(prices.ticks, reach), [self._rows])
        tolls, voters = tolls[columns], widen(network.voters, reach)
        shortfalls = np.maximum(
            thresholds - tolls[:, None] - widen(network.exact[columns], reach) * scale, 0
        )
        loads = np.where(tolls > 0, network.loads.highs[columns], network.loads.lows[columns])
        totals = [
            network.tick * each
            for each in (shortfalls @ voters + tolls * widen(loads, reach)).tolist()
        ]
        base = network.tick * int(voters @ thresholds) - sum(totals[len(self.free) :])
        return Bound(base, dict(zip(self.free.tolist(), totals, strict=False)), scale)


@kernel
def _best_tolls(
    costs: Floats,
    columns: Indexes,
    weights: Floats,
    lows: Floats,
    highs: Floats,
    thresholds: Floats,
) -> tuple[Floats, Floats]:
    """For each site in `columns`, the toll that keeps its load within its limits, and its total at that toll.

    A voter comes to a site if the voter's threshold is above the cost plus the toll. The toll is 0 if the
    load is then within the limits. Otherwise the toll brings the load to the nearer limit.
    """
    tolls, totals = np.zeros(len(columns)), np.zeros(len(columns))
    offers, amounts = np.empty(len(weights)), np.empty(len(weights))
    for at, site in enumerate(columns):
        count, coming, least, most = 0, 0.0, 0.0, 0.0
        for row in range(len(weights)):
            offer = thresholds[row] - costs[site, row]
            if offer > 0 or lows[site] > 0:
                offers[count], amounts[count] = offer, weights[row]
                count, coming = count + 1, coming + weights[row] * (offer > 0)
                least, most = min(least, offer), max(most, offer)
        limit = highs[site] if coming > highs[site] else lows[site]
        if not lows[site] <= coming <= highs[site]:
            for _ in range(_HALVINGS):
                tolls[at], coming = (least + most) / 2, 0.0
                for each in range(count):
                    coming += amounts[each] * (offers[each] > tolls[at])
                least, most = (tolls[at], most) if coming > limit else (least, tolls[at])
        totals[at] = tolls[at] * (highs[site] if tolls[at] > 0 else lows[site])
        for each in range(count):
            totals[at] += amounts[each] * max(offers[each] - tolls[at], 0.0)
    return tolls, totals
