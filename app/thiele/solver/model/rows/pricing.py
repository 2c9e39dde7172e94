"""The exact bound of some thresholds."""

import numpy as np

from thiele.base.kernels import summed
from thiele.base.numbers import (
    INT64_SAFE,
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
from thiele.solver.model.rows import kernels
from thiele.solver.model.rows.building import first_length
from thiele.solver.model.rows.kernels import RowArrays
from thiele.solver.model.rows.table import Table

_HALF_BITS = 26
"""Where sums would pass 64 bits, a shortfall is counted in two halves, and a weight in pieces."""


def exact_bound(
    table: Table, free: Indexes, elected: Indexes, arrays: RowArrays | None, prices: Prices
) -> Bound:
    """`prices` has a row of thresholds for each voter."""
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


def _on_arrays(
    table: Table, free: Indexes, elected: Indexes, arrays: RowArrays | None, ticks: Ints, scale: int
) -> list[int]:
    """Every cost below a threshold is exact as a float here."""
    passes = [(0, 0, -1, table.voters)]
    if table.electorate * (largest(ticks) + 1) > INT64_SAFE:
        bits = 62 - _HALF_BITS - len(ticks).bit_length()
        passes = [
            (shift + low, low, (1 << _HALF_BITS) - 1, part)
            for shift, part in limbs(table.voters, bits)
            for low in (0, _HALF_BITS)
        ]
    limits = -(-ticks.max(axis=1) // scale)
    columns, shape = np.concatenate([free, elected]), (len(passes), len(free) + 1, ticks.shape[1])

    def add(
        sums: Ints, rows: Indexes | slice, listed: tuple[Indexes, Indexes, Ints, bool], factor: int
    ) -> None:
        for (_, shift, mask, voters), out in zip(passes, sums, strict=True):
            weights = voters[rows].astype(np.int64)
            kernels.shortfalls(
                *listed, weights, ticks[rows], float(factor), scale, shift, mask, out
            )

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
    drops = np.array(list(table.rule.drops.values()), dtype=object)
    totals = sum(
        part.astype(object) @ (drops << shift)
        for (shift, *_), part in zip(passes, sums, strict=True)
    )
    return list(np.asarray(totals).tolist())


def _holds(table: Table, arrays: RowArrays, limits: Ints) -> bool:
    """Whether the rows hold every cost below their limits."""
    if table.dearest.bit_length() > 900:
        return False
    return bool((limits <= arrays.costs[arrays.starts[1:] - 1] * float(table.dearest)).all())


def _on_long_integers(table: Table, columns: Indexes, ticks: Ints, scale: int) -> list[int]:
    drops, paid = list(table.rule.drops.values()), dict.fromkeys(range(len(columns)), 0)
    limits = -(-ticks.max(axis=1).astype(object) // scale)
    for rows, sizes, order, costs in table.costs.cheaper(np.arange(len(ticks)), columns, limits):
        near, starts = list(zip(costs.tolist(), order.tolist(), strict=True)), starts_of(sizes)
        for row, begin, end in zip(rows.tolist(), starts, starts[1:], strict=False):
            weight = int(table.voters[row])
            add_shortfalls(paid, near[begin:end], ticks[row].tolist(), drops, weight, scale)
    return list(paid.values())
