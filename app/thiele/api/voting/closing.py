"""Closing an election, by hand or by the clock, and starting the count that it announced.

Each step can be repeated, and what is left to do is in the database. So a restart loses nothing.
"""

import asyncio
import logging
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from dataclasses import replace
from typing import Any

from fastapi import FastAPI

from thiele.api.backend import Backend
from thiele.api.isolation.work import Turn
from thiele.api.runs import checked_request
from thiele.api.service import Service
from thiele.base import logs
from thiele.base.errors import InvalidInput, NotFound
from thiele.jobs.tasks import RUN
from thiele.request.terms import DEFAULT_TIES, NEWEST_FORMAT
from thiele.store import committees, elections, polls
from thiele.store.database import UNAVAILABLE

log = logging.getLogger(__name__)

_TICK_SECONDS = 1
"""Only the count waits for a tick. A late ballot is refused by the clock itself."""
_SECONDS_AFTER_A_FAULT = 60
"""So that one election that cannot be closed does not fill the log."""


def close(backend: Backend, owner: str, id_: str) -> dict[str, Any]:
    closed = elections.close(backend.database, owner, id_).to_json()
    backend.database.erase_deleted()
    _start_count(backend, owner, id_)
    return closed


def _start_count(backend: Backend, owner: str, id_: str) -> None:
    with backend.database.reading() as session:
        poll = polls.find(session, id_)
        if poll is None or poll.is_settled:
            return
        election = poll.terms and elections.load(session, owner, id_)
    request = error = None
    if election and poll.terms:
        try:
            request = checked_request(backend, election, _at_full_effort(backend, poll.terms))
        except InvalidInput as refusal:
            error = str(refusal) if election.voter_count else "nobody voted"
    if request is not None and request.rule.is_counted:
        # Only the ballots tell whether the count needs format 3, and a vote must not go uncounted.
        request = replace(request, certificate_format=NEWEST_FORMAT)
    with backend.database.writing() as session:
        row = elections.require(session, owner, id_, lock=True)
        poll = polls.of(session, id_)
        if poll.is_settled:
            return
        poll.is_settled, poll.error = True, error
        if request is not None:
            run = committees.add(session, row, None, request.to_stored(), None)
            poll.committee_id, run.announced = run.id, True
            session.flush()
            backend.scheduler.submit(session, RUN.name, poll.committee_id, owner)
    log.info("poll closed", extra=logs.fields(election_id=id_, run_id=poll.committee_id))


def _at_full_effort(backend: Backend, terms: dict[str, Any]) -> dict[str, Any]:
    """A search that stops early can elect another committee, so its limits are not the organiser's."""
    return terms | {
        "time_limit": backend.settings.max_time_limit,
        "gap": 0,
        "max_ties": terms["max_ties"] or DEFAULT_TIES,
    }


@asynccontextmanager
async def keeping_time(app: FastAPI) -> AsyncIterator[None]:
    """Closes polls for as long as the application runs. Several processes may do so at once."""
    task = asyncio.create_task(_keep_time(app.state.service))
    yield
    task.cancel()


async def _keep_time(service: Service) -> None:
    not_before: dict[str, float] = {}
    while True:
        due: list[tuple[str, str]] = []
        try:
            due = await service.read(polls.due)
        except UNAVAILABLE:
            pass
        except Exception:
            log.exception("the closing times could not be read")
        for owner, id_ in due:
            if time.monotonic() < not_before.get(id_, 0):
                continue
            try:
                with suppress(NotFound, *UNAVAILABLE):
                    await Turn(service, f"{owner}/clock").run(_close_if_due, owner, id_)
            except Exception:
                log.exception("a poll could not be closed", extra=logs.fields(election_id=id_))
                not_before[id_] = time.monotonic() + _SECONDS_AFTER_A_FAULT
        await asyncio.sleep(_TICK_SECONDS)


def _close_if_due(backend: Backend, owner: str, id_: str) -> None:
    """The closing time may have been put off at the last moment."""
    with backend.database.writing() as session:
        row = elections.require(session, owner, id_, lock=True)
        if polls.is_open(row, polls.of(session, id_)):
            return
        row.state = "closed"
    close(backend, owner, id_)
