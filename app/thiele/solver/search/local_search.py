"""Good committees, fast: greedy choice, then swaps."""

import math

import numpy as np

from thiele.base.numbers import Floats, Indexes, Mask
from thiele.solver.clock import Clock
from thiele.solver.model.problem import Overlaps, Problem
from thiele.solver.model.seating import Seating
from thiele.solver.search.swap_lists import best_swaps, unspoilt_swaps

_GREEDY_PASSES = 24
"""The greedy choice fills a committee in about this many passes, so a larger committee is filled in batches.
The result is only a start, which the LP soon improves on."""
_SMOOTH_PASSES = 6
"""The greedy passes where every member counts for each voter. The members of one batch then hardly spoil one
another's gains, so the batches can be larger."""
_FREE_GROWTH = 4
"""With a free size, a batch is sized as if the committee were to grow by this factor. The committee then
grows by a sixth or more in each pass."""
_LARGEST_SWAP_TABLE = 20_000_000
"""No swaps are tried if the table of candidates by members would have more cells than this. Each of four
threads holds one such table of floats."""
_SECONDS_FOR_SWAPS = 2e-8
"""One search by swaps may take this many seconds for each number that a pass of the LP reads. That is the
time of a few iterations of the LP, which would gain more than further swaps."""
_NOISE = 1e-13
"""A swap that saves less than this part of the value may be rounding error."""


def greedy(problem: Problem, clock: Clock) -> Mask:
    """A committee built by adding the best outsider in each pass, or a batch of outsiders if it is large."""
    chosen = np.zeros(len(problem.free), dtype=bool)
    seating = problem.seating
    if seating.fewest > _GREEDY_PASSES and seating.money is None:
        # On a map, each batch would crowd into one place.
        spread = problem.form.gathered(np.full(len(chosen), seating.fewest / len(chosen)))
        if spread is not None:
            return seating.best_choice(spread)
    passes = _SMOOTH_PASSES if problem.depth >= seating.seats else _GREEDY_PASSES
    while (count := int(chosen.sum())) < seating.seats:
        # With a free size, the batch grows with the committee, whose size is not known yet.
        batch = math.ceil(max(seating.fewest, min(_FREE_GROWTH * count, seating.seats), 1) / passes)
        gains = np.where(chosen, -np.inf, problem.margins(chosen, swaps=False).single)
        wanted = max(seating.fewest - count, min(int((gains > 0).sum()), seating.seats - count))
        if clock.expired():
            wanted = batch = seating.fewest - count
        joining = _best_to_join(problem.seating, chosen, gains)[: max(min(wanted, batch), 0)]
        if not len(joining):
            break
        chosen[joining] = True
    return chosen


def _best_to_join(seating: Seating, chosen: Mask, gains: Floats) -> Indexes:
    """The outsiders, by falling gain. Under a budget, the affordable outsiders by falling gain per price."""
    outsiders = np.flatnonzero(~chosen)
    if seating.money is None or seating.money.costs is None:
        return outsiders[np.argsort(-gains[outsiders], kind="stable")]
    costs = seating.money.costs[outsiders] + _NOISE
    return seating.money.affordable(
        outsiders[np.argsort(-gains[outsiders] / costs, kind="stable")], chosen
    )


def rounded(problem: Problem, shares: Floats) -> Mask:
    """The committee with the largest shares.

    On a map, close neighbours split a seat. So their shares are also gathered on one site, and the better
    of the two committees is returned.
    """
    plain, gathered = problem.seating.best_choice(shares), problem.form.gathered(shares)
    if gathered is None:
        return plain
    choices = plain, problem.seating.best_choice(gathered)
    return min(choices, key=lambda chosen: problem.value(chosen.astype(np.float64)))


def resized(problem: Problem, chosen: Mask) -> Mask:
    """Adds the best outsiders, or drops the least useful members, until the size is allowed."""
    chosen, seating = chosen.copy(), problem.seating
    while not seating.fewest <= (count := int(chosen.sum())) <= seating.seats:
        joins, single = count < seating.fewest, problem.margins(chosen, swaps=False).single
        saved = np.where(chosen == joins, -np.inf, single if joins else -single)
        batch = math.ceil(max(seating.fewest - count, count - seating.seats) / _GREEDY_PASSES)
        chosen[np.argsort(-saved, kind="stable")[:batch]] = joins
    return chosen


def affordable_passes(part: Problem, whole: Problem, most: int) -> int:
    """How many passes of swaps on `part` are worth their time, beside the LP of `whole`."""
    if part.form.seconds_to_swap == 0:
        return most
    return min(most, int(whole.form.work * _SECONDS_FOR_SWAPS / part.form.seconds_to_swap))


def improve(problem: Problem, chosen: Mask, clock: Clock, passes: int) -> tuple[Mask, float]:
    """Swaps members for outsiders while that helps. Returns the committee and its value."""
    value = problem.value(chosen.astype(np.float64))
    # The penalties for breaking a quota fill the whole table of overlaps.
    is_listed = problem.form.lists_overlaps and problem.seating.quotas is None
    table = 0 if is_listed else int(chosen.sum()) * len(problem.free)
    if problem.seating.is_decided or table > _LARGEST_SWAP_TABLE:
        return chosen, value
    count = problem.seating.seats
    for _ in range(passes):
        if clock.expired(needing=problem.form.seconds_to_swap):
            break
        before = value
        if problem.seating.spare:
            for joins in (False, True):
                changes = _promising_alone(problem, chosen, _NOISE * abs(value), joins=joins)
                chosen, value, _ = _with_changes(problem, chosen, value, changes[:, None])
        swaps = np.array(_promising_swaps(problem, chosen, _NOISE * abs(value)), dtype=np.int64).T
        chosen, value, count = _with_changes(problem, chosen, value, swaps[: 2 * max(count, 1)])
        if value == before:
            break
    return chosen, value


def _with_changes(
    problem: Problem, chosen: Mask, value: float, changes: Indexes
) -> tuple[Mask, float, int]:
    """Applies as many of the first `changes` as lower the value. Each row names who joins or leaves.

    Returns the committee, its value, and how many rows were applied.
    """
    count = len(changes)
    # Changes can spoil one another, so try many, then the better half, and so on.
    while count:
        trial = chosen.copy()
        trial[changes[:count].ravel()] ^= True
        trial_value = problem.value(trial.astype(np.float64))
        if trial_value < value and (
            problem.seating.permits(trial) or not problem.seating.permits(chosen)
        ):
            return trial, trial_value, count
        count //= 2
    return chosen, value, 0


def _promising_alone(problem: Problem, chosen: Mask, noise: float, *, joins: bool) -> Indexes:
    """The candidates who save something by joining (or leaving), best first, as the size allows."""
    single, count = problem.margins(chosen, swaps=False).single, int(chosen.sum())
    saved = np.where(chosen == joins, 0, single if joins else -single)
    room = problem.seating.seats - count if joins else count - problem.seating.fewest
    order = (
        _best_to_join(problem.seating, chosen, saved)
        if joins
        else np.argsort(-saved, kind="stable")
    )
    return order[saved[order] > noise][: max(room, 0)]


def _promising_swaps(problem: Problem, chosen: Mask, noise: float) -> tuple[list[int], list[int]]:
    """Swaps that each save more than `noise` and share no candidate, as (leaving, joining), best first."""
    single, savings = problem.margins(chosen, swaps=True)
    members = np.flatnonzero(chosen)
    if len(members) in (0, len(chosen)):
        return [], []
    gains = np.where(chosen, -np.inf, single)
    if isinstance(savings, Overlaps):
        slots, outsiders = best_swaps(gains, single[members], savings, noise)
        return members[slots].tolist(), outsiders.tolist()
    homes = savings.argmax(axis=1) if problem.depth == 1 else None
    savings += gains[:, None]
    savings -= single[members]
    if (masses := problem.form.overlap_masses(chosen)) is not None:
        slots, outsiders = unspoilt_swaps(savings, members, masses, noise)
        return members[slots].tolist(), outsiders.tolist()
    saved = savings.max(axis=0)
    slots = np.argsort(-saved, kind="stable")[: int((saved > noise).sum())]
    leaving, joining, is_taken = [], [], np.zeros(len(chosen), dtype=bool)
    for slot, of_outsiders in zip(slots.tolist(), savings.T[slots], strict=True):
        of_outsiders[is_taken] = -np.inf
        outsider = int(of_outsiders.argmax())
        if of_outsiders[outsider] > noise:
            is_taken[outsider] = True
            if homes is not None:
                is_taken |= (homes == slot) | (homes == homes[outsider])
            leaving.append(int(members[slot]))
            joining.append(outsider)
    return leaving, joining
