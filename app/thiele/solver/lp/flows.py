"""The LP with limits on loads, by primal-dual iteration on the flows themselves.

    minimise    sum of weight_j * cost_ji * flow_ji  +  sum of opening_i * share_i
    subject to  each voter's flows add up to 1,  flow_ji <= share_i,
                low_i * share_i <= load_i <= high_i * share_i,  and the terms

Each round is a run of Halpern's iteration with reflection, on the arcs that may matter. Lu and Yang,
"Restarted Halpern PDHG for Linear Programming", 2024. The steps are those of Pock and Chambolle, 2011.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from thiele.base.kernels import kernel
from thiele.base.numbers import Floats, Indexes, starts_of
from thiele.solver.lp.primal_dual import Iterate, Report
from thiele.solver.model.problem import TINY, FlowModel, Problem

_FIRST_ROUND, _ROUND_GROWTH = 40, 0.3
"""A round has so many iterations, or this part of all so far."""
_FEW_ARCS = 5000
"""Finding which of so few may matter takes longer than using them all."""
_SPARE_ARCS = 0.25
"""An arc joins before its voter's threshold reaches it, by this part of a typical cost."""
_REACH_RANGE = 100
"""The balance of the steps stays within so many times that typical cost."""


class _Lp(NamedTuple):
    starts: Indexes
    sites: Indexes
    costs: Floats
    weights: Floats
    lows: Floats
    highs: Floats
    opening: Floats
    rows: Floats
    """The terms, on the free sites, which come first."""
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


def relax_flows(problem: Problem, start: Iterate) -> Iterator[Report]:
    """As `relax`. A report's value is an estimate, since the flows keep their limits only at the end."""
    model = problem.flow_model
    assert model is not None
    count, voters, first_term = (
        len(problem.free),
        len(model.weights),
        len(start.duals) - _quota_rows(problem),
    )
    thresholds, rows = start.duals[:voters].copy(), _Terms(problem, model)
    flows, payments, shares = _start(model, start, count)
    tolls = start.duals[model.tolls]
    ascent = problem.ascend(
        start.duals, start.shares, np.ones(len(start.duals)), 0.0, np.empty(len(start.duals))
    )
    seat_price = float(np.mean(problem.terms.cut(ascent.totals)))
    multipliers = np.append(-seat_price, start.duals[first_term:]) / rows.factors
    point = _Point(
        flows, shares, payments, np.maximum(tolls, 0), np.maximum(-tolls, 0), multipliers
    )
    typical = _typical_cost(model, thresholds)
    reach, iterations, best = typical * start.balance, 0, None
    while True:
        is_used = (
            model.costs + (point.tolls - point.subsidies)
            < thresholds[:, None] + _SPARE_ARCS * typical
        ) | (flows > 0)
        arcs = np.flatnonzero(is_used | (is_used.size <= _FEW_ARCS))
        owners, sites = np.divmod(arcs, len(shares))
        starts = starts_of(np.bincount(owners, minlength=voters))
        opening = np.zeros(count) + model.opening
        lp = _Lp(
            starts,
            sites,
            model.costs.take(arcs),
            model.weights,
            model.lows,
            model.highs,
            opening,
            *rows.scaled,
        )
        anchor = point._replace(flows=flows.take(arcs), payments=payments.take(arcs))
        point, length = (
            _Point(*(each.copy() for each in anchor)),
            max(_FIRST_ROUND, int(_ROUND_GROWTH * iterations)),
        )
        masses = (
            np.bincount(sites, model.weights[owners], len(shares)) + model.highs + model.lows + TINY
        )
        _iterate(lp, anchor, point, masses, reach, length, thresholds)
        iterations += length
        payments[:] = 0
        flows.flat[arcs], payments.flat[arcs] = point.flows, point.payments
        reach = _rebalanced(reach, typical, anchor, point, model.weights[owners], masses)

        duals, evaluated = np.zeros(len(start.duals)), np.empty(len(start.duals))
        duals[:voters], duals[model.tolls] = thresholds, point.tolls - point.subsidies
        duals[first_term:] = (point.multipliers * rows.factors)[1:]
        base, totals, _ = problem.ascend(
            duals, point.shares[:count], np.ones(len(duals)), 0.0, evaluated
        )
        bound = base - problem.terms.best_sum(totals)
        if best is None or bound > best[0]:
            best = bound, evaluated, totals
        value = _estimate(lp, point, model.weights[owners], typical)
        latest = Iterate(point.shares[:count], duals, reach / typical)
        yield Report(
            latest,
            latest.shares,
            best[0] + abs(value - best[0]),
            best[1],
            best[2],
            best[0],
            iterations,
        )


def _quota_rows(problem: Problem) -> int:
    return 0 if problem.terms.quotas is None else len(problem.terms.quotas.lows)


class _Terms:
    """Each row is scaled to weigh about as much as a member's load does."""

    def __init__(self, problem: Problem, model: FlowModel) -> None:
        rows, least, most = problem.terms.as_rows()
        usual = rows.sum(axis=1) / np.maximum(np.count_nonzero(rows, axis=1), 1)
        self.factors = float(model.highs.mean()) / np.where(usual > 1e-100, usual, 1.0) + TINY
        self.scaled = rows * self.factors[:, None], least * self.factors, most * self.factors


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
    cheapest = model.costs.min(axis=1)
    above = float(model.weights @ np.maximum(thresholds - cheapest, 0))
    spread = float(model.weights @ (np.median(model.costs[:, :50], axis=1) - cheapest))
    return max(above, spread / len(model.highs)) or float(model.costs.mean()) or 1.0


def _rebalanced(
    reach: float, typical: float, old: _Point, new: _Point, weights: Floats, masses: Floats
) -> float:
    """Move towards the steps at which flows and prices travel equally far."""
    moved = _Point(*(np.square(after - before) for before, after in zip(old, new, strict=True)))
    primal = float(2 * weights @ moved.flows + masses @ moved.shares)
    dual = float(2 * weights @ moved.payments + masses @ (moved.tolls + moved.subsidies))
    if min(primal, dual) <= TINY:
        return reach
    return min(
        max(math.sqrt(reach * math.sqrt(dual / primal)), typical / _REACH_RANGE),
        typical * _REACH_RANGE,
    )


def _estimate(lp: _Lp, point: _Point, weights: Floats, typical: float) -> float:
    """The point's cost, and what its prices say that keeping every limit would add."""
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
    """`reach` is the cost that a step treats as one unit of flow."""
    sites, free, terms = len(masses), len(lp.opening), len(lp.least)
    paid, loads, ahead, trial = np.zeros(sites), np.zeros(sites), np.ones(sites), np.empty(sites)
    for row in range(len(lp.weights)):
        for each in range(lp.starts[row], lp.starts[row + 1]):
            paid[lp.sites[each]] += lp.weights[row] * point.payments[each]
    flow_step = 1 / (3 * reach)
    for turn in range(length):
        # The last turn ends at its own step, and not at the reflection, which may be infeasible.
        pull, twice = (0.0, 1.0) if turn == length - 1 else (1 / (turn + 2), 2.0)
        for site in range(free):
            slope = (
                lp.opening[site]
                - paid[site]
                - lp.highs[site] * point.tolls[site]
                + lp.lows[site] * point.subsidies[site]
            )
            mass = masses[site]
            for term in range(terms):
                slope -= lp.rows[term, site] * point.multipliers[term]
                mass += lp.rows[term, site]
            old = point.shares[site]
            new = min(max(old - slope / (reach * mass), 0.0), 1.0)
            ahead[site] = 2 * new - old
            point.shares[site] = pull * anchor.shares[site] + (1 - pull) * (
                old + twice * (new - old)
            )
        for site in range(sites):
            paid[site] = loads[site] = 0.0
        for row in range(len(lp.weights)):
            first, count, weight = (
                np.uint64(lp.starts[row]),
                np.uint64(lp.starts[row + 1] - lp.starts[row]),
                lp.weights[row],
            )
            shift = -np.inf
            for at in range(count):
                arc = first + at
                column = np.uint64(lp.sites[arc])
                price = (
                    lp.costs[arc]
                    + point.payments[arc]
                    + point.tolls[column]
                    - point.subsidies[column]
                )
                trial[at] = point.flows[arc] - flow_step * price
                shift = max(shift, trial[at] - 1)
            # Newton's method finds the shift at which the flows add up to 1, from the last one.
            floor = shift
            shift, before = max(floor, -flow_step * thresholds[row]), -1
            for _ in range(count + 4):
                held, above = 0.0, 0
                for at in range(count):
                    held += trial[at] * (trial[at] > shift)
                    above += trial[at] > shift
                if above == before:
                    break
                shift, before = ((held - 1) / above, above) if above else (floor, -1)
            thresholds[row] = -shift / flow_step
            for at in range(count):
                arc = first + at
                column, old, payment = (
                    np.uint64(lp.sites[arc]),
                    point.flows[arc],
                    point.payments[arc],
                )
                new = max(trial[at] - shift, 0.0)
                loads[column] += weight * (2 * new - old)
                point.flows[arc] = pull * anchor.flows[arc] + (1 - pull) * (
                    old + twice * (new - old)
                )
                if column < free:
                    new = max(payment + reach / 2 * (2 * new - old - ahead[column]), 0.0)
                    point.payments[arc] = pull * anchor.payments[arc] + (1 - pull) * (
                        payment + twice * (new - payment)
                    )
                    paid[column] += weight * point.payments[arc]
        for site in range(sites):
            step, old = reach / masses[site], point.tolls[site]
            new = max(old + step * (loads[site] - lp.highs[site] * ahead[site]), 0.0)
            point.tolls[site] = pull * anchor.tolls[site] + (1 - pull) * (old + twice * (new - old))
            old = point.subsidies[site]
            new = max(old + step * (lp.lows[site] * ahead[site] - loads[site]), 0.0) * (
                lp.lows[site] > 0
            )
            point.subsidies[site] = pull * anchor.subsidies[site] + (1 - pull) * (
                old + twice * (new - old)
            )
        for term in range(terms):
            filled, width = 0.0, 1e-100
            for site in range(free):
                filled += lp.rows[term, site] * ahead[site]
                width += lp.rows[term, site]
            step, old = reach / width if width > 1e-99 else 0.0, point.multipliers[term]
            new = max(old + step * (lp.least[term] - filled), 0.0) + min(
                old + step * (lp.most[term] - filled), 0.0
            )
            point.multipliers[term] = pull * anchor.multipliers[term] + (1 - pull) * (
                old + twice * (new - old)
            )
