"""Sharing the API's threads and the request processes fairly between owners."""

import asyncio
from collections import Counter, deque
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from weakref import WeakValueDictionary

from thiele.base.errors import Busy

_MOST_WAITING = 64
"""Each owner may have this many large requests waiting, since each holds its body in memory."""
_THREADS_PER_OWNER = 4
"""The most threads that one owner may use. Threads share one interpreter, so more would gain little.

More threads for one owner would also make every other owner wait.
"""


class Threads:
    """Keeps one owner's burst of requests from taking every thread and database connection."""

    def __init__(self) -> None:
        self._in_use = WeakValueDictionary[str, asyncio.Semaphore]()

    def take(self, owner: str) -> asyncio.Semaphore:
        return self._in_use.setdefault(owner, asyncio.Semaphore(_THREADS_PER_OWNER))


class Turns:
    """Gives out the places for request processes.

    An owner gets at most half of the places. The last free place goes only to an owner who has none.
    """

    def __init__(self, places: int) -> None:
        self._places = places
        self._held = Counter[str]()
        self._waiting: dict[str, deque[asyncio.Event]] = {}
        """Each owner's waiting requests, with the owners in the order in which they were last served."""

    @asynccontextmanager
    async def take(self, owner: str) -> AsyncIterator[None]:
        line, granted = self._waiting.setdefault(owner, deque()), asyncio.Event()
        if len(line) >= _MOST_WAITING:
            raise Busy("too many large requests of this key are waiting already")
        line.append(granted)
        try:
            self._grant()
            await granted.wait()
            yield
        finally:
            if granted.is_set():
                self._held -= Counter([owner])
            else:
                line.remove(granted)
            self._grant()

    def _grant(self) -> None:
        self._waiting = {owner: line for owner, line in self._waiting.items() if line}
        while owners := [owner for owner in self._waiting if self._may_take_one(owner)]:
            owner = min(owners, key=lambda each: self._held[each])
            line = self._waiting.pop(owner)
            line.popleft().set()
            self._held[owner] += 1
            if line:
                self._waiting[owner] = line

    def _may_take_one(self, owner: str) -> bool:
        free, held = self._places - self._held.total(), self._held[owner]
        if not held:
            return free > 0
        return free > 1 and held < self._places // 2
