"""The organiser's page of a meeting: a draft to review, a vote to watch, or its outcome."""

import hashlib
import json
import math
from fractions import Fraction
from typing import Any

from fastapi import APIRouter, Response
from fastapi.responses import JSONResponse, RedirectResponse
from sqlalchemy.orm import Session

from thiele.api.backend import Backend
from thiele.api.handling.links import Address, PublicAddress
from thiele.api.isolation.work import Work
from thiele.api.voting import describing, drafts, secrecy
from thiele.base.errors import NotFound
from thiele.base.languages import LANGUAGES
from thiele.store import committees, invitations, mails, meetings
from thiele.store.meetings import Meeting
from thiele.store.weights import Weights
from thiele.web import draft_form, meeting_result
from thiele.web.rendering import PageRoute, is_signed_in, rendered

router = APIRouter(prefix="/meetings/{id}", route_class=PageRoute)


@router.get("")
async def meeting_page(work: Work, address: PublicAddress, id: str) -> Response:
    return await work.run(_page, work.owner, address, id, is_signed_in(work.request))


@router.get("/version")
async def meeting_version(work: Work, id: str) -> Response:
    """The page asks every few seconds, and fetches itself again when the answer has changed."""
    return await work.run(_version_now, work.owner, id)


def load(session: Session, owner: str, id_: str, *, lock: bool = False) -> Meeting:
    """The meeting with this id, or else the meeting of the election with this id.

    An open election for which nothing was announced has no stored meeting, and so only the election's id.
    """
    try:
        return meetings.get(session, owner, id_, lock=lock)
    except NotFound:
        return meetings.of_election(session, owner, id_, lock=lock)


def _described(session: Session, meeting: Meeting, address: Address) -> dict[str, Any]:
    """The meeting as the API gives it, with the count of each question that has one."""
    # This is read first, so that the page keeps polling if a count ends during the reads below.
    is_counting = _is_counting(session, meeting)
    document = describing.for_organiser(session, meeting, address)
    for question in document["questions"]:
        run_id = question["committee_id"]
        question["run"] = run_id and committees.get(session, meeting.row.owner, run_id).to_json()
    return document | {"is_counting": is_counting}


def _is_counting(session: Session, meeting: Meeting) -> bool:
    if meeting.state == "closed" and meeting.row in session and not meeting.row.is_settled:
        return True
    return not meeting_result.have_ended(meeting_result.runs_of(session, meeting))


def _version(document: dict[str, Any]) -> str:
    """A hash of the values whose change makes the organiser's page refresh itself."""
    watched = ("state", "is_counting", "voted", "invited", "replaced", "mails", "closes_at")
    return hashlib.sha256(json.dumps([document[name] for name in watched]).encode()).hexdigest()


def _version_now(backend: Backend, owner: str, id_: str) -> Response:
    with backend.database.reading() as session:
        meeting = load(session, owner, id_)
        if meeting.state == "draft":
            return JSONResponse(None)
        watched = describing.in_brief(meeting) | invitations.counts(session, meeting.id)._asdict()
        watched["is_counting"] = _is_counting(session, meeting)
        return JSONResponse(_version(watched | {"mails": mails.statuses(session, meeting.id)}))


def _page(backend: Backend, owner: str, address: Address, id_: str, signed_in: bool) -> Response:
    shared = {"signed_in": signed_in, "can_mail": backend.settings.smtp_url is not None}
    with backend.database.reading() as session:
        meeting = load(session, owner, id_)
        if meeting.id != id_:
            return RedirectResponse(f"/meetings/{meeting.id}", 303)
        if meeting.state == "draft":
            return _draft_page(backend, meeting, address, shared)
        document, last_mail = _described(session, meeting, address), mails.latest(session, id_)
        voters = [
            each.to_json() | {"by_mail": each.by_mail, "mail": last_mail.get(each.number)}
            for each in invitations.everyone(session, id_)
        ]
    return rendered(
        "voting/meeting.html",
        meeting=document,
        version=_version(document),
        voters=voters,
        ballots=meeting.ballots,
        ballots_for_quorum=math.ceil(Fraction(document["quorum"] or 0) * len(voters)),
        is_secret=meeting.is_secret,
        is_poll=meeting.questions[0].election.id == id_,
        is_shared_whole=meeting.row.share_token is not None,
        address=address,
        **shared,
    )


def _draft_page(
    backend: Backend, draft: Meeting, address: Address, shared: dict[str, Any]
) -> Response:
    row = draft.row
    assert row.draft is not None
    built, voters = drafts.built(backend, row), row.draft["voters"]
    weights = Weights(str(each["weight"]) for each in voters)
    return rendered(
        "voting/draft.html",
        meeting=describing.in_brief(draft) | row.details | {"receipts": draft.has_receipts},
        questions=describing.blank_paper(built.meeting, address)["questions"]
        if built.boxes
        else [],
        voters=voters,
        total_weight=float(weights.in_all()),
        is_overdue=row.is_overdue,
        revision=draft_form.revision(row),
        languages=LANGUAGES,
        notices=[
            *address.notices,
            *drafts.notices(built),
            *secrecy.notices(weights, have_voted=False),
        ],
        **shared,
    )
