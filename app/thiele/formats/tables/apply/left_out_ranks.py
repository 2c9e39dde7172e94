"""The ranks that voters gave to a candidate whose column of a grid is left out.

A voter who numbered such a candidate skipped nothing, so the ballot must not end at that number.
"""

import numpy as np

from thiele.base.errors import quoted
from thiele.base.limits import MAX_CANDIDATES
from thiele.base.numbers import Floats, Ints
from thiele.formats.listing import listed
from thiele.formats.tables.apply.table import Table
from thiele.formats.tables.cells import approximate, ordinal
from thiele.formats.tables.column import Column


def left_out_ranks(
    table: Table, candidates: list[Column], has_column_per_rank: bool
) -> list[tuple[Column, Ints]]:
    """Each left-out column of ranks, with the rank that each of its `texts` gives, or 0."""
    facts = table.having("fact")
    if has_column_per_rank:
        return [
            (each, np.array([rank * (table.layout.marks.get(t) == "yes") for t in each.texts]))
            for each in facts
            if (rank := table.spans[each.number].rank)
        ]
    facts = [each for each in facts if _is_mostly_small(each.sample, len(table.shown))]
    if not facts:
        return []
    counted = np.column_stack([_numbers(each.sample)[each.sample.codes] for each in candidates])
    found = [c for c in facts if _fits_between(_numbers(c.sample)[c.sample.codes], counted)]
    if found:
        table.notices.for_owner(
            "ranks-left-out",
            "Some columns that are left out hold ranks, so their numbers are not gaps: "
            f"{listed([quoted(each.label) for each in found])}.",
            public="Some columns that are left out hold ranks, so their numbers are not gaps.",
            level="note",
            columns=[each.label for each in found],
        )
    return [(each, np.nan_to_num(_numbers(each)).astype(np.int64)) for each in found]


def _numbers(column: Column) -> Floats:
    """The rank that each of the column's `texts` could be, or NaN."""
    numbers = np.array([ordinal(text) or approximate(text) for text in column.texts], dtype=float)
    return np.where((numbers >= 1) & (numbers <= MAX_CANDIDATES), np.floor(numbers), np.nan)


def _is_mostly_small(column: Column, highest: int) -> bool:
    """Whether most of the column's numbers are at most `highest`, which rules out ids and ages."""
    numbers = _numbers(column)[column.codes]
    if column.is_unique and len(column) > highest:
        return False
    return bool(2 * (numbers <= highest).sum() > (~np.isnan(numbers)).sum())


def _fits_between(own: Floats, counted: Floats) -> bool:
    """Whether a column's numbers fill a gap in their rows more often than they repeat a rank.

    That tells a candidate's ranks from a fact such as the number of a ward.
    """
    equals = (counted == own[:, None]).sum(axis=1)
    following = np.where(counted > own[:, None], counted, np.inf).min(axis=1)
    fills = np.isfinite(following) & (following > own + equals)
    # Where voters may tie candidates, a candidate's column repeats ranks as often as the others do.
    in_order = np.sort(counted, axis=1)
    tied = 2 * (np.diff(in_order, axis=1) == 0).sum() / max((counted >= 1).sum(), 1)
    repeats = ((equals > 0) & ~fills).sum() - tied * (own >= 1).sum()
    return bool(fills.sum() > max(repeats, 0))
