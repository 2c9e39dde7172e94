"""The worker of `thiele serve`, kept running in a process of its own.

Apart from the API it can use another core, and no large upload can hold up its heartbeat.
"""

import logging
import secrets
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
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._keep_running, name="supervisor")

    def start(self) -> None:
        """Returns once the worker is alive, so that the first answer of `/readyz` counts it."""
        self._thread.start()
        deadline = time.monotonic() + _SECONDS_TO_START
        with suppress(*UNAVAILABLE), self._database.reading() as session:
            while self._worker_id not in workers.live(session) and time.monotonic() < deadline:
                time.sleep(0.05)

    def stop(self) -> None:
        self._stopping.set()
        self._thread.join()

    def _keep_running(self) -> None:
        while not self._stopping.is_set():
            self._worker_id = id_ = secrets.token_hex(8)
            line = [
                sys.executable,
                "-P",
                "-m",
                "thiele",
                "worker",
                f"--workers={self._slots}",
                f"--supervised-as={id_}",
            ]
            # The worker stops when its standard input closes, so it cannot outlive this process.
            with subprocess.Popen(line, stdin=subprocess.PIPE, start_new_session=True) as worker:
                while worker.poll() is None and not self._stopping.wait(0.2):
                    pass
                with suppress(subprocess.TimeoutExpired):
                    worker.communicate(timeout=_SECONDS_TO_STOP)
                worker.kill()
            # It is known to be dead, so its runs need not wait for its silence to be noticed.
            with suppress(*UNAVAILABLE), self._database.writing() as session:
                workers.leave(session, id_)
            if not self._stopping.wait(0.5):
                log.error(
                    "the worker ended, and is started again", extra=fields(code=worker.returncode)
                )
