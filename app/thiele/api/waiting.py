"""Requests that wait for a task to end."""

import asyncio
from collections import defaultdict, deque
from collections.abc import Callable
from contextlib import suppress

from starlette.concurrency import run_in_threadpool

from thiele.store import tasks
from thiele.store.database import UNAVAILABLE, Database
from thiele.store.tables import TaskRow

_FIRST_POLL, _SLOWEST_POLL = 0.01, 0.2
"""The shortest and longest pause between polls, in seconds.

Small tasks end within the first few polls, and long tasks are not worth many queries.
"""
_RINGS_REMEMBERED = 64
"""How many ended tasks are remembered, since a small task can end before its request begins to wait."""


class Waiting:
    """Wakes each waiting request when the bell rings for its task. A shared poll covers lost rings."""

    def __init__(self, database: Database, is_stopping: Callable[[], bool]) -> None:
        self._database, self._is_stopping = database, is_stopping
        self._requests: dict[asyncio.Future[None], tuple[type[TaskRow], str]] = {}
        self._lately_ended = deque[str](maxlen=_RINGS_REMEMBERED)
        self._loop: asyncio.AbstractEventLoop | None = None
        self._poller: asyncio.Task[None] | None = None
        self._pause = _FIRST_POLL

    async def until_ended(self, table: type[TaskRow], id_: str, seconds: float) -> None:
        """Wait until the task ends or is gone, for at most `seconds`."""
        if id_ in self._lately_ended:
            return
        if self._loop is None:
            self._loop = asyncio.get_running_loop()
            self._database.bells.listen("task_ended", self._on_ring)
        ended = self._loop.create_future()
        self._requests[ended] = table, id_
        self._pause = _SLOWEST_POLL if self._database.bells.is_connected else _FIRST_POLL
        if self._poller is None or self._poller.done():
            self._poller = asyncio.create_task(self._poll())
        try:
            with suppress(TimeoutError):
                async with asyncio.timeout(seconds):
                    await ended
        finally:
            del self._requests[ended]

    def _on_ring(self, id_: str) -> None:
        assert self._loop is not None
        # The loop is closed while the service shuts down.
        with suppress(RuntimeError):
            self._loop.call_soon_threadsafe(self._wake, {id_})

    def _wake(self, ids: set[str]) -> None:
        self._lately_ended.extend(ids)
        for ended, (_, id_) in self._requests.items():
            if id_ in ids and not ended.done():
                ended.set_result(None)

    async def _poll(self) -> None:
        while self._requests:
            # When many requests wait, their tasks are far back in the queue, and quick polls would only
            # slow the queue down.
            await asyncio.sleep(
                min(max(self._pause, len(self._requests) * _FIRST_POLL / 4), _SLOWEST_POLL)
            )
            self._pause = min(self._pause * 1.05, _SLOWEST_POLL)
            asked = defaultdict[type[TaskRow], set[str]](set)
            for table, id_ in self._requests.values():
                asked[table].add(id_)
            with suppress(*UNAVAILABLE):
                for table, ids in asked.items():
                    if not self._is_stopping():
                        ids -= await run_in_threadpool(self._unfinished, table, ids)
                    self._wake(ids)

    def _unfinished(self, table: type[TaskRow], ids: set[str]) -> set[str]:
        with self._database.reading() as session:
            return tasks.unfinished(session, table, ids)
