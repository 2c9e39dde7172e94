"""Ballots that an election's owner sends, in batches that are added whole or not at all."""

from collections.abc import AsyncIterator, Sequence
from contextlib import suppress
from typing import Annotated, Any, NamedTuple

from fastapi import Depends

from thiele.api.backend import Backend
from thiele.api.handling.bodies import RawBody, parse_body
from thiele.api.isolation.work import Caller, Work
from thiele.api.voting import clock, waiting
from thiele.base.errors import Conflict, InvalidInput
from thiele.base.iterables import as_list
from thiele.election.model import known_fields
from thiele.formats.json_election import with_ballots
from thiele.store import ballots, blob, meetings
from thiele.store.idempotency import Attempt


class _Sent(NamedTuple):
    body: bytes
    arrival: waiting.Arrival


async def _sent(work: Work, id: str, body: RawBody) -> AsyncIterator[_Sent]:
    with clock.of(work.request).arrivals.one(work.request, id) as arrival:
        yield _Sent(body, arrival)


Arrived = Annotated[_Sent, Depends(_sent, scope="function")]
"""A route's parameter for a batch's body and its time of arrival.

Declare it before any parameter that takes time over the body, such as one that hashes the body.
"""


async def add(work: Caller, sent: _Sent, attempt: Attempt, id_: str) -> dict[str, Any]:
    """Add a batch to the election. Returns the counts `accepted`, `replaced` and `voter_count`."""
    (body, arrival), arrivals = sent, clock.of(work.request).arrivals
    return await arrivals.cast(work, arrival, _add, attempt, id_, body, arrival.at)


def _add(
    backend: Backend, attempt: Attempt, id_: str, body: bytes, arrived: float
) -> dict[str, Any]:
    request = known_fields(parse_body(body), ("ballots",), "the request")
    given = as_list(request.get("ballots", []), "ballots")
    receipt = _store(backend, attempt, id_, given, arrived)
    if receipt["replaced"]:
        backend.database.erase_deleted()
    return receipt


def _store(
    backend: Backend, attempt: Attempt, id_: str, given: Sequence[Any], arrived: float
) -> dict[str, Any]:
    with backend.database.reading() as session:
        meeting = meetings.of_election(session, attempt.owner, id_)
        _refuse_if_by_links(meeting)
        row = meeting.question_on(id_).election
        if not given:
            raise InvalidInput.at("ballots", "give at least one")
        ballots.expect_reading(row, pages=len(given))
        empty = blob.unpack(row.content) if row.state == "open" else None
    batch = ballots.Batch(id_, with_ballots(empty, given)) if empty else None
    while True:
        if batch is not None:
            with backend.database.reading() as session:
                batch.catch_up(session)
        with suppress(ballots.Overtaken), waiting.writing(backend) as session:
            if (receipt := attempt.earlier(session)) is not None:
                return receipt
            meeting = meetings.of_election(session, attempt.owner, id_, lock=True)
            _refuse_if_by_links(meeting)
            meeting.require_open("these ballots were not counted", arrived)
            assert batch is not None
            receipt = batch.add(session, meeting.question_on(id_).election)
            # A voter who is twice in the batch has replaced their own ballot.
            receipt["replaced"] += len(given) - receipt["accepted"]
            receipt["accepted"] = len(given)
            attempt.record(session, id_, receipt)
            return receipt


def _refuse_if_by_links(meeting: meetings.Meeting) -> None:
    """Refuse batches for a secret vote, or a vote with receipts, whose public list must name no voter."""
    if meeting.is_secret or meeting.has_receipts:
        raise Conflict("the election takes ballots only through its voters' links")
