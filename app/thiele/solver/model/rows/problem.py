"""A problem stored as sorted cost rows, priced by thresholds. `kernels` has the formula."""

from collections.abc import Callable, Hashable
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from thiele.base.kernels import summed
from thiele.base.numbers import (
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
    widen,
)
from thiele.certificate.verify.walk import Bound
from thiele.election.matrices.listed import ListedCosts
from thiele.solver.model.problem import FLOAT_EXACT, Ascent, Coupling, Margins, Prices
from thiele.solver.model.rows import kernels
from thiele.solver.model.rows.building import Held, first_length, limits_for, read_rows
from thiele.solver.model.rows.chains import row_chains
from thiele.solver.model.rows.coupling import coupling
from thiele.solver.model.rows.kernels import RowArrays
from thiele.solver.model.rows.margins import row_margins, sampled_masses
from thiele.solver.model.rows.pricing import exact_bound
from thiele.solver.model.rows.table import Table
from thiele.solver.model.seating import Seating
from thiele.solver.model.separable import (
    COARSEST_SCALE,
    NUMBERS_PER_DUAL,
    Chains,
    FloatSets,
    Moves,
    Ranges,
    Separable,
    destinations,
)
from thiele.solver.model.sets.chains import matrix_sets
from thiele.solver.model.sets.merging import MOST_COLUMNS, merge
from thiele.solver.model.sets.problem import Sets

_SPARE_MEMBERS = 8.0
"""`near` keeps each row as far as this many members beyond those that count. A committee that is nearly
as good as the LP hardly gives up more of one row's nearest members."""
_SPARE_IN_BLOCKS = 3.0
"""The spare members in each row for `chains`. A block's best choice differs from the LP's only here and
there, so it needs fewer than `_SPARE_MEMBERS`."""
_LIST_COST = 2
"""A listed overlap takes about this many times as long as a cell of the overlap table."""
_NEARLY_SHORT = 0.8
"""When any row is lengthened, so is each row whose threshold has passed this part of its costs."""
_RANKS_PER_COST = 400
"""Pricing one cost at this many ranks takes as long as computing the cost."""
_SECONDS_TO_A_FIRST_REPORT = 5e-8
"""The LP's time to its first report, per number that a pass reads. All times in this file were measured
under harmonic weights on 3,000 points."""
_SECONDS_FOR_A_SHORTFALL, _SECONDS_FOR_A_LONG_PRODUCT = 1.2e-9, 5e-7
"""The time of exact pricing and its final check: per cost and rank, and per candidate and rank."""
_FULLY_PRICED_RANKS, _RANKS_PER_LIMB = 20, 10
"""Beyond the first ranks, pricing grows only with the limbs of the drops, of which harmonic weights add
one for about every ten ranks."""
_SECONDS_FOR_AN_OVERLAP = 1.6e-10
"""The time for the margins of swaps, per pair of a cost and a member."""
_MANY_RANKS, _MOST_SEATS_PER_RANK = 4, 8
"""A dense metric needs at least `_MANY_RANKS` ranks, and at most `_MOST_SEATS_PER_RANK` seats for each.
With fewer ranks, or where a row reaches only a corner of the map, it saves too few iterations to pay for
itself."""
_MOST_CELLS = 50_000_000
"""Work that needs every exact cost of the free and elected candidates is skipped above this many costs."""


class Rows(Separable):
    def __init__(
        self,
        table: Table,
        free: Indexes,
        elected: Indexes,
        held: Held | None = None,
        caps: Floats | None = None,
    ) -> None:
        """Without `held`, the rows are read when first needed. `caps` limits each row's float costs."""
        self.table, self.free, self.elected = table, free, elected
        self._held, self._caps = held, caps
        self.seating = Seating(len(table.rule.numerators) - len(elected), len(free))
        self.depth, self.offset = table.rule.depth, 0
        self.magnitude = largest(table.voters) * table.dearest * table.rule.numerators[0]
        self.dual_weights = table.dual_weights

    @property
    def is_held(self) -> bool:
        return self._held is not None

    def hold(self) -> None:
        if self._held is None:
            rows, length = np.arange(len(self.table.voters)), self._first_length
            self._read(rows, limits_for(self.table, rows, self._columns, length))

    @property
    def held(self) -> Held:
        self.hold()
        assert self._held is not None
        return self._held

    @property
    def arrays(self) -> RowArrays:
        return self.held.arrays

    @property
    def _first_length(self) -> int:
        return first_length(self.table, len(self.free) + len(self.elected))

    def _read(self, rows: Indexes, limits: Ints) -> None:
        arrays, horizons = read_rows(self.table, self.free, self.elected, rows, limits, self._held)
        self._held = Held(_capped(arrays, self._caps), horizons)

    @property
    def _entries(self) -> int:
        if self._held is not None:
            return len(self._held.arrays.order)
        costs, rows = self.table.costs, len(self.table.voters)
        if isinstance(costs, ListedCosts):
            return min(rows * self._first_length, len(costs.listed.entries)) + rows * self.depth
        return rows * self._first_length

    @property
    def size(self) -> int:
        return self._entries + self.table.ranks.size

    @property
    def _below_thresholds(self) -> int:
        """An estimate of the costs that lie below their row's highest threshold."""
        cells = len(self.table.voters) * (len(self.free) + len(self.elected))
        return min(self._entries, cells * self.depth // len(self.table.rule.numerators))

    @property
    def work(self) -> int:
        return self._below_thresholds + NUMBERS_PER_DUAL * self.table.ranks.size

    @property
    def seconds_to_iterate(self) -> float:
        return self.work * _SECONDS_TO_A_FIRST_REPORT

    @property
    def seconds_to_swap(self) -> float:
        met = min(self.seating.seats, self.depth)
        return self._below_thresholds * met * _SECONDS_FOR_AN_OVERLAP

    @property
    def seconds_to_price(self) -> float:
        ranks = len(self.table.drops)
        steps = min(ranks, _FULLY_PRICED_RANKS + ranks / _RANKS_PER_LIMB)
        shortfalls = self._below_thresholds * _SECONDS_FOR_A_SHORTFALL
        return steps * (shortfalls + len(self.free) * _SECONDS_FOR_A_LONG_PRODUCT)

    @property
    def chain_size(self) -> int:
        row_length = min(len(self.free), self._entries // len(self.table.voters))
        return self._entries * (row_length + 1) // 2

    def restrict(self, elect: Mask, reject: Mask) -> tuple["Rows", Callable[[Floats], Floats]]:
        free, held = self.free[~(elect | reject)], self._held
        if held is not None:
            where = destinations(elect, reject)
            starts, order, costs = kernels.project(held.arrays, where, len(free))
            arrays = held.arrays._replace(
                starts=starts, order=order, costs=costs, columns=len(free)
            )
            held = Held(arrays, held.horizons)
        return Rows(self.table, free, self.members(elect), held, self._caps), np.copy

    def for_beating(self, cost: int) -> "Rows":
        # A huge cost for "unreachable" would make the least uncovered share swamp the LP's value.
        table, held = self.table, self._held
        least_use = table.weights * table.rule.floats[table.depths - 1]
        caps = (2 * self.as_value(cost) + 1e-200) / np.maximum(least_use, 1e-100)
        if caps.min() >= 1:
            return self
        if table.dearest.bit_length() < 500:
            # The caps are rounded up to whole costs, so that bounds can still be read from the floats.
            caps = np.ceil(np.minimum(caps, 1) * float(table.dearest)) / float(table.dearest)
        if held is not None:
            held = Held(_capped(held.arrays, caps), held.horizons)
        return Rows(table, self.free, self.elected, held, caps)

    def gathered(self, shares: Floats) -> Floats:
        by_share = np.argsort(-shares, kind="stable")[: np.count_nonzero(shares)]
        return kernels.gathered(self.arrays, np.append(shares, 0.0), by_share)[:-1]

    def near(self, shares: Floats) -> "Rows":
        return Rows(
            self.table, self.free, self.elected, self._cut(shares, _SPARE_MEMBERS), self._caps
        )

    def _cut(self, shares: Floats, spare: float) -> Held:
        arrays, horizons = self.held.arrays, self.held.horizons.copy()
        starts, order, costs = kernels.cut_short(arrays, np.append(shares, 1.0), spare, horizons)
        return Held(arrays._replace(starts=starts, order=order, costs=costs), horizons)

    def lengthen(self, duals: Floats) -> bool:
        table, (arrays, horizons) = self.table, self.held
        highest = duals[: table.ranks.size].reshape(table.ranks.shape)[:, -1]
        if not (highest >= horizons).any():
            return False
        cheapest = arrays.costs[arrays.starts[:-1]]
        rows = np.flatnonzero(highest - cheapest >= _NEARLY_SHORT * (horizons - cheapest))
        # Each row about doubles in length. Its limit always rises, so that repeated calls make it whole.
        limits = round_floats(1.25 * horizons[rows], table.dearest).astype(object) + 1
        lengths = 2 ** np.ceil(np.log2(1.5 * np.diff(arrays.starts)[rows] + 8)).astype(np.int64)
        for length in np.unique(lengths).tolist():
            alike = lengths == length
            found = limits_for(table, rows[alike], self._columns, length)
            limits[alike] = np.maximum(limits[alike], found)
        self._read(rows, as_ints(limits))
        return True

    def within_reach(self, duals: Floats, work: float) -> Floats:
        rows, work = len(self.table.voters), work / (1 + len(self.table.drops) / _RANKS_PER_COST)
        if self.work <= work:
            return duals
        limits = limits_for(self.table, np.arange(rows), self._columns, max(int(work / rows), 1))
        caps = np.repeat(to_floats(limits, self.table.dearest), self.table.ranks.shape[1])
        return np.append(np.minimum(duals[: len(caps)], caps), duals[len(caps) :])

    def chains(self, shares: Floats) -> Chains | None:
        arrays = self._cut(shares, _SPARE_IN_BLOCKS).arrays
        if Fraction(arrays.costs.max()) * self.table.dearest > FLOAT_EXACT:
            return None
        return row_chains(self.table, arrays) if self.table.dearest.bit_length() < 500 else None

    @property
    def _columns(self) -> Indexes:
        return np.concatenate([self.free, self.elected])

    @property
    def _can_be_spelt_out(self) -> bool:
        return len(self.table.voters) * len(self._columns) <= _MOST_CELLS

    def _exact_costs(self) -> Ints:
        return np.concatenate(
            [block for _, block in self.table.costs.blocks(columns=self._columns)]
        )

    def as_sets(self) -> Sets | None:
        """The rows spelt out as sets with exact weights, or None if those would be too large."""
        if not self._can_be_spelt_out or len(self.free) > MOST_COLUMNS:
            return None
        table, empty = self.table, self.table.objective.empty
        return matrix_sets(
            table.rule, table.voters, self._exact_costs(), self.free, self.elected, empty
        )

    def float_sets(self) -> FloatSets:
        arrays, depth = self.arrays, self.table.rule.depth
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
        if not self._can_be_spelt_out:
            return list(range(len(self.free)))
        return [tuple(costs.tolist()) for costs in self._exact_costs().T[: len(self.free)]]

    def _over_rows(self, kernel: Callable[..., Any], *arguments: Any) -> Any:
        return summed(partial(kernel, self.arrays, *arguments), len(self.table.voters), self.work)

    def value(self, shares: Floats) -> float:
        return float(self._over_rows(kernels.value, np.append(shares, 1.0)))

    def cost(self, chosen: Mask) -> int:
        return self.table.objective.voters_cost(self.members(chosen))

    def fractional_cost(self, shares: Exact) -> Fraction:
        table, whole, held = self.table, shares.denominator, shares.numerators > 0
        columns = np.concatenate([self.free[held], self.elected])
        volumes = np.concatenate([shares.numerators[held], np.full(len(self.elected), whole)])
        cost, needed = 0, table.depths.astype(np.int64) * whole
        for rows, costs, amounts in table.costs.filling(columns, volumes, needed):
            # Laid end to end, a share fills the rest of one seat and perhaps the start of the next.
            ends = np.cumsum(amounts, axis=1)
            seat = (ends - amounts) // whole
            spill = np.maximum(ends - (seat + 1) * whole, 0)
            weighted = multiply(costs, table.voters[rows, None])
            for level, amount in ((seat, amounts - spill), (seat + 1, spill)):
                used = (level < table.depths[rows, None]) & (amount > 0)
                by_level = sum_by(level[used], multiply(weighted[used], amount[used]), self.depth)
                cost += dot(by_level, table.rule.numerators)
        return Fraction(cost, whole)

    @property
    def lists_overlaps(self) -> bool:
        # A row meets `met` members, among about `met / seats` of the candidates. So for each
        # candidate the list has about `listed` entries, where the table has one for each seat.
        met, seats = self.table.rule.depth + 1, self.seating.seats
        listed = len(self.table.voters) * met**2 / max(seats, 1)
        return _LIST_COST * listed < seats

    def margins(self, chosen: Mask, *, swaps: bool) -> Margins:
        as_list = swaps and self.lists_overlaps
        return row_margins(self.arrays, chosen, self.work, swaps=swaps, as_list=as_list)

    def overlap_masses(self, chosen: Mask) -> Floats | None:
        return sampled_masses(self.arrays, chosen) if self._has_many_ranks else None

    def initial_duals(self, chosen: Mask) -> Floats:
        return kernels.member_costs(self.arrays, np.append(chosen, True).astype(np.float64))

    def step_sizes(self, duals: Floats) -> tuple[Floats, Floats]:
        return kernels.step_sizes(self.arrays, duals)

    @property
    def _has_many_ranks(self) -> bool:
        ranks, seats = len(self.table.drops), len(self.table.rule.numerators)
        return ranks >= max(_MANY_RANKS, seats / _MOST_SEATS_PER_RANK)

    def coupling(self, duals: Floats) -> Coupling | None:
        return coupling(self.arrays, duals) if self._has_many_ranks and len(self.free) else None

    def ascend(
        self, duals: Floats, shares: Floats, steps: Floats, rate: float, out: Floats
    ) -> Ascent:
        extended = np.empty(len(shares) + 1)
        extended[:-1], extended[-1] = shares, 1.0
        return Ascent(*self._over_rows(kernels.ascend, duals, extended, steps, rate, out))

    def quantise(self, duals: Floats, *, slack: float = 0, exact_ends: bool = False) -> Prices:
        table = self.table
        # Costs above every threshold play no part, so a huge cost for "unreachable" takes no digits.
        peak = float(duals.max())
        highest = int(Fraction(peak) * table.dearest) + 1
        fits = INT64_SAFE // (4 * table.electorate)
        finest = min(fits, FLOAT_EXACT) if fits >= max(COARSEST_SCALE, highest) else FLOAT_EXACT
        if slack > 0:
            mass = float(table.weights.sum() * table.rule.floats.sum())
            finest = int(min(finest, mass * peak / slack))
        scale = max(finest // highest, 1)
        ticks = round_floats(duals, scale * table.dearest).reshape(table.ranks.shape)
        if highest > FLOAT_EXACT and self._can_be_spelt_out:
            # A threshold that equals one of its row's costs as a float becomes that exact cost.
            costs = np.sort(self._exact_costs(), axis=1)
            floats, ticks = to_floats(costs, table.dearest), ticks.astype(costs.dtype)
            for row, thresholds in enumerate(duals.reshape(ticks.shape)):
                at = np.minimum(
                    np.searchsorted(floats[row], thresholds * (1 - 1e-15)), costs.shape[1] - 1
                )
                on_it = np.abs(floats[row, at] - thresholds) <= thresholds * 1e-15
                ticks[row, on_it] = costs[row, at[on_it]]
        return Prices(ticks.ravel(), scale)

    def _by_row(self, prices: Prices) -> Prices:
        return Prices(prices.ticks.reshape(self.table.ranks.shape), prices.scale)

    def stated(self, prices: Prices) -> dict[str, Any]:
        return super().stated(self._by_row(prices))

    def bound(self, prices: Prices) -> Bound:
        arrays = None if self._held is None else self._held.arrays
        return exact_bound(self.table, self.free, self.elected, arrays, self._by_row(prices))

    def _exact_rows(self) -> tuple[Indexes, Indexes, Ints]:
        """The starts, columns and exact costs of the rows.

        If the floats are not exact, the rows are read whole, or are empty if they are too large.
        """
        arrays, table = self.arrays, self.table
        if table.dearest <= FLOAT_EXACT:
            costs = (arrays.costs * table.dearest).astype(np.int64)
            return arrays.starts.astype(np.int64), arrays.order, costs
        whole = self._exact_costs() if self._can_be_spelt_out else table.ranks[:, :0]
        if table.objective.empty is not None:
            empty = as_ints([table.objective.empty])
            whole = np.hstack([whole, np.tile(empty, (len(whole), self.depth))])
        order = np.argsort(whole, axis=1)
        starts = np.arange(len(whole) + 1) * whole.shape[1]
        costs = np.take_along_axis(whole, order, axis=1).ravel()
        return starts, np.minimum(order, len(self.free)).ravel(), costs

    def moves(self, prices: Prices) -> Moves:
        table, (starts, order, costs) = self.table, self._exact_rows()
        reach = max(table.dearest * prices.scale, largest(prices.ticks))
        costs, ticks = widen(costs, reach) * prices.scale, widen(self._by_row(prices).ticks, reach)
        pairs = list(zip(np.split(costs, starts[1:-1]), ticks, strict=True))
        within = np.concatenate([row.searchsorted(limits, "right") for row, limits in pairs])
        below = np.concatenate([row.searchsorted(limits, "left") for row, limits in pairs])
        up = np.flatnonzero(within < np.repeat(np.diff(starts), ticks.shape[1]))
        down = np.flatnonzero(below > 0)
        dual = np.concatenate([up, down])
        row, client = np.divmod(dual, ticks.shape[1])
        ends = costs[starts[row] + np.concatenate([within[up], below[down] - 1])]
        return Moves(
            dual=dual,
            sign=np.repeat([1, -1], [len(up), len(down)]),
            begins=starts[row],
            ends=starts[row] + np.concatenate([within[up], below[down]]),
            entries=order,
            target=table.ranks.ravel()[dual],
            room=np.abs(ends - ticks.ravel()[dual]),
            weight=multiply(table.voters[row], as_ints(list(table.rule.drops.values()))[client]),
        )

    def tick_worth(self) -> int:
        return self.table.electorate * self.table.rule.numerators[0]


def _capped(arrays: RowArrays, caps: Floats | None) -> RowArrays:
    if caps is None:
        return arrays
    return arrays._replace(costs=np.minimum(arrays.costs, np.repeat(caps, np.diff(arrays.starts))))
