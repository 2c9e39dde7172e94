"""Passes over weighted sets.

With g(t) the sum of the first t rule weights, set S saves weight_S * (g(level_S + t) - g(level_S))
when t of its members are chosen. Its dual is a price for one seat, within the range of the rule weights
that the set can still earn.

A kernel that takes `first` and `last` covers only that range of sets.
"""

from typing import NamedTuple

import numpy as np

from thiele.base.kernels import in_numpy, kernel
from thiele.base.numbers import Floats, Indexes, Ints, Mask


class SetArrays(NamedTuple):
    """Set s holds the columns `entries[starts[s]:starts[s + 1]]`, and has `levels[s]` members already.

    `rule_sums[t]` is g(t), and `columns` is the number of free candidates.
    """

    starts: Indexes
    entries: Indexes
    levels: Indexes
    caps: Indexes
    """The highest level that each set can reach."""
    weights: Floats
    rule: Floats
    rule_sums: Floats
    columns: int


@kernel
def ascend(
    sets: SetArrays,
    duals: Floats,
    shares: Floats,
    steps: Floats,
    rate: float,
    out: Floats,
    first: int,
    last: int,
) -> tuple[float, Floats, float]:
    """Takes a proximal step of the prices into `out`, and returns the fields of an `Ascent`."""
    starts, entries, rule = sets.starts, sets.entries, sets.rule
    totals = np.zeros(sets.columns)
    base = movement = 0.0
    for s in range(first, last):
        filled = 0.0
        for at in range(starts[s], starts[s + 1]):
            filled += shares[entries[at]]
        level, cap, step = sets.levels[s], sets.caps[s], rate * steps[s]
        # The new price solves price = old + step * (seats wanted at that price - filled).
        wanted = min(level + int(filled), cap)
        start = duals[s] - step * (level + filled)
        while wanted > level and start + step * wanted > rule[wanted - 1]:
            wanted -= 1
        while wanted < cap and start + step * (wanted + 1) <= rule[wanted]:
            wanted += 1
        price = max(duals[s] + step * (wanted - level - filled), rule[min(wanted, cap - 1)])
        price = min(price, rule[max(wanted - 1, level)])
        out[s] = price
        weight = sets.weights[s]
        base += weight * (
            price * (wanted - level) - (sets.rule_sums[wanted] - sets.rule_sums[level])
        )
        movement += weight * (price - duals[s]) ** 2 / steps[s]
        paid = weight * price
        for at in range(starts[s], starts[s + 1]):
            totals[entries[at]] += paid
    return base, totals, movement


@kernel
def savings(sets: SetArrays, shares: Floats, first: int, last: int) -> float:
    saved = 0.0
    for s in range(first, last):
        filled = 0.0
        for at in range(sets.starts[s], sets.starts[s + 1]):
            filled += shares[sets.entries[at]]
        level = sets.levels[s]
        whole = min(level + int(filled), sets.caps[s])
        part = (level + filled - whole) * sets.rule[whole]
        saved += sets.weights[s] * (sets.rule_sums[whole] - sets.rule_sums[level] + part)
    return saved


@kernel
def margins(
    sets: SetArrays, slots: Indexes, members: int, first: int, last: int
) -> tuple[Floats, Floats]:
    """The fields of `Margins`. `slots` numbers the chosen columns and is -1 elsewhere.

    The overlap table has `members` columns, so 0 leaves the overlaps out.
    """
    single = np.zeros(sets.columns)
    overlap = np.zeros((sets.columns, members))
    held = np.empty(sets.columns + 1, dtype=np.int32)
    for s in range(first, last):
        count = 0
        for at in range(sets.starts[s], sets.starts[s + 1]):
            held[count] = slots[sets.entries[at]]
            count += held[count] >= 0
        level = sets.levels[s] + count
        gain = sets.weights[s] * sets.rule[level]
        loss = sets.weights[s] * sets.rule[max(level - 1, 0)]
        for at in range(sets.starts[s], sets.starts[s + 1]):
            column = sets.entries[at]
            single[column] += loss if slots[column] >= 0 else gain
        if members and loss > gain:
            for member in range(count):
                for at in range(sets.starts[s], sets.starts[s + 1]):
                    overlap[sets.entries[at], held[member]] += loss - gain
    return single, overlap


@kernel
def reached_levels(sets: SetArrays, chosen: Mask) -> Indexes:
    levels = sets.levels.copy()
    for s in range(len(levels)):
        for at in range(sets.starts[s], sets.starts[s + 1]):
            levels[s] += chosen[sets.entries[at]]
    return levels


@kernel
def spread(sets: SetArrays, amounts: Ints) -> Ints:
    """For each column, the sum of `amounts` over the sets that hold it."""
    totals = np.zeros(sets.columns, dtype=amounts.dtype)
    for s in range(len(amounts)):
        for at in range(sets.starts[s], sets.starts[s + 1]):
            totals[sets.entries[at]] += amounts[s]
    return totals


def _pairs(sets: SetArrays, first: int, last: int) -> tuple[Indexes, Indexes]:
    """For each entry of the sets from `first` to `last`: its set, counted from `first`, and its column."""
    starts = sets.starts[first : last + 1]
    owners = np.repeat(np.arange(last - first), np.diff(starts))
    return owners, sets.entries[starts[0] : starts[-1]].astype(np.intp)


def _sums(groups: Indexes, amounts: Floats, count: int) -> Floats:
    return np.asarray(np.bincount(groups, amounts, count), np.float64)


def _sum(amounts: Floats) -> float:
    """The sum from left to right, which gives the same bits as a kernel's loop."""
    return float(np.cumsum(amounts)[-1]) if len(amounts) else 0.0


@in_numpy(ascend)
def _ascend(
    sets: SetArrays,
    duals: Floats,
    shares: Floats,
    steps: Floats,
    rate: float,
    out: Floats,
    first: int,
    last: int,
) -> tuple[float, Floats, float]:
    (owners, columns), own, rule = _pairs(sets, first, last), slice(first, last), sets.rule
    filled, old = _sums(owners, shares[columns], last - first), duals[own]
    level, cap, step = sets.levels[own].astype(np.intp), sets.caps[own], rate * steps[own]
    wanted = np.minimum(level + filled.astype(np.intp), cap)
    start = old - step * (level + filled)
    while (moving := (wanted > level) & (start + step * wanted > rule[wanted - 1])).any():
        wanted -= moving
    while (moving := (wanted < cap) & (start + step * (wanted + 1) <= rule[wanted])).any():
        wanted += moving
    price = np.maximum(old + step * (wanted - level - filled), rule[np.minimum(wanted, cap - 1)])
    out[own] = price = np.minimum(price, rule[np.maximum(wanted - 1, level)])
    weight, earned = sets.weights[own], sets.rule_sums[wanted] - sets.rule_sums[level]
    return (
        _sum(weight * (price * (wanted - level) - earned)),
        _sums(columns, (weight * price)[owners], sets.columns),
        _sum(weight * (price - old) ** 2 / steps[own]),
    )


@in_numpy(savings)
def _savings(sets: SetArrays, shares: Floats, first: int, last: int) -> float:
    (owners, columns), own = _pairs(sets, first, last), slice(first, last)
    filled, level = _sums(owners, shares[columns], last - first), sets.levels[own]
    whole = np.minimum(level + filled.astype(np.intp), sets.caps[own])
    part = (level + filled - whole) * sets.rule[whole]
    return _sum(sets.weights[own] * (sets.rule_sums[whole] - sets.rule_sums[level] + part))


@in_numpy(margins)
def _margins(
    sets: SetArrays, slots: Indexes, members: int, first: int, last: int
) -> tuple[Floats, Floats]:
    (owners, columns), own = _pairs(sets, first, last), slice(first, last)
    is_chosen = slots[columns] >= 0
    holders, held = owners[is_chosen], slots[columns[is_chosen]]
    level = sets.levels[own] + np.bincount(holders, minlength=last - first)
    gain = sets.weights[own] * sets.rule[level]
    loss = sets.weights[own] * sets.rule[np.maximum(level - 1, 0)]
    single = _sums(columns, np.where(is_chosen, loss[owners], gain[owners]), sets.columns)
    overlap, extra = np.zeros((sets.columns, members)), np.maximum(loss - gain, 0)
    starts = sets.starts[first : last + 1].astype(np.intp)
    for member in range(members):
        rows = holders[held == member]
        sizes = starts[rows + 1] - starts[rows]
        places = np.repeat(starts[rows + 1] - np.cumsum(sizes), sizes) + np.arange(sizes.sum())
        overlap[:, member] = _sums(
            sets.entries[places], np.repeat(extra[rows], sizes), sets.columns
        )
    return single, overlap


@in_numpy(reached_levels)
def _reached_levels(sets: SetArrays, chosen: Mask) -> Indexes:
    owners, columns = _pairs(sets, 0, len(sets.levels))
    counts = np.bincount(owners[chosen[columns]], minlength=len(sets.levels))
    return np.asarray(sets.levels + counts, sets.levels.dtype)


@in_numpy(spread)
def _spread(sets: SetArrays, amounts: Ints) -> Ints:
    owners, columns = _pairs(sets, 0, len(amounts))
    totals = np.zeros(sets.columns, dtype=amounts.dtype)
    np.add.at(totals, columns, amounts[owners])
    return totals
