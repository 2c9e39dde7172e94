"""Request processes, as the API sees them."""

import asyncio
import logging
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any

import psutil

from thiele.api.isolation.fork_server import ForkServer, Order
from thiele.api.isolation.turns import Turns
from thiele.base.errors import TooLarge, Unavailable

log = logging.getLogger(__name__)

_POLL_SECONDS = 0.05
"""How often to check whether a request was abandoned, so that its process can be killed."""


class OverLimits(TooLarge):
    """The process ran out of time or memory."""


class RequestProcesses:
    def __init__(self, places: int, fork_server: ForkServer) -> None:
        self._turns, self._fork_server = Turns(places), fork_server
        self._threads = ThreadPoolExecutor(places, "request-process")

    async def run(self, owner: str, order: Order) -> Any:
        """Return the order's answer, or raise its error. Cancelling this call kills the process."""
        async with self._turns.take(owner):
            abandoned = threading.Event()
            try:
                return await asyncio.wrap_future(self._threads.submit(self._run, order, abandoned))
            finally:
                abandoned.set()

    def _run(self, order: Order, abandoned: threading.Event) -> Any:
        with self._fork_server.forked() as forked:
            try:
                order.send(forked.connection)
                answer, error = _outcome(forked.connection, abandoned)
            except (EOFError, OSError):
                if not forked.passed_a_limit():
                    log.warning("a request's process was killed")
                    raise Unavailable(
                        "this request's process was killed before it answered; try again"
                    ) from None
                raise OverLimits(
                    f"this takes more than {order.limits.seconds:g} seconds or "
                    f"{order.limits.memory_mb:,} MB, which is the limit for one request"
                ) from None
            finally:
                if abandoned.is_set():
                    _kill(forked.process)
        if error is not None:
            raise error
        return answer


def _outcome(connection: Connection, abandoned: threading.Event) -> tuple[Any, Exception | None]:
    while not abandoned.is_set():
        if connection.poll(_POLL_SECONDS):
            answer, error = connection.recv()
            return answer, error
    return None, None


def _kill(process: psutil.Process) -> None:
    """Kill the process and its children. It starts a child to open a workbook, for example."""
    with suppress(psutil.Error):
        for each in (*process.children(recursive=True), process):
            with suppress(psutil.Error):
                each.kill()
