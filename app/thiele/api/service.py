"""What the routes share: the database, the queue, and waiting for tasks."""

from collections.abc import Callable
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
from thiele.api.waiting import Waiting
from thiele.base.settings import Settings
from thiele.store.database import Database

Answer = TypeVar("Answer")


class Service(Backend):
    """The API process's `Backend`, which also has threads, request processes, access control and metrics."""

    def __init__(self, settings: Settings, database: Database, fork_server: ForkServer) -> None:
        super().__init__(settings, database)
        self.threads = Threads()
        self.processes = RequestProcesses(settings.request_processes, fork_server)
        self.access, self.metrics = Access(settings, database), Metrics(database)
        self.is_stopping: Callable[[], bool] = lambda: False
        self.waiting = Waiting(database, lambda: self.is_stopping())

    async def read(self, query: Callable[[Session], Answer]) -> Answer:
        """Run the query in a thread, outside any transaction."""

        def run() -> Answer:
            with self.database.reading() as session:
                return query(session)

        return await run_in_threadpool(run)


async def _service(request: Request) -> Service:
    service: Service = request.app.state.service
    return service


Shared = Annotated[Service, Depends(_service)]
Cursor = Annotated[str | None, Query(description="The `next_cursor` of the page before.")]
Limit = Annotated[int, Query(ge=1, le=200)]
