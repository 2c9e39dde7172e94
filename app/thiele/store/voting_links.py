"""The queries of a voter who follows their link.

These queries run for every ballot. Building a statement takes longer than running it, so they are built
once. The rows that they return belong to no session.
"""

from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, ScalarSelect, bindparam, func, select, update
from sqlalchemy.orm import Session

from thiele.base.effort import expect
from thiele.base.errors import NotFound
from thiele.store import keys
from thiele.store.invitations import HOLDS_LINK, INVITED, Invited
from thiele.store.meetings import Meeting, Question
from thiele.store.tables import (
    ElectionRow,
    LinkRow,
    MeetingRow,
    QuestionRow,
    VoterRow,
    is_token,
    json_length,
)

_OF_A_LINK = (
    select()
    .select_from(LinkRow)
    .join(VoterRow, HOLDS_LINK)
    .join(MeetingRow, MeetingRow.id == LinkRow.meeting_id)
    .join(QuestionRow)
    .join(ElectionRow)
    .where(LinkRow.digest == bindparam("digest"))
)
_FIND = _OF_A_LINK.add_columns(
    MeetingRow.owner,
    MeetingRow.id,
    func.sum(json_length(ElectionRow.summary)),
).group_by(MeetingRow.owner, MeetingRow.id)

_MEETING = [each for each in MeetingRow.__table__.c if each.name not in ("draft", "announcement")]
_QUESTION = list(QuestionRow.__table__.c)
_ELECTION = [each for each in ElectionRow.__table__.c if each.name != "content"]
_LOAD = _OF_A_LINK.add_columns(*INVITED, *_MEETING, *_QUESTION, *_ELECTION).order_by(
    QuestionRow.number
)
_ANNOUNCEMENT = select(MeetingRow.announcement).where(MeetingRow.id == bindparam("meeting"))

_IN_THE_MEETING = VoterRow.meeting_id == bindparam("meeting")
_USE = (
    update(VoterRow)
    .where(_IN_THE_MEETING, VoterRow.number == bindparam("voter"))
    .values(has_voted=True)
)
_COUNT_IN = update(ElectionRow).where(ElectionRow.id == bindparam("election"))


def _others(*conditions: ColumnElement[bool]) -> ScalarSelect[int]:
    others = select(VoterRow.number).where(_IN_THE_MEETING, VoterRow.number != bindparam("voter"))
    first = others.where(*conditions).limit(bindparam("at_most")).subquery()
    return select(func.count()).select_from(first).scalar_subquery()


_IS_ALIKE = VoterRow.weight == bindparam("weight")
_ALIKE = select(_others(_IS_ALIKE))
_ALIKE_WHO_VOTED = select(_others(_IS_ALIKE, VoterRow.has_voted.is_(True)))
_UNLIKE = select(_others(~_IS_ALIKE))


class KnownLink(NamedTuple):
    digest: str
    owner: str
    meeting_id: str
    effort: int
    """The effort of loading the meeting, for `effort.expect`."""


def _unknown() -> NotFound:
    return NotFound("this voting link is unknown. It may be cut short, or have been replaced.")


def find(session: Session, token: str) -> KnownLink:
    """Look up a link by its token, or raise `NotFound`. This is small work, however large the meeting is."""
    digest, found = keys.digest(token), None
    if is_token(token):
        found = session.connection().execute(_FIND, {"digest": digest}).first()
    if found is None:
        raise _unknown()
    return KnownLink(digest, *found)


def load(session: Session, link: KnownLink) -> tuple[Invited, Meeting]:
    """The voter and the meeting at one moment. The meeting lacks its announcement."""
    expect(link.effort)
    rows = session.connection().execute(_LOAD, {"digest": link.digest}).all()
    if not rows:
        raise _unknown()
    questions = []
    for values in map(iter, rows):
        voter = Invited(*(next(values) for _ in INVITED))
        meeting, question, election = (
            {column.name: next(values) for column in columns}
            for columns in (_MEETING, _QUESTION, _ELECTION)
        )
        questions.append(Question(QuestionRow(**question), ElectionRow(**election)))
    return voter, Meeting(MeetingRow(**meeting), questions)


def load_announcement(session: Session, meeting: Meeting) -> None:
    meeting.row.announcement = session.connection().scalar(_ANNOUNCEMENT, {"meeting": meeting.id})


def use(session: Session, voter: Invited, meeting: Meeting) -> None:
    """Mark the voter as having voted, and store each election's new totals.

    `meeting` must have been loaded after `meetings.take_turn`, in this transaction.
    """
    connection = session.connection()
    connection.execute(_USE, {"meeting": meeting.id, "voter": voter.number})
    for _, row in meeting.questions:
        totals = {"election": row.id, "summary": row.summary, "tally": row.tally}
        connection.execute(_COUNT_IN, totals)


class Others(NamedTuple):
    """Counts a meeting's other voters, up to `at_most`."""

    session: Session
    meeting_id: str
    voter: Invited
    at_most: int

    def alike(self, *, voted: bool) -> int:
        """How many others have the voter's weight. With `voted`, only those who have voted count."""
        return self._count(_ALIKE_WHO_VOTED if voted else _ALIKE)

    def unlike(self) -> int:
        return self._count(_UNLIKE)

    def _count(self, query: Any) -> int:
        values = {"meeting": self.meeting_id, "at_most": self.at_most}
        values |= {"voter": self.voter.number, "weight": self.voter.weight}
        return int(self.session.connection().execute(query, values).scalar_one())
