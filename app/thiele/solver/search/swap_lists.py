"""Choosing many swaps at once, such that they do not spoil one another."""

import numpy as np

from thiele.base.kernels import kernel
from thiele.base.loading import off_the_clock
from thiele.base.numbers import Floats, Indexes
from thiele.solver.model.problem import Overlaps

_MOST_UNSPOILT = 64
"""The most swaps that `unspoilt_swaps` returns. Each swap reads the whole table of savings, so more would
take longer than making the table anew does."""


def best_swaps(
    gains: Floats, losses: Floats, overlaps: Overlaps, noise: float
) -> tuple[Indexes, Indexes]:
    """Swaps that each save more than `noise`, as (slots, outsiders), best first.

    The overlaps come as a list, where a table of candidates by members would be too large.
    `gains` is what adding each candidate saves, and -inf for members. `losses` is what removing the
    member in each slot costs. An outsider's *home* is the member whom it overlaps most. Swaps at one
    home would save the same costs twice, so each home gets at most one.
    """
    with off_the_clock():
        from scipy import sparse

    count = len(losses)
    table = sparse.csr_matrix(
        (overlaps.amounts, (overlaps.slots, overlaps.outsiders)), (count, len(gains))
    )
    listed = table.indptr.astype(np.int64), table.indices.astype(np.int64), table.data
    homes, saved = _homes_and_savings(gains, losses + noise, *listed)
    slots = np.argsort(-saved, kind="stable")[: int((saved > 0).sum())]
    return _in_turn(slots, gains, losses + noise, *listed, homes, np.argsort(-gains, kind="stable"))


@kernel
def _homes_and_savings(
    gains: Floats, needed: Floats, starts: Indexes, outsiders: Indexes, amounts: Floats
) -> tuple[Indexes, Floats]:
    """Each outsider's home, and for each slot what its best swap saves beyond `needed`."""
    count = len(needed)
    # An outsider who overlaps nobody has a home to itself, after those of the members.
    homes, largest = count + np.arange(len(gains)), np.zeros(len(gains))
    saved = gains.max() - needed
    for slot in range(count):
        for at in range(starts[slot], starts[slot + 1]):
            outsider = outsiders[at]
            saved[slot] = max(saved[slot], gains[outsider] + amounts[at] - needed[slot])
            if amounts[at] > largest[outsider]:
                homes[outsider], largest[outsider] = slot, amounts[at]
    return homes, saved


@kernel
def _in_turn(
    slots: Indexes,
    gains: Floats,
    needed: Floats,
    starts: Indexes,
    outsiders: Indexes,
    amounts: Floats,
    homes: Indexes,
    by_gain: Indexes,
) -> tuple[Indexes, Indexes]:
    """Gives each of `slots` in turn its best outsider whose home is unused. Returns (slots, outsiders)."""
    count = len(needed)
    is_busy = np.zeros(count + len(gains), dtype=np.bool_)
    leaving, joining = np.empty(count, dtype=np.int64), np.empty(count, dtype=np.int64)
    taken = leader = 0
    for slot in slots:
        # Of the outsiders who share no voter with this member, only the best can matter.
        while leader < len(gains) - 1 and is_busy[homes[by_gain[leader]]]:
            leader += 1
        best, worth = by_gain[leader], gains[by_gain[leader]]
        for at in range(starts[slot], starts[slot + 1]):
            if gains[outsiders[at]] + amounts[at] > worth and not is_busy[homes[outsiders[at]]]:
                best, worth = outsiders[at], gains[outsiders[at]] + amounts[at]
        if worth > needed[slot] and not (is_busy[slot] or is_busy[homes[best]]):
            is_busy[slot] = is_busy[homes[best]] = True
            leaving[taken], joining[taken] = slot, best
            taken += 1
    return leaving[:taken], joining[:taken]


@kernel
def unspoilt_swaps(
    savings: Floats, members: Indexes, masses: Floats, noise: float
) -> tuple[Indexes, Indexes]:
    """Swaps that each save more than `noise` after those before them, as (slots, outsiders).

    Where many members count for each voter, the best swaps all move members towards one place, and
    the first few use up what that saves. `savings` is what each outsider saves in each slot, and
    `masses` is as `Form.overlap_masses` gives it.
    """
    count = len(members)
    # How much less each candidate is worth after the swaps so far.
    spoilt, of_members = np.zeros(len(savings)), np.zeros(count)
    leaving, joining = np.empty(count, dtype=np.int64), np.empty(count, dtype=np.int64)
    is_gone, taken = np.zeros(count, dtype=np.bool_), 0
    while taken < min(count, _MOST_UNSPOILT):
        for slot in range(count):
            of_members[slot] = -np.inf if is_gone[slot] else spoilt[members[slot]]
        best, outsider, out = noise, -1, -1
        for i in range(len(savings)):
            needed, own = best + spoilt[i], savings[i]
            better = 0
            for slot in range(count):
                better += own[slot] + of_members[slot] > needed
            for slot in range(count if better else 0):
                if own[slot] + of_members[slot] - spoilt[i] > best:
                    best, outsider, out = own[slot] + of_members[slot] - spoilt[i], i, slot
        if outsider < 0:
            break
        leaving[taken], joining[taken], is_gone[out] = out, outsider, True
        taken += 1
        for row in masses:
            comes, goes = row[outsider], row[members[out]]
            for i in range(len(spoilt)):
                spoilt[i] += min(row[i], comes) - min(row[i], goes)
        spoilt[outsider] = np.inf
    return leaving[:taken], joining[:taken]
