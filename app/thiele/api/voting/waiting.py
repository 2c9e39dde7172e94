"""Ballots that have arrived, and wait for their vote's lock.

Whether a ballot is in time depends on when it arrived, and that time is kept only in memory. Ballots wait
in the event loop, so a vote whose lock is stuck takes no thread or connection from any other vote.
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
"""The longest that a ballot waits for a lock.

It outlasts any frozen process that holds the lock, since a ballot that is sent again might be late.
"""
_BRIEF = SHORT_TRANSACTIONS._replace(lock=0.1)
"""One try at a lock is long enough to outlast another process's ballot, or one step of a bulk write."""
PAUSE_SECONDS = 0.3
"""The pause between two tries at a lock. A stuck vote then uses a connection a quarter of the time."""
_LOCK_NOT_AVAILABLE = "55P03"


def writing(backend: Backend) -> AbstractContextManager[Session]:
    """A transaction for work under `patiently`. In a thread of the API it soon gives up on a lock."""
    return backend.database.writing(_BRIEF if is_limited() else None)


async def patiently(attempt: Callable[[], Awaitable[Answer]], since: float) -> Answer:
    """Repeat `attempt` while it times out on a lock, until `LONGEST_SECONDS` after the time `since`."""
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
        """Track one ballot until it is answered. Enter the block once the request's body has been read.

        For a short body, the time of arrival is the earlier moment at which the server had all of it.
        """
        arrival = Arrival(getattr(request.state, "whole_at", time.time()), box)
        self._unanswered.add(arrival)
        try:
            yield arrival
        finally:
            self._unanswered.remove(arrival)
            arrival.answered.set()

    async def answered(self, boxes: set[str], before: float) -> None:
        """Wait for each ballot that arrived before the time `before`, and may be for one of the `boxes`."""
        for each in list(self._unanswered):
            if each.at < before and (each.box is None or each.box in boxes):
                await each.answered.wait()

    async def cast(
        self, work: Turn, arrival: Arrival, function: Callable[..., Answer], *arguments: Any
    ) -> Answer:
        """Call `function` through `work.run`, with retries while the vote's lock is taken.

        Small ballots for one vote go one at a time, since they all need its lock. Large work leaves that
        line.
        """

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
