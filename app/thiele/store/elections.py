"""Queries on elections."""

from typing import Any

from sqlalchemy.orm import Session, undefer

from thiele.election.model import Election
from thiele.store import blob
from thiele.store.pages import one, page
from thiele.store.tables import ElectionRow, new_id


def prepare(owner: str, election: Election, reading: dict[str, Any] | None = None) -> ElectionRow:
    """A row ready to add. Hashing and packing take time, so do this outside a transaction."""
    summary = {
        "name": election.name,
        "kind": election.kind,
        "voter_count": election.voter_count,
        "candidates": [{"id": each.id, "name": each.name} for each in election.candidates],
        "default_size": election.default_size,
        "warnings": list(election.warnings),
        "reading": reading,
    }
    return ElectionRow(
        id=new_id(),
        owner=owner,
        state="closed",
        sha256=election.sha256,
        summary=summary,
        content=blob.pack(election),
    )


def get(session: Session, owner: str, id_: str, lock: bool = False) -> ElectionRow:
    """With `lock`, the election cannot change or go before the transaction ends."""
    return one(session, ElectionRow, owner, id_, with_for_update=lock)


def listed(
    session: Session, owner: str, cursor: str | None, limit: int
) -> tuple[list[ElectionRow], str | None]:
    return page(session, ElectionRow, owner, cursor, limit)


def load(session: Session, owner: str, id_: str) -> Election:
    return blob.unpack(
        one(session, ElectionRow, owner, id_, options=[undefer(ElectionRow.content)]).content
    )


def delete(session: Session, owner: str, id_: str) -> None:
    """Its runs and certificates go with it. A worker stops when it finds its run gone."""
    session.delete(get(session, owner, id_, lock=True))
