"""Waiting for an explanation or an analysis, and answering a request with its document."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass

from fastapi import Response
from fastapi.responses import JSONResponse
from starlette.concurrency import run_in_threadpool

from thiele.api.backend import Backend
from thiele.api.isolation.work import Caller
from thiele.api.service import Service
from thiele.base.errors import Conflict, NotFound
from thiele.store import tasks
from thiele.store.tables import DocumentRow

Find = Callable[[], Awaitable[tasks.State]]
"""Reads the state of the task that a request asks for."""


@dataclass(frozen=True)
class Documents:
    """The documents of one kind of task, with the error messages for a failed or a deleted task."""

    table: type[DocumentRow]
    if_failed: str
    if_gone: str

    async def made(
        self, service: Service, find: Find, wait: float, *, may_retry: bool
    ) -> str | None:
        """The task's id if its document is made within `wait` seconds, and otherwise None.

        A failed task raises `Conflict`. With `may_retry` the failed task is also deleted, so that the
        next request starts it afresh.
        """
        state = await find()
        if wait and not state.has_document and state.error is None:
            await service.waiting.until_ended(self.table, state.id, wait)
            state = await find()
        if state.error is not None:
            if may_retry:
                await run_in_threadpool(self._forget, service, state.id)
            raise Conflict(f"{self.if_failed}: {state.error}")
        return state.id if state.has_document else None

    async def response(self, work: Caller, find: Find, wait: float) -> Response:
        """The document if it is made within `wait` seconds, and otherwise 202."""
        if id_ := await self.made(work.service, find, wait, may_retry=True):
            return await work.run(self._read, id_)
        return JSONResponse({"status": "pending"}, 202, {"Retry-After": "1"})

    def _read(self, backend: Backend, id_: str) -> Response:
        with backend.database.reading() as session:
            document = tasks.document(session, self.table, id=id_)
        if document is None:
            raise NotFound(self.if_gone)
        return JSONResponse(document)

    def _forget(self, backend: Backend, id_: str) -> None:
        with backend.database.writing() as session:
            tasks.remove(session, self.table, id_)
