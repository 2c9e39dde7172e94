"""The jobs themselves.

A job returns only when its work has ended, by its own hand or another's. If its process dies first,
the queue gives it to another. So a job may run twice, and every write here allows for that.
"""

import logging
from collections.abc import Callable
from typing import Any, TypeVar

from sqlalchemy.orm import Session

from thiele.jobs import webhooks
from thiele.jobs.queue import Queue
from thiele.jobs.solvers import Closing, Solver, SolverDied, SolverPool, TaskFailed, Unwanted
from thiele.logs import fields
from thiele.settings import Settings
from thiele.store import committees
from thiele.store.database import UNAVAILABLE, Database
from thiele.store.tables import CommitteeRow

log = logging.getLogger(__name__)
Answer = TypeVar("Answer")

MOST_TRIES = 3


class Runner:
    def __init__(self, settings: Settings, database: Database, pool: SolverPool) -> None:
        self._settings, self._database, self._pool = settings, database, pool
        self._queue = Queue(database)

    def elect(self, id_: str) -> None:
        cause = "its worker died"
        try:
            while cause:
                with self._pool.solver() as solver:
                    cause = self._try(id_, solver, cause)
        except Exception as error:
            log.exception("the run met an internal error")
            self._fail(id_, f"the worker met an internal error ({type(error).__name__})")

    def _try(self, id_: str, solver: Solver, last_cause: str) -> str:
        """Returns why to try again, or nothing once the run has ended."""
        claimed = self._write(lambda session: committees.claim(session, id_))
        if claimed is None:
            return ""
        if claimed.attempts > MOST_TRIES:
            return self._fail(id_, f"gave up after {MOST_TRIES} tries: {last_cause}")
        log.info("run started", extra=fields(attempt=claimed.attempts))
        arguments = claimed.content, claimed.election_sha256, claimed.request
        try:
            result, certificate = solver.run(
                "elect",
                arguments,
                2 * claimed.request["time_limit"] + 60,
                lambda progress: self._is_wanted(id_, progress),
            )
        except Unwanted:
            log.info("run stopped")
            return ""
        except TaskFailed as error:
            return self._fail(id_, str(error))
        except SolverDied as error:
            if self._pool.closing.is_set():
                self._write(lambda session: committees.hand_back(session, id_))
                log.info("run handed back")
                raise Closing from None
            log.warning("solver died", extra=fields(cause=str(error)))
            return (
                str(error)
                if claimed.attempts < MOST_TRIES
                else self._fail(id_, f"gave up after {MOST_TRIES} tries: {error}")
            )
        self._end(lambda session: committees.succeed(session, id_, result, certificate))
        return ""

    def _is_wanted(self, id_: str, progress: dict[str, Any] | None) -> bool:
        try:
            if progress is None:
                with self._database.reading() as session:
                    return bool(committees.unfinished(session, [id_]))
            with self._database.writing() as session:
                return committees.report(session, id_, progress)
        except UNAVAILABLE:
            return True

    def _fail(self, id_: str, reason: str) -> str:
        self._end(lambda session: committees.end(session, id_, "failed", error=reason))
        return ""

    def _end(self, ending: Callable[[Session], CommitteeRow | None]) -> None:
        def end(session: Session) -> CommitteeRow | None:
            row = ending(session)
            webhooks.announce(self._queue, session, row)
            return row

        if (row := self._write(end)) is not None:
            log.info(
                "run ended",
                extra=fields(status=row.status, seconds=(row.result or {}).get("seconds")),
            )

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
