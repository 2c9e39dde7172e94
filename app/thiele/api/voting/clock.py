"""The clock that closes votes. Each vote is closed by its own asyncio task, and waits for no other vote.

Only the count depends on the clock. A late ballot is refused because of its time of arrival, even if the
clock has not closed the vote yet.
"""

import asyncio
import logging
import time
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from functools import partial
from typing import Any, TypeVar

from fastapi import FastAPI, Request

from thiele.api.backend import Backend
from thiele.api.isolation.work import Caller, Turn
from thiele.api.service import Service
from thiele.api.voting import closing, waiting
from thiele.base import logs
from thiele.base.errors import NotFound, Unavailable
from thiele.store import ballots, deleting, meetings
from thiele.store.database import UNAVAILABLE

log = logging.getLogger(__name__)
Answer = TypeVar("Answer")

_POLL_SECONDS = 5
"""How often the clock looks for closing times that another process set, and for unfinished closings.

A change made in this process wakes the clock at once.
"""
_QUIET_SECONDS = 1
"""How long a due vote must be quiet before it is shut.

A ballot that waits in another process tries the lock several times within this time.
"""
_SECONDS_AFTER_A_FAULT = 60
"""The pause before a failed closing is tried again, so that one such vote does not fill the log."""


class Clock:
    def __init__(self, service: Service) -> None:
        self.arrivals = waiting.Arrivals()
        self._service, self._woken = service, asyncio.Event()
        self._closing: set[str] = set()

    def wake(self) -> None:
        self._woken.set()

    async def keep_time(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            while True:
                self._woken.clear()
                next_look = time.time() + _POLL_SECONDS
                for owner, id_, closes_at in await self._due(next_look):
                    if closes_at > time.time():
                        next_look = min(next_look, closes_at)
                    elif id_ not in self._closing:
                        self._closing.add(id_)
                        tasks.create_task(self._close(owner, id_))
                with suppress(TimeoutError):
                    async with asyncio.timeout(next_look - time.time()):
                        await self._woken.wait()

    async def _due(self, by: float) -> list[tuple[str, str, float]]:
        try:
            return await self._service.read(partial(meetings.due, by=by))
        except UNAVAILABLE:
            pass
        except Exception:
            log.exception("the closing times could not be read")
        return []

    async def _close(self, owner: str, id_: str) -> None:
        work = Turn(self._service, f"{owner}/clock")
        try:
            with suppress(NotFound, Unavailable, *UNAVAILABLE):
                if owner == deleting.NOBODY:
                    await work.run(lambda backend: deleting.finish(backend.database, id_))
                elif await self.shut_if_due(work, owner, id_):
                    close = partial(work.run, closing.close_meeting, owner, id_)
                    await waiting.patiently(close, time.time())
        except Exception:
            log.exception("a vote could not be closed", extra=logs.fields(meeting_id=id_))
            await asyncio.sleep(_SECONDS_AFTER_A_FAULT)
        finally:
            self._closing.remove(id_)

    async def shut_if_due(self, work: Turn, owner: str, id_: str) -> bool:
        """Shut a vote that is due, once the ballots that came in time are stored. Returns whether it is shut.

        This process knows which of its own ballots are still waiting. A ballot in another process shows
        only when it is stored. So the vote stays open until two looks, a second apart, find its lock free
        and its ballots unchanged. `id_` is the id of a meeting or of one of its elections.
        """
        due = await self._service.read(lambda session: meetings.if_due(session, owner, id_))
        if due is None:
            return False
        await self.arrivals.answered({due.id, *due.elections}, due.closes_at)
        started = time.time()
        seen: int | None = None

        async def look() -> bool:
            nonlocal seen
            # If this try finds the lock taken and raises, the version that was seen before is forgotten.
            before, seen = seen, None
            may_wait = time.time() < started + waiting.LONGEST_SECONDS
            is_due, seen = await work.run(_shut_if_quiet, owner, due.id, before, may_wait=may_wait)
            return is_due

        while (is_due := await waiting.patiently(look, started)) and seen is not None:
            await asyncio.sleep(_QUIET_SECONDS)
        return is_due


def _shut_if_quiet(
    backend: Backend, owner: str, id_: str, seen: int | None, *, may_wait: bool
) -> tuple[bool, int | None]:
    """Shut a due vote if its ballots still have the version `seen` and its lock was free.

    Returns whether the vote is due, and the ballots' version if the vote needs another look. Without
    `may_wait`, a due vote is shut at once.
    """
    asked = time.time()
    with waiting.writing(backend) as session:
        meetings.take_turn(session, id_)
        was_free = time.time() - asked < waiting.PAUSE_SECONDS
        meeting = meetings.get(session, owner, id_, lock=True)
        # The closing time may have been put off at the last moment.
        if meeting.state != "closed":
            return False, None
        if meeting.row.state == "open" and may_wait:
            version = ballots.version(session, meeting.questions[0].election.id)
            if version != seen or not was_free:
                return True, version
        meetings.shut(meeting)
    return True, None


def of(request: Request) -> Clock:
    clock: Clock = request.app.state.clock
    return clock


async def minding(work: Caller, function: Callable[..., Answer], *arguments: Any) -> Answer:
    """Call `work.run` and then wake the clock. Use it for work that may set a closing time or open a vote."""
    answer = await work.run(function, *arguments)
    of(work.request).wake()
    return answer


async def close_by_hand(
    work: Caller, close: Callable[[Backend, str, str], Answer], id_: str
) -> Answer:
    """Close a vote for its organiser. Past the closing time, first wait for the ballots that came in time."""
    await of(work.request).shut_if_due(work, work.owner, id_)
    return await waiting.patiently(partial(work.run, close, work.owner, id_), time.time())


@asynccontextmanager
async def keeping_time(app: FastAPI) -> AsyncIterator[None]:
    """Closes votes for as long as the application runs. Several processes may do so at once."""
    app.state.clock = Clock(app.state.service)
    task = asyncio.create_task(app.state.clock.keep_time())
    yield
    task.cancel()
