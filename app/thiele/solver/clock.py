"""The time limit."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_CHECK_MARGIN = 1.25
"""The check also walks the steps and prices the committees, which the search does not time."""
_MOST_FOR_A_STRIDE = 0.15
"""Reserve at most this part of the limit for the gap between two looks at the clock. A longer gap is
the first reading of a map, which does not come again."""
_GRACE_SECONDS = 0.5
"""A first bound is worth running so far past the limit, since without one a result proves nothing."""


class OutOfTime(Exception):
    """The limit came in the middle of work that has no use when half done."""


class Clock:
    """Counts down to the limit, and keeps back the time that checking the proof will take."""

    def __init__(self, limit: float, should_stop: Callable[[], bool] | None = None) -> None:
        """Once `should_stop` says so, no time is left."""
        self.should_stop = should_stop or (lambda: False)
        self._started = time.perf_counter()
        self._limit = limit
        self._reserved = self._longest = 0.0
        self._asked = self._stride = 0.0
        self.on_look: Callable[[], None] = lambda: None
        """Called at each look at the clock, so that a run can be stopped wherever it is."""
        self.proof_is_growing = True
        self.ran_out = False
        """Set once any work was cut short, after which a run is no longer repeatable."""

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._started

    @property
    def remaining(self) -> float:
        return 0 if self.should_stop() else self._limit - self._reserved - self.elapsed

    def expired(self, needing: float = 0) -> bool:
        """`needing` is the seconds without which the next piece of work is of no use."""
        self.on_look()
        now = self.elapsed
        self._stride, self._asked = max(self._stride, now - self._asked), now
        # The next look at the clock may be as far off as the longest so far.
        expired = self.remaining <= max(
            needing, min(self._stride, _MOST_FOR_A_STRIDE * self._limit)
        )
        self.ran_out |= expired
        return expired

    def has_time_for(self, seconds: float) -> bool:
        """Whether to begin work that cannot be cut short, and that takes about so long."""
        fits = seconds <= max(self.remaining, 0) + _GRACE_SECONDS
        self.ran_out |= not fits
        return fits

    def is_overdue(self) -> bool:
        """For work that should end well, even a little after the limit."""
        self.on_look()
        overdue = self.remaining <= -_GRACE_SECONDS or self.should_stop()
        self.ran_out |= overdue
        return overdue

    @contextmanager
    def keeping_back(self, part: float = 0, *, seconds: float = 0) -> Iterator[None]:
        """Ends the block's work early, to leave a part of the remaining time, and so many seconds."""
        kept = max(self.remaining, 0) * part + seconds
        self._reserved += kept
        yield
        self._reserved -= kept

    @contextmanager
    def without_proof(self) -> Iterator[None]:
        """For work that adds nothing to the proof, and so nothing to its check."""
        was_growing, self.proof_is_growing = self.proof_is_growing, False
        yield
        self.proof_is_growing = was_growing

    def reserve(self, seconds: float) -> None:
        if self.proof_is_growing:
            self._reserved += seconds

    @contextmanager
    def repeated_in_check(self, part: float = 1, longest_only: bool = False) -> Iterator[None]:
        """Marks work that the final check will do once more, or this part of it, on a single thread.

        Of all the work that is marked `longest_only`, it will do only one piece.
        """
        started, used = time.perf_counter(), time.process_time()
        yield
        seconds = part * max(time.perf_counter() - started, time.process_time() - used)
        if longest_only:
            seconds, self._longest = max(seconds - self._longest, 0), max(seconds, self._longest)
        self.reserve(seconds * _CHECK_MARGIN)
