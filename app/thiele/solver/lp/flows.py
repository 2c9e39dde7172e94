"""The LP with limits on loads, by primal-dual iteration on the flows themselves.

    minimise    sum of weight_j * cost_ji * flow_ji  +  sum of opening_i * share_i
    subject to  each voter's flows add up to 1,  flow_ji <= share_i,
                low_i * share_i <= load_i <= high_i * share_i,  and the seating

Each round is a run of Halpern's iteration with reflection, on the arcs that may matter. Lu and Yang,
"Restarted Halpern PDHG for Linear Programming", 2024. The steps are those of Pock and Chambolle, 2011.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from thiele.base.kernels import kernel, step_of_kernel
from thiele.base.numbers import Floats, Indexes, starts_of
from thiele.solver.lp.primal_dual import Iterate, Report
from thiele.solver.model.problem import TINY, Problem
from thiele.solver.model.quotas import mean_coefficients
from thiele.solver.model.transport import FlowModel, Transport

_FIRST_ROUND, _ROUND_GROWTH = 40, 0.3
"""A round has `_FIRST_ROUND` iterations, or `_ROUND_GROWTH` of all iterations so far if that is more."""
_FEW_ARCS = 5000
"""Up to this many arcs, all are used, since finding the arcs that may matter would take longer."""
_SPARE_ARCS = 0.25
"""An arc joins before its voter's threshold reaches it, by this part of a typical cost."""
_REACH_RANGE = 100
"""`reach`, which balances the primal and dual steps, stays within this factor of a typical cost."""


class _Lp(NamedTuple):
    """The LP of one round. Voter j has the arcs from `starts[j]` up to `starts[j + 1]`.

    `sites` and `costs` have an entry for each arc, `weights` for each voter, and `lows` and `highs` for
    each site. `least` and `most` are the limits on `rows`.
    """

    starts: Indexes
    sites: Indexes
    costs: Floats
    weights: Floats
    lows: Floats
    highs: Floats
    opening: Floats
    rows: Floats
    """A row of coefficients for each term. The columns are the free sites, which come first."""
    least: Floats
    most: Floats


class _Point(NamedTuple):
    flows: Floats
    shares: Floats
    payments: Floats
    """The duals of flow <= share."""
    tolls: Floats
    subsidies: Floats
    multipliers: Floats


class _Halpern(NamedTuple):
    """How one iteration mixes the reflected step with the anchor at which its round began."""

    anchor_weight: float
    relaxation: float
    """This is 2 to reflect the old point in the new point, and 1 to take the new point itself."""


def relax_flows(problem: Problem, start: Iterate) -> Iterator[Report]:
    """Iterates for as long as the caller reads reports, as `primal_dual.relax` does.

    A report's value is an estimate, since the flows keep their limits only at the end.
    """
    assert isinstance(problem.form, Transport)
    model, count = problem.form.flow_model, len(problem.free)
    voters, first_term = len(model.weights), len(problem.form.dual_weights)
    # Each row of the seating is scaled to weigh about as much as a member's load does.
    rows, least, most = problem.seating.as_rows()
    factors = float(model.highs.mean()) / mean_coefficients(rows) + TINY
    seating = rows * factors[:, None], least * factors, most * factors
    opening, thresholds = np.zeros(count) + problem.opening, start.duals[:voters].copy()
    flows, payments, shares = _start(model, start, count)
    tolls = start.duals[model.tolls]
    seat_price = float(np.mean(problem.seating.cut(_priced(problem, start).totals)))
    multipliers = np.append(-seat_price, start.duals[first_term:]) / factors
    point = _Point(
        flows, shares, payments, np.maximum(tolls, 0), np.maximum(-tolls, 0), multipliers
    )
    typical = _typical_cost(model, thresholds)
    reach, iterations, best = typical * start.balance, 0, None
    while True:
        tolled = model.costs + (point.tolls - point.subsidies)
        is_used = (tolled < thresholds[:, None] + _SPARE_ARCS * typical) | (flows > 0)
        arcs = np.flatnonzero(is_used | (is_used.size <= _FEW_ARCS))
        owners, sites = np.divmod(arcs, len(shares))
        starts, weights = starts_of(np.bincount(owners, minlength=voters)), model.weights[owners]
        loads = model.weights, model.lows, model.highs
        lp = _Lp(starts, sites, model.costs.take(arcs), *loads, opening, *seating)
        masses = np.bincount(sites, weights, len(shares)) + model.highs + model.lows + TINY

        anchor = point._replace(flows=flows.take(arcs), payments=payments.take(arcs))
        point = _Point(*(each.copy() for each in anchor))
        length = max(_FIRST_ROUND, int(_ROUND_GROWTH * iterations))
        _iterate(lp, anchor, point, masses, reach, length, thresholds)
        iterations += length
        payments[:] = 0
        flows.flat[arcs], payments.flat[arcs] = point.flows, point.payments
        reach = _rebalanced(reach, typical, anchor, point, weights, masses)

        duals = np.zeros(len(start.duals))
        duals[:voters], duals[model.tolls] = thresholds, point.tolls - point.subsidies
        duals[first_term:] = (point.multipliers * factors)[1:]
        latest = Iterate(point.shares[:count], duals, reach / typical)
        priced = _priced(problem, latest)
        if best is None or priced.bound > best.bound:
            best = priced
        value = best.bound + abs(_estimate(lp, point, weights) - best.bound)
        yield Report(latest, latest.shares, value, *best, iterations)


class _Priced(NamedTuple):
    duals: Floats
    totals: Floats
    bound: float


def _priced(problem: Problem, point: Iterate) -> _Priced:
    """The bound that the point's thresholds give, with the tolls that suit them best."""
    duals = np.empty(len(point.duals))
    base, totals, _ = problem.ascend(point.duals, point.shares, np.ones(len(duals)), 0.0, duals)
    return _Priced(duals, totals, base - problem.seating.best_sum(totals))


def _start(model: FlowModel, start: Iterate, count: int) -> tuple[Floats, Floats, Floats]:
    """Flows and payments that suit the start's duals, and the shares of all sites."""
    shares = np.append(start.shares, np.ones(len(model.highs) - count))
    offers = start.duals[: len(model.weights), None] - model.costs - start.duals[model.tolls]
    flows = (offers > 0) * shares
    marginal = (np.abs(offers) + (shares == 0)).argmin(axis=1)
    flows[np.arange(len(flows)), marginal] += np.maximum(1 - flows.sum(axis=1), 0)
    payments = np.maximum(offers, 0)
    payments[:, count:] = 0
    return flows / flows.sum(axis=1, keepdims=True), payments, shares


def _typical_cost(model: FlowModel, thresholds: Floats) -> float:
    """A positive scale for the float costs that matter, which sets the steps and the choice of arcs."""
    cheapest = model.costs.min(axis=1)
    above = float(model.weights @ np.maximum(thresholds - cheapest, 0))
    spread = float(model.weights @ (np.median(model.costs[:, :50], axis=1) - cheapest))
    return max(above, spread / len(model.highs)) or float(model.costs.mean()) or 1.0


def _rebalanced(
    reach: float, typical: float, old: _Point, new: _Point, weights: Floats, masses: Floats
) -> float:
    """The next `reach`, moved towards the value at which flows and prices travel equally far."""
    moved = _Point(*(np.square(after - before) for before, after in zip(old, new, strict=True)))
    primal = float(2 * weights @ moved.flows + masses @ moved.shares)
    dual = float(2 * weights @ moved.payments + masses @ (moved.tolls + moved.subsidies))
    if min(primal, dual) <= TINY:
        return reach
    return min(
        max(math.sqrt(reach * math.sqrt(dual / primal)), typical / _REACH_RANGE),
        typical * _REACH_RANGE,
    )


def _estimate(lp: _Lp, point: _Point, weights: Floats) -> float:
    """The point's cost, plus each violation of a limit at the point's price for that limit."""
    sent, shares = weights * point.flows, point.shares[: len(lp.opening)]
    loads, sums = np.bincount(lp.sites, sent, len(point.shares)), lp.rows @ shares
    beyond = (
        (weights * point.payments) @ np.maximum(point.flows - point.shares[lp.sites], 0)
        + point.tolls @ np.maximum(loads - lp.highs * point.shares, 0)
        + point.subsidies @ np.maximum(lp.lows * point.shares - loads, 0)
        + np.abs(point.multipliers) @ np.abs(sums - np.clip(sums, lp.least, lp.most))
    )
    return float(sent @ lp.costs + lp.opening @ shares + beyond)


@kernel
def _iterate(
    lp: _Lp,
    anchor: _Point,
    point: _Point,
    masses: Floats,
    reach: float,
    length: int,
    thresholds: Floats,
) -> None:
    """Takes `point` through one round. `reach` is the cost that a step treats as one unit of flow."""
    sites = len(masses)
    paid, loads, trial = np.zeros(sites), np.zeros(sites), np.empty(sites)
    extrapolated = np.ones(sites)
    for row in range(len(lp.weights)):
        for arc in range(lp.starts[row], lp.starts[row + 1]):
            paid[lp.sites[arc]] += lp.weights[row] * point.payments[arc]
    for turn in range(length):
        # The last turn ends at its own step, and not at the reflection, which may be infeasible.
        mix = _Halpern(0.0, 1.0) if turn == length - 1 else _Halpern(1 / (turn + 2), 2.0)
        _step_shares(lp, anchor, point, mix, reach, masses, paid, extrapolated)
        for site in range(sites):
            paid[site] = loads[site] = 0.0
        _step_arcs(lp, anchor, point, mix, reach, extrapolated, thresholds, trial, paid, loads)
        _step_tolls(lp, anchor, point, mix, reach, masses, extrapolated, loads)
        _step_multipliers(lp, anchor, point, mix, reach, extrapolated)


@step_of_kernel
def _mixed(mix: _Halpern, anchor: float, old: float, new: float) -> float:
    relaxed = old + mix.relaxation * (new - old)
    return mix.anchor_weight * anchor + (1 - mix.anchor_weight) * relaxed


@step_of_kernel
def _step_shares(
    lp: _Lp,
    anchor: _Point,
    point: _Point,
    mix: _Halpern,
    reach: float,
    masses: Floats,
    paid: Floats,
    extrapolated: Floats,
) -> None:
    """The primal step of the free sites. It writes the shares that the duals see to `extrapolated`."""
    for site in range(len(lp.opening)):
        slope = lp.opening[site] - paid[site] - lp.highs[site] * point.tolls[site]
        slope += lp.lows[site] * point.subsidies[site]
        mass = masses[site]
        for term in range(len(lp.least)):
            slope -= lp.rows[term, site] * point.multipliers[term]
            mass += lp.rows[term, site]
        old = point.shares[site]
        new = min(max(old - slope / (reach * mass), 0.0), 1.0)
        extrapolated[site] = 2 * new - old
        point.shares[site] = _mixed(mix, anchor.shares[site], old, new)


@step_of_kernel
def _step_arcs(
    lp: _Lp,
    anchor: _Point,
    point: _Point,
    mix: _Halpern,
    reach: float,
    extrapolated: Floats,
    thresholds: Floats,
    trial: Floats,
    paid: Floats,
    loads: Floats,
) -> None:
    """The primal step of the flows and the dual step of the payments, in one pass over the arcs.

    It updates the voters' `thresholds`, and adds to each site's `paid` and extrapolated `loads`.
    """
    flow_step, free = 1 / (3 * reach), len(lp.opening)
    for row in range(len(lp.weights)):
        # With unsigned indices, numba leaves out its test for negative ones.
        first, count = np.uint64(lp.starts[row]), np.uint64(lp.starts[row + 1] - lp.starts[row])
        floor, weight = -np.inf, lp.weights[row]
        for at in range(count):
            arc = first + at
            site = np.uint64(lp.sites[arc])
            price = lp.costs[arc] + point.payments[arc] + point.tolls[site] - point.subsidies[site]
            trial[at] = point.flows[arc] - flow_step * price
            floor = max(floor, trial[at] - 1)
        shift = _simplex_shift(trial, count, floor, -flow_step * thresholds[row])
        thresholds[row] = -shift / flow_step
        for at in range(count):
            arc = first + at
            site, old, payment = np.uint64(lp.sites[arc]), point.flows[arc], point.payments[arc]
            new = max(trial[at] - shift, 0.0)
            loads[site] += weight * (2 * new - old)
            point.flows[arc] = _mixed(mix, anchor.flows[arc], old, new)
            if site < free:
                new = max(payment + reach / 2 * (2 * new - old - extrapolated[site]), 0.0)
                point.payments[arc] = _mixed(mix, anchor.payments[arc], payment, new)
                paid[site] += weight * point.payments[arc]


@step_of_kernel
def _simplex_shift(trial: Floats, count: np.uint64, floor: float, guess: float) -> float:
    """The shift at which the first `count` trial flows, cut off at 0, add up to 1.

    Newton's method finds the shift from `guess`. The shift is never below `floor`.
    """
    shift, before = max(floor, guess), -1
    for _ in range(count + 4):
        held, above = 0.0, 0
        for at in range(count):
            held += trial[at] * (trial[at] > shift)
            above += trial[at] > shift
        if above == before:
            break
        shift, before = ((held - 1) / above, above) if above else (floor, -1)
    return shift


@step_of_kernel
def _step_tolls(
    lp: _Lp,
    anchor: _Point,
    point: _Point,
    mix: _Halpern,
    reach: float,
    masses: Floats,
    extrapolated: Floats,
    loads: Floats,
) -> None:
    """The dual step of the limits on loads: a toll for each upper limit, a subsidy for each lower."""
    for site in range(len(masses)):
        step, old = reach / masses[site], point.tolls[site]
        new = max(old + step * (loads[site] - lp.highs[site] * extrapolated[site]), 0.0)
        point.tolls[site] = _mixed(mix, anchor.tolls[site], old, new)
        old, missing = point.subsidies[site], lp.lows[site] * extrapolated[site] - loads[site]
        new = max(old + step * missing, 0.0) * (lp.lows[site] > 0)
        point.subsidies[site] = _mixed(mix, anchor.subsidies[site], old, new)


@step_of_kernel
def _step_multipliers(
    lp: _Lp, anchor: _Point, point: _Point, mix: _Halpern, reach: float, extrapolated: Floats
) -> None:
    """The dual step of the seating. A multiplier above 0 prices its row's lower limit, and one below 0
    prices the upper limit."""
    for term in range(len(lp.least)):
        filled, width = 0.0, 1e-100
        for site in range(len(lp.opening)):
            filled += lp.rows[term, site] * extrapolated[site]
            width += lp.rows[term, site]
        step, old = reach / width if width > 1e-99 else 0.0, point.multipliers[term]
        new = max(old + step * (lp.least[term] - filled), 0.0)
        new += min(old + step * (lp.most[term] - filled), 0.0)
        point.multipliers[term] = _mixed(mix, anchor.multipliers[term], old, new)
