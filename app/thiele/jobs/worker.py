"""A worker: takes jobs from the queue, shows that it is alive, and takes over from those that are not."""

import logging
import secrets
import threading
from collections.abc import Callable
from contextlib import suppress
from contextvars import Context
from functools import partial

from dbos import DBOS, DBOSPortableJSONSerializer

from thiele.base import logs
from thiele.base.settings import Settings
from thiele.jobs import queue
from thiele.jobs.recovery import Recovery, prune_history
from thiele.jobs.runner import Runner
from thiele.jobs.solvers import Closing, SolverPool
from thiele.jobs.tasks import TASKS
from thiele.store import workers
from thiele.store.database import UNAVAILABLE, Database

log = logging.getLogger(__name__)

_POLL_SECONDS = 0.04
"""A free slot is refilled only at a poll, so this trades idle CPU against speed."""
_BEAT_SECONDS = 1
_BEATS_BETWEEN_PRUNINGS = 3
"""Pruning this often costs an idle worker nothing, and keeps up with a busy worker."""
_CALLBACKS_AT_ONCE = 8
_MAIL_CONNECTIONS = 2
"""Providers allow one account only a few at once."""
_UNLIMITED = 10**9
"""DBOS need not count tries. A task's own row does, and keeps the reason for giving up."""


class Worker:
    """A process has at most one worker, since DBOS is a singleton."""

    def __init__(
        self, settings: Settings, database: Database, slots: int, id_: str | None = None
    ) -> None:
        self.id = id_ or secrets.token_hex(8)
        self._database, self._slots = database, slots
        self._sends_mail = settings.smtp_url is not None
        self._live: dict[str, int] = {}
        self._pool = SolverPool(slots, settings.solver_memory_mb)
        self._runner = Runner(settings, database, self._pool)
        self._queue_stopped = threading.Event()
        self._in_hand: set[str] = set()
        self._recovery = Recovery(database, self._runner.scheduler, self.id, self._in_hand.copy)
        self._looks = 0
        # Two threads, because DBOS backs off for up to a minute after an outage, and a beat must not.
        self._heart, self._watch = (
            threading.Thread(target=self._every_beat, args=(duty,), daemon=True, name=name)
            for name, duty in (("heartbeat", self._beat), ("watch", self._keep_watch))
        )

    def start(self) -> None:
        self._beat()
        DBOS(
            config={
                "name": queue.APPLICATION,
                "system_database_engine": self._database.new_engine(),
                # `queue.migrate` has done that.
                "run_migrations": False,
                # Jobs are polled for and send no messages, and LISTEN does not pass PgBouncer.
                "use_listen_notify": False,
                "application_version": queue.APPLICATION_VERSION,
                # With the default id, a starting worker would take over its peers' running jobs.
                "executor_id": self.id,
                "serializer": DBOSPortableJSONSerializer(),
                "enable_otlp": False,
                "log_level": "WARNING",
            }
        )
        for task in TASKS.values():
            self._register(task.name, partial(self._runner.see_through, task))
        self._register(queue.WEBHOOK_WORKFLOW, self._runner.call_back)
        self._register(queue.MAIL_WORKFLOW, self._runner.send_mail)
        # Mail waits for a worker that has a server to give it to.
        mail_queues = [queue.MAIL_QUEUE] if self._sends_mail else []
        DBOS.listen_queues([queue.SOLVER_QUEUE, queue.WEBHOOK_QUEUE, *mail_queues])
        with self._database.migration_lock():
            DBOS.launch()
            for name in mail_queues:
                DBOS.register_queue(
                    name, worker_concurrency=_MAIL_CONNECTIONS, polling_interval_sec=0.5
                )
            DBOS.register_queue(
                queue.WEBHOOK_QUEUE, worker_concurrency=_CALLBACKS_AT_ONCE, polling_interval_sec=0.5
            )
            self._size_queue(self._slots)
        with self._database.writing() as session:
            self._runner.scheduler.fill_free_slots(session)
        self._heart.start()
        self._watch.start()
        log.info("worker started", extra=logs.fields(worker_id=self.id, slots=self._slots))

    def stop(self) -> None:
        """Stop, and return running jobs to the queue, where another worker finds them at once."""
        self._pool.close()
        DBOS.destroy()
        self._queue_stopped.set()
        if self._heart.is_alive():
            self._heart.join(5)
        with suppress(*UNAVAILABLE), self._database.writing() as session:
            workers.leave(session, self.id)

    def _register(self, name: str, job: Callable[..., None]) -> None:
        def run(id_: str, *arguments: int) -> None:
            with logs.about(run_id=id_):
                job(id_, *arguments)

        @DBOS.workflow(name=name, max_recovery_attempts=_UNLIMITED)
        def workflow(id_: str, *arguments: int) -> None:
            workflow_id = DBOS.workflow_id or ""
            self._in_hand.add(workflow_id)
            try:
                # A job is safe to repeat whole. Outside DBOS's context it needs no recorded steps,
                # which saves two transactions, and may enqueue within its own.
                Context().run(run, id_, *arguments)
            except Closing:
                # Keep the slot, or the queue would hand this worker one job after another.
                self._queue_stopped.wait()
                raise
            finally:
                self._in_hand.discard(workflow_id)

    def _size_queue(self, slots: int) -> None:
        DBOS.register_queue(
            queue.SOLVER_QUEUE, worker_concurrency=slots, polling_interval_sec=_POLL_SECONDS
        )

    def _beat(self) -> None:
        with self._database.writing() as session:
            workers.beat(session, self.id, self._pool.slots)

    def _keep_watch(self) -> None:
        try:
            live = self._recovery.look()
        except Exception:
            self._recovery.forget()
            raise
        # DBOS keeps one number for all workers. A smaller one passes its extra jobs on.
        if live != self._live:
            self._size_queue(max([self._slots, *live.values()]))
            self._live = live
        self._looks += 1
        if self._looks % _BEATS_BETWEEN_PRUNINGS == 0:
            prune_history()

    def _every_beat(self, duty: Callable[[], None]) -> None:
        while not self._pool.closing.wait(_BEAT_SECONDS):
            try:
                duty()
            except UNAVAILABLE:
                pass
            except Exception:
                if not self._pool.closing.is_set():
                    log.exception("the %s failed", threading.current_thread().name)
