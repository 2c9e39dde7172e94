"""The page that publishes a whole meeting, and its files."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

from fastapi import Response
from sqlalchemy.orm import Session

from thiele.api import records
from thiele.api.backend import Backend
from thiele.api.handling.downloads import download, inflated_length
from thiele.api.handling.links import Address
from thiele.api.voting import describing, motions, secrecy
from thiele.base.errors import InvalidInput, NotFound
from thiele.base.languages import gettext as _
from thiele.base.languages import speaking
from thiele.formats.exports import Exported
from thiele.store import announcements, committees, invitations, meetings
from thiele.store.meetings import Meeting, Question
from thiele.store.tables import UNFINISHED, CommitteeRow
from thiele.web import offline, result_page
from thiele.web.rendering import rendered

FILES = ("record.json", "result.html")
"""The files of a meeting's result. Each of the two contains the meeting's whole record."""
_TEMPLATE = "voting/meeting_result.html"
_MOST_BYTES_UNASKED = 4_000_000
"""The most bytes of certificates for which a page fetches and checks the record without being asked.

A larger record would take too much of a phone's data plan.
"""


def page(backend: Backend, owner: str, id_: str, context: dict[str, Any]) -> Response:
    meeting = _settled(backend, owner, id_)
    with speaking(meeting.row.details.get("language") if context["is_shared"] else None):
        return rendered(_TEMPLATE, **context | _context(backend, meeting, context["address"]))


def file(backend: Backend, owner: str, id_: str, address: Address, name: str) -> Response:
    if name not in FILES:
        raise NotFound("there is no such file")
    meeting = _settled(backend, owner, id_)
    with backend.database.reading() as session:
        if not have_ended(runs_of(session, meeting)):
            return no_record_yet(meeting)
    record = records.of_meeting(backend, owner, id_)
    if name == "record.json":
        return download(Exported(record, "application/json", "json"), "record")
    with speaking(meeting.row.details.get("language")):
        return saved(_TEMPLATE, record, _context(backend, meeting, address) | {"is_shared": True})


def saved(template: str, record: bytes, context: Mapping[str, Any]) -> Response:
    """A result's page as one file, which checks itself."""
    inside = {"offline": offline.inlined(), "record": offline.embedded(record)}
    content = bytes(rendered(template, **context, **inside).body)
    return download(Exported(content, "text/html; charset=utf-8", "html"), "result")


def no_record_yet(meeting: Meeting) -> Response:
    with speaking(meeting.row.details.get("language")):
        message = _("The record and its check are ready once every question has been counted.")
        return rendered(
            "error.html", 409, title=_("Still being counted"), message=message, is_shared=True
        )


def numbered(meeting: Meeting, number: str) -> Question:
    """The question with this number in a page's address. Pages count from 1, as the ballot does."""
    for question in meeting.questions:
        if str(question.row.number + 1) == number:
            return question
    raise NotFound("the meeting has no such question")


def run_of(session: Session, question: Question) -> CommitteeRow | None:
    id_ = question.row.committee_id
    return None if id_ is None else committees.get(session, question.election.owner, id_)


def runs_of(session: Session, meeting: Meeting) -> list[CommitteeRow | None]:
    """For each question its announced count, or None if it has none."""
    return [run_of(session, question) for question in meeting.questions]


def have_ended(runs: Sequence[CommitteeRow | None]) -> bool:
    return not any(run is not None and run.status in UNFINISHED for run in runs)


def of_runs(session: Session, runs: Sequence[CommitteeRow | None]) -> dict[str, bool]:
    """Whether the record of these runs is ready, and whether a page fetches it unasked."""
    has_record = have_ended(runs)
    size = sum(
        inflated_length(committees.gzipped_certificate(session, run.owner, run.id))
        for run in runs
        if run is not None and run.status == "succeeded"
    )
    return {
        "has_record": has_record,
        "is_quick_to_fetch": has_record and size <= _MOST_BYTES_UNASKED,
    }


def _settled(backend: Backend, owner: str, id_: str) -> Meeting:
    """The meeting, if it is closed and had announced terms. Otherwise this raises `InvalidInput`."""
    with backend.database.reading() as session:
        meeting = meetings.get(session, owner, id_)
    if not meeting.row.is_settled:
        raise InvalidInput("the vote has not been closed and counted, so it has no result yet")
    if announcements.of_meeting(meeting)["vote"] is None:
        raise InvalidInput("no terms were announced, so only a run on the election has a result")
    return meeting


def _context(backend: Backend, meeting: Meeting, address: Address) -> dict[str, Any]:
    with backend.database.reading() as session:
        turnout = invitations.turnout(session, meeting.id)
        runs = runs_of(session, meeting)
        record = of_runs(session, runs)
    paper = describing.blank_paper(meeting, address)
    invited, voted = turnout.invited.in_all(), turnout.voted.in_all()
    return record | {
        "meeting_id": meeting.id,
        "share_token": meeting.row.share_token,
        "paper": paper,
        "ballots": meeting.ballots,
        "turnout": turnout,
        "invited_weight": invited,
        "voted_weight": voted,
        "has_quorum": motions.has_quorum(voted, invited, paper["quorum"]),
        "cautions": secrecy.notices(turnout.voted, have_voted=True),
        "outcomes": [
            _outcome(backend, *each) for each in zip(meeting.questions, runs, strict=True)
        ],
    }


def _outcome(backend: Backend, question: Question, run: CommitteeRow | None) -> dict[str, Any]:
    """What the page shows of one question.

    Its `state` is a motion's outcome, or for an election `counted`, `counting` or `uncounted`.
    """
    if (decision := question.row.decision) is not None:
        votes = {choice: Fraction(decision["votes"][choice]) for choice in motions.CHOICES}
        return {"state": decision["outcome"], "votes": votes}
    if run is not None and run.status in UNFINISHED:
        return {"state": "counting"}
    if run is None or run.status != "succeeded":
        return {"state": "uncounted", "error": question.row.error or (run and run.error)}
    election = question.election.to_json()
    shown = result_page.context(backend, run, election, None)
    return shown | {"state": "counted", "committee": run.to_json(), "election": election}
