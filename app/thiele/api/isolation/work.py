"""Doing a request's work: here if it is small, and else in a process of its own."""

import asyncio
from collections.abc import Callable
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

Answer = TypeVar("Answer")
Arguments = ParamSpec("Arguments")


@dataclass(frozen=True)
class Turn:
    """Work that is done in an owner's turn, whether or not a request waits for it."""

    service: Service
    owner: str

    async def run(
        self,
        function: Callable[Concatenate[Backend, Arguments], Answer],
        *arguments: Arguments.args,
        **keywords: Arguments.kwargs,
    ) -> Answer:
        """`function` starts over if it proves large, so what it commits before that must be repeatable."""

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
        """In a process of its own, which is ended if the caller leaves."""
        order = Order(self.service.settings, limits, function, arguments)
        working = asyncio.create_task(self.service.processes.run(self.owner, order))
        leaving = asyncio.create_task(self._until_it_leaves())
        try:
            await asyncio.wait([working, leaving], return_when=asyncio.FIRST_COMPLETED)
            if not working.done():
                raise ClientDisconnect
            answer: Answer = working.result()
            return answer
        finally:
            working.cancel()
            leaving.cancel()

    async def _until_it_leaves(self) -> None:
        await asyncio.Future()


@dataclass(frozen=True)
class Caller(Turn):
    """Use it only once the request's body has been read."""

    request: Request

    async def _until_it_leaves(self) -> None:
        while (await self.request.receive())["type"] != "http.disconnect":
            pass


def visitor(request: Request, service: Service, owner: str) -> Caller:
    """An owner's visitors share one turn, which is not the owner's own. No name holds a slash."""
    return Caller(service, f"{owner}/visitors", request)


async def _caller(request: Request, service: Shared, owner: Owner) -> Caller:
    return Caller(service, owner, request)


Work = Annotated[Caller, Depends(_caller)]
