"""Choosing swaps from a list of overlaps, where a table of candidates by members would be too large."""

import numpy as np

from thiele.election.numbers import Floats, Indexes
from thiele.solver.kernels import kernel
from thiele.solver.model.problem import Overlaps


def best_swaps(
    gains: Floats, losses: Floats, overlaps: Overlaps, noise: float
) -> tuple[Indexes, Indexes]:
    """Swaps that each save more than `noise` and share no candidate, as (slots, outsiders), best first.

    `gains` is what adding each candidate saves, and -inf for members. `losses` is what removing the
    member in each slot costs.
    """
    order = np.argsort(overlaps.slots, kind="stable")
    starts = np.searchsorted(overlaps.slots[order], np.arange(len(losses) + 1))
    listed = starts, overlaps.outsiders[order], overlaps.amounts[order], np.argsort(-gains)
    saved = (
        _in_turn(np.arange(len(losses)), gains, np.full(len(losses), np.inf), *listed)[1] - losses
    )
    slots = np.argsort(-saved, kind="stable")[: int((saved > noise).sum())]
    outsiders, worth = _in_turn(slots, gains.copy(), losses + noise, *listed)
    saves = worth > (losses + noise)[slots]
    return slots[saves], outsiders[saves]


@kernel
def _in_turn(
    slots: Indexes,
    gains: Floats,
    needed: Floats,
    starts: Indexes,
    outsiders: Indexes,
    amounts: Floats,
    by_gain: Indexes,
) -> tuple[Indexes, Floats]:
    """For each slot, the best outsider and its worth. One worth more than `needed` is then taken."""
    best, worth = np.empty(len(slots), dtype=np.int64), np.empty(len(slots))
    overlap, leader = np.zeros(len(gains)), 0
    for turn, slot in enumerate(slots):
        # Of the outsiders who share no voter with this member, only the best can matter.
        while leader < len(gains) - 1 and gains[by_gain[leader]] == -np.inf:
            leader += 1
        best[turn], worth[turn] = by_gain[leader], gains[by_gain[leader]]
        for at in range(starts[slot], starts[slot + 1]):
            overlap[outsiders[at]] += amounts[at]
        for outsider in outsiders[starts[slot] : starts[slot + 1]]:
            if gains[outsider] + overlap[outsider] > worth[turn]:
                best[turn], worth[turn] = outsider, gains[outsider] + overlap[outsider]
            overlap[outsider] = 0.0
        if worth[turn] > needed[slot]:
            gains[best[turn]] = -np.inf
    return best, worth
