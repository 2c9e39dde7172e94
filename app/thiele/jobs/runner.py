"""The jobs of a worker: seeing a task through, calling back when a run has ended, and sending mail.

A job returns only when its task has ended, here or elsewhere, or must wait for a slot again. If the
worker dies first, the queue gives the job to another worker. So a job may run twice, and every write
here allows for that.
"""

import logging
import time
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

from sqlalchemy.orm import Session

from thiele.base.errors import ThieleError
from thiele.base.logs import fields
from thiele.base.settings import Settings
from thiele.jobs import mailing, webhooks
from thiele.jobs.queue import Queue
from thiele.jobs.scheduler import Scheduler
from thiele.jobs.solvers import Closing, NoSolver, SolverDied, SolverPool, TaskFailed, Unwanted
from thiele.jobs.tasks import Answer, Inputs, Task
from thiele.store import committees, tasks
from thiele.store.database import UNAVAILABLE, Database
from thiele.store.tables import TaskRow

log = logging.getLogger(__name__)
Value = TypeVar("Value")

MOST_TRIES = 3
_RETRY_SECONDS = 0.5
"""This pause is too short to be noticed, and does not flood a database that is coming back."""


class Runner:
    def __init__(self, settings: Settings, database: Database, pool: SolverPool) -> None:
        self._settings, self._database, self._pool = settings, database, pool
        self._queue = Queue(database)
        self.scheduler = Scheduler(self._queue, settings.max_slots_per_owner)

    def see_through(self, task: Task[Any], id_: str) -> None:
        """Have a solver process do the task with this id, and record how it ended."""
        end = partial(self._end, task, id_, time.monotonic())
        try:
            answer = self._answer(task, id_)
            end("succeeded", lambda session: task.store(session, id_, answer))
            return
        except Unwanted:
            end("unwanted", lambda session: None)
            return
        except NoSolver:
            # Once this returns, the job is one that nobody works on, and is given a slot afresh.
            self._pause()
            return
        except ThieleError as error:
            reason = str(error)
        except Exception as error:
            log.exception("%s met an internal error", task.name)
            reason = f"the worker met an internal error ({type(error).__name__})"
        end("failed", lambda session: tasks.end(session, task.table, id_, "failed", error=reason))

    def _end(
        self,
        task: Task[Any],
        id_: str,
        started: float,
        status: str,
        record: Callable[[Session], TaskRow | None],
    ) -> None:
        """Record the outcome, queue any callback and pass the slot on, in one transaction.

        `record` returns the task's row if it ended the task, and otherwise None.
        """
        seconds = time.monotonic() - started

        def change(session: Session) -> bool:
            ended = record(session)
            webhooks.announce(self._queue, session, ended)
            self.scheduler.finish(session, id_, seconds)
            return ended is not None

        if self._write(change):
            log.info("%s ended", task.name, extra=fields(status=status))

    def _answer(self, task: Task[Any], id_: str) -> Answer:
        """Try the task until a solver process answers, or has died too often."""

        def start(session: Session) -> tuple[int, Inputs]:
            if (row := tasks.start(session, task.table, id_)) is None:
                raise Unwanted
            return row.attempts, task.load(session, row)

        watch = partial(self._is_wanted, task, id_)
        while True:
            with self._pool.solver() as solver:
                attempts, inputs = self._write(start)
                if attempts > MOST_TRIES:
                    raise TaskFailed(f"gave up after {MOST_TRIES} tries: its worker died")
                log.info("%s started", task.name, extra=fields(attempt=attempts))
                # Only a solver that hangs should meet this, and not one that is slow to write a proof.
                seconds = 2 * (inputs.time_limit or self._settings.max_time_limit) + 60
                try:
                    answer: Answer = solver.run(task.name, inputs.arguments, seconds, watch)
                    return answer
                except Unwanted:
                    log.info("%s stopped", task.name)
                    raise
                except SolverDied as error:
                    self._after_death(task, id_, attempts, error)

    def _after_death(self, task: Task[Any], id_: str, attempts: int, error: SolverDied) -> None:
        """Raise, unless the task should be tried again after its solver process died."""
        if self._pool.closing.is_set():
            self._write(lambda session: tasks.hand_back(session, task.table, id_))
            log.info("%s handed back", task.name)
            raise Closing from None
        log.warning("solver died", extra=fields(cause=str(error)))
        if attempts == MOST_TRIES:
            raise TaskFailed(f"gave up after {MOST_TRIES} tries: {error}") from None

    def _is_wanted(self, task: Task[Any], id_: str, progress: dict[str, Any] | None) -> bool:
        """Store any new progress, and say whether to go on. The work goes on through an outage."""
        try:
            if progress is None:
                with self._database.reading() as session:
                    return bool(tasks.unfinished(session, task.table, [id_]))
            with self._database.writing() as session:
                return tasks.report(session, task.table, id_, progress)
        except UNAVAILABLE:
            return True

    def call_back(self, id_: str, earlier_tries: int) -> None:
        """Try a run's callback once, unless this try has been recorded already."""
        row = self._write(lambda session: committees.for_update(session, id_))
        if row and row.callback and row.callback["attempts"] == earlier_tries:
            outcome = webhooks.send(row.to_json(), self._settings)
            self._write(
                lambda session: webhooks.record(self._queue, session, id_, earlier_tries, outcome)
            )

    def send_mail(self, batch: str, earlier_tries: int) -> None:
        mailing.send_batch(self._settings, self._queue, self._write, batch, earlier_tries)

    def _write(self, change: Callable[[Session], Value]) -> Value:
        """Make the change in one transaction, which is tried until the database is back."""
        while True:
            try:
                with self._database.writing() as session:
                    return change(session)
            except UNAVAILABLE:
                self._pause()

    def _pause(self) -> None:
        if self._pool.closing.wait(_RETRY_SECONDS):
            raise Closing from None
