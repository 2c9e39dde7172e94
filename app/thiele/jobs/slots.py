"""A worker's solver slots. Each is a durable workflow, which does one job after another.

A job's row names the workflow that holds it, and DBOS records which worker runs that workflow. If the
worker dies, DBOS runs the workflow again on another, where it puts its job back at the head of the
line. A workflow for each job would cost a small run more than solving it does.
"""

import logging
import queue
import secrets
import threading
import time
from collections.abc import Callable, Collection
from contextlib import suppress

from dbos import SetWorkflowID
from sqlalchemy.orm import Session

from thiele.base import logs
from thiele.jobs.runner import Runner
from thiele.jobs.solvers import Closing, NoSolver, SolverPool
from thiele.store import jobs, workers
from thiele.store.database import UNAVAILABLE, Database

log = logging.getLogger(__name__)

_POLL_SECONDS = 0.04
"""The pause between polls for jobs while the bell is not connected. It trades idle CPU against speed."""
_SECONDS_TO_MISS_THE_BELL = 1
"""While the bell is connected, this is how often the poller checks that it still is."""
_SECONDS_TO_STOP = 5


class Slots:
    def __init__(self, database: Database, runner: Runner, pool: SolverPool) -> None:
        self._database, self._runner, self._pool = database, runner, pool
        self._calls = queue.Queue[None](maxsize=1)
        """Holds one item, a "call", while a job may be waiting. The slot that takes it looks for a job."""
        self._current: set[str] = set()
        """The ids of the workflows that may take jobs."""
        self._last_beat = time.monotonic()
        self._threads: list[threading.Thread] = []

    def start(self, workflow: Callable[[], None], count: int) -> None:
        """`workflow` is `work` as DBOS has registered it."""
        self._database.bells.listen("job_waits", lambda id_: self._call())
        for _ in range(count):
            self._threads.append(
                threading.Thread(target=self._keep_open, args=(workflow,), daemon=True, name="slot")
            )
            self._threads[-1].start()
        threading.Thread(target=self._poll, daemon=True, name="poll").start()
        self._call()

    def stop(self) -> None:
        """Wait a short while for the slots to hand their jobs back. Close the pool first."""
        self._call()
        for thread in self._threads:
            thread.join(_SECONDS_TO_STOP / len(self._threads))

    def retire(self, workflow_ids: Collection[str]) -> None:
        """Let these workflows take no further job, since DBOS has given them to another worker."""
        self._current.difference_update(workflow_ids)

    def note_beat(self) -> None:
        """Note a heartbeat. After a silence, retire the workflows, since another worker may have them now."""
        if self._has_been_silent():
            self._current.clear()
        self._last_beat = time.monotonic()

    def _has_been_silent(self) -> bool:
        return time.monotonic() - self._last_beat > workers.SILENT_SECONDS

    def call_if_any_waits(self, session: Session) -> None:
        if self._calls.empty() and jobs.any_waiting(session):
            self._call()

    def work(self, workflow_id: str) -> None:
        """Do jobs until the workflow is retired. A recovered workflow only puts back the job that it held."""
        if workflow_id not in self._current:
            return self._runner.put_back(workflow_id)
        with suppress(Closing):
            while True:
                self._calls.get()
                if workflow_id not in self._current or self._pool.closing.is_set():
                    break
                # A silent worker takes no job. Its next heartbeat looks for waiting jobs again.
                if not self._has_been_silent():
                    self._do_a_job(workflow_id)
        # Pass the call on to another slot, or to this slot's next workflow.
        self._call()

    def _do_a_job(self, workflow_id: str) -> None:
        # Without a solver the job stays in the line, for this worker's next poll or for another worker.
        with suppress(NoSolver), self._pool.solver() as solver:
            if (job := self._runner.take(workflow_id)) is None:
                return
            if job.others_wait:
                self._call()
            with logs.about(run_id=job.row.id):
                if self._runner.see_through(job, solver, workflow_id):
                    self._call()

    def _call(self) -> None:
        with suppress(queue.Full):
            self._calls.put_nowait(None)

    def _keep_open(self, workflow: Callable[[], None]) -> None:
        """Run one slot until the worker closes, with a new workflow each time that the last one ends."""
        while not self._pool.closing.is_set():
            workflow_id = f"slot-{secrets.token_hex(8)}"
            self._current.add(workflow_id)
            try:
                with SetWorkflowID(workflow_id):
                    workflow()
            except BaseException:
                # DBOS's own signals do not derive from `Exception`. `Recovery` puts back any job left.
                if workflow_id in self._current and not self._pool.closing.wait(1):
                    log.exception("a slot failed, and is opened again")
            self._current.discard(workflow_id)

    def _poll(self) -> None:
        bells = self._database.bells
        while not self._pool.closing.wait(
            _SECONDS_TO_MISS_THE_BELL if bells.is_connected else _POLL_SECONDS
        ):
            if not bells.is_connected:
                with suppress(*UNAVAILABLE), self._database.reading() as session:
                    self.call_if_any_waits(session)
