"""Warm solver processes, as their worker sees them."""

import logging
import os
import queue
import secrets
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

from thiele.base.errors import ThieleError

log = logging.getLogger(__name__)

_WATCH_INTERVAL = 0.2
"""The seconds between checks of a solver's limits, and of whether its task is still wanted."""
_GRACE_TO_STOP = 0.3
"""The seconds that a solver gets to drop a task. With `_WATCH_INTERVAL`, cancelling takes half a second."""
_LONGEST_COMPILING = 600
"""Seconds that a task may spend on compiling before they count as a hang. All kernels take about 60."""


class TaskFailed(ThieleError):
    """The task cannot succeed, however often it is tried."""


class SolverDied(ThieleError):
    """The solver process ended during the task, which may or may not be the cause."""


class Unwanted(Exception):
    """The task was cancelled, or another worker finished it."""


class NoSolver(Exception):
    """Every solver of this worker is taken or cannot start, so another worker should have the job."""


class Closing(BaseException):
    """The worker is shutting down. This does not derive from `Exception`, so that the queue keeps the job."""


class Solver:
    """One solver process, which does one task at a time."""

    def __init__(self, memory_mb: int) -> None:
        self._memory_mb = memory_mb
        self._unanswered: str | None = None
        """The id of the task that was sent, until its last message has come."""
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
    def is_reusable(self) -> bool:
        """Whether the process lives and owes no message, which a later task could take for its own."""
        return self._unanswered is None and self._process.poll() is None

    def wait_until_ready(self) -> None:
        with self._noticing_death():
            self._connection.recv()

    def run(
        self, task: str, arguments: tuple[Any, ...], seconds: float, watch: Callable[[Any], bool]
    ) -> Any:
        """Have the process do a task, and return the answer. After `seconds`, it counts as hung.

        `watch` is called regularly with any new progress or None, and returns whether to go on.
        """
        deadline, watched, progress = time.monotonic() + seconds, time.monotonic(), None
        is_compiling, latest_deadline = False, deadline + _LONGEST_COMPILING
        self._unanswered = secrets.token_hex(8)
        with self._noticing_death():
            self._connection.send((self._unanswered, task, arguments))
        while True:
            asked = time.monotonic()
            kind, value = self._next_message(_WATCH_INTERVAL / 2)
            if kind == "done":
                return value
            if kind == "failed":
                raise TaskFailed(value)
            if is_compiling:
                deadline = min(deadline + time.monotonic() - asked, latest_deadline)
            if kind == "progress":
                progress, is_compiling = value, value["compiling"]
            if (now := time.monotonic()) - watched >= _WATCH_INTERVAL:
                self._enforce_limits(overdue=now > deadline)
                if not watch(progress):
                    self._stop()
                    raise Unwanted
                watched, progress = time.monotonic(), None
                # Waiting for a stalled database is not the solver's fault.
                deadline += watched - now
                latest_deadline += watched - now

    def _next_message(self, seconds: float) -> tuple[str | None, Any]:
        """The next message's kind and value, or two Nones if none came in time."""
        with self._noticing_death():
            if not self._connection.poll(seconds):
                return None, None
            task_id, kind, value = self._connection.recv()
        if task_id != self._unanswered:
            self.kill()
            raise SolverDied("the solver answered for another task")
        if kind != "progress":
            self._unanswered = None
        return kind, value

    def _enforce_limits(self, *, overdue: bool) -> None:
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
        """Ask the process to drop its task, which keeps it warm. The pool replaces it if it does not."""
        deadline = time.monotonic() + _GRACE_TO_STOP
        with suppress(SolverDied, OSError):
            self._connection.send((self._unanswered, "stop", None))
            while self._unanswered and (left := deadline - time.monotonic()) > 0:
                self._next_message(left)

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
        self._size, self._memory_mb = size, memory_mb
        self._idle = queue.LifoQueue[Solver]()
        """The solver that worked last goes first, since the processor's caches still hold its code."""
        self._all: set[Solver] = set()
        self._failing: set[threading.Thread] = set()
        """The threads whose latest solver could not start."""
        self._borrowers = 0
        self._lock = threading.Lock()
        self.closing = threading.Event()
        for _ in range(size):
            self._replace(None)

    @property
    def slots(self) -> int:
        """How many solvers work, or can be expected to once they have loaded."""
        return self._size - len(self._failing)

    def _replace(self, old: Solver | None) -> None:
        if old is not None:
            old.kill()
        threading.Thread(target=self._start, args=(old,), daemon=True, name="solver-start").start()

    def _start(self, old: Solver | None) -> None:
        while True:
            try:
                with self._lock:
                    if self.closing.is_set():
                        return
                    self._all -= {old}
                    self._all.add(old := Solver(self._memory_mb))
                old.wait_until_ready()
            except (SolverDied, OSError) as error:
                self._failing.add(threading.current_thread())
                if not self.closing.wait(1):
                    log.error("a solver could not start: %s", error)
            else:
                self._failing.discard(threading.current_thread())
                self._idle.put(old)
                return log.info("solver ready")

    @contextmanager
    def solver(self) -> Iterator[Solver]:
        """Borrow a solver. This waits while one loads, and raises `NoSolver` if all are at work."""
        with self._lock:
            self._borrowers += 1
        solver = None
        try:
            solver = self._next_idle()
            yield solver
        finally:
            with self._lock:
                self._borrowers -= 1
            if solver is not None and solver.is_reusable:
                self._idle.put(solver)
            elif solver is not None:
                self._replace(solver)

    def _next_idle(self) -> Solver:
        while not self.closing.is_set():
            try:
                solver = self._idle.get(timeout=_WATCH_INTERVAL)
            except queue.Empty:
                if self._borrowers > self.slots:
                    raise NoSolver from None
                continue
            if solver.is_reusable:
                return solver
            self._replace(solver)
        raise Closing

    def close(self) -> None:
        with self._lock:
            self.closing.set()
            for solver in self._all:
                solver.kill()
