"""Request processes, as the API sees them."""

import asyncio
import os
import socket
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from typing import Any

import psutil

from thiele.api.isolation import fork_server
from thiele.api.isolation.fork_server import Order
from thiele.api.isolation.turns import Turns
from thiele.election.errors import TooLarge

_POLL_SECONDS = 0.05
"""How soon a process is ended once nobody waits for it."""


class OverLimits(TooLarge):
    """The process ran out of time or memory."""


class RequestProcesses:
    def __init__(self, places: int) -> None:
        self._turns = Turns(places)
        self._threads = ThreadPoolExecutor(places, "request-process")
        self._lock = threading.Lock()
        self._modules: tuple[str, ...] = ()
        self._server: tuple[subprocess.Popen[bytes], socket.socket] | None = None

    def start(self, *modules: str) -> None:
        """Load these modules in the background now, so that no request waits for that."""
        self._modules = modules
        self._fork_server()

    def stop(self) -> None:
        if self._server is not None:
            process, channel = self._server
            channel.close()
            try:
                process.wait(1)
            except subprocess.TimeoutExpired:
                # It is still loading, so it has started nothing.
                process.kill()
                process.wait()

    async def run(self, owner: str, order: Order) -> Any:
        """The function's answer, or its error. Cancelling this ends the process."""
        async with self._turns.take(owner):
            abandoned = threading.Event()
            try:
                return await asyncio.wrap_future(self._threads.submit(self._run, order, abandoned))
            finally:
                abandoned.set()

    def _run(self, order: Order, abandoned: threading.Event) -> Any:
        connection, theirs = Pipe()
        with connection:
            with theirs, self._lock:
                socket.send_fds(self._fork_server(), [b"."], [theirs.fileno()])
            process = psutil.Process(connection.recv())
            try:
                connection.send(order)
                answer, error = _outcome(connection, abandoned)
            except (EOFError, OSError):
                raise OverLimits(
                    f"this takes more than {order.limits.seconds:g} seconds or "
                    f"{order.limits.memory_mb:,} MB, which is the limit for one request"
                ) from None
            finally:
                if abandoned.is_set():
                    _kill(process)
        if error is not None:
            raise error
        return answer

    def _fork_server(self) -> socket.socket:
        """Its channel. It is started again if it has died."""
        if self._server is None or self._server[0].poll() is not None:
            channel, theirs = socket.socketpair()
            line = [sys.executable, "-P", "-m", fork_server.__name__, str(theirs.fileno())]
            with theirs:
                process = subprocess.Popen(
                    [*line, *self._modules],
                    stdin=subprocess.DEVNULL,
                    pass_fds=[theirs.fileno()],
                    # It ends its whole process group when the channel closes.
                    start_new_session=True,
                    # A process with threads cannot safely fork.
                    env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
                )
            self._server = process, channel
        return self._server[1]


def _outcome(connection: Connection, abandoned: threading.Event) -> tuple[Any, Exception | None]:
    while not abandoned.is_set():
        if connection.poll(_POLL_SECONDS):
            answer, error = connection.recv()
            return answer, error
    return None, None


def _kill(process: psutil.Process) -> None:
    """With any process that it started, as to open a workbook."""
    with suppress(psutil.Error):
        for each in (*process.children(recursive=True), process):
            with suppress(psutil.Error):
                each.kill()
