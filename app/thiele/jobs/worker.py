"""A worker: takes runs from the queue and sees each one to its end."""

import logging
import secrets
from typing import Any

from dbos import DBOS, DBOSPortableJSONSerializer

from thiele.jobs.queue import APPLICATION, APPLICATION_VERSION, RUN_WORKFLOW, SOLVER_QUEUE
from thiele.jobs.solvers import SolverDied, SolverPool, TaskFailed, Unwanted
from thiele.settings import Settings
from thiele.store import committees
from thiele.store.database import Database

log = logging.getLogger(__name__)

_POLL_SECONDS = 0.05


class Worker:
    """DBOS is a singleton, so a process has at most one."""

    def __init__(self, settings: Settings, database: Database, slots: int) -> None:
        self.id = secrets.token_hex(8)
        self._database, self._slots = database, slots
        self._pool = SolverPool(slots, settings.solver_memory_mb)

    def start(self) -> None:
        DBOS(
            config={
                "name": APPLICATION,
                "system_database_url": self._database.url.render_as_string(hide_password=False),
                "system_database_engine": self._database.new_engine(),
                "application_version": APPLICATION_VERSION,
                "executor_id": self.id,
                "serializer": DBOSPortableJSONSerializer(),
                "enable_otlp": False,
                "log_level": "WARNING",
            }
        )

        @DBOS.workflow(name=RUN_WORKFLOW)
        def run(id_: str) -> None:
            self._run(id_)

        DBOS.launch()
        DBOS.register_queue(
            SOLVER_QUEUE, worker_concurrency=self._slots, polling_interval_sec=_POLL_SECONDS
        )

    def stop(self) -> None:
        self._pool.close()
        DBOS.destroy()

    def _run(self, id_: str) -> None:
        def watch(progress: dict[str, Any] | None) -> bool:
            with self._database.writing() as session:
                if progress is None:
                    return bool(committees.unfinished(session, [id_]))
                return committees.report(session, id_, progress)

        with self._pool.solver() as solver:
            with self._database.writing() as session:
                claimed = committees.claim(session, id_)
            if claimed is None:
                return
            arguments = claimed.content, claimed.election_sha256, claimed.request
            try:
                answer = solver.run(
                    "elect", arguments, 2 * claimed.request["time_limit"] + 60, watch
                )
            except Unwanted:
                return
            except (TaskFailed, SolverDied) as error:
                with self._database.writing() as session:
                    committees.end(session, id_, "failed", error=str(error))
                return
        with self._database.writing() as session:
            committees.succeed(session, id_, *answer)
