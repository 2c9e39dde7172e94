"""Queries on meetings and their questions.

Whoever changes a meeting, its voters or its ballots loads it with `lock`. That takes the meeting's
turn first and then its elections' row locks, always in the same order.
"""

import time
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from sqlalchemy import func, select, update
from sqlalchemy.orm import Session

from thiele.base.effort import expect, is_limited
from thiele.base.errors import Conflict, NotFound
from thiele.store.database import take_turns
from thiele.store.pages import one
from thiele.store.tables import (
    ElectionRow,
    MeetingRow,
    MeetingState,
    QuestionRow,
    is_token,
    json_length,
    new_token,
)

DEFAULT_MAX_SCORE = 10
_REVOKED = "revoked."
"""Goes before the token of a list of receipts that was revoked. No token has a full stop, so the
result opens nothing, whoever learns it. It is still not null, so the vote goes on giving receipts."""


class Question(NamedTuple):
    row: QuestionRow
    election: ElectionRow

    @property
    def max_score(self) -> int | None:
        return self.row.max_score if self.election.summary["kind"] == "utility" else None


@dataclass(frozen=True)
class Meeting:
    row: MeetingRow
    questions: list[Question]
    """In the order of the ballot. A draft has none yet."""

    @property
    def id(self) -> str:
        return self.row.id

    @property
    def name(self) -> str:
        """The organiser's name for it. The poll of an election goes by the election's."""
        details = self.row.details
        return str(
            details["name"] if "name" in details else self.questions[0].election.summary["name"]
        )

    @property
    def state(self) -> MeetingState:
        """The clock decides, so no ballot gets in between the closing time and the closing."""
        return "closed" if self.row.state == "open" and self.row.is_overdue else self.row.state

    @property
    def is_secret(self) -> bool:
        return any(each.election.is_secret for each in self.questions)

    @property
    def has_receipts(self) -> bool:
        return self.row.receipts_token is not None

    @property
    def ballots(self) -> int:
        """How many have been cast. Each answers every question."""
        return int(self.questions[0].election.summary["voter_count"]) if self.questions else 0

    @property
    def has_opened(self) -> bool:
        """Whether voters may have seen what was announced."""
        is_fixed = self.row.announcement is not None
        return is_fixed or self.is_secret or self.ballots > 0 or self.row.state == "closed"

    def question_on(self, election_id: str) -> Question:
        return next(each for each in self.questions if each.election.id == election_id)

    def require_open(self, consequence: str) -> None:
        if self.state == "draft":
            raise Conflict(f"the meeting is still a draft, so {consequence}")
        if self.state == "closed":
            raise Conflict(f"the election is closed, so {consequence}")

    def require_one_question(self) -> Question:
        """For the routes of an election, which must not change other questions unasked."""
        if len(self.questions) > 1:
            raise Conflict(f"the election is one question of several; use /v1/meetings/{self.id}")
        return self.questions[0]

    def add_to(self, session: Session) -> None:
        """Store the meeting, unless it is stored already. Its elections must be."""
        session.add(self.row)
        session.flush()
        session.add_all(each.row for each in self.questions)
        session.flush()


def new_row(id_: str, owner: str, state: MeetingState) -> MeetingRow:
    return MeetingRow(
        id=id_,
        owner=owner,
        created_at=time.time(),
        state=state,
        details={},
        amendments=[],
        utc_offset=0,
        is_settled=False,
    )


def new_question(meeting_id: str, number: int, election: ElectionRow) -> Question:
    row = QuestionRow(
        election_id=election.id, meeting_id=meeting_id, number=number, max_score=DEFAULT_MAX_SCORE
    )
    return Question(row, election)


def unannounced(election: ElectionRow) -> Meeting:
    """What holds for an election of which nothing was announced. It is not stored."""
    row = new_row(election.id, election.owner, "open" if election.state == "open" else "closed")
    return Meeting(row, [new_question(row.id, 0, election)])


def get(session: Session, owner: str, id_: str, *, lock: bool = False) -> Meeting:
    if lock:
        take_turns(session, f"meeting {id_!a}")
    row = one(session, MeetingRow, owner, id_, with_for_update=lock)
    query = select(QuestionRow, ElectionRow).join(ElectionRow).where(QuestionRow.meeting_id == id_)
    if lock:
        query = query.with_for_update(of=ElectionRow)
    elif is_limited():
        expect(
            session.scalar(query.with_only_columns(func.sum(json_length(ElectionRow.summary)))) or 0
        )
    found = session.execute(
        query.order_by(QuestionRow.number), execution_options={"populate_existing": True}
    )
    return Meeting(row, [Question(*each) for each in found])


def id_of_election(session: Session, election_id: str) -> str | None:
    """The id of the stored meeting of which the election is a question."""
    return session.scalar(
        select(QuestionRow.meeting_id).where(QuestionRow.election_id == election_id)
    )


def of_election(session: Session, owner: str, election_id: str, *, lock: bool = False) -> Meeting:
    """The meeting of which the election is a question, or else the `unannounced` one."""
    election = one(session, ElectionRow, owner, election_id)
    id_ = id_of_election(session, election_id)
    if id_ is None and lock:
        # A poll that is being stored just now will have the election's id.
        take_turns(session, f"meeting {election_id!a}")
        id_ = id_of_election(session, election_id)
    if id_ is not None:
        return get(session, owner, id_, lock=lock)
    if lock:
        election = one(session, ElectionRow, owner, election_id, with_for_update=True)
    return unannounced(election)


def set_closing_time(row: MeetingRow, closes_at: datetime | None) -> None:
    offset = closes_at and closes_at.utcoffset()
    row.closes_at = None if closes_at is None else closes_at.timestamp()
    row.utc_offset = int(offset.total_seconds()) if offset else 0


def set_receipts(row: MeetingRow, *, wanted: bool) -> None:
    row.receipts_token = (row.receipts_token or new_token()) if wanted else None


def shut(meeting: Meeting) -> None:
    """Take no more ballots, on any question."""
    meeting.row.state = "closed"
    for question in meeting.questions:
        question.election.state = "closed"


def delete(session: Session, meeting: Meeting) -> None:
    """Its elections go too, with their ballots, runs and certificates."""
    for row in (meeting.row, *(each.election for each in meeting.questions)):
        if row in session:
            session.delete(row)


def due(session: Session) -> list[tuple[str, str]]:
    """The owner and id of each meeting that is to be closed, or is closed and not yet counted."""
    is_overdue = (MeetingRow.state == "open") & (MeetingRow.closes_at <= time.time())
    query = select(MeetingRow.owner, MeetingRow.id).where(
        ~MeetingRow.is_settled, is_overdue | (MeetingRow.state == "closed")
    )
    return [(owner, id_) for owner, id_ in session.execute(query)]


def with_receipts(session: Session, token: str) -> tuple[str, str]:
    """The owner and id of the meeting whose list of receipts has this address."""
    query = select(MeetingRow.owner, MeetingRow.id).where(
        MeetingRow.receipts_token == token, MeetingRow.state != "draft"
    )
    found = session.execute(query).first() if is_token(token) else None
    if found is None:
        raise NotFound("no list of receipts has this link")
    return found.owner, found.id


def shared(session: Session, token: str) -> tuple[str, str] | None:
    """The owner and id of the meeting whose result has this link, if it is a meeting's."""
    query = select(MeetingRow.owner, MeetingRow.id).where(MeetingRow.share_token == token)
    found = session.execute(query).first() if is_token(token) else None
    return None if found is None else (found.owner, found.id)


def unshare_all(session: Session, owner: str) -> int:
    """Revoke the link of each of this owner's meetings, and say how many there were."""
    links = update(MeetingRow).where(MeetingRow.owner == owner, MeetingRow.share_token.is_not(None))
    return session.connection().execute(links.values(share_token=None)).rowcount


def revoke_receipt_lists(session: Session, owner: str) -> int:
    """Close each public list of receipts of this owner for good, and say how many there were."""
    public = update(MeetingRow).where(
        MeetingRow.owner == owner,
        MeetingRow.state != "draft",
        ~MeetingRow.receipts_token.startswith(_REVOKED),
    )
    revoked = public.values(receipts_token=_REVOKED + MeetingRow.receipts_token)
    return session.connection().execute(revoked).rowcount
