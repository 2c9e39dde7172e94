"""Reading rows from their table, each only as far as its near candidates."""

from typing import NamedTuple

import numpy as np

from thiele.base.kernels import in_chunks
from thiele.base.numbers import Floats, Indexes, Ints, as_ints, starts_of, to_floats
from thiele.solver.model.rows import kernels
from thiele.solver.model.rows.kernels import RowArrays
from thiele.solver.model.rows.table import Table

_SPARE_MEMBERS = 2
"""A row is first read as far as its members would lie if evenly spread, and this many members further."""
_SPARE_COLUMNS = 8
"""The first reading also takes this many more candidates, which matters where nearly all are members."""
_FEW_CELLS = 100_000
"""A table of up to this many costs is sorted in full, which is quicker than finding where to stop."""
_SAMPLED = 12
"""A row's limit is estimated from a sample of the columns, in which about this many lie below the limit."""


class Held(NamedTuple):
    """The rows that are loaded in memory."""

    arrays: RowArrays
    horizons: Floats
    """For each row, the float cost at which it is cut short, or infinity if the row is whole."""


def first_length(table: Table, columns: int) -> int:
    """How many of a row's `columns` candidates are read at first."""
    rule = table.rule
    length = columns * (rule.depth + _SPARE_MEMBERS) // len(rule.numerators) + _SPARE_COLUMNS
    is_small = len(table.voters) * columns <= _FEW_CELLS
    return columns if is_small or 2 * length >= columns else length


def limits_for(table: Table, rows: Indexes, columns: Indexes, length: int) -> Ints:
    """For each row, a cost with about `length` of the columns below it."""
    if length >= len(columns):
        return np.repeat(as_ints([table.dearest]), len(rows))
    stride = 1 if table.costs.missing is not None else max(1, length // _SAMPLED)
    # Candidates are often ordered by place, so every n-th candidate could be a biased sample.
    sample = np.sort(np.random.default_rng(0).permutation(columns)[::stride])
    return table.costs.limits_for(rows, sample, max(1, min(length // stride, len(sample))))


def read_rows(
    table: Table, free: Indexes, elected: Indexes, rows: Indexes, limits: Ints, others: Held | None
) -> Held:
    """Reads each of `rows` up to its exact cost in `limits`, and copies all other rows from `others`."""
    columns, count = np.concatenate([free, elected]), len(table.voters)
    if table.top is not None:
        limits = np.minimum(limits.astype(as_ints([2 * table.dearest]).dtype), table.top)
    pieces = []
    listed = np.zeros(len(rows), dtype=np.int64)

    def read(first: int, last: int) -> None:
        for piece in table.costs.cheaper(rows[first:last], columns, limits[first:last]):
            places, lengths, order, costs = piece.cheapest_first()
            listed[first + places] = lengths
            order = np.minimum(order, len(free)).astype(np.uint32, copy=False)
            floats = to_floats(costs, table.dearest)
            pieces.append((rows[first + places], starts_of(lengths)[:-1], lengths, order, floats))

    in_chunks(read, len(rows), len(rows) * first_length(table, len(columns)))

    is_whole, ends = listed == len(columns), to_floats(limits, table.dearest)
    sizes, horizons, tails = np.zeros(count, np.int64), np.full(count, np.inf), np.zeros(count)
    if others is not None:
        old, kept = others.arrays, np.delete(np.arange(count), rows)
        sizes, horizons = np.diff(old.starts).astype(np.int64), others.horizons.copy()
        pieces.append((kept, old.starts[kept].astype(np.int64), sizes[kept], old.order, old.costs))
    if table.top is None:
        sizes[rows] = listed + np.where(is_whole, 0, table.depths[rows])
    else:
        is_whole |= np.asarray(limits == table.top)
        sizes[rows], ends[is_whole] = listed + table.depths[rows], table.top / table.dearest
    horizons[rows], tails[rows] = np.where(is_whole, np.inf, ends), ends

    starts = starts_of(sizes).astype(np.uint32)
    order, costs = np.full(starts[-1], len(free), dtype=np.uint32), np.repeat(tails, sizes)
    while pieces:
        kernels.copy_rows(*pieces.pop(), starts, order, costs)
    arrays = RowArrays(
        starts=starts,
        order=order,
        costs=costs,
        weights=table.weights,
        depths=table.depths,
        ranks=np.array(list(table.rule.drops), dtype=np.int32),
        drops=table.drops,
        rule=table.rule.floats,
        columns=len(free),
        longest=int(sizes.max()),
        ordinary=table.ordinary,
    )
    return Held(arrays, horizons)
