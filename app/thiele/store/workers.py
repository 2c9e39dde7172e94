"""Worker heartbeats."""

import time

from sqlalchemy import ColumnElement, Double, cast, delete, func, insert, select, update
from sqlalchemy.orm import Session

from thiele.store.tables import WorkerRow

SILENT_SECONDS = 6
"""A worker that has missed this many beats in a row no longer counts as live."""
_DATABASE_CLOCK = cast(func.extract("epoch", func.now()), Double)


def _now(session: Session) -> ColumnElement[float] | float:
    """The database's clock, since those of several machines may disagree."""
    return time.time() if session.get_bind().dialect.name == "sqlite" else _DATABASE_CLOCK


def beat(session: Session, id_: str, slots: int) -> None:
    values = {"slots": slots, "seen_at": _now(session)}
    connection = session.connection()
    if not connection.execute(update(WorkerRow).where(WorkerRow.id == id_).values(values)).rowcount:
        connection.execute(insert(WorkerRow).values(id=id_, **values))


def live(session: Session) -> dict[str, int]:
    """Each live worker's number of slots."""
    is_live = WorkerRow.seen_at > _now(session) - SILENT_SECONDS
    query = select(WorkerRow.id, WorkerRow.slots).where(is_live)
    return {row.id: row.slots for row in session.connection().execute(query)}


def leave(session: Session, id_: str) -> None:
    """Remove this worker, and any worker that has been silent for an hour."""
    session.connection().execute(
        delete(WorkerRow).where((WorkerRow.id == id_) | (WorkerRow.seen_at < _now(session) - 3600))
    )
