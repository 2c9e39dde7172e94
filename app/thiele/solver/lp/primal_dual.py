"""The LP by restarted primal-dual iteration (Chambolle-Pock, with adaptive steps as in PDLP).

Applegate et al., "Practical Large-Scale Linear Programming using Primal-Dual Hybrid Gradient", 2021.

The LP is the saddle point of   base(duals) - totals(duals) . shares,   with the shares in the capped
simplex. Both sides stay feasible, so every iterate gives a true value and a true bound.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from thiele.base.kernels import in_numpy, kernel
from thiele.base.numbers import Floats
from thiele.solver.lp.metrics import Dense, Diagonal, Metric
from thiele.solver.model.problem import TINY, Problem

_ITERATIONS_PER_REPORT = {Diagonal: 16, Dense: 8}
"""The iterations between reports, for each metric. A report costs about three passes, and an iteration
gains far more under a dense metric."""
_FIRST_LENGTHENING = 48
"""Rows are first lengthened after this many iterations. Until then, a threshold at the end of its row
often comes only from a poor start."""
_SETTLED = 1e-2
"""At this relative gap, rows are lengthened even before `_FIRST_LENGTHENING` iterations."""
_SUFFICIENT, _NECESSARY, _PATIENCE = 0.2, 0.8, 0.36
"""PDLP's rule for restarts, with cuPDLP's values. The iteration restarts when the gap is down to 0.2 of
the gap at the last restart, when the gap is down to 0.8 of it and rises again, or when 0.36 of all
iterations have come since the last restart."""
_SAFE_STEP = 0.6
"""The part of the longest stable step that the next step may take. A rejected step wastes a pass."""
_LONGEST_STEP = 1e3
"""The highest rate. Where nothing couples shares and duals, the rate would otherwise grow without end."""
_BALANCE_CHANGE = 16
"""The largest factor by which one restart may ask the balance to change, since its measure is noisy."""
_BALANCE_RANGE = 1e-2, 1e6
"""The limits of the balance. Beyond them, the shares or the duals would stand still and never show that
the balance is wrong."""
_DENSE_AGEING = 4
"""A dense metric takes several passes to make, so a restart renews it only when the count of iterations
has grown by this factor."""
_WARM_GAP, _WARM_ITERATIONS = 1e-3, 32
"""For `_DENSE_AGEING`, a start within the relative gap `_WARM_GAP` counts as `_WARM_ITERATIONS`
iterations old. A parent's prices can be such a start."""


@dataclass(frozen=True, eq=False)
class Iterate:
    """A point that the iteration can start from. `balance` trades the shares' step against the duals'."""

    shares: Floats
    duals: Floats
    balance: float = 1.0


@dataclass(frozen=True, eq=False)
class Report:
    """The best value and the best bound so far, each with the point that gave it."""

    latest: Iterate
    shares: Floats
    value: float
    duals: Floats
    totals: Floats
    bound: float
    iterations: int


class _Point(NamedTuple):
    shares: Floats
    duals: Floats
    totals: Floats
    value: float
    bound: float

    @property
    def gap(self) -> float:
        return self.value - self.bound


def relax(problem: Problem, start: Iterate) -> Iterator[Report]:
    """Iterates on the problem's LP from `start`, for as long as the caller reads reports."""
    metric = Metric.of(problem, start.duals)
    per_report, shares = _ITERATIONS_PER_REPORT[type(metric)], metric.feasible(start.shares)
    anchor = best_value = best_bound = _evaluate(problem, shares, start.duals, metric)
    measured_at = _WARM_ITERATIONS if anchor.gap <= _WARM_GAP * abs(anchor.value) else 0
    duals, totals, balance = anchor.duals.copy(), anchor.totals, start.balance
    next_shares, next_duals = np.empty_like(shares), np.empty_like(duals)
    shares = shares.copy()
    share_sum, dual_sum = np.zeros_like(shares), np.zeros_like(duals)
    rate, rate_sum, cut, iterations, since_restart, last_gap = 1.0, 0.0, 0.0, 0, 0, math.inf
    base = anchor.bound + problem.seating.best_sum(totals)

    while True:
        for _ in range(per_report):
            ascent = problem.ascend(duals, shares, metric.steps, rate / balance, next_duals)
            cut, moved, coupling = metric.descend(
                shares, totals, ascent.totals, rate * balance, cut, next_shares
            )
            iterations += 1
            # Python's floats overflow to infinity without NumPy's warning, and an infinite limit is right.
            travelled = float(moved / balance + ascent.movement * balance)
            limit = travelled / float(2 * abs(coupling) + TINY)
            if rate <= limit or limit == 0:
                shares, next_shares, duals, next_duals = next_shares, shares, next_duals, duals
                base, totals = ascent.base, ascent.totals
                _accumulate(share_sum, shares, dual_sum, duals, rate)
                rate_sum += rate
            if limit > 0:
                rate = min(_SAFE_STEP * limit, rate * (1 + (iterations + 3) ** -0.5), _LONGEST_STEP)
        since_restart += per_report

        bound = base - problem.seating.best_sum(totals)
        points = [_Point(shares.copy(), duals.copy(), totals, problem.value(shares), bound)]
        if rate_sum:
            points.append(_evaluate(problem, share_sum / rate_sum, dual_sum / rate_sum, metric))
        has_converged = any(point.gap <= _SETTLED * abs(point.value) for point in points)
        if (iterations >= _FIRST_LENGTHENING or has_converged) and problem.form.lengthen(duals):
            # The shorter rows understated the values, so no earlier value can be compared with a new one.
            metric, measured_at = Metric.of(problem, duals), iterations
            points = [_evaluate(problem, point.shares, point.duals, metric) for point in points]
            anchor = best_value = points[0]
        best_value = min([*points, best_value], key=lambda point: point.value)
        best_bound = max([*points, best_bound], key=lambda point: point.bound)
        better = min(points, key=lambda point: point.gap)
        if (
            better.gap <= _SUFFICIENT * anchor.gap
            or last_gap < better.gap <= _NECESSARY * anchor.gap
            or since_restart >= _PATIENCE * iterations
        ):
            balance = _rebalanced(problem, balance, anchor, better, metric)
            anchor = better
            shares = better.shares.copy()
            duals = better.duals.copy()
            totals = better.totals
            base = better.bound + problem.seating.best_sum(totals)
            if isinstance(metric, Diagonal) or iterations >= _DENSE_AGEING * measured_at:
                metric, measured_at = Metric.of(problem, duals), iterations
            share_sum[:], dual_sum[:], rate_sum, since_restart = 0, 0, 0.0, 0
        last_gap = better.gap
        yield Report(
            latest=replace(start, shares=better.shares, duals=better.duals, balance=balance),
            shares=best_value.shares,
            value=best_value.value,
            duals=best_bound.duals,
            totals=best_bound.totals,
            bound=best_bound.bound,
            iterations=iterations,
        )


def _evaluate(problem: Problem, shares: Floats, duals: Floats, metric: Metric) -> _Point:
    feasible = np.empty_like(duals)
    base, totals, _ = problem.ascend(duals, shares, metric.steps, 0.0, feasible)
    return _Point(
        shares, feasible, totals, problem.value(shares), base - problem.seating.best_sum(totals)
    )


def _rebalanced(
    problem: Problem, balance: float, old: _Point, new: _Point, metric: Metric
) -> float:
    """The next balance, moved towards the value at which shares and duals travel equally far."""
    shares_moved = metric.squared_length(new.shares - old.shares)
    duals_moved = float(
        (np.square(new.duals - old.duals) * problem.dual_weights / metric.steps).sum()
    )
    if shares_moved <= 1e-280 or duals_moved <= 1e-280:
        return balance
    wanted = math.sqrt(shares_moved / duals_moved)
    wanted = min(max(wanted, balance / _BALANCE_CHANGE), balance * _BALANCE_CHANGE)
    lowest, highest = _BALANCE_RANGE
    return min(max(math.sqrt(balance * wanted), lowest), highest)


@kernel
def _accumulate(
    share_sum: Floats, shares: Floats, dual_sum: Floats, duals: Floats, rate: float
) -> None:
    for i in range(len(shares)):
        share_sum[i] += rate * shares[i]
    for i in range(len(duals)):
        dual_sum[i] += rate * duals[i]


@in_numpy(_accumulate)
def _accumulate_at_once(
    share_sum: Floats, shares: Floats, dual_sum: Floats, duals: Floats, rate: float
) -> None:
    share_sum += rate * shares
    dual_sum += rate * duals
