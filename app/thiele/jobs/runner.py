"""The jobs themselves.

A job returns only when its work has ended, by its own hand or another's, or when it waits for a slot
again. If its process dies first, the queue gives it to another. So a job may run twice, and every
write here allows for that.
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
from thiele.jobs import webhooks
from thiele.jobs.ledgers import AnalysisLedger, ExplanationLedger, Ledger, RunLedger
from thiele.jobs.queue import Queue
from thiele.jobs.scheduler import Scheduler
from thiele.jobs.solvers import Closing, NoSolver, SolverDied, SolverPool, TaskFailed, Unwanted
from thiele.store import committees
from thiele.store.database import UNAVAILABLE, Database

log = logging.getLogger(__name__)
Answer = TypeVar("Answer")

MOST_TRIES = 3
_RETRY_SECONDS = 0.5
"""Soon enough not to be noticed, and seldom enough not to flood a database that is coming back."""


class Runner:
    def __init__(self, settings: Settings, database: Database, pool: SolverPool) -> None:
        self._settings, self._database, self._pool = settings, database, pool
        self._queue = Queue(database)
        self.scheduler = Scheduler(self._queue, settings.max_slots_per_owner)

    def elect(self, id_: str) -> None:
        self._see_through(RunLedger(id_, self._queue))

    def explain(self, id_: str) -> None:
        self._see_through(ExplanationLedger(id_))

    def analyse(self, id_: str) -> None:
        self._see_through(AnalysisLedger(id_))

    def _see_through(self, ledger: Ledger) -> None:
        end = partial(self._end, ledger, time.monotonic())
        try:
            answer = self._answer(ledger)
            end("succeeded", lambda session: ledger.succeed(session, answer))
            return
        except Unwanted:
            end("unwanted", lambda session: False)
            return
        except NoSolver:
            # Once this returns, the job is one that nobody works on, and is given a slot afresh.
            self._pause()
            return
        except ThieleError as error:
            reason = str(error)
        except Exception as error:
            log.exception("%s met an internal error", ledger.task)
            reason = f"the worker met an internal error ({type(error).__name__})"
        end("failed", lambda session: ledger.fail(session, reason))

    def _end(
        self, ledger: Ledger, started: float, status: str, record: Callable[[Session], bool]
    ) -> None:
        """Record the outcome and pass the slot on, together. `record` says if it ended the job."""
        seconds = time.monotonic() - started

        def change(session: Session) -> bool:
            ended = record(session)
            self.scheduler.finish(session, ledger.id, seconds)
            return ended

        if self._write(change):
            log.info("%s ended", ledger.task, extra=fields(status=status))

    def _answer(self, ledger: Ledger) -> Any:
        """Try the job until a solver answers, or has died too often."""
        while True:
            with self._pool.solver() as solver:
                claimed = self._write(ledger.claim)
                if claimed is None:
                    raise Unwanted
                if claimed.attempts > MOST_TRIES:
                    raise TaskFailed(f"gave up after {MOST_TRIES} tries: its worker died")
                log.info("%s started", ledger.task, extra=fields(attempt=claimed.attempts))
                seconds = 2 * (claimed.time_limit or self._settings.max_time_limit) + 60
                watch = partial(self._is_wanted, ledger)
                try:
                    return solver.run(ledger.task, claimed.arguments, seconds, watch)
                except Unwanted:
                    log.info("%s stopped", ledger.task)
                    raise
                except SolverDied as error:
                    self._after_death(ledger, claimed.attempts, error)

    def _after_death(self, ledger: Ledger, attempts: int, error: SolverDied) -> None:
        """Returns if the job should be tried again."""
        if self._pool.closing.is_set():
            self._write(ledger.hand_back)
            log.info("%s handed back", ledger.task)
            raise Closing from None
        log.warning("solver died", extra=fields(cause=str(error)))
        if attempts == MOST_TRIES:
            raise TaskFailed(f"gave up after {MOST_TRIES} tries: {error}") from None

    def _is_wanted(self, ledger: Ledger, progress: dict[str, Any] | None) -> bool:
        try:
            with (
                self._database.reading()
                if progress is None
                else self._database.writing() as session
            ):
                return ledger.is_wanted(session, progress)
        except UNAVAILABLE:
            return True

    def call_back(self, id_: str, earlier_tries: int) -> None:
        row = self._write(lambda session: committees.for_update(session, id_))
        if (
            row is not None
            and row.callback is not None
            and row.callback["attempts"] == earlier_tries
        ):
            outcome = webhooks.send(row.to_json(), self._settings)
            self._write(
                lambda session: webhooks.record(self._queue, session, id_, earlier_tries, outcome)
            )

    def _write(self, change: Callable[[Session], Answer]) -> Answer:
        """One transaction, tried until the database is back."""
        while True:
            try:
                with self._database.writing() as session:
                    return change(session)
            except UNAVAILABLE:
                self._pause()

    def _pause(self) -> None:
        if self._pool.closing.wait(_RETRY_SECONDS):
            raise Closing from None
