"""Queries on meetings and their questions.

Whoever changes a meeting, its voters or its ballots loads the meeting with `lock`. That takes the
meeting's named lock (`take_turn`) first and then its elections' row locks, always in the same order.
Casting a voter's ballot takes only the named lock.
"""

import re
import time
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from sqlalchemy import bindparam, case, func, select, update
from sqlalchemy.orm import Session

from thiele.base.effort import expect, is_limited
from thiele.base.errors import Conflict, NotFound
from thiele.store.database import take_turns
from thiele.store.rows import one
from thiele.store.tables import (
    ID_PATTERN,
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
"""The prefix of the token of a revoked list of receipts.

No real token has a full stop, so the prefixed token opens nothing, whoever learns it. The column is still
not null, so the vote goes on giving receipts.
"""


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
    """The questions in the order of the ballot paper. A draft has none yet."""

    @property
    def id(self) -> str:
        return self.row.id

    @property
    def name(self) -> str:
        """The organiser's name for the meeting. The poll of an election has the election's name."""
        return name_of(self.row, lambda: self.questions[0].election.summary["name"])

    @property
    def state(self) -> MeetingState:
        return state_at(self.row, time.time())

    @property
    def is_secret(self) -> bool:
        return any(each.election.is_secret for each in self.questions)

    @property
    def has_receipts(self) -> bool:
        return self.row.receipts_token is not None

    @property
    def ballots(self) -> int:
        """How many ballots have been cast. Each ballot answers every question."""
        return int(self.questions[0].election.summary["voter_count"]) if self.questions else 0

    @property
    def has_opened(self) -> bool:
        """Whether voters may have seen what was announced."""
        is_fixed = self.row.announcement is not None
        return is_fixed or self.is_secret or self.ballots > 0 or self.row.state == "closed"

    def question_on(self, election_id: str) -> Question:
        return next(each for each in self.questions if each.election.id == election_id)

    def require_open(self, consequence: str, arrived: float | None = None) -> None:
        """Raise `Conflict` unless the vote is open now, or for a ballot, at the time when it `arrived`."""
        state = self.state if arrived is None else state_at(self.row, arrived)
        if state == "draft":
            raise Conflict(f"the meeting is still a draft, so {consequence}")
        if state == "closed":
            raise Conflict(f"the election is closed, so {consequence}")

    def require_one_question(self) -> Question:
        """The only question, or `Conflict`. An election's routes must not change other questions."""
        if len(self.questions) > 1:
            raise Conflict(f"the election is one question of several; use /v1/meetings/{self.id}")
        return self.questions[0]

    def add_to(self, session: Session) -> None:
        """Store the meeting, unless it is stored already. Its elections must have been stored first."""
        session.add(self.row)
        session.flush()
        session.add_all(each.row for each in self.questions)
        session.flush()


def name_of(row: MeetingRow, of_the_election: Callable[[], str | None]) -> str:
    return str(row.details["name"] if "name" in row.details else of_the_election())


def name_of_election(session: Session, id_: str) -> str | None:
    """The election's name, read without loading its candidates."""
    name: str | None = session.scalar(
        select(ElectionRow.summary["name"].as_string()).where(ElectionRow.id == id_)
    )
    return name


def state_at(row: MeetingRow, moment: float) -> MeetingState:
    """The meeting's state at `moment`. Past its closing time it is closed, even if its row says open."""
    is_late = row.closes_at is not None and row.closes_at <= moment
    return "closed" if row.state == "open" and is_late else row.state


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
    """A stand-in meeting, which is not stored, for an election that has no poll."""
    row = new_row(election.id, election.owner, "open" if election.state == "open" else "closed")
    return Meeting(row, [new_question(row.id, 0, election)])


def take_turn(session: Session, id_: str) -> None:
    take_turns(session, f"meeting {id_!a}")


def hold(session: Session, meeting: Meeting) -> None:
    """Keep the stored meeting from being deleted in this transaction, without stopping its ballots."""
    ours = select(MeetingRow.id).filter_by(id=meeting.id, owner=meeting.row.owner)
    if session.scalar(ours.with_for_update(read=True, key_share=True)) is None:
        raise NotFound("the meeting was deleted meanwhile")


def get(session: Session, owner: str, id_: str, *, lock: bool = False) -> Meeting:
    if lock:
        take_turn(session, id_)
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
        take_turn(session, election_id)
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


_CLOSES_AT = case((MeetingRow.state == "closed", 0.0), else_=MeetingRow.closes_at)
_DUE = select(MeetingRow.owner, MeetingRow.id, _CLOSES_AT).where(
    ~MeetingRow.is_settled, MeetingRow.state != "draft", bindparam("by") >= _CLOSES_AT
)


class Due(NamedTuple):
    id: str
    closes_at: float
    elections: list[str]


def due(session: Session, by: float) -> list[tuple[str, str, float]]:
    """The owner, id and closing time of each meeting that is to be closed by then.

    The time is 0 for a meeting that is closed and not yet counted.
    """
    return list(session.connection().execute(_DUE, {"by": by}).tuples())


def if_due(session: Session, owner: str, id_: str) -> Due | None:
    """The meeting with this id, or with this election, if it is to be closed by now."""
    if not re.fullmatch(ID_PATTERN, id_):
        return None
    query = _DUE.where(
        MeetingRow.owner == owner, MeetingRow.id == (id_of_election(session, id_) or id_)
    )
    if (found := session.connection().execute(query, {"by": time.time()}).first()) is None:
        return None
    elections = select(QuestionRow.election_id).where(QuestionRow.meeting_id == found.id)
    return Due(found.id, found[2], list(session.scalars(elections)))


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
