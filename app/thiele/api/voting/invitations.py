"""Routes for the voters and their links, under a meeting's id and under an election's."""

from collections.abc import Callable
from functools import partial
from typing import Annotated, Any, Literal, NamedTuple

from fastapi import APIRouter, Query, Response
from fastapi.responses import JSONResponse
from pydantic import BaseModel
from sqlalchemy.orm import Session

from thiele.api.backend import Backend
from thiele.api.handling.attempts import BodyAttempt
from thiele.api.handling.bodies import RawBody, documented_json, parse_body
from thiele.api.handling.downloads import download, file_schema
from thiele.api.handling.links import Address, PublicAddress
from thiele.api.handling.problems import documented
from thiele.api.isolation.work import Work
from thiele.api.schemas import voting as schemas
from thiele.api.service import Cursor, Limit
from thiele.api.voting import clock, inviting
from thiele.api.voting.handing_out import Plan, carry_out
from thiele.base.numbers import as_decimal
from thiele.election.model import known_fields
from thiele.formats.exports import Exported, as_csv
from thiele.formats.tables.cells import as_text
from thiele.store import invitations, mails, meetings
from thiele.store.idempotency import Attempt
from thiele.store.meetings import Meeting

router = APIRouter(prefix="/v1", tags=["voting"])

Format = Annotated[Literal["json", "csv"], Query(description="`csv` suits a mail merge.")]
_GIVES_LINKS: dict[str, Any] = {
    "status_code": 201,
    "response_model": schemas.VotingLinks,
    "responses": {201: {"content": {"text/csv": file_schema("text/csv")}}}
    | documented(404, 409, 413),
}
_INVITATIONS = documented_json(
    "NewInvitations",
    {"By name": {"voters": [{"label": "member 17"}]}, "Without names": {"count": 30}},
)
_REPLACEMENTS = documented_json("NewReplacements", {"One link": {"labels": ["member 17"]}})


class _Target(NamedTuple):
    """The meeting that a route's path names."""

    owner: str
    id: str
    is_election: bool

    def load(self, session: Session, lock: bool = False) -> Meeting:
        if not self.is_election:
            return meetings.get(session, self.owner, self.id, lock=lock)
        meeting = meetings.of_election(session, self.owner, self.id, lock=lock)
        if lock:
            meeting.require_one_question()
        return meeting


@router.post("/meetings/{id}/invitations", openapi_extra=_INVITATIONS, **_GIVES_LINKS)
async def invite_to_meeting(
    work: Work,
    attempt: BodyAttempt,
    address: PublicAddress,
    id: str,
    body: RawBody,
    format: Format = "json",
) -> Response:
    """Make a link for each voter, and open the vote if it is a draft. A draft may list its own voters.

    The links are shown only this once. With `send`, the service mails them, and shows none.
    """
    target = _Target(work.owner, id, False)
    return await clock.minding(work, _invite, target, attempt, address, body, format)


@router.post("/elections/{id}/invitations", openapi_extra=_INVITATIONS, **_GIVES_LINKS)
async def invite_voters(
    work: Work,
    attempt: BodyAttempt,
    address: PublicAddress,
    id: str,
    body: RawBody,
    format: Format = "json",
) -> Response:
    """Make a link for each voter. They are shown only this once.

    The election must be open, with no other ballots. It is secret from then on: until it closes,
    it gives no export, run or evaluation.
    """
    return await work.run(_invite, _Target(work.owner, id, True), attempt, address, body, format)


@router.post(
    "/meetings/{id}/reminders",
    openapi_extra=documented_json("NewReminders", {"Everyone who has yet to vote": {}}),
    **_GIVES_LINKS,
)
async def remind_voters(
    work: Work, address: PublicAddress, id: str, body: RawBody, format: Format = "json"
) -> Response:
    """A further link for each voter who has yet to vote. Any of a voter's links casts their one ballot."""
    target = _Target(work.owner, id, False)
    return await work.run(
        _change, inviting.remind, schemas.NewReminders, target, address, body, format
    )


@router.post("/meetings/{id}/invitations/replacements", openapi_extra=_REPLACEMENTS, **_GIVES_LINKS)
async def replace_meeting_links(
    work: Work, address: PublicAddress, id: str, body: RawBody, format: Format = "json"
) -> Response:
    """Give new links to voters who have not voted. The old ones stop working, and this is recorded."""
    target = _Target(work.owner, id, False)
    return await work.run(
        _change, inviting.replace, schemas.NewReplacements, target, address, body, format
    )


@router.post(
    "/elections/{id}/invitations/replacements", openapi_extra=_REPLACEMENTS, **_GIVES_LINKS
)
async def replace_invitations(
    work: Work, address: PublicAddress, id: str, body: RawBody, format: Format = "json"
) -> Response:
    """Give new links to voters who have not voted. The old ones stop working, and this is recorded."""
    target = _Target(work.owner, id, True)
    return await work.run(
        _change, inviting.replace, schemas.NewReplacements, target, address, body, format
    )


@router.get(
    "/meetings/{id}/invitations", response_model=schemas.InvitationPage, responses=documented(404)
)
async def list_meeting_voters(
    work: Work, id: str, voted: bool | None = None, cursor: Cursor = None, limit: Limit = 200
) -> Response:
    """Who has voted and who has not, in the order of inviting, with what became of their last mail."""
    return await work.run(_list, _Target(work.owner, id, False), voted, cursor, limit)


@router.get(
    "/elections/{id}/invitations", response_model=schemas.InvitationPage, responses=documented(404)
)
async def list_invitations(
    work: Work, id: str, voted: bool | None = None, cursor: Cursor = None, limit: Limit = 200
) -> Response:
    """Who has voted and who has not, in the order of inviting."""
    return await work.run(_list, _Target(work.owner, id, True), voted, cursor, limit)


def _list(
    backend: Backend, target: _Target, voted: bool | None, cursor: str | None, limit: int
) -> Response:
    with backend.database.reading() as session:
        id_ = target.load(session).id
        rows, next_cursor = invitations.listed(session, id_, voted, cursor, limit)
        last_mail = (
            mails.latest(session, id_, range(rows[0].number, rows[-1].number + 1)) if rows else {}
        )
    items = [row.to_json() | {"mail": last_mail.get(row.number)} for row in rows]
    return JSONResponse({"items": items, "next_cursor": next_cursor})


def _given(
    backend: Backend, target: _Target, body: bytes, model: type[BaseModel]
) -> dict[str, Any]:
    """The body's fields. An unknown meeting is 404 whatever the body, and an empty body counts as `{}`."""
    with backend.database.reading() as session:
        meeting = target.load(session)
    if target.is_election:
        meeting.require_one_question()
    return known_fields(parse_body(body or b"{}"), model.model_fields, "the request")


def _invite(
    backend: Backend, target: _Target, attempt: Attempt, address: Address, body: bytes, format: str
) -> Response:
    given = _given(backend, target, body, schemas.NewInvitations)
    planner = partial(inviting.invite, backend, address, given)
    return _answer(
        target, carry_out(backend, target.load, address, planner, attempt).answer, format
    )


def _change(
    backend: Backend,
    change: Callable[[Address, dict[str, Any], Session, Meeting], Plan],
    model: type[BaseModel],
    target: _Target,
    address: Address,
    body: bytes,
    format: str,
) -> Response:
    given = _given(backend, target, body, model)
    planner = partial(change, address, given)
    return _answer(target, carry_out(backend, target.load, address, planner).answer, format)


def _answer(target: _Target, links: dict[str, Any], format: str) -> Response:
    as_file = _released_csv if target.is_election else inviting.mail_merge
    answer = JSONResponse(links) if format == "json" else download(as_file(links["items"]), "links")
    answer.status_code, answer.headers["Cache-Control"] = 201, "no-store"
    return answer


def _released_csv(items: list[dict[str, Any]]) -> Exported:
    """The links as CSV for an election's routes, whose callers rely on these columns.

    The last column, `email`, is left out if no voter has an address.
    """
    rows = [["label", "url", "weight", "email"]] + [
        [
            as_text(each["label"]),
            each["url"],
            as_decimal(each["weight"]),
            as_text(each["email"] or ""),
        ]
        for each in items
    ]
    return as_csv(rows if any(each["email"] for each in items) else [row[:-1] for row in rows])
