"""The worker of `thiele serve`, kept running in a process of its own.

In its own process the worker can use another core, and no large upload can hold up its heartbeat.
"""

import logging
import secrets
import socket
import subprocess
import sys
import threading
import time
from contextlib import suppress

from thiele.base.logs import fields
from thiele.store import workers
from thiele.store.database import UNAVAILABLE, Database

log = logging.getLogger(__name__)

_SECONDS_TO_START, _SECONDS_TO_STOP = 10, 8


class Supervisor:
    def __init__(self, database: Database, slots: int) -> None:
        self._database, self._slots = database, slots
        self._worker_id = ""
        self._wire: socket.socket | None = None
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._keep_running, name="supervisor")

    def start(self) -> None:
        """Start the worker and wait for its first beat, so that `/readyz` counts it from the start."""
        self._thread.start()
        deadline = time.monotonic() + _SECONDS_TO_START
        with suppress(*UNAVAILABLE), self._database.reading() as session:
            while self._worker_id not in workers.live(session) and time.monotonic() < deadline:
                time.sleep(0.05)

    def stop(self) -> None:
        self._stopping.set()
        self._hang_up()
        self._thread.join()

    def _hang_up(self) -> None:
        if (wire := self._wire) is not None:
            with suppress(OSError):
                wire.shutdown(socket.SHUT_RDWR)

    def _keep_running(self) -> None:
        while not self._stopping.is_set():
            self._worker_id = id_ = secrets.token_hex(8)
            code = self._run_worker(id_)
            # The worker is known to be dead, so its runs need not wait for its silence to be noticed.
            with suppress(*UNAVAILABLE), self._database.writing() as session:
                workers.leave(session, id_)
            if not self._stopping.wait(0.5):
                log.error("the worker ended, and is started again", extra=fields(code=code))

    def _run_worker(self, id_: str) -> int:
        """Run one worker until it ends or should stop, and return its exit code.

        Its standard input is a socket that carries the bells. The worker stops when this end closes,
        so it cannot outlive this process.
        """
        options = f"--workers={self._slots}", f"--supervised-as={id_}"
        line = [sys.executable, "-P", "-m", "thiele", "worker", *options]
        self._wire, theirs = socket.socketpair()
        with theirs:
            worker = subprocess.Popen(line, stdin=theirs.fileno(), start_new_session=True)
        with self._wire:
            if not self._stopping.is_set():
                self._database.bells.follow(self._wire)
            self._hang_up()
        with suppress(subprocess.TimeoutExpired):
            worker.wait(_SECONDS_TO_STOP)
        worker.kill()
        return worker.wait()
