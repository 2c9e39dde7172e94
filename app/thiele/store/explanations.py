"""Queries on explanations. One with neither a document nor an error is still being made."""

from typing import Any

from sqlalchemy import select, update
from sqlalchemy.orm import Session

from thiele.store import committees
from thiele.store.tables import CommitteeRow, ExplanationRow

UNFINISHED = ExplanationRow.document.is_(None) & ExplanationRow.error.is_(None)


def find(session: Session, committee_id: str, compare: bool) -> ExplanationRow | None:
    return session.scalar(
        select(ExplanationRow).where(
            ExplanationRow.committee_id == committee_id, ExplanationRow.compare == compare
        )
    )


def add(session: Session, committee_id: str, compare: bool) -> ExplanationRow:
    row = ExplanationRow(committee_id=committee_id, compare=compare)
    session.add(row)
    session.flush()
    return row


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
