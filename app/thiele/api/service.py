"""What the routes share: the database, the queue, and waiting for tasks."""

import asyncio
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Annotated, TypeVar

from fastapi import Depends, Query, Request
from sqlalchemy.orm import Session
from starlette.concurrency import run_in_threadpool

from thiele.api.backend import Backend
from thiele.api.handling.access import Access
from thiele.api.isolation.fork_server import ForkServer
from thiele.api.isolation.processes import RequestProcesses
from thiele.api.isolation.turns import Threads
from thiele.api.metrics import Metrics
from thiele.base.settings import Settings
from thiele.store import tasks
from thiele.store.database import UNAVAILABLE, Database
from thiele.store.tables import TaskRow

Answer = TypeVar("Answer")
_TaskKey = tuple[type[TaskRow], str]

_FIRST_POLL, _SLOWEST_POLL = 0.01, 0.2
"""Seconds. Small tasks end within a few first polls, and long ones are not worth many queries."""


class Service(Backend):
    """The backend of the API process, with what only that process has."""

    def __init__(self, settings: Settings, database: Database, fork_server: ForkServer) -> None:
        super().__init__(settings, database)
        self.threads = Threads()
        self.processes = RequestProcesses(settings.request_processes, fork_server)
        self.access, self.metrics = Access(settings, database), Metrics(database)
        self._waiting: defaultdict[_TaskKey, set[asyncio.Event]] = defaultdict(set)
        self._poller: asyncio.Task[None] | None = None
        self._pause = _FIRST_POLL
        self.is_stopping: Callable[[], bool] = lambda: False

    async def read(self, query: Callable[[Session], Answer]) -> Answer:
        """Run the query in a thread, outside any transaction."""

        def run() -> Answer:
            with self.database.reading() as session:
                return query(session)

        return await run_in_threadpool(run)

    async def wait_for(self, table: type[TaskRow], id_: str, seconds: float) -> None:
        """Wait until the task ends or is gone, for at most `seconds`. All waiters share one poll."""
        key, ended = (table, id_), asyncio.Event()
        self._waiting[key].add(ended)
        self._pause = _FIRST_POLL
        if self._poller is None or self._poller.done():
            self._poller = asyncio.create_task(self._poll())
        try:
            with suppress(TimeoutError):
                await asyncio.wait_for(ended.wait(), seconds)
        finally:
            self._waiting[key].discard(ended)
            if not self._waiting[key]:
                del self._waiting[key]

    async def _poll(self) -> None:
        while self._waiting:
            # With many waiting, each is far back in the queue, and quick polls would only slow it.
            await asyncio.sleep(
                min(max(self._pause, len(self._waiting) * _FIRST_POLL / 4), _SLOWEST_POLL)
            )
            self._pause = min(self._pause * 1.05, _SLOWEST_POLL)
            asked = set(self._waiting)
            with suppress(*UNAVAILABLE):
                if not self.is_stopping():
                    asked -= await self.read(partial(_unfinished, asked))
                for key in asked:
                    for ended in self._waiting.get(key, ()):
                        ended.set()


def _unfinished(keys: set[_TaskKey], session: Session) -> set[_TaskKey]:
    ids = defaultdict[type[TaskRow], list[str]](list)
    for table, id_ in keys:
        ids[table].append(id_)
    return {(table, id_) for table in ids for id_ in tasks.unfinished(session, table, ids[table])}


async def _service(request: Request) -> Service:
    service: Service = request.app.state.service
    return service


Shared = Annotated[Service, Depends(_service)]
Cursor = Annotated[str | None, Query(description="The `next_cursor` of the page before.")]
Limit = Annotated[int, Query(ge=1, le=200)]
