"""The worker of `thiele serve`, kept running in a process of its own.

Apart from the API it can use another core, and no large upload can hold up its heartbeat.
"""

import logging
import secrets
import subprocess
import sys
import threading
from contextlib import suppress

from thiele.logs import fields
from thiele.store import workers
from thiele.store.database import UNAVAILABLE, Database

log = logging.getLogger(__name__)

_SECONDS_TO_STOP = 8


class Supervisor:
    def __init__(self, database: Database, slots: int) -> None:
        self._database, self._slots = database, slots
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._keep_running, name="supervisor")

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        self._thread.join()

    def _keep_running(self) -> None:
        while not self._stopping.is_set():
            id_ = secrets.token_hex(8)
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
