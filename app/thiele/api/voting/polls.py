"""Routes for an election's poll, which is a meeting with that one question."""

from typing import Any

from fastapi import APIRouter, Response
from fastapi.responses import JSONResponse

from thiele.api.backend import Backend
from thiele.api.handling.bodies import RawBody, documented_json, parse_body
from thiele.api.handling.links import Address, PublicAddress
from thiele.api.handling.problems import documented
from thiele.api.isolation.work import Work
from thiele.api.schemas import voting as schemas
from thiele.api.voting import clock, describing, terms
from thiele.base.errors import Conflict
from thiele.election.model import Election, known_fields
from thiele.request.terms import only_terms
from thiele.store import elections, meetings

router = APIRouter(prefix="/v1/elections", tags=["voting"])


@router.post(
    "/{id}/poll",
    response_model=schemas.Poll,
    responses=documented(404, 409, 413),
    openapi_extra=documented_json(
        "NewPoll", {"Two seats, with receipts": {"terms": {"size": 2}, "receipts": True}}
    ),
)
async def set_poll(work: Work, address: PublicAddress, id: str, body: RawBody) -> Response:
    """Announce how an open election will be counted, and when it closes.

    The first invitation or ballot fixes all but `closes_at`.
    """
    await clock.minding(work, _set, work.owner, id, body)
    return await work.run(_get, work.owner, address, id)


def _set(backend: Backend, owner: str, id_: str, body: bytes) -> None:
    with backend.database.reading() as session:
        election = elections.without_ballots(session, owner, id_)
    changes = _checked_changes(backend, election, parse_body(body))
    with backend.database.writing() as session:
        meeting = meetings.of_election(session, owner, id_, lock=True)
        meeting.require_open("its poll cannot change")
        _change(meeting, changes)
        meeting.add_to(session)


@router.get("/{id}/poll", response_model=schemas.Poll, responses=documented(404))
async def get_poll(work: Work, address: PublicAddress, id: str) -> Response:
    """What was announced, the turnout, and after closing the id of the count."""
    return await work.run(_get, work.owner, address, id)


def _get(backend: Backend, owner: str, address: Address, id_: str) -> Response:
    with backend.database.reading() as session:
        meeting = meetings.of_election(session, owner, id_)
        return JSONResponse(describing.poll(session, meeting, id_, address))


def _checked_changes(backend: Backend, election: Election, body: Any) -> dict[str, Any]:
    given = known_fields(body, schemas.NewPoll.model_fields, "the request")
    removed: dict[str, Any] = {name: None for name in ("terms", "closes_at") if name in body}
    changes = removed | given
    if "terms" in given:
        changes["terms"] = terms.checked_terms(backend, election, given["terms"])
    if "closes_at" in given:
        changes["closes_at"] = terms.checked_closing_time(given["closes_at"])
    terms.checked_flag(given, "receipts")
    if "max_score" in given:
        changes["max_score"] = terms.checked_max_score(given["max_score"])
    return changes


def _change(meeting: meetings.Meeting, changes: dict[str, Any]) -> None:
    """Apply the changes to the poll. Once voting has opened, only the closing time may change."""
    question = meeting.require_one_question().row
    new_terms = changes.get("terms", question.terms)
    fixed = {
        "terms": question.terms and only_terms(question.terms),
        "max_score": question.max_score,
        "receipts": meeting.has_receipts,
    }
    wanted: dict[str, Any] = {name: changes.get(name, value) for name, value in fixed.items()}
    wanted["terms"] = new_terms and only_terms(new_terms)
    if wanted != fixed and meeting.has_opened:
        name = next(name for name in fixed if wanted[name] != fixed[name])
        raise Conflict(f"{name}: this was fixed when voting opened")
    question.terms, question.max_score = new_terms, wanted["max_score"]
    meetings.set_receipts(meeting.row, wanted=wanted["receipts"])
    if "closes_at" in changes:
        meetings.set_closing_time(meeting.row, changes["closes_at"])
