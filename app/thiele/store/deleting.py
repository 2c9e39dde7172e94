"""Deleting a meeting, whose voters, links and mails may be too many for one transaction.

The first transaction takes the meeting from its owner and deletes its elections, so that nothing leads to
the meeting any more. The remaining rows are deleted in steps. After a crash, the clock that closes votes
finishes those steps.
"""

from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from thiele.store import bulk
from thiele.store.database import Database
from thiele.store.meetings import Meeting, shut
from thiele.store.tables import LinkRow, MailRow, MeetingRow, VoterRow

NOBODY = "/deleted"
"""The owner of a meeting that is being deleted. No key's name holds a slash."""


def begin(session: Session, meeting: Meeting) -> None:
    """Begin to delete a locked meeting. Its elections go now, with their ballots, runs and certificates."""
    row = meeting.row
    if row in session:
        shut(meeting)
        row.owner, row.is_settled, row.details, row.amendments = NOBODY, False, {}, []
        row.draft = row.announcement = row.receipts_token = row.share_token = None
    for question in meeting.questions:
        session.delete(question.election)


def finish(database: Database, id_: str) -> None:
    """Delete and erase what is left of the meeting, if its deletion has begun."""
    while True:
        with bulk.step(database) as session:
            if _delete_some(session, id_):
                break
    database.erase_deleted()


def _delete_some(session: Session, id_: str) -> bool:
    """Delete one step's worth of the meeting's rows. Returns whether nothing is left."""
    is_begun = (MeetingRow.id == id_) & (MeetingRow.owner == NOBODY)
    if session.scalar(select(MeetingRow.id).where(is_begun).with_for_update()) is None:
        return True
    for table in (VoterRow, LinkRow, MailRow):
        ours = table.meeting_id == id_
        numbers = select(table.number).where(ours).order_by(table.number)
        if (last := session.scalar(numbers.offset(bulk.STEP).limit(1))) is not None:
            session.connection().execute(delete(table).where(ours, table.number <= last))
            return False
    session.connection().execute(delete(MeetingRow).where(is_begun))
    return True
