"""The search's deadline, which keeps back the time that checking the proof will take."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from thiele.base.deadline import Deadline
from thiele.base.loading import cpu_seconds, wall_seconds

_CHECK_MARGIN = 1.25
"""Timed work is multiplied by this factor, because the final check also walks the steps and prices the
committees, which the search does not time."""
_MOST_FOR_A_STRIDE = 0.15
"""A stride is the gap between two looks at the clock. At most this part of the limit is reserved for the
next stride. A longer stride comes from the first reading of a map, which is not repeated."""
_STRIDES_REMEMBERED = 10
"""A stride is forgotten after this many times its own length. If it has not come again by then, it was a
stall or belonged to a stage that is over."""
_SPARE = 0.01
"""This part of the limit, up to `_GRACE_SECONDS`, is left for strides too rare to be remembered."""
_GRACE_SECONDS = 0.5
"""The first bound may run this far past the limit, since a result without a bound proves nothing."""


class Stopwatch:
    """Times a piece of work that the final check will repeat on a single thread."""

    def __init__(self) -> None:
        self._started, self._used = wall_seconds(), cpu_seconds()

    @property
    def seconds_to_repeat(self) -> float:
        return max(wall_seconds() - self._started, cpu_seconds() - self._used) * _CHECK_MARGIN


class Clock(Deadline):
    """A deadline that comes early by the time that is reserved for the final check.

    Once `should_stop` returns True, no time is left.
    """

    def __init__(self, seconds: float, *, should_stop: Callable[[], bool] | None = None) -> None:
        # With no interval, `on_step` can cancel a run at every look at the clock. Reports of progress
        # keep their own pace.
        super().__init__(seconds, interval=0)
        self.should_stop = should_stop or (lambda: False)
        self._reserved = self._longest = 0.0
        self._asked = 0.0
        self._strides: list[tuple[float, float]] = []
        """The length of each stride that is longer than all later strides, with the time at which to
        forget it. The longest comes first."""
        self.proof_is_growing = True
        self.ran_out = False
        """Whether any work was cut short, after which a run is no longer repeatable."""

    @property
    def remaining(self) -> float:
        return 0 if self.should_stop() else self.limit - self._reserved - self.elapsed

    def expired(self, *, needing: float = 0) -> bool:
        """Whether too little time is left for a piece of work that takes `needing` seconds."""
        self.pulse()
        # The next look at the clock may be as far off as the longest gap of late.
        stride = min(self._longest_stride(), _MOST_FOR_A_STRIDE * self.limit)
        expired = self.remaining <= max(needing, stride) + min(_SPARE * self.limit, _GRACE_SECONDS)
        self.ran_out |= expired
        return expired

    def _longest_stride(self) -> float:
        """Records the stride that ends now, and returns the longest remembered stride in seconds."""
        now, strides = self.elapsed, self._strides
        gap, self._asked = now - self._asked, now
        while strides and strides[-1][0] <= gap:
            strides.pop()
        strides.append((gap, now + _STRIDES_REMEMBERED * gap))
        while strides[0][1] < now:
            del strides[0]
        return strides[0][0]

    def has_time_for(self, seconds: float) -> bool:
        """Whether to begin work that cannot be cut short and takes about `seconds`."""
        fits = seconds <= max(self.remaining, 0) + _GRACE_SECONDS
        self.ran_out |= not fits
        return fits

    def is_overdue(self) -> bool:
        """Whether even work that may run a little past the limit must end."""
        self.pulse()
        overdue = self.remaining <= -_GRACE_SECONDS or self.should_stop()
        self.ran_out |= overdue
        return overdue

    @contextmanager
    def keeping_back(self, part: float = 0, *, seconds: float = 0) -> Iterator[None]:
        """Ends the block's work early, to leave `part` of the remaining time and `seconds` more."""
        kept = max(self.remaining, 0) * part + seconds
        self._reserved += kept
        yield
        self._reserved -= kept

    @contextmanager
    def without_proof(self) -> Iterator[None]:
        """Marks work that adds nothing to the proof, and so nothing to the final check."""
        was_growing, self.proof_is_growing = self.proof_is_growing, False
        try:
            yield
        finally:
            self.proof_is_growing = was_growing

    def reserve(self, seconds: float) -> None:
        """Keeps back `seconds` for the final check, except inside `without_proof`."""
        if self.proof_is_growing:
            self._reserved += seconds

    @contextmanager
    def repeated_in_check(self, part: float = 1, *, longest_only: bool = False) -> Iterator[None]:
        """Marks work of which the final check will repeat `part`, on a single thread.

        Of all the pieces of work that are marked `longest_only`, the check repeats just one.
        """
        stopwatch = Stopwatch()
        yield
        seconds = part * stopwatch.seconds_to_repeat
        if longest_only:
            seconds, self._longest = max(seconds - self._longest, 0), max(seconds, self._longest)
        self.reserve(seconds)
