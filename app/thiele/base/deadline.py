"""A time limit on some work, and the caller's chance to follow that work or to cancel it."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeVar

from thiele.base.loading import wall_seconds

Answer = TypeVar("Answer")

_SECONDS_BETWEEN_STEPS = 0.05
"""The default interval between calls of `on_step`, and the interval at which `watch` polls. It is short
enough for a cancellation to feel immediate, and long enough for a slow `on_step` to cost little."""


class OutOfTime(Exception):
    """The deadline passed in the middle of work that has no use when half done."""


class Deadline:
    """Counts down `seconds` from now, except while code is loaded or compiled.

    The work calls `on_step` through its deadline, at most once in `interval` seconds and always from
    the thread that started the work. `on_step` may raise an exception to cancel the work.
    """

    def __init__(
        self,
        seconds: float = math.inf,
        *,
        on_step: Callable[[], object] = lambda: None,
        interval: float = _SECONDS_BETWEEN_STEPS,
    ) -> None:
        self.limit, self.on_step, self._interval = seconds, on_step, interval
        self._started, self._next_step = wall_seconds(), 0.0
        self.checks = 0
        """The number of calls of `check`, which is the only measure of progress that a counted rule has."""

    @property
    def elapsed(self) -> float:
        return wall_seconds() - self._started

    @property
    def remaining(self) -> float:
        """The seconds that are left, which are negative after the deadline."""
        return self.limit - self.elapsed

    def pulse(self) -> None:
        """Calls `on_step` if it is due. This suits work that should finish even when it is late."""
        if (now := self.elapsed) >= self._next_step:
            self._next_step = now + self._interval
            self.on_step()

    def expired(self) -> bool:
        """Whether the deadline has passed. This also calls `on_step` if that is due."""
        self.pulse()
        return self.remaining <= 0

    def check(self) -> None:
        """Raises `OutOfTime` if the deadline has passed."""
        self.checks += 1
        if self.expired():
            raise OutOfTime

    def watch(
        self, work: Callable[[], Answer], *, stop: Callable[[], object] = lambda: None
    ) -> Answer:
        """Runs work that cannot check the deadline, such as an outside solver, and returns its answer.

        The work runs in a thread of its own, so that the calling thread can call `on_step` and take
        Ctrl-C. `stop` must ask the work to end. It is called at the deadline, and before any exception is
        passed on.
        """
        with ThreadPoolExecutor(1, "thiele-watched") as pool:
            working = pool.submit(work)
            try:
                while not wait([working], _SECONDS_BETWEEN_STEPS).done:
                    if self.expired():
                        stop()
            finally:
                # A solver that has not quite started misses a request to stop, so it is repeated.
                while not working.done():
                    stop()
                    wait([working], _SECONDS_BETWEEN_STEPS)
            return working.result()
