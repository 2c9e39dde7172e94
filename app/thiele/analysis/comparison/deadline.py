"""The time limit of one rule in a comparison."""

import time
from collections.abc import Callable

from thiele.rules.outcome import OutOfTime

_STEP_INTERVAL = 0.05
"""Seconds. A count can take thousands of steps in a second, and the caller's `on_step` may be slow."""


def deadline(seconds: float, on_step: Callable[[], None] = lambda: None) -> Callable[[], None]:
    """An `on_step` for a contest, which raises `OutOfTime` after so many seconds from now."""
    started = last_step = time.monotonic()

    def look() -> None:
        nonlocal last_step
        now = time.monotonic()
        if now - last_step >= _STEP_INTERVAL:
            last_step = now
            on_step()
        if now - started > seconds:
            raise OutOfTime

    return look
