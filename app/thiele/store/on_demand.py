"""Queries on documents that a worker makes on demand: explanations and analyses.

A row with neither a document nor an error is still being made.
"""

from typing import Any, NamedTuple, TypeVar

from sqlalchemy import ColumnElement, delete, select, update
from sqlalchemy.orm import Session

from thiele.base.effort import expect, is_limited
from thiele.store.tables import AnalysisRow, ExplanationRow, json_length

Table = type[ExplanationRow] | type[AnalysisRow]
Row = TypeVar("Row", ExplanationRow, AnalysisRow)


class State(NamedTuple):
    id: str
    is_done: bool
    error: str | None


def unfinished(table: Table) -> ColumnElement[bool]:
    return table.document.is_(None) & table.error.is_(None)


def state(session: Session, table: Table, wanted: ColumnElement[bool]) -> State | None:
    """None if it was never asked for."""
    query = select(table.id, table.document.is_not(None), table.error)
    row = session.execute(query.where(wanted)).first()
    return None if row is None else State(*row)


def document(session: Session, table: Table, wanted: ColumnElement[bool]) -> dict[str, Any] | None:
    if is_limited():
        expect(session.scalar(select(json_length(table.document)).where(wanted)) or 0)
    found: dict[str, Any] | None = session.scalar(select(table.document).where(wanted))
    return found


def remove(session: Session, table: Table, id_: str) -> None:
    session.execute(delete(table).where(table.id == id_))


def is_unfinished(session: Session, table: Table, id_: str) -> bool:
    return session.scalar(select(table.id).where(table.id == id_, unfinished(table))) is not None


def change(session: Session, table: type[Row], id_: str, **values: Any) -> Row | None:
    """Update it unless it has ended or is gone."""
    wanted = (table.id == id_) & unfinished(table)
    return session.scalar(update(table).where(wanted).values(values).returning(table))
