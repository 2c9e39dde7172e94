"""A problem stored as sorted cost rows, priced by thresholds. `kernels` has the formula."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, partial, reduce
from typing import Any

import numpy as np

from thiele.certificate.verify.row_form import add_shortfalls
from thiele.certificate.verify.walk import Bound
from thiele.election.numbers import (
    INT64_SAFE,
    Exact,
    Floats,
    Indexes,
    Ints,
    Mask,
    as_ints,
    dot,
    largest,
    multiply,
    round_floats,
    sum_by,
    to_floats,
    total,
    widen,
)
from thiele.election.rules import Weights
from thiele.solver.kernels import in_chunks, summed
from thiele.solver.model.problem import (
    COARSEST_SCALE,
    FLOAT_EXACT,
    NUMBERS_PER_DUAL,
    Ascent,
    FloatSets,
    Margins,
    Moves,
    Overlaps,
    Prices,
    Problem,
    Ranges,
    destinations,
)
from thiele.solver.model.rows import kernels
from thiele.solver.model.rows.kernels import RowArrays
from thiele.solver.model.sets.chains import matrix_sets
from thiele.solver.model.sets.merging import merge
from thiele.solver.model.sets.problem import Sets
from thiele.solver.model.terms import Terms

_OUTLIER = 200
"""A gap of so many times the median between neighbouring costs is a cliff, as to "unreachable"."""
_SPARE_MEMBERS = 8.0
"""A committee that is nearly as good as the LP hardly gives up so many of one row's nearest members."""
_LIST_COST = 2
"""A listed overlap takes about so many times as long as a cell of the table does."""
_SAMPLE_ROWS = 50
"""Enough to find that median."""


@dataclass(frozen=True, eq=False)
class Matrix:
    """The exact data, which every restriction of a problem shares."""

    rule: Weights
    voters: Ints
    by_candidate: Ints

    @cached_property
    def dearest(self) -> int:
        return max(largest(self.by_candidate), 1)

    @cached_property
    def electorate(self) -> int:
        return total(self.voters)

    @cached_property
    def depths(self) -> Indexes:
        return np.array(self.rule.depths or [self.rule.depth] * len(self.voters), dtype=np.int32)

    @cached_property
    def ranks(self) -> Indexes:
        """Each row's rank for each of its clients."""
        return np.minimum(list(self.rule.drops), self.depths[:, None])

    @cached_property
    def drops(self) -> Floats:
        return np.array([drop / self.rule.numerators[0] for drop in self.rule.drops.values()])

    @cached_property
    def dual_weights(self) -> Floats:
        return np.outer(to_floats(self.voters, largest(self.voters)), self.drops).ravel()

    def column_sums(self, table: Ints) -> Ints:
        """The weighted sum of each column of a table with a row for each voter."""
        reach = (largest(table) + 1) * self.electorate
        sums: Ints = widen(self.voters, reach) @ widen(table, reach)
        return sums


class Rows(Problem):
    def __init__(self, matrix: Matrix, arrays: RowArrays, free: Indexes, elected: Indexes) -> None:
        self.matrix, self.arrays, self.free, self.elected = matrix, arrays, free, elected
        self.terms = Terms(len(matrix.rule.numerators) - len(elected), len(free))
        self.depth, self.offset = matrix.rule.depth, 0
        self.magnitude = largest(matrix.voters) * matrix.dearest * matrix.rule.numerators[0]
        read = len(arrays.order) * matrix.rule.depth // len(matrix.rule.numerators)
        self.work = read + NUMBERS_PER_DUAL * matrix.ranks.size
        self.dual_weights = matrix.dual_weights
        self.size = len(arrays.order) + matrix.ranks.size
        row_length = min(len(free), len(arrays.order) // len(matrix.voters))
        self.chain_size = len(arrays.order) * (row_length + 1) // 2

    @classmethod
    def of(cls, rule: Weights, voters: Ints, costs: Ints) -> "Rows":
        matrix = Matrix(rule, voters, np.ascontiguousarray(costs.T))
        rows, columns = costs.shape
        floats = np.ascontiguousarray(to_floats(costs, matrix.dearest))
        order = np.argsort(floats, axis=1)
        gaps = np.diff(np.sort(floats[:: 1 + rows // _SAMPLE_ROWS], axis=1), axis=1)
        arrays = RowArrays(
            starts=(np.arange(rows + 1) * columns).astype(np.uint32),
            order=order.astype(np.uint16).ravel(),
            costs=np.take_along_axis(floats, order, axis=1).ravel(),
            weights=to_floats(voters, largest(voters)),
            depths=matrix.depths,
            ranks=np.array(list(rule.drops), dtype=np.int32),
            drops=matrix.drops,
            rule=rule.floats,
            columns=columns,
            longest=columns,
            ordinary=_OUTLIER * float(np.median(gaps[gaps > 0])) if gaps.any() else 1.0,
        )
        return cls(matrix, arrays, np.arange(columns), np.zeros(0, dtype=np.int64))

    def restrict(self, elect: Mask, reject: Mask) -> tuple["Rows", Callable[[Floats], Floats]]:
        free = self.free[~(elect | reject)]
        starts, order, costs = kernels.project(self.arrays, destinations(elect, reject), len(free))
        arrays = self.arrays._replace(starts=starts, order=order, costs=costs, columns=len(free))
        return Rows(self.matrix, arrays, free, self.members(elect)), np.copy

    def for_beating(self, cost: int) -> "Rows":
        # A huge cost for "unreachable" would make the least uncovered share swamp the LP's value.
        arrays = self.arrays
        least_use = arrays.weights * arrays.rule[arrays.depths - 1]
        caps = (2 * self.as_value(cost) + 1e-200) / np.maximum(least_use, 1e-100)
        if caps.min() >= 1:
            return self
        costs = np.minimum(arrays.costs, np.repeat(caps, np.diff(arrays.starts)))
        return Rows(self.matrix, arrays._replace(costs=costs), self.free, self.elected)

    def near(self, shares: Floats) -> "Rows":
        starts, order, costs = kernels.cut_short(
            self.arrays, np.append(shares, 1.0), _SPARE_MEMBERS
        )
        arrays = self.arrays._replace(starts=starts, order=order, costs=costs)
        return Rows(self.matrix, arrays, self.free, self.elected)

    @property
    def _columns(self) -> Indexes:
        return np.concatenate([self.free, self.elected])

    def _exact_costs(self) -> Ints:
        return np.ascontiguousarray(self.matrix.by_candidate[self._columns].T)

    def as_sets(self) -> Sets:
        return matrix_sets(
            self.matrix.rule, self.matrix.voters, self._exact_costs(), self.free, self.elected
        )

    def float_sets(self) -> FloatSets:
        arrays, depth = self.arrays, self.matrix.rule.depth
        rows = np.repeat(np.arange(len(arrays.weights)), np.diff(arrays.starts))
        heights = np.diff(arrays.costs)
        steps = np.flatnonzero((heights > 0) & (rows[1:] == rows[:-1]))
        rows, nobody = rows[steps], np.zeros(len(self.free), dtype=bool)
        # A row that needs fewer members than the deepest starts that many levels up.
        ranges = Ranges(arrays.starts[rows], steps + 1, arrays.order, depth - arrays.depths[rows])
        starts, entries, levels, class_of = merge(ranges, destinations(nobody, nobody), depth)
        weights = np.bincount(class_of, arrays.weights[rows] * heights[steps], len(levels))
        return FloatSets(starts, entries, levels, weights.astype(np.float64), arrays.rule)

    def signatures(self) -> list[Hashable]:
        return [tuple(costs.tolist()) for costs in self.matrix.by_candidate[self.free]]

    def _over_rows(self, kernel: Callable[..., Any], *arguments: Any) -> Any:
        return summed(partial(kernel, self.arrays, *arguments), len(self.matrix.voters), self.work)

    def value(self, shares: Floats) -> float:
        return float(self._over_rows(kernels.value, np.append(shares, 1.0)))

    def cost(self, chosen: Mask) -> int:
        matrix = self.matrix
        members = matrix.by_candidate[self.members(chosen)].T
        nearest = np.sort(members, axis=1)[:, : matrix.rule.depth]
        nearest = np.where(np.arange(matrix.rule.depth) < matrix.depths[:, None], nearest, 0)
        return dot(matrix.column_sums(nearest), matrix.rule.numerators)

    def fractional_cost(self, shares: Exact) -> Fraction:
        matrix, whole, held = self.matrix, shares.denominator, shares.numerators > 0
        amounts = np.concatenate([shares.numerators[held], np.full(len(self.elected), whole)])
        costs = matrix.by_candidate[np.concatenate([self.free[held], self.elected])].T
        order = np.argsort(costs, axis=1)
        costs, ends = np.take_along_axis(costs, order, axis=1), np.cumsum(amounts[order], axis=1)
        # Laid end to end, a share fills the rest of one seat and perhaps the start of the next.
        begins = ends - amounts[order]
        seat = begins // whole
        spill = np.maximum(ends - (seat + 1) * whole, 0)
        weighted, cost = multiply(costs, matrix.voters[:, None]), 0
        for level, amount in ((seat, ends - begins - spill), (seat + 1, spill)):
            used = (level < matrix.depths[:, None]) & (amount > 0)
            by_level = sum_by(
                level[used], multiply(weighted[used], amount[used]), matrix.rule.depth
            )
            cost += dot(by_level, matrix.rule.numerators)
        return Fraction(cost, whole)

    @property
    def lists_overlaps(self) -> bool:
        # A row meets `met` members, among about `met / seats` of the candidates. So for each
        # candidate the list has about `listed` entries, where the table has one for each seat.
        met, seats = self.matrix.rule.depth + 1, self.terms.seats
        listed = len(self.matrix.voters) * met**2 / max(seats, 1)
        return _LIST_COST * listed < seats

    def margins(self, chosen: Mask, swaps: bool) -> Margins:
        count = int(chosen.sum())
        slots = np.append(np.where(chosen, np.cumsum(chosen) - 1, -1), count).astype(np.int32)
        as_list = swaps and self.lists_overlaps
        run = partial(kernels.margins, self.arrays, slots, count if swaps else 0, as_list)
        singles, tables, lists = zip(
            *in_chunks(run, len(self.matrix.voters), self.work), strict=True
        )
        if not as_list:
            return Margins(reduce(np.add, singles), reduce(np.add, tables))
        outsiders, members, amounts = np.concatenate(lists).T
        overlaps = Overlaps(outsiders.astype(np.int32), members.astype(np.int32), amounts)
        return Margins(reduce(np.add, singles), overlaps)

    def initial_duals(self, chosen: Mask) -> Floats:
        return kernels.member_costs(self.arrays, np.append(chosen, True).astype(np.float64))

    def step_sizes(self, duals: Floats) -> tuple[Floats, Floats]:
        return kernels.step_sizes(self.arrays, duals)

    def ascend(
        self, duals: Floats, shares: Floats, steps: Floats, rate: float, out: Floats
    ) -> Ascent:
        extended = np.empty(len(shares) + 1)
        extended[:-1], extended[-1] = shares, 1.0
        return Ascent(*self._over_rows(kernels.ascend, duals, extended, steps, rate, out))

    def quantise(self, duals: Floats, slack: float = 0, exact_ends: bool = False) -> Prices:
        matrix = self.matrix
        # Costs above every threshold play no part, so a huge one for "unreachable" takes no digits.
        peak = float(duals.max())
        highest = int(Fraction(peak) * matrix.dearest) + 1
        fits = INT64_SAFE // (4 * matrix.electorate)
        finest = min(fits, FLOAT_EXACT) if fits >= max(COARSEST_SCALE, highest) else FLOAT_EXACT
        if slack > 0:
            mass = float(self.arrays.weights.sum() * self.arrays.rule.sum())
            finest = int(min(finest, mass * peak / slack))
        scale = max(finest // highest, 1)
        ticks = round_floats(duals, scale * matrix.dearest).reshape(matrix.ranks.shape)
        if highest > FLOAT_EXACT:
            # A float on one of its row's costs means that cost itself.
            costs = np.sort(self._exact_costs(), axis=1)
            floats, ticks = to_floats(costs, matrix.dearest), ticks.astype(costs.dtype)
            for row, thresholds in enumerate(duals.reshape(ticks.shape)):
                at = np.minimum(
                    np.searchsorted(floats[row], thresholds * (1 - 1e-15)), costs.shape[1] - 1
                )
                on_it = np.abs(floats[row, at] - thresholds) <= thresholds * 1e-15
                ticks[row, on_it] = costs[row, at[on_it]]
        return Prices(ticks.ravel(), scale)

    def _by_row(self, prices: Prices) -> Prices:
        return Prices(prices.ticks.reshape(self.matrix.ranks.shape), prices.scale)

    def stated(self, prices: Prices) -> dict[str, Any]:
        return super().stated(self._by_row(prices))

    def bound(self, prices: Prices) -> Bound:
        prices = self._by_row(prices)
        matrix, columns, drops = self.matrix, self._columns, list(self.matrix.rule.drops.values())
        if matrix.rule.depths is None:
            base = dot(
                matrix.column_sums(prices.ticks), [r * d for r, d in matrix.rule.drops.items()]
            )
        else:
            base = dot(matrix.column_sums(multiply(prices.ticks, matrix.ranks)), drops)
        reach = matrix.electorate * (largest(prices.ticks) + prices.scale)
        if reach <= INT64_SAFE and matrix.by_candidate.dtype != object and prices.ticks.min() >= 0:
            voters = matrix.voters.astype(np.int64, copy=False)
            limits = np.ascontiguousarray(prices.ticks.T.astype(np.int64) * voters)
            cap = largest(prices.ticks) // prices.scale + 1
            run = partial(
                kernels.shortfalls,
                matrix.by_candidate,
                columns,
                voters,
                limits,
                prices.scale,
                cap,
            )
            table = np.concatenate(in_chunks(run, len(columns), len(columns) * limits.size // 8))
            sums = (table.astype(object) @ np.array(drops, dtype=object)).tolist()
        else:
            paid = dict.fromkeys(range(len(columns)), 0)
            rows = zip(
                self._exact_costs().tolist(),
                prices.ticks.tolist(),
                matrix.voters.tolist(),
                strict=True,
            )
            for costs, thresholds, weight in rows:
                highest = max(thresholds)
                near = [(cost, i) for i, cost in enumerate(costs) if cost * prices.scale < highest]
                add_shortfalls(paid, near, thresholds, drops, weight, prices.scale)
            sums = list(paid.values())
        totals = dict(zip(self.free.tolist(), sums, strict=False))
        return Bound(base - sum(sums[len(self.free) :]), totals, prices.scale)

    def moves(self, prices: Prices) -> Moves:
        matrix, costs = self.matrix, self._exact_costs()
        order = np.argsort(costs, axis=1)
        reach = max(matrix.dearest * prices.scale, largest(prices.ticks))
        costs = widen(np.take_along_axis(costs, order, axis=1), reach) * prices.scale
        ticks = widen(self._by_row(prices).ticks, reach)
        pairs = list(zip(costs, ticks, strict=True))
        within = np.concatenate([row.searchsorted(limits, "right") for row, limits in pairs])
        below = np.concatenate([row.searchsorted(limits, "left") for row, limits in pairs])
        up, down = np.flatnonzero(within < costs.shape[1]), np.flatnonzero(below > 0)
        dual = np.concatenate([up, down])
        row, client = np.divmod(dual, ticks.shape[1])
        ends = costs[row, np.concatenate([within[up], below[down] - 1])]
        return Moves(
            dual=dual,
            sign=np.repeat([1, -1], [len(up), len(down)]),
            begins=row * costs.shape[1],
            ends=row * costs.shape[1] + np.concatenate([within[up], below[down]]),
            entries=np.minimum(order, len(self.free)).ravel(),
            target=matrix.ranks.ravel()[dual],
            room=np.abs(ends - ticks.ravel()[dual]),
            weight=multiply(matrix.voters[row], as_ints(list(matrix.rule.drops.values()))[client]),
        )

    def tick_worth(self) -> int:
        return self.matrix.electorate * self.matrix.rule.numerators[0]
