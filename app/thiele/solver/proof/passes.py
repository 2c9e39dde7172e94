"""The replay's compiled loops. Their callers see to it that no sum passes 64 bits."""

from typing import NamedTuple

import numpy as np

from thiele.base.kernels import in_numpy, kernel
from thiele.base.numbers import Indexes, Ints, dot, largest, multiply, sum_by, widen
from thiele.election.matrices.matrix import Pairs

_SCRAMBLE = np.uint64(0xBF58476D1CE4E5B9)
"""The multiplier of SplitMix64, which spreads small numbers over all 64 bits. The hash only finds
classes, whose equality is then checked."""
_KEY_BITS = 64


class Family(NamedTuple):
    """Set n holds the candidates `entries[begins[n]:ends[n]]`, and has `levels[n]` elected besides."""

    begins: Indexes
    ends: Indexes
    entries: Indexes
    levels: Indexes


@kernel
def classes(
    family: Family, is_free: Indexes, is_elected: Indexes, depth: int
) -> tuple[Family, Indexes]:
    """The distinct (level, free part) pairs in order of first appearance, and each set's place.

    A set is settled if it has no free candidate or its level reaches `depth`. Its place is then its
    level, at most `depth`. Class n has the place `depth` + 1 + n.
    """
    count = len(family.levels)
    # Among few free candidates, each has a bit of its own as its key, and equal keys need no check.
    keys, free = np.zeros(len(is_free), dtype=np.uint64), np.int64(0)
    for candidate in range(len(is_free)):
        free += np.int64(is_free[candidate])
    key = np.uint64(1)
    for candidate in range(len(is_free)):
        if is_free[candidate]:
            keys[candidate] = key
            # A hash is meant to overflow. NumPy's functions allow that without the operators' warning.
            scrambled = np.multiply(np.add(key ^ (key >> np.uint64(29)), _SCRAMBLE), _SCRAMBLE)
            key = key << np.uint64(1) if free <= _KEY_BITS else scrambled
    bits = 1
    while 1 << bits < 2 * count:
        bits += 1
    newest, older = np.full(1 << bits, -1, dtype=np.int32), np.empty(count, dtype=np.int32)
    codes, levels = np.empty(count, dtype=np.uint64), np.empty(count, dtype=np.int32)
    starts, places = np.zeros(count + 1, dtype=np.uint32), np.empty(count, dtype=np.int32)
    entries = np.empty(len(family.entries) + len(is_free), dtype=np.uint16)
    marked_by = np.full(len(is_free), -1, dtype=np.int32)
    found = 0
    for number in range(count):
        begin = end = np.uint64(starts[found])
        if begin + len(is_free) > len(entries):
            entries = np.concatenate((entries, np.empty_like(entries)))
        level, code = family.levels[number], np.uint64(0)
        for at in range(family.begins[number], family.ends[number]):
            candidate = family.entries[at]
            entries[end] = candidate
            end += np.uint64(is_free[candidate])
            level += is_elected[candidate]
            code ^= keys[candidate]
        if end == begin or level >= depth:
            places[number] = min(level, depth)
            continue
        mixed = np.add(np.multiply(code, _SCRAMBLE), np.uint64(level))
        bucket = np.multiply(mixed, _SCRAMBLE) >> np.uint64(64 - bits)
        twin = newest[bucket]
        while twin >= 0:
            if codes[twin] == code and levels[twin] == level:
                if free <= _KEY_BITS:
                    break
                for at in range(begin, end):
                    marked_by[entries[at]] = number
                same = starts[twin + 1] - starts[twin] == end - begin
                for at in range(starts[twin], starts[twin + 1]):
                    same &= marked_by[entries[at]] == number
                if same:
                    break
            twin = older[twin]
        if twin < 0:
            twin, found = found, found + 1
            older[twin], newest[bucket] = newest[bucket], twin
            codes[twin], levels[twin], starts[found] = code, level, end
        places[number] = depth + 1 + twin
    starts = starts[: found + 1].copy()
    kept = Family(starts[:-1], starts[1:], entries[: starts[found]].copy(), levels[:found].copy())
    return kept, places


@kernel
def purchases(
    family: Family, weights: Ints, prices: Ints, covered: Ints, seats: int
) -> tuple[Ints, Ints, int]:
    """Each set takes one more member for as long as the next rule weight covers its price.

    `covered` has the highest price that each rule weight covers. Returns each set's weight times its
    price, the weight that ends at each level, and what all the members that were taken cost.
    """
    paid, by_level = np.empty_like(weights), np.zeros(len(covered) + 1, dtype=np.int64)
    spent = 0
    for number in range(len(weights)):
        level, size = family.levels[number], np.int64(family.ends[number] - family.begins[number])
        wanted = 0
        for highest in covered:
            wanted += highest >= prices[number]
        taken = min(max(wanted - level, 0), size, seats)
        paid[number] = weights[number] * prices[number]
        by_level[level + taken] += weights[number]
        spent += paid[number] * taken
    return paid, by_level, spent


@kernel
def totals(family: Family, amounts: Ints, candidates: int) -> Ints:
    """For each candidate, the sum of `amounts` over the sets that hold it."""
    sums = np.zeros(candidates, dtype=np.int64)
    for number in range(len(amounts)):
        amount = amounts[number]
        for at in range(family.begins[number], family.ends[number]):
            sums[family.entries[at]] += amount
    return sums


@kernel
def filled(family: Family, shares: Ints) -> Ints:
    """For each set, the sum of its candidates' shares."""
    sums = np.zeros(len(family.levels), dtype=np.int64)
    for number in range(len(sums)):
        for at in range(family.begins[number], family.ends[number]):
            sums[number] += shares[family.entries[at]]
    return sums


@kernel
def shortfalls(
    pairs: Pairs,
    voters: Ints,
    thresholds: Ints,
    ranks: Indexes,
    drops: Ints,
    scaling: tuple[int, int, int],
    sums: Ints,
) -> None:
    """For each candidate, add weight * drop * max(threshold - scale * cost, 0) over rows and ranks.

    A row's `thresholds` fall, to no less than 0, and `ranks` says whose drop goes with each. `drops`
    and `sums` have a column for each piece of the drops. The pairs of a row come cheapest first, or
    are all below its highest threshold. Of each threshold and scaled cost, only the bits of `mask`
    from `shift` up are counted. `scaling` is (scale, shift, mask).
    """
    scale, shift, mask = scaling
    count, pieces = drops.shape
    # If a cost is below just the first n thresholds, it adds lines[n, 0] - lines[n, 1] * cost.
    lines = np.zeros((count + 1, 2, pieces), dtype=np.int64)
    # For each stretch of costs, how many thresholds lie above all of the stretch.
    above = np.zeros(8 * count - 7, dtype=np.uint32)
    end = 0
    for row, size in zip(pairs.rows, pairs.sizes):  # noqa: B905
        own, end = thresholds[row], end + size
        for n in range(count):
            for piece in range(pieces):
                amount = voters[row] * drops[ranks[row, n], piece]
                lines[n + 1, 0, piece] = lines[n, 0, piece] + amount * (own[n] >> shift & mask)
                lines[n + 1, 1, piece] = lines[n, 1, piece] + amount
        width, n = own[0] // len(above) + 1, 0
        for stretch in range(len(above) - 1, -1, -1):
            while n < count and own[n] >= (stretch + 1) * width:
                n += 1
            above[stretch] = n
        # A dearer candidate falls short of no threshold, and its cost times `scale` might overflow.
        limit = own[0] // scale
        for at in range(np.uint64(end - size), np.uint64(end)):
            if pairs.costs[at] > limit:
                break
            paid, candidate = pairs.costs[at] * scale, pairs.columns[at]
            line = np.uint64(above[np.uint64(paid) // np.uint64(width)])
            while line < count and own[line] > paid:
                line += np.uint64(1)
            paid = paid >> shift & mask
            for piece in range(pieces):
                sums[candidate, piece] += lines[line, 0, piece] - lines[line, 1, piece] * paid


def _pairs(family: Family) -> tuple[Indexes, Indexes]:
    """For each candidate in each set, the set's number and the candidate."""
    sizes = family.ends.astype(np.intp) - family.begins
    places = np.repeat(family.ends - np.cumsum(sizes), sizes) + np.arange(sizes.sum())
    return np.repeat(np.arange(len(sizes)), sizes), family.entries[places].astype(np.intp)


@in_numpy(classes)
def _classes(
    family: Family, is_free: Indexes, is_elected: Indexes, depth: int
) -> tuple[Family, Indexes]:
    (owners, candidates), count = _pairs(family), len(family.levels)
    levels = family.levels + np.bincount(owners[is_elected[candidates] > 0], minlength=count)
    is_kept = is_free[candidates] > 0
    sizes = np.bincount(owners[is_kept], minlength=count)
    free, ends = candidates[is_kept].tolist(), np.cumsum(sizes)
    places = np.minimum(levels, depth).astype(np.int32)
    found: dict[tuple[int, frozenset[int]], int] = {}
    starts, entries = [0], []
    for number in np.flatnonzero((sizes > 0) & (levels < depth)).tolist():
        own = free[ends[number] - sizes[number] : ends[number]]
        places[number] = (
            depth + 1 + found.setdefault((int(levels[number]), frozenset(own)), len(found))
        )
        if len(found) == len(starts):
            entries += own
            starts.append(len(entries))
    cuts = np.array(starts, dtype=np.uint32)
    kept_levels = np.array([level for level, _ in found], dtype=np.int32)
    return Family(cuts[:-1], cuts[1:], np.array(entries, dtype=np.uint16), kept_levels), places


@in_numpy(purchases)
def long_purchases(
    family: Family, weights: Ints, prices: Ints, covered: Ints, seats: int
) -> tuple[Ints, Ints, int]:
    """As `purchases`, for integers of any length."""
    reach = max(largest(covered), largest(prices))
    wanted = len(covered) - np.searchsorted(widen(covered[::-1], reach), widen(prices, reach))
    most = np.minimum(family.ends - family.begins, seats)
    taken = np.minimum(np.maximum(wanted - family.levels, 0), most)
    paid = multiply(weights, prices)
    by_taken = sum_by(taken, paid, len(covered) + 1)
    by_level = sum_by(family.levels + taken, weights, len(covered) + 1)
    return paid, by_level, dot(by_taken, range(len(by_taken)))


@in_numpy(totals)
def _totals(family: Family, amounts: Ints, candidates: int) -> Ints:
    (owners, entries), sums = _pairs(family), np.zeros(candidates, dtype=np.int64)
    np.add.at(sums, entries, amounts[owners])
    return sums


@in_numpy(filled)
def _filled(family: Family, shares: Ints) -> Ints:
    (owners, entries), sums = _pairs(family), np.zeros(len(family.levels), dtype=np.int64)
    np.add.at(sums, owners, shares[entries])
    return sums
