"""Warm solver processes, as their worker sees them."""

import logging
import os
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from multiprocessing import Pipe
from typing import Any

import psutil

from thiele.election.errors import ThieleError

log = logging.getLogger(__name__)

_WATCH_INTERVAL = 0.2
_GRACE_TO_STOP = 0.3


class TaskFailed(ThieleError):
    """The task cannot succeed, however often it is tried."""


class SolverDied(ThieleError):
    """The process ended under the task, which may or may not be to blame."""


class Unwanted(Exception):
    """The task was cancelled, or another worker finished it."""


class Closing(BaseException):
    """The worker is shutting down. Not an `Exception`, so that the queue keeps the job."""


class Solver:
    def __init__(self, memory_mb: int) -> None:
        self._memory_mb = memory_mb
        self._connection, theirs = Pipe()
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", "thiele.jobs.solver_main", str(theirs.fileno())],
                stdin=subprocess.PIPE,
                pass_fds=[theirs.fileno()],
                # Ctrl-C is for the worker, which then stops its solvers in good order.
                start_new_session=True,
                env={"OPENBLAS_NUM_THREADS": "1"}
                | {k: v for k, v in os.environ.items() if not k.startswith("THIELE_")},
            )

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None

    def wait_until_ready(self) -> None:
        with self._noticing_death():
            self._connection.recv()

    def run(
        self, task: str, arguments: tuple[Any, ...], seconds: float, watch: Callable[[Any], bool]
    ) -> Any:
        """The task's answer. `watch` gets any new progress, and says whether to go on."""
        started = watched = time.monotonic()
        progress = None
        with self._noticing_death():
            self._connection.send((task, arguments))
        while True:
            with self._noticing_death():
                kind, value = (
                    self._connection.recv()
                    if self._connection.poll(_WATCH_INTERVAL / 2)
                    else ("", None)
                )
            if kind == "done":
                return value
            if kind == "failed":
                raise TaskFailed(value)
            progress = value or progress
            if time.monotonic() - watched >= _WATCH_INTERVAL:
                self._enforce_limits(time.monotonic() - started > seconds)
                if not watch(progress):
                    self._stop()
                    raise Unwanted
                watched, progress = time.monotonic(), None

    def _enforce_limits(self, overdue: bool) -> None:
        with suppress(psutil.Error):
            if psutil.Process(self._process.pid).memory_info().rss > self._memory_mb * 2**20:
                self.kill()
                raise TaskFailed(
                    f"the solver needed more memory than its limit of {self._memory_mb:,} MB"
                )
        if overdue:
            self.kill()
            raise SolverDied("the solver ran far past its time limit")

    def _stop(self) -> None:
        """Ask first, which keeps the process warm."""
        deadline = time.monotonic() + _GRACE_TO_STOP
        with suppress(EOFError, OSError):
            self._connection.send(("stop", None))
            while self._connection.poll(max(deadline - time.monotonic(), 0)):
                if self._connection.recv()[0] != "progress":
                    return
        self.kill()

    @contextmanager
    def _noticing_death(self) -> Iterator[None]:
        try:
            yield
        except (EOFError, OSError):
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(1)
            self.kill()
            code = self._process.returncode
            cause = f"was killed ({signal.strsignal(-code)})" if code < 0 else f"exited with {code}"
            raise SolverDied(f"the solver process {cause}") from None

    def kill(self) -> None:
        self._process.kill()
        self._process.wait()


class SolverPool:
    """Keeps `size` solvers warm, and replaces those that end."""

    def __init__(self, size: int, memory_mb: int) -> None:
        self._memory_mb = memory_mb
        self._idle: queue.Queue[Solver] = queue.Queue()
        self._all: set[Solver] = set()
        self._lock = threading.Lock()
        self.closing = threading.Event()
        for _ in range(size):
            self._replace(None)

    def _replace(self, dead: Solver | None) -> None:
        threading.Thread(target=self._start, args=(dead,), daemon=True, name="solver-start").start()

    def _start(self, dead: Solver | None) -> None:
        while True:
            try:
                with self._lock:
                    if self.closing.is_set():
                        return
                    self._all -= {dead}
                    self._all.add(dead := Solver(self._memory_mb))
                dead.wait_until_ready()
            except (SolverDied, OSError) as error:
                if not self.closing.wait(1):
                    log.error("a solver could not start: %s", error)
            else:
                self._idle.put(dead)
                return log.info("solver ready")

    @contextmanager
    def solver(self) -> Iterator[Solver]:
        solver = None
        while solver is None:
            if self.closing.is_set():
                raise Closing
            with suppress(queue.Empty):
                solver = self._idle.get(timeout=0.2)
            if solver is not None and not solver.is_alive:
                self._replace(solver)
                solver = None
        try:
            yield solver
        finally:
            if solver.is_alive:
                self._idle.put(solver)
            else:
                self._replace(solver)

    def close(self) -> None:
        with self._lock:
            self.closing.set()
            for solver in self._all:
                solver.kill()
