"""Running a function for a request: in a thread if the work is small, or else in its own process.

`Turn` runs functions for an owner. `Caller` does so for an HTTP request, and gives up when the client
disconnects. A route gets a `Caller` for the request's key by declaring a parameter of type `Work`.
"""

import asyncio
from collections.abc import AsyncIterator, Callable
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any, Concatenate, ParamSpec, TypeVar

from fastapi import Depends, Request
from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect

from thiele.api.backend import Backend
from thiele.api.handling.access import Owner
from thiele.api.isolation.fork_server import Limits, Order
from thiele.api.service import Service, Shared
from thiele.base.effort import LargeWork, only_small_work
from thiele.base.languages import current_language, speaking

Answer = TypeVar("Answer")
Arguments = ParamSpec("Arguments")


def _in_language(language: str, function: Callable[..., Answer], *arguments: Any) -> Answer:
    """Call `function` in the request's language, which a request process does not inherit."""
    with speaking(language):
        return function(*arguments)


@dataclass(frozen=True)
class Turn:
    """Runs functions within one owner's share of the threads and the request processes."""

    service: Service
    owner: str

    async def run(
        self,
        function: Callable[Concatenate[Backend, Arguments], Answer],
        *arguments: Arguments.args,
        **keywords: Arguments.kwargs,
    ) -> Answer:
        """Call `function` with a backend and the arguments, in a thread.

        If the work proves large, `function` starts over in a request process. So whatever it commits
        before that point must be safe to repeat.
        """

        def if_small() -> Answer:
            with only_small_work():
                return function(self.service, *arguments, **keywords)

        try:
            async with self.service.threads.take(self.owner):
                return await run_in_threadpool(if_small)
        except LargeWork:
            pass
        settings = self.service.settings
        limits = Limits(settings.request_seconds, settings.request_memory_mb)
        return await self.run_apart(limits, partial(function, **keywords), *arguments)

    async def run_apart(
        self, limits: Limits, function: Callable[..., Answer], *arguments: Any
    ) -> Answer:
        """Call `function` in a request process, which is ended if the client disconnects."""
        in_language = partial(_in_language, current_language(), function)
        order = Order(self.service.settings, limits, in_language, arguments)
        working = asyncio.create_task(self.service.processes.run(self.owner, order))
        leaving = asyncio.create_task(self._until_disconnected())
        try:
            await asyncio.wait([working, leaving], return_when=asyncio.FIRST_COMPLETED)
            if not working.done():
                raise ClientDisconnect
            answer: Answer = working.result()
            return answer
        finally:
            working.cancel()
            leaving.cancel()
            # The request process may have added a job, and on SQLite it cannot ring the worker itself.
            self.service.database.bells.pass_on("job_waits")

    async def _until_disconnected(self) -> None:
        """Never returns, since work that no request waits for has no client."""
        await asyncio.Future()


@dataclass(frozen=True)
class Caller(Turn):
    """Runs functions for an HTTP request, and ends a request process if the client disconnects.

    Read the request's body first, since watching for a disconnection discards what is left of it.
    """

    request: Request

    async def _until_disconnected(self) -> None:
        while (await self.request.receive())["type"] != "http.disconnect":
            pass


def visitor(request: Request, service: Service, owner: str) -> Caller:
    """A `Caller` for someone who follows a link of the owner's, and has no key.

    All of an owner's visitors have one share of threads and processes, separate from the owner's share.
    The share's name cannot clash with an owner's, since no owner's name holds a slash.
    """
    return Caller(service, f"{owner}/visitors", request)


async def _caller(request: Request, service: Shared, owner: Owner) -> Caller:
    return Caller(service, owner, request)


Work = Annotated[Caller, Depends(_caller)]
"""The type of a route's parameter that gets a `Caller` for the owner of the request's key."""


async def _in_turn(service: Shared, owner: Owner) -> AsyncIterator[None]:
    async with service.threads.take(owner):
        yield


IN_TURN = Depends(_in_turn, scope="function")
"""A dependency that counts a route towards its owner's share of threads.

A route that writes without `Work` needs it, since the route holds a thread and a connection while it
waits for a lock.
"""
