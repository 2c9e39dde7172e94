"""What the command does while a search runs: it shows progress, and listens for Ctrl-C."""

import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, Self

from rich.console import Console
from rich.progress import BarColumn, SpinnerColumn, TextColumn, TimeElapsedColumn
from rich.progress import Progress as ProgressBar

from thiele.request.result import Progress

INTERRUPTED = 128 + signal.SIGINT
"""The exit code that a shell expects after Ctrl-C."""


class Interruption:
    """Turns one Ctrl-C into a wish to stop. A second one ends the command, as usual."""

    def __init__(self) -> None:
        self._has_come = False
        self._usual: Any = None

    def catch_the_next(self) -> None:
        """Call it once there is a committee to print. Until then, Ctrl-C ends the command."""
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
    columns = SpinnerColumn(), BarColumn(), TimeElapsedColumn(), TextColumn("{task.description}")
    with ProgressBar(
        *columns, console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty()
    ) as bar:
        task = bar.add_task("loading the solver (the first run compiles it)", total=time_limit)

        def show(progress: Progress) -> None:
            gap = f", gap {progress.ratio - 1:.4%}" if progress.ratio else ""
            text = f"cost {progress.cost:,.8g}, bound {progress.lower_bound:,.8g}{gap}"
            bar.update(
                task, completed=progress.seconds, description=text if progress.cost else "counting"
            )

        yield show
