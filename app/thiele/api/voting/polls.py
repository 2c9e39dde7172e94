"""Routes for a poll: the terms and closing time of an open election, and its turnout."""

import time
from dataclasses import replace
from datetime import datetime
from typing import Any

from fastapi import APIRouter, Response
from fastapi.responses import JSONResponse
from sqlalchemy.orm import Session

from thiele.api import records
from thiele.api.backend import Backend
from thiele.api.handling.bodies import RawBody, documented_json, parse_body
from thiele.api.handling.links import Address, PublicAddress
from thiele.api.handling.problems import documented
from thiele.api.isolation.work import Work
from thiele.api.runs import checked_request
from thiele.api.schemas import voting as schemas
from thiele.api.schemas.requests import Terms
from thiele.api.voting import secrecy
from thiele.base.errors import InvalidInput, Place, quoted
from thiele.base.faults import inside
from thiele.base.notices import Notice, as_fields
from thiele.base.numbers import parse_whole
from thiele.election.model import Election, check_text, known_fields
from thiele.formats.json_election import with_ballots
from thiele.request.parsing import usual_for
from thiele.request.request import unusual_rule
from thiele.request.terms import only_terms
from thiele.store import elections, invitations, polls
from thiele.store.tables import ElectionRow, PollRow, is_token

router = APIRouter(prefix="/v1/elections", tags=["voting"])

_LAST_YEAR = 9000
"""Well inside what a date can hold in any time zone."""
_EFFORT_IGNORED = Notice.for_all(
    "effort-ignored",
    "The announced count always seeks the best result and proves its tie-break, so it takes no notice "
    "of `gap`, `time_limit` or a `max_ties` of 0.",
    "note",
)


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
    return await work.run(_set, work.owner, address, id, body)


def _set(backend: Backend, owner: str, address: Address, id_: str, body: bytes) -> Response:
    with backend.database.reading() as session:
        election = elections.without_ballots(session, owner, id_)
    changes = checked_changes(backend, election, parse_body(body))
    with backend.database.writing() as session:
        row = elections.get(session, owner, id_, lock=True)
        poll = polls.require_open(session, row, "its poll cannot change")
        polls.change(row, poll, changes)
        session.add(poll)
        return JSONResponse(described(session, row, poll, address))


@router.get("/{id}/poll", response_model=schemas.Poll, responses=documented(404))
async def get_poll(work: Work, address: PublicAddress, id: str) -> Response:
    """What was announced, the turnout, and after closing the id of the count."""
    return await work.run(_get, work.owner, address, id)


def _get(backend: Backend, owner: str, address: Address, id_: str) -> Response:
    with backend.database.reading() as session:
        row = elections.get(session, owner, id_)
        return JSONResponse(described(session, row, polls.of(session, id_), address))


def announced(election: ElectionRow, poll: PollRow, address: Address) -> dict[str, Any]:
    """What organiser and voters are both told."""
    token = poll.receipts_token
    return {
        "state": "open" if polls.is_open(election, poll) else "closed",
        "terms": poll.terms and only_terms(poll.terms),
        "closes_at": poll.closing_time,
        "max_score": records.max_score_of(election, poll),
        "receipts": token is not None,
        "receipts_url": address.of(f"/receipts/{token}") if token and is_token(token) else None,
        **records.with_hash(records.announcement_of_vote(election, poll)),
    }


def described(
    session: Session, election: ElectionRow, poll: PollRow, address: Address
) -> dict[str, Any]:
    invited, voted, replaced = invitations.turnout(session, election.id)
    notices = list(secrecy.notices(voted or invited, have_voted=bool(voted)))
    if poll.terms and poll.terms.get("names_no_rule"):
        kind, own = election.summary["kind"], election.summary.get("default_rule")
        usual = usual_for(kind, own, has_budget=poll.terms["budget"] is not None)
        notices.append(unusual_rule(poll.terms["rule"], usual))
    if poll.terms and _limits_effort(poll.terms):
        notices.append(_EFFORT_IGNORED)
    return announced(election, poll, address) | {
        "secret": election.is_secret,
        "invited": invited.total(),
        "voted": voted.total(),
        "replaced": replaced,
        "committee_id": poll.committee_id,
        "error": poll.error,
        **as_fields(notices),
    }


def _limits_effort(terms: dict[str, Any]) -> bool:
    ignores_ties = terms["max_ties"] == 0 and terms["method"] == "exact"
    return bool(terms["gap"] or ignores_ties)


def checked_changes(backend: Backend, election: Election, body: Any) -> dict[str, Any]:
    """The changes for `polls.change`. Terms that could never be counted are refused before any vote."""
    given = known_fields(body, schemas.NewPoll.model_fields, "the request")
    removed: dict[str, Any] = {name: None for name in ("terms", "closes_at") if name in body}
    changes = removed | given
    if "terms" in given:
        terms = known_fields(given["terms"], Terms.model_fields, "terms")
        has_format = "certificate_format" in terms
        with inside("terms"):
            changes["terms"] = checked_request(backend, with_stand_ins(election), terms).to_stored()
        if not has_format:
            changes["terms"]["certificate_format"] = max(changes["terms"]["certificate_format"], 2)
        standing = len(election.ids) - len(changes["terms"]["exclude"])
        if standing < max(election.min_approvals or 0, 1):
            raise InvalidInput.at(
                Place("terms", "exclude"), f"that leaves {standing} on the ballot, which is too few"
            )
    if "closes_at" in given:
        changes["closes_at"] = _closing_time(given["closes_at"])
    if type(given.get("receipts", False)) is not bool:
        raise InvalidInput.at("receipts", f"{quoted(given['receipts'])} is not true or false")
    if "max_score" in given:
        changes["max_score"] = parse_whole(given["max_score"], "max_score", least=1)
        if changes["max_score"] > schemas.HIGHEST_MAX_SCORE:
            raise InvalidInput.at("max_score", f"at most {schemas.HIGHEST_MAX_SCORE}")
    return changes


def with_stand_ins(election: Election) -> Election:
    """The election with made-up ballots that support everyone, since terms are checked on ballots."""
    ids = list(election.ids)
    ballots: dict[str, list[Any]] = {
        "approval": [ids],
        "ranking": [{"ranking": ids}, {"ranking": ids[::-1]}],
        "utility": [{"scores": dict.fromkeys(ids, 1)}],
    }
    unlimited = replace(election, min_approvals=None, max_approvals=None)
    return with_ballots(unlimited, ballots[election.kind])


def _closing_time(given: object) -> datetime:
    text = check_text(given, "closes_at")
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        moment = None
    if moment is None or moment.tzinfo is None or moment.year > _LAST_YEAR:
        raise InvalidInput.at(
            "closes_at",
            f"{quoted(given)} is not a time with a zone, such as 2030-05-01T18:00+02:00",
        )
    if moment.timestamp() <= time.time():
        raise InvalidInput.at("closes_at", f"{quoted(given)} has passed")
    return moment
