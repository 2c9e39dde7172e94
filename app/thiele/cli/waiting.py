"""What the command does while a search runs: it shows progress, and listens for Ctrl-C."""

import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, Any, Self

from thiele.base.loading import off_the_clock
from thiele.request.result import Progress

if TYPE_CHECKING:
    from rich.progress import Progress as ProgressBar

INTERRUPTED = 128 + signal.SIGINT
"""The exit code that a shell expects after Ctrl-C."""


class Interruption:
    """Turns the first Ctrl-C into a request to stop the search. A second Ctrl-C ends the command."""

    def __init__(self) -> None:
        self._has_come = False
        self._usual: Any = None

    def catch_the_next(self) -> None:
        """Start catching Ctrl-C. Call this once there is a committee to print."""
        if self._usual is None and threading.current_thread() is threading.main_thread():
            self._usual = signal.signal(signal.SIGINT, self._on_signal)

    def has_come(self) -> bool:
        return self._has_come

    def _on_signal(self, *_: object) -> None:
        self._has_come = True
        signal.signal(signal.SIGINT, self._usual)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._usual is not None:
            signal.signal(signal.SIGINT, self._usual)


@contextmanager
def progress_bar(time_limit: float) -> Iterator[Callable[[Progress], None]]:
    """Yields a function that shows progress as a bar, if standard error is a terminal.

    The bar appears at the first call, so a quick run that reports no progress draws nothing.
    """
    with ExitStack() as shown:
        bar = None

        def show(progress: Progress) -> None:
            nonlocal bar
            if not sys.stderr.isatty():
                return
            bar = bar or shown.enter_context(_new_bar(time_limit))
            gap = f", gap {progress.ratio - 1:.4%}" if progress.ratio else ""
            text = f"cost {progress.cost:,.8g}, bound {progress.lower_bound:,.8g}{gap}"
            bar.update(
                bar.task_ids[0],
                completed=progress.seconds,
                description=text if progress.cost else "counting",
            )

        yield show


def _new_bar(time_limit: float) -> "ProgressBar":
    with off_the_clock():
        from rich.console import Console
        from rich.progress import BarColumn, SpinnerColumn, TextColumn, TimeElapsedColumn
        from rich.progress import Progress as ProgressBar

    columns = SpinnerColumn(), BarColumn(), TimeElapsedColumn(), TextColumn("{task.description}")
    bar = ProgressBar(*columns, console=Console(stderr=True), transient=True)
    bar.add_task("", total=time_limit)
    return bar
