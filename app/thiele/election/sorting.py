"""Putting rows in the order of the election's hash."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from thiele.base.numbers import Indexes, Ints, Mask, largest
from thiele.election.ballots import Ballots

_FIRST_COLUMNS = 8
"""How many columns `sort_lazily` compares first. They are enough to tell most rows of costs apart."""
_CELLS_AT_ONCE = 2_000_000
"""Rows that are still tied are compared on ever more columns. This limits one step to about 16 MB."""


class Sorted(NamedTuple):
    order: Indexes
    is_new: Mask
    """Whether each row in that order differs from the one before."""


def sort_ballots(ballots: Ballots) -> Sorted:
    """Sort ballots by their length, then by their entries, and then by their values."""
    sizes = ballots.sizes
    order = np.argsort(sizes.astype(np.min_scalar_type(largest(sizes))), kind="stable")
    is_new = np.zeros(len(order), dtype=bool)
    codes = _codes(ballots.values.numerators) if ballots.values else None
    first = 0
    for size, count in enumerate(np.bincount(sizes).tolist()):
        if count:
            group = slice(first, first + count)
            cells = ballots.starts[order[group], None] + np.arange(size)
            table = ballots.entries[cells]
            within, is_new[group] = _sort_codes(
                table if codes is None else np.hstack([table, codes[cells]])
            )
            order[group] = order[group][within]
            first += count
    return Sorted(order, is_new)


def _codes(values: Ints) -> Indexes:
    """Non-negative int64 stand-ins that sort as the values do."""
    if values.dtype == object:
        code_of = {value: code for code, value in enumerate(sorted(set(values.ravel().tolist())))}
        return np.array([code_of[v] for v in values.ravel().tolist()]).reshape(values.shape)
    least = values.min(initial=0)
    return values - least if least else values


def _sort_codes(table: Indexes) -> Sorted:
    """Sort rows of non-negative numbers lexicographically, with several columns packed into each int64."""
    rows, columns = table.shape
    bits = max(largest(table).bit_length(), 1)
    per_word = 63 // bits
    words = np.zeros((max(1, -(-columns // per_word)), rows), dtype=np.int64)
    for position in range(min(per_word, columns)):
        part = table[:, position::per_word].T
        words[: len(part)] <<= bits
        words[: len(part)] |= part
    order = np.argsort(words[0])
    if len(words) > 1:
        # The first word usually tells most rows apart, and sorting by several is far slower.
        is_tied = np.diff(words[0, order]) == 0
        tied = np.flatnonzero(np.append(is_tied, False) | np.append(False, is_tied))
        among = np.sort(order[tied])
        order[tied] = among[np.lexsort(words[::-1, among])]
    words = words[:, order]
    is_new = np.ones(rows, dtype=bool)
    is_new[1:] = (words[:, 1:] != words[:, :-1]).any(axis=0)
    return Sorted(order, is_new)


def sort_rows(table: Ints) -> Sorted:
    """Sort the rows of a table lexicographically."""
    return _sort_codes(_codes(table))


def sort_lazily(count: int, width: int, part: Callable[[Indexes, Indexes], Ints]) -> Sorted:
    """Sort as `sort_rows` does, but read only the cells that are needed to tell the rows apart.

    The table has `count` rows and `width` columns, and `part(rows, columns)` returns a block of it.
    """
    order, is_new = np.arange(count), np.arange(count) == 0
    first, step = 0, _FIRST_COLUMNS
    while first < width and not is_new.all():
        tied = np.flatnonzero(~(is_new & np.append(is_new[1:], True)))
        last = min(first + min(step, max(_CELLS_AT_ONCE // len(tied), _FIRST_COLUMNS)), width)
        codes = _codes(part(order[tied], np.arange(first, last)))
        within, differs = _sort_codes(np.column_stack([np.cumsum(is_new)[tied], codes]))
        order[tied], is_new[tied] = order[tied][within], differs
        first, step = last, 4 * step
    return Sorted(order, is_new)
