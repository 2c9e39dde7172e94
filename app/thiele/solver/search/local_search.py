"""Good committees, fast: greedy choice, then swaps."""

import math

import numpy as np

from thiele.election.numbers import Mask
from thiele.solver.clock import Clock
from thiele.solver.model.problem import Overlaps, Problem
from thiele.solver.search.swap_lists import best_swaps

_GREEDY_PASSES = 24
"""A larger committee is filled in batches. It is only a start, which the LP soon improves on."""
_LARGEST_SWAP_TABLE = 20_000_000
"""Candidates times seats. Each of four threads holds one such table of floats."""
_NOISE = 1e-13
"""A swap that saves less than this part of the value may be rounding error."""


def greedy(problem: Problem, clock: Clock) -> Mask:
    """One member for each pass; for a large committee, several."""
    chosen = np.zeros(len(problem.free), dtype=bool)
    batch = math.ceil(problem.terms.seats / _GREEDY_PASSES)
    while (left := problem.terms.seats - int(chosen.sum())) > 0:
        gains = np.where(chosen, -np.inf, problem.margins(chosen, swaps=False).single)
        count = left if clock.expired() else min(left, batch)
        chosen[np.argsort(-gains, kind="stable")[:count]] = True
    return chosen


def improve(problem: Problem, chosen: Mask, clock: Clock, passes: int) -> tuple[Mask, float]:
    """Swap members for outsiders while that helps. Returns the committee and its value."""
    value = problem.value(chosen.astype(np.float64))
    table = 0 if problem.lists_overlaps else problem.terms.seats * len(problem.free)
    if problem.terms.is_decided or table > _LARGEST_SWAP_TABLE:
        return chosen, value
    count = problem.terms.seats
    for _ in range(passes):
        if clock.expired():
            break
        leaving, joining = _promising_swaps(problem, chosen, _NOISE * abs(value))
        # Swaps can spoil one another, so try many, then the better half, and so on.
        count = min(len(leaving), 2 * count)
        while count:
            trial = chosen.copy()
            trial[leaving[:count]], trial[joining[:count]] = False, True
            trial_value = problem.value(trial.astype(np.float64))
            if trial_value < value:
                chosen, value = trial, trial_value
                break
            count //= 2
        if not count:
            break
    return chosen, value


def _promising_swaps(problem: Problem, chosen: Mask, noise: float) -> tuple[list[int], list[int]]:
    """Swaps that each save something and share no candidate, the best first."""
    single, savings = problem.margins(chosen, swaps=True)
    members = np.flatnonzero(chosen)
    gains = np.where(chosen, -np.inf, single)
    if isinstance(savings, Overlaps):
        slots, outsiders = best_swaps(gains, single[members], savings, noise)
        return members[slots].tolist(), outsiders.tolist()
    savings += gains[:, None]
    savings -= single[members]
    saved = savings.max(axis=0)
    slots = np.argsort(-saved, kind="stable")[: int((saved > noise).sum())]
    leaving, joining, is_taken = [], [], np.zeros(len(chosen), dtype=bool)
    for slot, of_outsiders in zip(slots.tolist(), savings.T[slots], strict=True):
        of_outsiders[is_taken] = -np.inf
        outsider = int(of_outsiders.argmax())
        if of_outsiders[outsider] > noise:
            is_taken[outsider] = True
            leaving.append(int(members[slot]))
            joining.append(outsider)
    return leaving, joining
