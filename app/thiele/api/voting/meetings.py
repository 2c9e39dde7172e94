"""Routes for meetings: drafting one, amending it, closing it and publishing its result."""

from typing import Any

from fastapi import APIRouter, Response
from fastapi.responses import JSONResponse
from sqlalchemy.orm import Session

from thiele.api import records
from thiele.api.backend import Backend
from thiele.api.handling.bodies import RawBody, documented_json, parse_body
from thiele.api.handling.downloads import downloads
from thiele.api.handling.links import Address, PublicAddress
from thiele.api.handling.problems import documented
from thiele.api.isolation.work import Work
from thiele.api.schemas import meetings as schemas
from thiele.api.service import Cursor, Limit
from thiele.api.voting import amendments, clock, closing, describing, drafts, terms
from thiele.api.voting.handing_out import Plan, carry_out
from thiele.base.errors import Conflict, InvalidInput
from thiele.base.notices import as_fields
from thiele.election.model import known_fields
from thiele.store import announcements, deleting, invitations, meetings
from thiele.store.meetings import Meeting
from thiele.store.rows import page
from thiele.store.tables import MeetingRow, MeetingState, new_id, new_token

router = APIRouter(prefix="/v1/meetings", tags=["meetings"])

_A_DRAFT = documented_json("NewMeeting", {"A board and a motion": schemas.EXAMPLE})


def _described(
    backend: Backend, session: Session, meeting: Meeting, address: Address
) -> dict[str, Any]:
    document = describing.for_organiser(session, meeting, address)
    if meeting.row.draft is not None:
        document |= as_fields(drafts.notices(drafts.built(backend, meeting.row)))
    return document


@router.post(
    "",
    status_code=201,
    response_model=schemas.Meeting,
    responses=documented(413),
    openapi_extra=_A_DRAFT,
)
async def create_meeting(work: Work, address: PublicAddress, body: RawBody) -> Response:
    """Store a draft. Its first invitation opens the vote."""
    return await work.run(_create, work.owner, address, body)


def _create(backend: Backend, owner: str, address: Address, body: bytes) -> Response:
    return _drafted(backend, owner, address, parse_body(body))


@router.post(
    "/{id}/copy", status_code=201, response_model=schemas.Meeting, responses=documented(404, 413)
)
async def copy_meeting(work: Work, address: PublicAddress, id: str) -> Response:
    """A new draft with this meeting's questions and voters, and no closing time."""
    return await work.run(_copy, work.owner, address, id)


def _copy(backend: Backend, owner: str, address: Address, id_: str) -> Response:
    with backend.database.reading() as session:
        body = drafts.copy_of(session, meetings.get(session, owner, id_))
    return _drafted(backend, owner, address, body | {"name": body["name"] or "Untitled"})


def _drafted(backend: Backend, owner: str, address: Address, body: object) -> Response:
    draft = Meeting(meetings.new_row(new_id(), owner, "draft"), [])
    drafts.fill(backend, draft.row, body)
    with backend.database.reading() as session:
        document = _described(backend, session, draft, address)
    with backend.database.writing() as session:
        draft.add_to(session)
    return JSONResponse(document, 201, {"Location": f"{router.prefix}/{draft.id}"})


@router.get("", response_model=schemas.MeetingPage)
async def list_meetings(
    work: Work, state: MeetingState | None = None, cursor: Cursor = None, limit: Limit = 50
) -> Response:
    """Newest first. The poll of an election is a meeting too."""
    return await work.run(_list, work.owner, state, cursor, limit)


def _list(
    backend: Backend, owner: str, state: MeetingState | None, cursor: str | None, limit: int
) -> Response:
    conditions = [] if state is None else [MeetingRow.state == state]
    with backend.database.reading() as session:
        rows, next_cursor = page(session, MeetingRow, owner, cursor, limit, *conditions)
        items = [describing.in_a_list(session, row) for row in rows]
    return JSONResponse({"items": items, "next_cursor": next_cursor})


@router.get("/{id}", response_model=schemas.Meeting, responses=documented(404))
async def get_meeting(work: Work, address: PublicAddress, id: str) -> Response:
    """The questions and the turnout. After closing, each question has its count or its outcome."""
    return await work.run(_get, work.owner, address, id)


def _get(backend: Backend, owner: str, address: Address, id_: str, status: int = 200) -> Response:
    """Describe the meeting.

    A route that changes a meeting calls this in a separate `work.run`. Describing may prove to be large
    work, which starts over, and the change must not be made twice.
    """
    with backend.database.reading() as session:
        meeting = meetings.get(session, owner, id_)
        return JSONResponse(_described(backend, session, meeting, address), status)


@router.put(
    "/{id}",
    response_model=schemas.Meeting,
    responses=documented(404, 409, 413),
    openapi_extra=_A_DRAFT,
)
async def change_draft(work: Work, address: PublicAddress, id: str, body: RawBody) -> Response:
    """Replace all that a draft says. What `GET` gave can be changed and sent back."""
    await work.run(_change_draft, work.owner, id, body)
    return await work.run(_get, work.owner, address, id)


def _change_draft(backend: Backend, owner: str, id_: str, body: bytes) -> None:
    def draft(session: Session, *, lock: bool) -> MeetingRow:
        meeting = meetings.get(session, owner, id_, lock=lock)
        if meeting.state != "draft":
            raise Conflict("the vote has opened, so only an amendment can change it")
        return meeting.row

    with backend.database.reading() as session:
        filled = draft(session, lock=False)
    drafts.fill(backend, filled, parse_body(body))
    with backend.database.writing() as session:
        drafts.take_over(draft(session, lock=True), filled)


@router.patch(
    "/{id}",
    response_model=schemas.Meeting,
    responses=documented(404, 409, 413),
    openapi_extra=documented_json("MeetingChanges", {"No closing time": {"closes_at": None}}),
)
async def change_meeting(work: Work, address: PublicAddress, id: str, body: RawBody) -> Response:
    """Move the closing time, or change the name in your own lists. Voters keep the announced title."""
    await clock.minding(work, _change, work.owner, id, body)
    return await work.run(_get, work.owner, address, id)


def _change(backend: Backend, owner: str, id_: str, body: bytes) -> None:
    changes = _parsed(backend, owner, id_, body)
    with backend.database.writing() as session:
        meeting = meetings.get(session, owner, id_, lock=True)
        given = known_fields(changes, schemas.MeetingChanges.model_fields, "the request")
        if "closes_at" in changes:
            if meeting.state == "closed":
                raise Conflict("the vote is closed, so its closing time cannot change")
            moment = (
                terms.checked_closing_time(given["closes_at"]) if "closes_at" in given else None
            )
            meetings.set_closing_time(meeting.row, moment)
        if "name" in given:
            if not (renamed := drafts.checked_details(given)):
                raise InvalidInput.at("name", "give a name that is not blank")
            if meeting.has_opened:
                announcements.fix(meeting)
            meeting.row.details = meeting.row.details | renamed


def _parsed(backend: Backend, owner: str, id_: str, body: bytes) -> Any:
    """The parsed body. The meeting is looked up first, so that an unknown one is 404 whatever the body."""
    with backend.database.reading() as session:
        meetings.get(session, owner, id_)
    return parse_body(body)


@router.post(
    "/{id}/amendments",
    status_code=201,
    response_model=schemas.Meeting,
    responses=documented(404, 409, 413),
    openapi_extra=documented_json(
        "NewAmendment", {"A withdrawal": {"question": 0, "withdraw": "c"}}
    ),
)
async def amend_meeting(work: Work, address: PublicAddress, id: str, body: RawBody) -> Response:
    """While the vote is open: correct a name, withdraw a candidate, or remove a voter who has not voted."""
    await work.run(_amend, work.owner, id, body)
    return await work.run(_get, work.owner, address, id, 201)


def _amend(backend: Backend, owner: str, id_: str, body: bytes) -> None:
    amendments.amend(backend, owner, id_, _parsed(backend, owner, id_, body))


@router.post("/{id}/close", response_model=schemas.Meeting, responses=documented(404, 409, 413))
async def close_meeting(work: Work, address: PublicAddress, id: str) -> Response:
    """Take no more ballots, decide the motions and start the counts.

    Closing again changes nothing, unless a count failed or was cancelled. That one then starts again.
    """
    await clock.close_by_hand(work, closing.close_meeting, id)
    return await work.run(_get, work.owner, address, id)


@router.get(
    "/{id}/record",
    response_class=Response,
    responses=downloads("application/json") | documented(404, 409, 413),
)
async def get_meeting_record(work: Work, id: str) -> Response:
    """The announcement, the amendments, each question's certificate and any receipts."""
    return Response(
        await work.run(records.of_meeting, work.owner, id), media_type="application/json"
    )


_SHARING = documented_json("NewSharing", {"Mail it to the voters": {"send": True}})
_SHARING["requestBody"]["required"] = False


@router.post(
    "/{id}/share",
    response_model=schemas.Published,
    responses=documented(404, 409, 413),
    openapi_extra=_SHARING,
)
async def share_meeting(work: Work, address: PublicAddress, id: str, body: RawBody) -> Response:
    """One link to the result of every question, which needs no key and gives out the ballots.

    Each voter's own link then leads there. Asking again gives the same link.
    """
    return await work.run(_share, work.owner, address, id, body)


def _share(backend: Backend, owner: str, address: Address, id_: str, body: bytes) -> Response:
    asked = _parsed(backend, owner, id_, body or b"{}")
    given = known_fields(asked, schemas.NewSharing.model_fields, "the request")

    def load(session: Session, lock: bool) -> Meeting:
        return meetings.get(session, owner, id_, lock=lock)

    def plan(session: Session, meeting: Meeting) -> Plan:
        if not meeting.row.is_settled:
            raise Conflict("the vote has not been closed, so it has no result")
        if announcements.of_meeting(meeting)["vote"] is None:
            raise Conflict("no terms were announced, so there is no count to share; share a run")
        everyone = invitations.everyone(session, id_) if terms.checked_flag(given, "send") else []
        return Plan("result", [], [each for each in everyone if each.email], commit)

    def commit(session: Session, meeting: Meeting) -> set[int]:
        meeting.row.share_token = meeting.row.share_token or new_token()
        return set()

    meeting, answer = carry_out(backend, load, address, plan)
    path = f"/shared/{meeting.row.share_token}"
    link = {"url": path, "public_url": address.of(path), "mailed": answer["mailed"]}
    return JSONResponse(link | as_fields(address.notices))


@router.delete("/{id}/share", status_code=204, responses=documented(404))
async def unshare_meeting(work: Work, id: str) -> None:
    """Revoke the link for good."""
    await work.run(_unshare, work.owner, id)


def _unshare(backend: Backend, owner: str, id_: str) -> None:
    with backend.database.writing() as session:
        meetings.get(session, owner, id_, lock=True).row.share_token = None


@router.delete("/{id}", status_code=204, responses=documented(404))
async def delete_meeting(work: Work, id: str) -> None:
    """Remove the meeting with its voters, and its elections with their ballots and runs."""
    await work.run(_delete, work.owner, id)


def _delete(backend: Backend, owner: str, id_: str) -> None:
    with backend.database.writing() as session:
        deleting.begin(session, meetings.get(session, owner, id_, lock=True))
    deleting.finish(backend.database, id_)
