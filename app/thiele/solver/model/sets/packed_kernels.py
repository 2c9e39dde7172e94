"""Narrowing and pricing sets that are packed into bits. `packed_lp` finds the prices.

Each pass takes one column and runs over all sets without a branch, so the compiler turns it into vector
instructions.
"""

import numpy as np
from numpy.typing import NDArray

from thiele.base.kernels import kernel, step_of_kernel
from thiele.base.numbers import Indexes, Ints, Mask

Singles = NDArray[np.float32]

WORD_BITS = 31
"""Column c is bit c % 31 of word c // 31. The sign bit stays clear."""
_LANES = 64
"""The number of sets is padded to a multiple of this, since a vector loop is slow on a remainder."""
_MIX, _HASH_MASK = 0x2545F491, 2**31 - 1
"""An odd number with mixed bits. A hash of 31 bits times that number cannot overflow."""
_SLOTS_PER_SET = 4
"""The hash table has at least this many slots for each set, so that few classes collide."""


@kernel
def narrow(
    words: Indexes,
    levels: Indexes,
    weights: Ints,
    duals: Singles,
    earned: Ints,
    elect: Mask,
    reject: Mask,
) -> tuple[Indexes, Indexes, Ints, Singles, Ints]:
    """The arrays of `PackedSets` after these decisions, with equal sets merged in order of appearance."""
    height, count = len(words), len(levels)
    by_set = np.zeros((5, count + 1), dtype=np.int32)
    reached, codes, kept, firsts, class_of = by_set[0], by_set[1], by_set[2], by_set[3], by_set[4]
    free, earned = np.zeros(height, dtype=np.int32), earned.copy()
    for s in range(count):
        reached[s] = levels[s]
    for column in range(len(elect)):
        row, bit = words[column // WORD_BITS], 1 << column % WORD_BITS
        if not (elect[column] or reject[column]):
            free[column // WORD_BITS] |= bit
        elif elect[column] and _is_held(row, bit):
            _earn(row, bit, weights, reached, earned)
    live = _hash(words, free, reached[:count], len(earned), codes, kept)

    bits = 6
    while 1 << bits < _SLOTS_PER_SET * live:
        bits += 1
    # The table holds each class's number plus 1, and `firsts[number]` is the class's first set.
    table, found = np.zeros(1 << bits, dtype=np.int32), 0
    for at in range(live):
        s = firsts[found] = kept[at]
        slot = codes[s] >> (WORD_BITS - bits)
        while True:
            # Whether a class is new cannot be predicted, so a new one is compared with itself.
            number = table[slot] - 1 if table[slot] else found
            other = firsts[number]
            differs = reached[other] ^ reached[s]
            for word in range(height):
                differs |= (words[word, other] ^ words[word, s]) & free[word]
            if differs == 0:
                break
            slot = (slot + 1) & (len(table) - 1)
        table[slot], class_of[at] = number + 1, number
        found += number == found

    merged, paid = np.zeros(found, dtype=np.int64), np.zeros(found)
    for at in range(live):
        merged[class_of[at]] += weights[kept[at]]
        paid[class_of[at]] += np.float64(weights[kept[at]]) * np.float64(duals[kept[at]])
    new_words = np.zeros((height, -(-found // _LANES) * _LANES), dtype=np.int32)
    new_levels, new_duals = np.zeros(found, dtype=np.int32), np.zeros(found, dtype=np.float32)
    for n in range(found):
        new_levels[n], new_duals[n] = reached[firsts[n]], paid[n] / max(merged[n], 1)
    for word in range(height):
        for n in range(found):
            new_words[word, n] = words[word, firsts[n]] & free[word]
    return new_words, new_levels, merged, new_duals, earned


@step_of_kernel
def _earn(row: Indexes, bit: int, weights: Ints, levels: Indexes, earned: Ints) -> None:
    """Gives one more member to each set that has the bit."""
    lowest, highest = np.int32(len(earned)), np.int32(0)
    for s in range(len(weights)):
        lowest, highest = min(lowest, levels[s]), max(highest, levels[s])
    for level in range(int(lowest), min(int(highest) + 1, len(earned))):
        total = 0
        for s in range(len(weights)):
            weight = weights[s]
            total += weight if (row[s] & bit != 0) & (levels[s] == level) else 0
        earned[level] += total
    for s in range(len(weights)):
        levels[s] += row[s] & bit != 0


@step_of_kernel
def _hash(
    words: Indexes, free: Indexes, levels: Indexes, depth: int, codes: Indexes, kept: Indexes
) -> int:
    """Writes each set's hash to `codes`, lists in `kept` the sets that can still earn, and counts them."""
    for word in range(len(words)):
        row, mask = words[word], free[word]
        for s in range(len(levels)):
            kept[s] |= row[s] & mask
            mixed = np.int64(codes[s] ^ (row[s] & mask)) * _MIX & _HASH_MASK
            codes[s] = ((mixed ^ mixed >> 15) + levels[s]) * _MIX & _HASH_MASK
    live = 0
    for s in range(len(levels)):
        is_live = (kept[s] != 0) & (levels[s] < depth)
        kept[live] = s
        live += is_live
    return live


@step_of_kernel
def _is_held(row: Indexes, bit: int) -> bool:
    """Whether any set has the bit. A column that was elected earlier is in no set."""
    held = np.int32(0)
    for s in range(len(row)):
        held = np.int32(held | row[s])
    return bool(held & bit)


@kernel
def priced(
    words: Indexes,
    levels: Indexes,
    weights: Ints,
    duals: Singles,
    earned: Ints,
    columns: Indexes,
    seats: int,
    covered: Ints,
) -> tuple[Indexes, Ints, Ints, int]:
    """Rounds the duals to ticks, and gives the exact parts of their bound.

    `covered[l]` is the highest price that rule weight l covers, so `covered[0]` is the scale. Returns the
    ticks, the columns' totals, `earned` once each set has bought all members that are worth its
    price, and the ticks that the sets spend on those.
    """
    count, depth = len(levels), len(earned)
    ticks, paid = np.empty(count, dtype=np.int32), np.empty(count, dtype=np.int64)
    caps, totals = np.zeros(count, dtype=np.int32), np.empty(len(columns), dtype=np.int64)
    for s in range(count):
        ticks[s] = np.int32(np.float64(duals[s]) * covered[0] + 0.5)
        paid[s] = weights[s] * ticks[s]
    for i, column in enumerate(columns):
        row, shift, total = words[column // WORD_BITS], column % WORD_BITS, 0
        for s in range(count):
            holds = row[s] >> shift & 1
            caps[s] += holds
            amount = paid[s]
            total += amount if holds else 0
        totals[i] = total
    earned, spent = earned.copy(), 0
    for s in range(count):
        caps[s] = levels[s] + min(caps[s], seats)
    for level in range(depth):
        weight, highest = 0, covered[level]
        for s in range(count):
            buys = (levels[s] <= level) & (level < caps[s]) & (ticks[s] <= highest)
            voters, amount = weights[s], paid[s]
            weight += voters if buys else 0
            spent += amount if buys else 0
        earned[level] += weight
    return ticks, totals, earned, spent
