"""Queries on elections. An election whose `sha256` is null has its ballots in pages, not in its blob."""

import re
from dataclasses import dataclass, replace
from typing import Any

from sqlalchemy import select
from sqlalchemy.orm import Session, defer, undefer

from thiele.base.errors import Conflict
from thiele.election.model import Election
from thiele.formats.json_election import with_ballots
from thiele.store import announcements, ballots, blob, committees, deleting, meetings
from thiele.store.database import Database
from thiele.store.rows import expect_blob, insert_once, one
from thiele.store.tables import ID_PATTERN, ElectionRow, new_id


def summary(election: Election, reading: dict[str, Any] | None) -> dict[str, Any]:
    return election.summary() | {"reading": reading}


@dataclass(frozen=True, eq=False)
class Prepared:
    """An election ready to add. Hashing and packing take time, so they come before the transaction."""

    row: ElectionRow
    batch: ballots.Batch | None
    """The first ballots of an open election."""

    @classmethod
    def of(
        cls, owner: str, election: Election, reading: dict[str, Any] | None = None
    ) -> "Prepared":
        public = {"public_notices": [each.to_json() for each in election.public_notices]}
        row = ElectionRow(
            id=new_id(),
            owner=owner,
            state=election.state,
            summary=summary(election, reading) | public,
        )
        batch = None
        if election.state == "open":
            # Adding the ballots will count them.
            row.summary["voter_count"] = 0
            row.tally, row.content = ballots.EMPTY_TALLY, blob.pack(with_ballots(election, []))
            batch = ballots.Batch(row.id, election)
            batch.merge_into_nothing()
        else:
            row.sha256, row.content = election.sha256, blob.pack(election)
        return cls(row, batch)

    def add(self, session: Session) -> ElectionRow:
        if self.batch is None:
            insert_once(session, self.row)
        else:
            session.add(self.row)
            session.flush()
            self.batch.add(session, self.row)
        return self.row


def get(session: Session, owner: str, id_: str, *, lock: bool = False) -> ElectionRow:
    """The election's row. With `lock`, nobody else can change or delete it until the transaction ends."""
    return one(session, ElectionRow, owner, id_, with_for_update=lock)


def require(session: Session, owner: str, id_: str, *, lock: bool = False) -> ElectionRow:
    """As `get`, but the summary with its list of candidates is not loaded."""
    options = [defer(ElectionRow.summary)]
    return one(session, ElectionRow, owner, id_, with_for_update=lock, options=options)


def kind(session: Session, id_: str) -> str | None:
    query = select(ElectionRow.summary["kind"].as_string()).where(ElectionRow.id == id_)
    found: str | None = session.scalar(query)
    return found


def _with_blob(session: Session, owner: str, id_: str) -> ElectionRow:
    if re.fullmatch(ID_PATTERN, id_):
        ours = (ElectionRow.id == id_) & (ElectionRow.owner == owner)
        expect_blob(session, select(ElectionRow.content).where(ours))
    return one(session, ElectionRow, owner, id_, options=[undefer(ElectionRow.content)])


def _unpacked(row: ElectionRow) -> Election:
    """The election in the row's blob, with the summary's name. Renaming does not rewrite a large blob."""
    election, name = blob.unpack(row.content), row.summary["name"]
    return election if election.name == name else replace(election, name=name)


def load(session: Session, owner: str, id_: str) -> Election:
    """The election with the ballots that it has now. Every reader of ballots comes through here."""
    row = _with_blob(session, owner, id_)
    election = _unpacked(row)
    if row.sha256 is not None:
        return election
    state = row.state
    _keep_secret(row, state)
    ballots.expect_reading(row)
    election = ballots.so_far(session, row, election)
    row = get(session, owner, id_)
    # The vote may have opened while the pages were read.
    _keep_secret(row, state)
    if row.sha256 is not None:
        # The election was packed meanwhile, so its pages may have been deleted before they were read.
        return load(session, owner, id_)
    return replace(election, state="open" if state == "open" else "closed")


def _keep_secret(row: ElectionRow, state: str) -> None:
    """Refuse to show the ballots of a secret vote that is open.

    Two readings of the ballots, beside the list of who has voted, would show how those in between voted.
    """
    if row.is_secret and state == "open":
        raise Conflict(
            "the vote is secret, so its ballots cannot be seen or counted until it closes"
        )


def without_ballots(session: Session, owner: str, id_: str) -> Election:
    """The candidates and limits of an open election."""
    row = _with_blob(session, owner, id_)
    if row.state != "open":
        raise Conflict("the election is closed")
    return _unpacked(row)


def has_voter(session: Session, row: ElectionRow, voter: str) -> bool:
    if ballots.has_voter(session, row, voter):
        return True
    is_packed = get(session, row.owner, row.id).sha256 is not None
    return is_packed and voter in (load(session, row.owner, row.id).voters or ())


def pack(database: Database, owner: str, id_: str) -> ElectionRow:
    """Move a closed election's ballots from their pages into its blob. Packing again changes nothing."""
    with database.reading() as session:
        row = get(session, owner, id_)
        if row.sha256 is not None or not row.summary["voter_count"]:
            return row
        election = load(session, owner, id_)
    sha256, content = election.sha256, blob.pack(election)
    with database.writing() as session:
        row = get(session, owner, id_, lock=True)
        row.sha256, row.content, row.tally = sha256, content, None
        ballots.clear(session, id_)
    return row


def rename(session: Session, owner: str, id_: str, name: str) -> ElectionRow:
    """Rename the election. Existing runs, and a vote that has opened, keep the old name as their title."""
    meeting = meetings.of_election(session, owner, id_, lock=True)
    row = meeting.question_on(id_).election
    if (old_name := row.summary["name"]) != name:
        committees.keep_title(session, id_, old_name)
        if meeting.has_opened and meeting.row in session:
            announcements.fix(meeting)
        row.summary = row.summary | {"name": name}
    return row


def rename_candidate(session: Session, row: ElectionRow, id_: str, name: str) -> None:
    """Rename a candidate in the blob and summary. `row` is open and locked, so its blob has no ballots."""
    election = blob.unpack(session.scalars(select(ElectionRow.content).filter_by(id=row.id)).one())
    candidates = tuple(
        replace(each, name=name) if each.id == id_ else each for each in election.candidates
    )
    row.content = blob.pack(replace(election, candidates=candidates))
    row.summary = row.summary | {"candidates": [each.to_json() for each in candidates]}


def delete(session: Session, owner: str, id_: str) -> str:
    """Delete an election with its poll, ballots, runs and certificates.

    A worker stops when it finds its run gone. Returns the meeting's id, to pass to `deleting.finish`.
    """
    meeting = meetings.of_election(session, owner, id_, lock=True)
    meeting.require_one_question()
    deleting.begin(session, meeting)
    return meeting.id
