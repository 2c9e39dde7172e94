"""The jobs themselves.

A job returns only when its work has ended, by its own hand or another's. If its process dies first,
the queue gives it to another. So a job may run twice, and every write here allows for that.
"""

import logging
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

from sqlalchemy.orm import Session

from thiele.jobs import webhooks
from thiele.jobs.ledgers import ExplanationLedger, Ledger, RunLedger
from thiele.jobs.queue import Queue
from thiele.jobs.solvers import Closing, Solver, SolverDied, SolverPool, TaskFailed, Unwanted
from thiele.logs import fields
from thiele.settings import Settings
from thiele.store import committees
from thiele.store.database import UNAVAILABLE, Database

log = logging.getLogger(__name__)
Answer = TypeVar("Answer")

MOST_TRIES = 3


class Runner:
    def __init__(self, settings: Settings, database: Database, pool: SolverPool) -> None:
        self._settings, self._database, self._pool = settings, database, pool
        self._queue = Queue(database)

    def elect(self, id_: str) -> None:
        self._see_through(RunLedger(id_, self._queue))

    def explain(self, id_: str) -> None:
        self._see_through(ExplanationLedger(id_))

    def _see_through(self, ledger: Ledger) -> None:
        try:
            while True:
                with self._pool.solver() as solver:
                    if self._try(ledger, solver):
                        return
        except TaskFailed as error:
            reason = str(error)
        except Exception as error:
            log.exception("%s met an internal error", ledger.task)
            reason = f"the worker met an internal error ({type(error).__name__})"
        if self._write(lambda session: ledger.fail(session, reason)):
            log.info("%s ended", ledger.task, extra=fields(status="failed"))

    def _try(self, ledger: Ledger, solver: Solver) -> bool:
        """Returns whether the job has ended."""
        claimed = self._write(ledger.claim)
        if claimed is None:
            return True
        if claimed.attempts > MOST_TRIES:
            raise TaskFailed(f"gave up after {MOST_TRIES} tries: its worker died")
        log.info("%s started", ledger.task, extra=fields(attempt=claimed.attempts))
        seconds = 2 * (claimed.time_limit or self._settings.max_time_limit) + 60
        try:
            answer = solver.run(
                ledger.task, claimed.arguments, seconds, partial(self._is_wanted, ledger)
            )
        except Unwanted:
            log.info("%s stopped", ledger.task)
            return True
        except SolverDied as error:
            if self._pool.closing.is_set():
                self._write(ledger.hand_back)
                log.info("%s handed back", ledger.task)
                raise Closing from None
            log.warning("solver died", extra=fields(cause=str(error)))
            if claimed.attempts == MOST_TRIES:
                raise TaskFailed(f"gave up after {MOST_TRIES} tries: {error}") from None
            return False
        if self._write(lambda session: ledger.succeed(session, answer)):
            log.info("%s ended", ledger.task, extra=fields(status="succeeded"))
        return True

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
            failure = webhooks.send(row.to_json(), self._settings)
            self._write(
                lambda session: webhooks.record(self._queue, session, id_, earlier_tries, failure)
            )

    def _write(self, change: Callable[[Session], Answer]) -> Answer:
        """One transaction, tried until the database is back."""
        while True:
            try:
                with self._database.writing() as session:
                    return change(session)
            except UNAVAILABLE:
                if self._pool.closing.wait(0.5):
                    raise Closing from None
