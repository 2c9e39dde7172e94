"""Lowering the best level by swaps, in steps that shrink as covers become hard to find."""

from typing import NamedTuple

import numpy as np

from thiele.base.numbers import Indexes, Mask
from thiele.solver.covering.dominance import Cover
from thiele.solver.covering.row_weighting import Swaps
from thiele.solver.covering.state import CoverState

_FIRST_STEP, _LAST_STEP = 8, 2000
"""The first step lowers the level by 1 / `_FIRST_STEP` of the gap. Once a step would be less than 1 /
`_LAST_STEP` of the level, the descent seeks any improvement, from one cost to the next."""
_SHRINKING = 3
"""A step that fails is divided by this."""
_SWAPS_FOR_A_ROW = 10
"""A level is given up after this many swaps for each row. That mostly finds a cover 0.5% from the optimum."""
_LONG_STEP, _SWAPS_AFTER_A_LONG_STEP = 50, 2
"""A step of over 1 / `_LONG_STEP` of the level mostly succeeds at once or not at all, so it gets only
`_SWAPS_AFTER_A_LONG_STEP` swaps for each row."""
_MOST_WORK = 100_000_000
"""The most entries that the swaps read between two looks at the clock, which takes about a tenth of a
second."""
_MEAN_WEIGHT = 8
"""The rows' weights carry over to the next attempt, scaled down to this mean so that they can soon change
again."""
_WORTH_A_POOL = 10
"""The undominated sites are kept as a pool if they are less than 1 / `_WORTH_A_POOL` of the free sites.
Listing all sites would then take longer than the swaps."""


class _Attempt(NamedTuple):
    level: int
    asked: int
    """How many rows were asked about."""
    cover: Cover
    swaps: Swaps
    is_on_the_pool: bool


class Descent:
    """The stage that looks for better covers by swaps.

    Swaps know nothing of quotas and budgets, so a run with either does not use this stage.
    """

    def __init__(self, state: CoverState) -> None:
        self._state = state
        self._step: int | None = None
        self._weights = np.ones(state.costs.shape[0], dtype=np.int64)
        self._attempt: _Attempt | None = None
        self._swaps_made = 0
        self._pool: Indexes | None = None
        """The sites that were undominated a few rows ago. Most covers can be found among them."""
        self._stalled_at: tuple[int, int] | None = None

    @property
    def has_stalled(self) -> bool:
        """Whether the swaps have failed to better the best choice, on the rows now asked about."""
        return self._stalled_at == (self._state.level, len(self._state.asked))

    def advance(self) -> None:
        state = self._state
        if self._step is None:
            self._step = (state.level - state.bound) // _FIRST_STEP
        level, attempt = max(state.level - self._step, state.bound + 1), self._attempt
        if attempt is None or (attempt.level, attempt.asked) != (level, len(state.asked)):
            cover, start = self._cover(level)
            if not len(cover.rows):
                state.consider(cover.sites, level)
                return
            if not (cover.reach.sizes.all() and state.seats(level)):
                self._give_up(level, was_on_the_pool=self._pool is not None)
                return
            attempt = self._attempt = self._begun(level, cover, start)

        cover, swaps = attempt.cover, attempt.swaps
        is_long = (state.level - level) * _LONG_STEP > state.level
        patience = len(cover.rows) * (_SWAPS_AFTER_A_LONG_STEP if is_long else _SWAPS_FOR_A_ROW)
        is_found, made, work = swaps.run(state.seats(level), patience, _MOST_WORK)
        state.work += work
        self._swaps_made += made
        self._weights[cover.rows] = swaps.weights
        if is_found:
            state.log(f"{self._swaps_made} swaps", level, cover, "a cover")
            state.consider(cover.sites[swaps.members], level)
            if not attempt.is_on_the_pool and len(cover.sites) * _WORTH_A_POOL < len(state.free):
                self._pool = None if state.is_small else cover.sites
        elif self._swaps_made >= patience:
            if not self.has_stalled:
                state.log(f"{self._swaps_made} swaps", level, cover, "nothing")
            self._give_up(level, was_on_the_pool=attempt.is_on_the_pool)

    def _cover(self, level: int) -> tuple[Cover, Mask]:
        state = self._state
        if self._pool is None:
            return state.cover(level)
        self._pool = np.union1d(self._pool, np.flatnonzero(state.latest & ~state.inside))
        return state.cover_of(level, state.asked, self._pool)

    def _begun(self, level: int, cover: Cover, start: Mask) -> _Attempt:
        if self._attempt is not None and self._attempt.cover is cover:
            # Under a radius every level has the same cover, and the search goes on with fewer seats.
            start = np.isin(np.arange(len(start)), self._attempt.swaps.members)
        weights = self._weights[cover.rows]
        weights = 1 + (weights - 1) * _MEAN_WEIGHT // max(int(weights.mean()), _MEAN_WEIGHT)
        self._swaps_made, swaps = 0, Swaps(cover.reach, start, weights)
        return _Attempt(level, len(self._state.asked), cover, swaps, self._pool is not None)

    def _give_up(self, level: int, *, was_on_the_pool: bool) -> None:
        """Turns from the pool to all sites, or else to a smaller step.

        With no step left, the descent counts as stalled, and the same attempt goes on.
        """
        state = self._state
        if was_on_the_pool:
            self._pool = self._attempt = None
        elif level < state.level:
            step = (state.level - level) // _SHRINKING
            self._step = step if step * _LAST_STEP > state.level else 0
        else:
            self._stalled_at = state.level, len(state.asked)
