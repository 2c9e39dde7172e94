"""Queries on explanations. One with neither a document nor an error is still being made."""

from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, delete, select, update
from sqlalchemy.orm import Session

from thiele.election.effort import expect, is_limited
from thiele.store import committees
from thiele.store.tables import CommitteeRow, ExplanationRow, json_length

UNFINISHED = ExplanationRow.document.is_(None) & ExplanationRow.error.is_(None)


class State(NamedTuple):
    id: str
    is_done: bool
    error: str | None


def _of(committee_id: str, compare: bool) -> ColumnElement[bool]:
    return (ExplanationRow.committee_id == committee_id) & (ExplanationRow.compare == compare)


def state(session: Session, committee_id: str, compare: bool) -> State | None:
    """None if it was never asked for."""
    query = select(ExplanationRow.id, ExplanationRow.document.is_not(None), ExplanationRow.error)
    row = session.execute(query.where(_of(committee_id, compare))).first()
    return None if row is None else State(*row)


def document(session: Session, committee_id: str, compare: bool) -> dict[str, Any] | None:
    wanted = _of(committee_id, compare)
    if is_limited():
        expect(session.scalar(select(json_length(ExplanationRow.document)).where(wanted)) or 0)
    found: dict[str, Any] | None = session.scalar(select(ExplanationRow.document).where(wanted))
    return found


def remove(session: Session, id_: str) -> None:
    session.execute(delete(ExplanationRow).where(ExplanationRow.id == id_))


def add(session: Session, committee_id: str, compare: bool, made: dict[str, Any] | None) -> State:
    row = ExplanationRow(committee_id=committee_id, compare=compare, document=made)
    session.add(row)
    session.flush()
    return State(row.id, made is not None, None)


def is_unfinished(session: Session, id_: str) -> bool:
    return (
        session.scalar(select(ExplanationRow.id).where(ExplanationRow.id == id_, UNFINISHED))
        is not None
    )


def change(session: Session, id_: str, **values: Any) -> ExplanationRow | None:
    """Update it unless it has ended or is gone."""
    return session.scalar(
        update(ExplanationRow)
        .where(ExplanationRow.id == id_, UNFINISHED)
        .values(values)
        .returning(ExplanationRow)
    )


def claim(session: Session, id_: str) -> committees.Claimed | None:
    row = change(session, id_, attempts=ExplanationRow.attempts + 1)
    if row is None:
        return None
    committee = session.get_one(CommitteeRow, row.committee_id)
    assert committee.result is not None
    arguments = (
        committees.content(session, committee),
        committee.request,
        committee.result["members"],
        row.compare,
    )
    return committees.Claimed(arguments, row.attempts, None)


def hand_back(session: Session, id_: str) -> None:
    change(session, id_, attempts=ExplanationRow.attempts - 1)
