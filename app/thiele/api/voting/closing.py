"""Closing a vote, and starting the counts that it announced.

Each step can be repeated, and what is left to do is in the database. So a restart loses nothing.
"""

import logging
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

from sqlalchemy.orm import Session

from thiele.api.backend import Backend
from thiele.api.runs import checked_request
from thiele.api.voting import motions, terms, waiting
from thiele.base import logs
from thiele.base.errors import Conflict, InvalidInput
from thiele.jobs import scheduler
from thiele.jobs.tasks import RUN
from thiele.request.request import Request
from thiele.request.terms import NEWEST_FORMAT
from thiele.store import ballots, committees, elections, invitations, meetings
from thiele.store.meetings import Meeting, Question
from thiele.store.tables import ElectionRow

log = logging.getLogger(__name__)


def close_election(backend: Backend, owner: str, id_: str) -> dict[str, Any]:
    """Close an election with its poll, if it has one. Returns the election."""

    def load(session: Session, lock: bool) -> Meeting:
        meeting = meetings.of_election(session, owner, id_, lock=lock)
        meeting.require_one_question()
        return meeting

    return _close(backend, load)[0].to_json()


def close_meeting(backend: Backend, owner: str, id_: str) -> None:
    _close(backend, lambda session, lock: meetings.get(session, owner, id_, lock=lock))


def _close(backend: Backend, load: Callable[[Session, bool], Meeting]) -> list[ElectionRow]:
    """Close a meeting and start its counts. Returns the row of each question's election.

    One short transaction shuts all the elections, and then each is packed in a transaction of its own. If
    a closing is interrupted, closing again finishes it.
    """
    with backend.database.reading() as session:
        for question in load(session, False).questions:
            ballots.expect_reading(question.election)
    with waiting.writing(backend) as session:
        meeting = load(session, True)
        if meeting.state == "draft":
            raise Conflict("the meeting is still a draft, so there is no vote to close")
        if meeting.state == "open" and not meeting.ballots:
            raise Conflict("the election has no voters yet, so it stays open")
        meetings.shut(meeting)
        is_to_count = meeting.row in session and bool(_to_count(session, meeting))
    owner = meeting.row.owner
    packed = [
        elections.pack(backend.database, owner, each.election.id) for each in meeting.questions
    ]
    backend.database.erase_deleted()
    if is_to_count:
        _start_counts(backend, meeting)
    return packed


class _Count(NamedTuple):
    """What closing does with one question. At most one of the fields is set."""

    request: Request | None = None
    decision: dict[str, Any] | None = None
    error: str | None = None


def _to_count(session: Session, meeting: Meeting) -> list[Question]:
    """The questions to count: all at the first closing, and later those whose count failed or was cancelled.

    Only closing can start an announced count, so a failed count would otherwise be lost for good.
    """
    if not meeting.row.is_settled:
        return meeting.questions
    return [
        each
        for each in meeting.questions
        if each.row.committee_id is not None
        and committees.get(session, meeting.row.owner, each.row.committee_id).status
        in ("failed", "cancelled")
    ]


def _start_counts(backend: Backend, closed: Meeting) -> None:
    owner = closed.row.owner
    with backend.database.reading() as session:
        counts = {
            each.election.id: _count(backend, session, closed, each)
            for each in _to_count(session, closed)
        }
    with waiting.writing(backend) as session:
        meeting, runs = meetings.get(session, owner, closed.id, lock=True), []
        for question, election in _to_count(session, meeting):
            if (count := counts.get(election.id)) is None:
                continue
            question.decision, question.error = count.decision, count.error
            if count.request is not None:
                run = committees.add(
                    session, election, None, count.request.to_stored(), None, announced=True
                )
                question.committee_id = run.id
                runs.append(run.id)
        meeting.row.is_settled = True
        session.flush()
        for run_id in runs:
            scheduler.submit(session, RUN.name, run_id, owner)
    log.info("vote closed", extra=logs.fields(meeting_id=closed.id, run_ids=runs))


def _count(backend: Backend, session: Session, meeting: Meeting, question: Question) -> _Count:
    row = question.row
    if row.terms is None and row.motion is None:
        return _Count()
    election = elections.load(session, meeting.row.owner, row.election_id)
    if row.motion is not None:
        invited = invitations.turnout(session, meeting.id).invited.in_all()
        quorum = meeting.row.details.get("quorum")
        return _Count(decision=motions.decision(election, row.motion["threshold"], invited, quorum))
    assert row.terms is not None
    try:
        request = checked_request(backend, election, terms.at_full_effort(backend, row.terms))
    except InvalidInput as refusal:
        return _Count(error=str(refusal) if election.voter_count else "nobody voted")
    if request.rule.is_counted:
        # Only the ballots tell whether the count needs format 3, and a vote must not go uncounted.
        request = replace(request, certificate_format=NEWEST_FORMAT)
    return _Count(request)
