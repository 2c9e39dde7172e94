"""Projecting sets on the undecided candidates, and merging those that become equal."""

from typing import NamedTuple

import numpy as np

from thiele.base.kernels import in_numpy, kernel
from thiele.base.numbers import Indexes
from thiele.solver.model.separable import ELECTED, Ranges

MOST_COLUMNS = 2**16 - 1
"""The most free candidates that sets can have. Entries have 16 bits, and one value means the elected."""
_KEYS = np.random.default_rng(0).integers(0, 2**63, MOST_COLUMNS + 1, dtype=np.uint64)
"""A random key for each column. A set's hash is the sum of its keys, so their order does not matter."""
_MIX = np.uint64(0x9E3779B97F4A7C15)
"""2**64 over the golden ratio, which spreads hashes evenly over a table (Fibonacci hashing)."""


class Classes(NamedTuple):
    """The distinct (undecided members, level) pairs, in order of first appearance."""

    starts: Indexes
    entries: Indexes
    levels: Indexes
    class_of: Indexes
    """For each set that was merged, the number of its class."""


def merge(ranges: Ranges, where: Indexes, saturated: int) -> Classes:
    """The classes of equal sets once the decisions in `where`, from `destinations`, are applied.

    A set whose level reaches `saturated` is left empty.
    """
    assert len(where) <= MOST_COLUMNS + 1
    typed = Ranges(
        ranges.begins.astype(np.uint32, copy=False),
        ranges.ends.astype(np.uint32, copy=False),
        np.ascontiguousarray(ranges.entries, dtype=np.uint16),
        ranges.levels.astype(np.int32, copy=False),
    )
    return Classes(*_merge(typed, where, saturated, _KEYS))


@kernel
def _merge(
    ranges: Ranges, where: Indexes, saturated: int, keys: Indexes
) -> tuple[Indexes, Indexes, Indexes, Indexes]:
    count = len(ranges.begins)
    bits = 4
    while 1 << bits < 2 * count:
        bits += 1
    table = np.full(1 << bits, -1, dtype=np.int32)
    starts = np.zeros(count + 1, dtype=np.uint32)
    entries = np.empty(len(ranges.entries) + len(where), dtype=np.uint16)
    levels = np.empty(count, dtype=np.int32)
    hashes = np.empty(count, dtype=np.uint64)
    class_of = np.empty(count, dtype=np.int32)
    seen_in = np.full(len(where), -1, dtype=np.int32)
    classes = 0
    for row in range(count):
        first = last = np.int64(starts[classes])
        if first + ranges.ends[row] - ranges.begins[row] > len(entries):
            entries = np.concatenate((entries, np.empty_like(entries)))
        level = ranges.levels[row]
        for at in range(ranges.begins[row], ranges.ends[row]):
            column = where[ranges.entries[at]]
            entries[last] = column
            last += column >= 0
            level += column == ELECTED
            if level >= saturated:
                last = first
                break
        # A hash is meant to overflow. NumPy's functions allow that without the operators' warning.
        code = np.uint64(level)
        for at in range(first, last):
            code = np.add(code, keys[entries[at]])
            seen_in[entries[at]] = row
        slot = np.int64(np.multiply(code, _MIX) >> np.uint64(64 - bits))
        while table[slot] >= 0:
            other = table[slot]
            if hashes[other] == code and levels[other] == level:
                shared = 0
                for at in range(starts[other], starts[other + 1]):
                    shared += seen_in[entries[at]] == row
                if shared == last - first and shared == starts[other + 1] - starts[other]:
                    break
            slot = (slot + 1) & (len(table) - 1)
        if table[slot] < 0:
            table[slot], hashes[classes], levels[classes] = classes, code, level
            classes += 1
            starts[classes] = last
        class_of[row] = table[slot]
    return starts[: classes + 1], entries[: starts[classes]].copy(), levels[:classes], class_of


@in_numpy(_merge)
def _merge_by_dictionary(
    ranges: Ranges, where: Indexes, saturated: int, keys: Indexes
) -> tuple[Indexes, Indexes, Indexes, Indexes]:
    columns = where[ranges.entries].tolist()
    numbers: dict[tuple[int, ...], int] = {}
    levels: list[int] = []
    starts, entries, class_of = [0], [], []
    for begin, end, level in zip(
        ranges.begins.tolist(), ranges.ends.tolist(), ranges.levels.tolist(), strict=True
    ):
        own = columns[begin:end]
        level = min(level + own.count(ELECTED), saturated)
        kept = [column for column in own if column >= 0] if level < saturated else []
        class_of.append(numbers.setdefault((level, *sorted(kept)), len(numbers)))
        if len(numbers) > len(levels):
            entries += kept
            starts.append(len(entries))
            levels.append(level)
    return (
        np.array(starts, dtype=np.uint32),
        np.array(entries, dtype=np.uint16),
        np.array(levels, dtype=np.int32),
        np.array(class_of, dtype=np.int32),
    )
