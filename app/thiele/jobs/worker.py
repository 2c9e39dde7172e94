"""A worker takes jobs from the queue, sends heartbeats, and takes over the jobs of dead workers."""

import logging
import secrets
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import Context
from functools import partial

from dbos import DBOS, DBOSPortableJSONSerializer

from thiele.base import logs
from thiele.base.settings import Settings
from thiele.jobs import queue
from thiele.jobs.recovery import Recovery, drop_earlier_workflows, prune_history
from thiele.jobs.runner import Runner
from thiele.jobs.slots import Slots
from thiele.jobs.solvers import Closing, SolverPool
from thiele.store import workers
from thiele.store.database import UNAVAILABLE, Database

log = logging.getLogger(__name__)

_BEAT_SECONDS = 1
_BEATS_BETWEEN_LOOKS = 10
"""The beats between looks for abandoned jobs. While no worker comes or goes, such jobs are rare."""
_CALLBACKS_AT_ONCE = 8
_MAIL_CONNECTIONS = 2
"""The most SMTP connections at once. Providers allow one account only a few."""
_QUEUE_POLL_SECONDS = 0.5
"""The pause between polls of the queues of callbacks and mail. DBOS can only poll its queues."""
_UNUSED_QUEUE_POLL_SECONDS = 10
"""The pause between polls for callbacks if no hosts are listed. Recording that they fail is not urgent."""
_UNLIMITED = 10**9
"""The limit on DBOS's recoveries. A task's own row counts tries, and keeps the reason for giving up."""


def _queues(settings: Settings) -> dict[str, tuple[int, float]]:
    """For each queue that the worker serves, its jobs at once and the seconds between its polls."""
    pause = _QUEUE_POLL_SECONDS if settings.webhook_hosts else _UNUSED_QUEUE_POLL_SECONDS
    queues = {queue.WEBHOOK_QUEUE: (_CALLBACKS_AT_ONCE, pause)}
    # Mail waits for a worker that has a server to give it to.
    if settings.smtp_url is not None:
        queues[queue.MAIL_QUEUE] = _MAIL_CONNECTIONS, _QUEUE_POLL_SECONDS
    return queues


class Worker:
    """A process has at most one worker, since DBOS is a singleton."""

    def __init__(
        self, settings: Settings, database: Database, slots: int, id_: str | None = None
    ) -> None:
        self.id = id_ or secrets.token_hex(8)
        self._database, self._slot_count = database, slots
        self._queues = _queues(settings)
        self._pool = SolverPool(slots, settings.solver_memory_mb)
        self._runner = Runner(settings, database, self._pool.closing)
        self._slots = Slots(database, self._runner, self._pool)
        self._queue_stopped = threading.Event()
        self._in_hand: set[str] = set()
        self._recovery = Recovery(database, self.id, self._in_hand.copy, self._slots.retire)
        self._live: set[str] = set()
        self._should_look = threading.Event()
        # Two threads, because DBOS backs off for up to a minute after an outage, and a beat must not.
        self._heart = threading.Thread(target=self._keep_beating, daemon=True, name="heartbeat")
        self._watch = threading.Thread(target=self._keep_watch, daemon=True, name="watch")

    def start(self) -> None:
        self._beat()
        DBOS(
            config={
                "name": queue.APPLICATION,
                "system_database_engine": self._database.new_engine(),
                # `queue.migrate` has run DBOS's migrations already.
                "run_migrations": False,
                # Our workflows send no messages, and LISTEN does not pass PgBouncer.
                "use_listen_notify": False,
                "application_version": queue.APPLICATION_VERSION,
                # With the default id, a starting worker would take over its peers' running jobs.
                "executor_id": self.id,
                "serializer": DBOSPortableJSONSerializer(),
                "enable_otlp": False,
                "log_level": "WARNING",
            }
        )
        slot = self._register(queue.SLOT_WORKFLOW, self._slots.work)
        self._register(queue.WEBHOOK_WORKFLOW, partial(self._send, self._runner.call_back))
        self._register(queue.MAIL_WORKFLOW, partial(self._send, self._runner.send_mail))
        DBOS.listen_queues(list(self._queues))
        with self._database.migration_lock():
            DBOS.launch()
            for name, (at_once, pause) in self._queues.items():
                DBOS.register_queue(name, worker_concurrency=at_once, polling_interval_sec=pause)
            drop_earlier_workflows()
        # Look before the slots start, so that the jobs of an earlier release are back in their places
        # before any job is taken.
        self._recovery.look()
        self._beat()
        self._heart.start()
        self._slots.start(slot, self._slot_count)
        self._watch.start()
        log.info("worker started", extra=logs.fields(worker_id=self.id, slots=self._slot_count))

    def stop(self) -> None:
        """Stop, and let running jobs wait again, where another worker finds them at once."""
        self._pool.close()
        self._slots.stop()
        DBOS.destroy()
        self._queue_stopped.set()
        if self._heart.is_alive():
            self._heart.join(5)
        with suppress(*UNAVAILABLE), self._database.writing() as session:
            workers.leave(session, self.id)

    def _register(self, name: str, work: Callable[..., None]) -> Callable[..., None]:
        """Make a workflow of `work`, which gets the workflow's id and then its arguments."""

        @DBOS.workflow(name=name, max_recovery_attempts=_UNLIMITED)
        def workflow(*arguments: str | int) -> None:
            workflow_id = DBOS.workflow_id or ""
            self._in_hand.add(workflow_id)
            try:
                # A job is safe to repeat whole. Outside DBOS's context it needs no recorded steps,
                # and may enqueue within its own transaction.
                Context().run(work, workflow_id, *arguments)
            finally:
                self._in_hand.discard(workflow_id)

        return workflow

    def _send(self, send: Callable[[str, int], None], _: str, id_: str, earlier_tries: int) -> None:
        """Send a callback or a batch of mail."""
        try:
            with logs.about(run_id=id_):
                send(id_, earlier_tries)
        except Closing:
            # Stay in this workflow until the queue has stopped. Otherwise the queue would hand this
            # closing worker one job after another.
            self._queue_stopped.wait()
            raise

    def _beat(self) -> None:
        with self._database.writing(waits_for_disk=False) as session:
            workers.beat(session, self.id, self._pool.slots)
            live = set(workers.live(session))
            self._slots.note_beat()
            # This finds the jobs whose ring was lost.
            self._slots.call_if_any_waits(session)
        if live != self._live:
            self._live = live
            self._should_look.set()

    def _keep_beating(self) -> None:
        while not self._pool.closing.wait(_BEAT_SECONDS):
            with self._surviving():
                self._beat()

    def _keep_watch(self) -> None:
        while not self._pool.closing.is_set():
            self._should_look.clear()
            is_in_doubt = True
            with self._surviving():
                try:
                    is_in_doubt = self._recovery.look()
                except Exception:
                    self._recovery.forget()
                    raise
                prune_history()
            # Looks are at least a beat apart, so that a suspect has the time to clear itself.
            self._pool.closing.wait(_BEAT_SECONDS)
            if not is_in_doubt:
                self._should_look.wait((_BEATS_BETWEEN_LOOKS - 1) * _BEAT_SECONDS)

    @contextmanager
    def _surviving(self) -> Iterator[None]:
        """Swallow any error, so that a thread that the worker depends on keeps running."""
        try:
            yield
        except UNAVAILABLE:
            pass
        except Exception:
            if not self._pool.closing.is_set():
                log.exception("the %s failed", threading.current_thread().name)
