"""The exact bound that the thresholds of `Rows` give.

A *shortfall* is the amount by which a cost lies below a threshold. A *limb* is a run of bits from a
long integer, short enough for sums in 64 bits.
"""

import math
from typing import NamedTuple

import numpy as np

from thiele.base.kernels import kernel, summed
from thiele.base.numbers import (
    Floats,
    Indexes,
    Ints,
    dot,
    largest,
    limbs,
    multiply,
    starts_of,
    widen,
)
from thiele.certificate.verify.row_form import add_shortfalls
from thiele.certificate.verify.walk import Bound
from thiele.solver.model.problem import FLOAT_EXACT, Prices
from thiele.solver.model.rows.building import first_length
from thiele.solver.model.rows.kernels import RowArrays
from thiele.solver.model.rows.table import Table

_PIECE_BITS = 26
"""Where sums would pass 64 bits, a shortfall is counted in pieces of up to this many bits."""
_SHORTEST_LIMB = 12
"""If a limb of a drop would have fewer bits than this, the shortfalls are cut up too, which makes fewer
limbs in all."""
_BUCKETS_PER_RANK = 8
"""A row's range of costs is cut into this many buckets for each rank. A bucket then seldom holds a
threshold, so a cost's bucket tells at once which thresholds lie above the cost."""


class _Pass(NamedTuple):
    """One pass adds up a piece of the weights times a piece of the shortfalls."""

    voters: Ints
    voters_shift: int
    shift: int
    mask: int


def exact_bound(
    table: Table, free: Indexes, elected: Indexes, arrays: RowArrays | None, prices: Prices
) -> Bound:
    """The base and totals at `prices`, whose ticks have a row of thresholds for each voter.

    `arrays` are the loaded rows, if any. Where they do not reach the thresholds, the table is read again.
    """
    ticks, scale, drops = prices.ticks, prices.scale, list(table.rule.drops.values())
    if (empty := table.objective.empty) is not None:
        ticks = np.minimum(widen(ticks, max(largest(ticks), empty * scale)), empty * scale)
    if table.rule.depths is None:
        base = dot(table.column_sums(ticks), [r * d for r, d in table.rule.drops.items()])
    else:
        base = dot(table.column_sums(multiply(ticks, table.ranks)), drops)
    if largest(ticks) + scale <= 2 * FLOAT_EXACT:
        sums = _on_arrays(table, free, elected, arrays, ticks.astype(np.int64), scale)
    else:
        sums = _on_long_integers(table, np.concatenate([free, elected]), ticks, scale)
    totals = dict(zip(free.tolist(), sums, strict=False))
    return Bound(base - sum(sums[len(free) :]), totals, scale)


def _passes(table: Table, ticks: Ints, elected: int, drop_bits: int) -> tuple[list[_Pass], int]:
    """The passes, and the bits in a limb of a drop, chosen so that no sum overflows 64 bits."""
    # A row adds to a column once for each rank, and all of the elected share one column.
    term_bits = (ticks.shape[1] * max(elected, 1) - 1).bit_length()
    room = 62 - term_bits - (table.electorate * (largest(ticks) + 1)).bit_length()
    if room >= min(drop_bits, _SHORTEST_LIMB):
        return [_Pass(table.voters.astype(np.int64), 0, 0, -1)], room
    room = 62 - term_bits - len(ticks).bit_length()
    bits = min(_PIECE_BITS, 2 * room // 3)
    room -= bits
    limb_bits = min(drop_bits, room - min(largest(table.voters).bit_length(), room // 2))
    passes = [
        _Pass(part, high, low, (1 << bits) - 1)
        for high, part in limbs(table.voters, room - limb_bits)
        for low in range(0, max(largest(ticks).bit_length(), 1), bits)
    ]
    return passes, limb_bits


def _on_arrays(
    table: Table, free: Indexes, elected: Indexes, arrays: RowArrays | None, ticks: Ints, scale: int
) -> list[int]:
    """Each free candidate's total, and then the sum of the elected candidates' totals.

    Every cost below a threshold must be exact as a float.
    """
    common = math.gcd(*table.rule.drops.values())
    drops = np.array(list(table.rule.drops.values()), dtype=object) // common
    passes, limb_bits = _passes(table, ticks, len(elected), largest(drops).bit_length())
    limb_shifts, by_limb = zip(*limbs(drops, limb_bits), strict=True)
    pieces, limits = np.column_stack(by_limb), -(-ticks.max(axis=1) // scale)
    columns, shape = np.concatenate([free, elected]), (len(passes), len(free) + 1, len(by_limb))

    def add(
        sums: Ints, rows: Indexes | slice, listed: tuple[Indexes, Indexes, Ints, bool], factor: int
    ) -> None:
        own = ticks[rows]
        rising = np.argsort(own, axis=1, kind="stable")
        for (voters, _, shift, mask), out in zip(passes, sums, strict=True):
            scaling = float(factor), scale, shift, mask
            _shortfalls(*listed, voters[rows], own, rising, pieces, scaling, out)

    def streamed(first: int, last: int) -> Ints:
        sums, some = np.zeros(shape, dtype=np.int64), np.arange(first, last)
        for rows, sizes, order, costs in table.costs.cheaper(some, columns, limits[some]):
            starts, order = starts_of(sizes).astype(np.uint32), np.minimum(order, len(free))
            add(sums, some[rows], (starts, order, costs.astype(np.float64), False), 1)
        return sums

    if arrays is not None and _holds(table, arrays, limits):
        sums = np.zeros(shape, dtype=np.int64)
        add(sums, slice(None), (arrays.starts, arrays.order, arrays.costs, True), table.dearest)
    else:
        sums = summed(streamed, len(ticks), len(ticks) * first_length(table, len(columns)))
    worths = np.array([common << shift for shift in limb_shifts], dtype=object)
    totals = sum(
        part.astype(object) @ (worths << each.voters_shift + each.shift)
        for each, part in zip(passes, sums, strict=True)
    )
    return list(np.asarray(totals).tolist())


@kernel
def _shortfalls(
    starts: Indexes,
    order: Indexes,
    costs: Floats,
    is_sorted: bool,
    voters: Ints,
    thresholds: Ints,
    rising: Indexes,
    drops: Ints,
    scaling: tuple[float, int, int, int],
    sums: Ints,
) -> None:
    """For each column, add weight * drop * max(threshold - scale * cost, 0) over rows and ranks.

    `rising` sorts each row's thresholds. `drops` and `sums` have a column for each limb of the drops.
    `scaling` is (factor, scale, shift, mask). An exact cost is `factor` times its float. Of thresholds
    and scaled costs, only the bits of `mask` from `shift` up are counted. Between two neighbouring
    thresholds the sum is a line, so a cost takes one step however many ranks there are.
    """
    factor, scale, shift, mask = scaling
    ranks, limb_count = drops.shape
    heights = np.zeros((ranks + 1, limb_count), dtype=np.int64)
    slopes, ends = np.zeros((ranks + 1, limb_count), dtype=np.int64), np.empty(ranks, np.int64)
    buckets = _BUCKETS_PER_RANK * (ranks - 1)
    passed = np.zeros(buckets + 1, dtype=np.uint32)
    for row in range(len(voters)):
        for place in range(ranks - 1, -1, -1):
            rank = rising[row, place]
            ends[place] = thresholds[row, rank]
            for limb in range(limb_count):
                slope = voters[row] * drops[rank, limb]
                slopes[place, limb] = slopes[place + 1, limb] + slope
                height = slope * (ends[place] >> shift & mask)
                heights[place, limb] = heights[place + 1, limb] + height
        top = ends[ranks - 1]
        if top <= 0:
            continue
        # `passed` counts the thresholds in the lower buckets.
        to_bucket, place = buckets / (top + 1), 0
        for bucket in range(buckets + 1):
            while place < ranks - 1 and ends[place] * to_bucket < bucket:
                place += 1
            passed[bucket] = place
        highest = ((top - 1) // scale + 1) / factor
        for at in range(starts[row], starts[row + 1]):
            if costs[at] < highest:
                cost, column = np.int64(costs[at] * factor) * scale, order[at]
                line = np.uint64(passed[np.uint64(cost * to_bucket)])
                while ends[line] <= cost:
                    line += np.uint64(1)
                piece = cost >> shift & mask
                for limb in range(limb_count):
                    sums[column, limb] += heights[line, limb] - slopes[line, limb] * piece
            elif is_sorted:
                break


def _holds(table: Table, arrays: RowArrays, limits: Ints) -> bool:
    """Whether the rows hold every cost below their limits."""
    if table.dearest.bit_length() > 900:
        return False
    return bool((limits <= arrays.costs[arrays.starts[1:] - 1] * float(table.dearest)).all())


def _on_long_integers(table: Table, columns: Indexes, ticks: Ints, scale: int) -> list[int]:
    """The total of each of `columns`, in Python's integers."""
    drops, paid = list(table.rule.drops.values()), dict.fromkeys(range(len(columns)), 0)
    limits = -(-ticks.max(axis=1).astype(object) // scale)
    for rows, sizes, order, costs in table.costs.cheaper(np.arange(len(ticks)), columns, limits):
        near, starts = list(zip(costs.tolist(), order.tolist(), strict=True)), starts_of(sizes)
        for row, begin, end in zip(rows.tolist(), starts, starts[1:], strict=False):
            weight = int(table.voters[row])
            add_shortfalls(paid, near[begin:end], ticks[row].tolist(), drops, weight, scale)
    return list(paid.values())
