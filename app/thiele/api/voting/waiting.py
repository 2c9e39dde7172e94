"""Ballots that have arrived, and wait for their vote's lock.

A ballot is judged by when it arrived. That time is only ever in memory. Ballots wait here, in the
event loop, so a vote whose lock is stuck takes no thread or connection from any other vote.
"""

import asyncio
import time
from collections.abc import Awaitable, Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field
from typing import Any, TypeVar
from weakref import WeakValueDictionary

from fastapi import Request
from sqlalchemy.orm import Session

from thiele.api.backend import Backend
from thiele.api.isolation.work import Turn
from thiele.base.effort import LargeWork, is_limited
from thiele.store.engines import LONG_TRANSACTIONS, SHORT_TRANSACTIONS
from thiele.store.outages import Held

Answer = TypeVar("Answer")

LONGEST_SECONDS = LONG_TRANSACTIONS.lock
"""A ballot outwaits any frozen process, since sent again it might be late."""
_BRIEF = SHORT_TRANSACTIONS._replace(lock=0.1)
"""Long enough for another process's ballot, or for one step of a bulk write."""
PAUSE_SECONDS = 0.3
"""Between two tries at a lock. A stuck vote then has a connection for a quarter of the time."""
_LOCK_NOT_AVAILABLE = "55P03"


def writing(backend: Backend) -> AbstractContextManager[Session]:
    """A transaction for work under `patiently`. In a thread of the API it soon gives up on a lock."""
    return backend.database.writing(_BRIEF if is_limited() else None)


async def patiently(attempt: Callable[[], Awaitable[Answer]], since: float) -> Answer:
    """Try again, after a pause, for as long as the work only gives up on a lock."""
    while True:
        try:
            return await attempt()
        except Held as error:
            is_locked = getattr(error.orig, "sqlstate", None) == _LOCK_NOT_AVAILABLE
            if not is_locked or time.time() > since + LONGEST_SECONDS:
                raise
        await asyncio.sleep(PAUSE_SECONDS)


@dataclass(eq=False)
class Arrival:
    at: float
    box: str | None = None
    """The id of the ballot's meeting or election. None until its link has been looked up."""
    answered: asyncio.Event = field(default_factory=asyncio.Event)


class _TooLargeForTheLine(Exception):
    pass


class Arrivals:
    """The ballots that this process has received whole, and has yet to answer."""

    def __init__(self) -> None:
        self._unanswered: set[Arrival] = set()
        self._lines = WeakValueDictionary[tuple[str, str | None], asyncio.Lock]()

    @contextmanager
    def one(self, request: Request, box: str | None = None) -> Iterator[Arrival]:
        """Enter it once the body has been read. A short body was whole even before that."""
        arrival = Arrival(getattr(request.state, "whole_at", time.time()), box)
        self._unanswered.add(arrival)
        try:
            yield arrival
        finally:
            self._unanswered.remove(arrival)
            arrival.answered.set()

    async def answered(self, boxes: set[str], before: float) -> None:
        """Wait for each ballot that arrived before that time, and may be for one of these boxes."""
        for each in list(self._unanswered):
            if each.at < before and (each.box is None or each.box in boxes):
                await each.answered.wait()

    async def cast(
        self, work: Turn, arrival: Arrival, function: Callable[..., Answer], *arguments: Any
    ) -> Answer:
        """As `work.run`, but the small ballots of one box go one at a time, as its lock demands."""

        def if_small(backend: Backend) -> Answer:
            try:
                return function(backend, *arguments)
            except LargeWork:
                raise _TooLargeForTheLine from None

        try:
            async with self._lines.setdefault((work.owner, arrival.box), asyncio.Lock()):
                return await patiently(lambda: work.run(if_small), arrival.at)
        except _TooLargeForTheLine:
            return await patiently(lambda: work.run(function, *arguments), arrival.at)
