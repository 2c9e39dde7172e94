"""Queries on elections. One whose `sha256` is null has its ballots in rows, and not in its blob."""

from dataclasses import dataclass, replace
from typing import Any

from sqlalchemy.orm import Session, undefer

from thiele.election.errors import Conflict
from thiele.election.model import Election
from thiele.store import ballots, blob
from thiele.store.database import Database
from thiele.store.pages import one, page
from thiele.store.tables import ElectionRow, new_id


def summary(election: Election, reading: dict[str, Any] | None) -> dict[str, Any]:
    return {
        "name": election.name,
        "kind": election.kind,
        "voter_count": election.voter_count,
        "candidates": [{"id": each.id, "name": each.name} for each in election.candidates],
        "default_size": election.default_size,
        "min_approvals": election.min_approvals,
        "max_approvals": election.max_approvals,
        "warnings": list(election.warnings),
        "reading": reading,
    }


@dataclass(frozen=True, eq=False)
class Prepared:
    """An election ready to add. Hashing and packing take time, so they come before the transaction."""

    row: ElectionRow
    election: Election

    @classmethod
    def of(
        cls, owner: str, election: Election, reading: dict[str, Any] | None = None
    ) -> "Prepared":
        row = ElectionRow(
            id=new_id(), owner=owner, state=election.state, summary=summary(election, reading)
        )
        if election.state == "open":
            # Adding the ballots will count them.
            row.summary["voter_count"] = 0
            row.tally, row.content = ballots.EMPTY_TALLY, blob.pack(ballots.emptied(election))
        else:
            row.sha256, row.content = election.sha256, blob.pack(election)
        return cls(row, election)

    def add(self, session: Session) -> ElectionRow:
        session.add(self.row)
        session.flush()
        if self.row.state == "open":
            ballots.add(session, self.row, self.election)
        return self.row


def get(session: Session, owner: str, id_: str, lock: bool = False) -> ElectionRow:
    """With `lock`, the election cannot change or go before the transaction ends."""
    return one(session, ElectionRow, owner, id_, with_for_update=lock)


def listed(
    session: Session, owner: str, cursor: str | None, limit: int
) -> tuple[list[ElectionRow], str | None]:
    return page(session, ElectionRow, owner, cursor, limit)


def load(session: Session, owner: str, id_: str) -> Election:
    """With the ballots that it has at this moment."""
    row = one(session, ElectionRow, owner, id_, options=[undefer(ElectionRow.content)])
    election = blob.unpack(row.content)
    if row.sha256 is not None:
        return election
    state = row.state
    election = ballots.so_far(session, id_, election)
    if get(session, owner, id_).sha256 is not None:
        # It was packed meanwhile, and the rows may have been gone already.
        return load(session, owner, id_)
    return replace(election, state="open" if state == "open" else "closed")


def blank(session: Session, owner: str, id_: str) -> Election | None:
    """An open election without its ballots, to check new ones against. None if it is closed."""
    row = get(session, owner, id_)
    return blob.unpack(row.content) if row.state == "open" else None


def close(database: Database, owner: str, id_: str) -> ElectionRow:
    """Shut the box in one short transaction, and pack it in another. Closing again finishes either."""
    with database.writing() as session:
        row = get(session, owner, id_, lock=True)
        if not row.summary["voter_count"]:
            raise Conflict("the election has no voters yet, so it stays open")
        row.state = "closed"
    if row.sha256 is not None:
        return row
    with database.reading() as session:
        election = load(session, owner, id_)
    sha256, content = election.sha256, blob.pack(election)
    with database.writing() as session:
        row = get(session, owner, id_, lock=True)
        row.sha256, row.content, row.tally = sha256, content, None
        ballots.clear(session, id_)
    return row


def delete(session: Session, owner: str, id_: str) -> None:
    """Its ballots, runs and certificates go with it. A worker stops when it finds its run gone."""
    session.delete(get(session, owner, id_, lock=True))
