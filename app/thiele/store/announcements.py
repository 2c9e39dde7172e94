"""Building and storing the announcements of meetings and runs."""

import hashlib
from typing import Any

from thiele.base.effort import PYTHON_STEP, expect
from thiele.base.numbers import Number, json_number
from thiele.certificate import record
from thiele.store.meetings import Meeting, Question
from thiele.store.tables import CommitteeRow, ElectionRow


def of_meeting(meeting: Meeting) -> dict[str, Any]:
    """The meeting's stored announcement, or else the announcement that would be stored now."""
    return meeting.row.announcement or _as_it_stands(meeting, None)


def fix(meeting: Meeting, invited: Number | None = None) -> None:
    """Store the announcement, unless one is stored. Call this before changing anything that it states.

    `invited` is the total weight of the first voters to be invited. A quorum is a share of that weight.
    """
    if meeting.row.announcement is None:
        meeting.row.announcement = _as_it_stands(meeting, invited)


def _as_it_stands(meeting: Meeting, invited: Number | None) -> dict[str, Any]:
    details = meeting.row.details
    is_counted = all(each.row.terms or each.row.motion for each in meeting.questions)
    # The vote is named by a hash, since only the owner may know the meeting's id. If a question has no
    # terms, there is no announced count, and the vote has no such name.
    vote = hashlib.sha256(f"vote:{meeting.id}".encode()).hexdigest()[:32] if is_counted else None
    quorum = None
    if "quorum" in details and invited is not None:
        quorum = {"share": details["quorum"], "invited": json_number(invited)}
    return record.announcement(
        meeting.name,
        list(map(_question, meeting.questions)),
        vote=vote,
        has_receipts=meeting.has_receipts,
        quorum=quorum,
        **{name: details.get(name) for name in ("description", "organiser", "contact")},
    )


def _question(question: Question) -> dict[str, Any]:
    summary, row = question.election.summary, question.row
    if row.motion is not None:
        return record.motion(summary["name"], summary.get("description"), row.motion["threshold"])
    expect(PYTHON_STEP * len(summary["candidates"]))
    return record.question(
        summary["name"], summary, row.terms, is_vote=True, max_score=question.max_score
    )


def of_other_run(election: ElectionRow, run: CommitteeRow, *, has_receipts: bool) -> dict[str, Any]:
    """The announcement of a run that was not started by the closing of a vote."""
    expect(PYTHON_STEP * len(election.summary["candidates"]))
    title = election.summary["name"] if run.title is None else run.title
    question = record.question(title, election.summary, run.request)
    return record.announcement(title, [question], has_receipts=has_receipts)
