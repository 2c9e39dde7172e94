"""Waiting for an outside solver in a way that can be cancelled."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeVar

Answer = TypeVar("Answer")

SECONDS_BETWEEN_STEPS = 0.05
"""A cancellation then feels immediate, and the steps cost nothing."""


def watched(
    work: Callable[[], Answer], stop: Callable[[], object], on_step: Callable[[], object]
) -> Answer:
    """The work has a thread of its own, so that this one can call `on_step` and take Ctrl-C.

    If either raises, the work is stopped first.
    """
    with ThreadPoolExecutor(1, "thiele-watched") as pool:
        working = pool.submit(work)
        try:
            while not wait([working], SECONDS_BETWEEN_STEPS).done:
                on_step()
        finally:
            # A solver that has not quite started misses a request to stop, so it is repeated.
            while not working.done():
                stop()
                wait([working], SECONDS_BETWEEN_STEPS)
        return working.result()
