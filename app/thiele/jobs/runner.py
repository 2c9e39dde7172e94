"""The jobs of a worker: seeing a task through, calling back when a run has ended, and sending mail.

If the worker dies during a job, another worker gets the job. So a job may run twice, and every write
here allows for that.
"""

import logging
import threading
import time
from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import partial
from typing import Any, TypeVar

from sqlalchemy.exc import NoResultFound
from sqlalchemy.orm import Session

from thiele.base.errors import ThieleError
from thiele.base.logs import fields
from thiele.base.settings import Settings
from thiele.jobs import mailing, scheduler, webhooks
from thiele.jobs.queue import Queue
from thiele.jobs.scheduler import Job
from thiele.jobs.solvers import Closing, Solver, SolverDied, TaskFailed, Unwanted
from thiele.jobs.tasks import TASKS, Task
from thiele.jobs.work import Answer
from thiele.store import committees, jobs, tasks
from thiele.store.database import UNAVAILABLE, Database
from thiele.store.tables import TaskRow

log = logging.getLogger(__name__)
Value = TypeVar("Value")

MOST_TRIES = 3
_RETRY_SECONDS = 0.5
"""The pause between tries in an outage. It is too short to notice, and does not flood the database."""


class Runner:
    def __init__(self, settings: Settings, database: Database, closing: threading.Event) -> None:
        """`closing` is set when the worker shuts down."""
        self._settings, self._database, self._closing = settings, database, closing
        self._queue = Queue(database)

    def take(self, workflow_id: str) -> Job | None:
        """The job whose turn has come, for the slot with this workflow."""
        try:
            # If a power cut undoes this, the job just waits again.
            with self._database.writing(turn="jobs", waits_for_disk=False) as session:
                return scheduler.take(session, workflow_id, self._settings.max_slots_per_owner)
        except UNAVAILABLE:
            # The commit may have worked although its answer was lost.
            self._pause()
            self.put_back(workflow_id)
            return None

    def put_back(self, workflow_id: str) -> None:
        """Let any job that this workflow holds wait for another slot."""
        self._write(lambda session: jobs.put_back(session, [workflow_id]))

    def see_through(self, job: Job, solver: Solver, workflow_id: str) -> bool:
        """Have the solver do the job's task, and record how it ended. Returns whether any job waits."""
        task, id_ = TASKS[job.task], job.row.id
        end = partial(self._end, task, id_, time.monotonic())
        try:
            answer = self._answer(task, job.row, solver)
            return end("succeeded", lambda session: task.store(session, id_, answer))
        except Unwanted:
            log.info("%s stopped", task.name)
            return end("unwanted", lambda session: None)
        except SolverDied as error:
            if self._closing.is_set() or job.row.attempts < MOST_TRIES:
                self._hand_back(task, id_, workflow_id, error)
                return True
            reason = f"gave up after {MOST_TRIES} tries: {error}"
        except ThieleError as error:
            reason = str(error)
        except Exception as error:
            log.exception("%s met an internal error", task.name)
            reason = f"the worker met an internal error ({type(error).__name__})"
        return end(
            "failed", lambda session: tasks.end(session, task.table, id_, "failed", error=reason)
        )

    def _end(
        self,
        task: Task[Any],
        id_: str,
        started: float,
        status: str,
        record: Callable[[Session], TaskRow | None],
    ) -> bool:
        """Record the outcome, queue any callback and remove the job, in one transaction.

        `record` returns the task's row if it ended the task, and otherwise None. This method returns
        whether any job waits.
        """
        seconds = time.monotonic() - started

        def change(session: Session) -> tuple[TaskRow | None, bool]:
            ended = record(session)
            webhooks.announce(self._queue, session, ended)
            return ended, scheduler.finish(session, id_, seconds)

        ended, any_waits = self._write(change)
        if ended is not None:
            log.info("%s ended", task.name, extra=fields(status=status))
        return any_waits

    def _answer(self, task: Task[Any], row: TaskRow, solver: Solver) -> Answer:
        if row.attempts > MOST_TRIES:
            raise TaskFailed(f"gave up after {MOST_TRIES} tries: its worker died")
        try:
            inputs = self._persist(self._database.reading, lambda session: task.load(session, row))
        except NoResultFound:
            raise Unwanted from None
        log.info("%s started", task.name, extra=fields(attempt=row.attempts))
        # This limit is generous, so that it stops a solver that hangs, but not one that is slow to write
        # a proof.
        seconds = 2 * (inputs.time_limit or self._settings.max_time_limit) + 60
        watch = partial(self._is_wanted, task, row.id)
        answer: Answer = solver.run(task.name, inputs.arguments, seconds, watch)
        return answer

    def _hand_back(self, task: Task[Any], id_: str, workflow_id: str, error: SolverDied) -> None:
        """Let the task wait again after its solver process died, or was ended with the worker."""
        is_closing = self._closing.is_set()

        def change(session: Session) -> None:
            # A worker that was taken for dead no longer has the job, and must leave it alone.
            if jobs.put_back(session, [workflow_id]):
                tasks.hand_back(session, task.table, id_, was_a_try=not is_closing)

        self._write(change)
        if is_closing:
            log.info("%s handed back", task.name)
        else:
            log.warning("solver died", extra=fields(cause=str(error)))

    def _is_wanted(self, task: Task[Any], id_: str, progress: dict[str, Any] | None) -> bool:
        """Store any new progress, and say whether to go on. The work goes on through an outage."""
        try:
            if progress is None:
                with self._database.reading() as session:
                    return bool(tasks.unfinished(session, task.table, [id_]))
            with self._database.writing(waits_for_disk=False) as session:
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
        return self._persist(self._database.writing, change)

    def _persist(
        self,
        open_session: Callable[[], AbstractContextManager[Session]],
        work: Callable[[Session], Value],
    ) -> Value:
        """Do the work in one session, which is tried until the database is back."""
        while True:
            try:
                with open_session() as session:
                    return work(session)
            except UNAVAILABLE:
                self._pause()

    def _pause(self) -> None:
        if self._closing.wait(_RETRY_SECONDS):
            raise Closing from None
