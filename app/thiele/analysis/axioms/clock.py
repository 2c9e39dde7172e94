"""A search's deadline, and the caller's chance to cancel it."""

import math
import time
from collections.abc import Callable
from typing import TypeVar

from thiele.base.watching import SECONDS_BETWEEN_STEPS, watched

_T = TypeVar("_T")


class Undecided(Exception):
    """A search gave up. The message says why, as the end of a sentence."""


class OutOfTime(Undecided):
    def __init__(self) -> None:
        super().__init__("the search ran out of time")


class Clock:
    def __init__(self, on_step: Callable[[], object], seconds: float = math.inf) -> None:
        self._on_step = on_step
        self._deadline = time.monotonic() + seconds
        self._next_pulse = -math.inf

    @property
    def left(self) -> float:
        return max(self._deadline - time.monotonic(), 0)

    def pulse(self) -> None:
        """Lets the caller cancel. For work that should finish even after the deadline."""
        if (now := time.monotonic()) >= self._next_pulse:
            self._next_pulse = now + SECONDS_BETWEEN_STEPS
            self._on_step()

    def tick(self) -> None:
        self.pulse()
        if not self.left:
            raise OutOfTime

    def watch(self, work: Callable[[], _T], stop: Callable[[], object] = lambda: None) -> _T:
        """At the deadline the work is asked to stop, and what it then returns is passed on."""
        self.tick()

        def on_step() -> None:
            self.pulse()
            if not self.left:
                stop()

        return watched(work, stop, on_step)
