"""Worker heartbeats."""

import time

from sqlalchemy import Double, cast, delete, func, select
from sqlalchemy.orm import Session

from thiele.store.tables import WorkerRow

SILENT_SECONDS = 6
"""A worker that has missed this many beats in a row no longer counts as live."""


def _now(session: Session) -> float:
    """The database's clock, since those of several machines may disagree."""
    if session.get_bind().dialect.name == "sqlite":
        return time.time()
    return float(
        session.execute(select(cast(func.extract("epoch", func.now()), Double))).scalar_one()
    )


def beat(session: Session, id_: str, slots: int) -> None:
    session.merge(WorkerRow(id=id_, slots=slots, seen_at=_now(session)))


def live(session: Session) -> dict[str, int]:
    """Each live worker's number of slots."""
    query = select(WorkerRow).where(WorkerRow.seen_at > _now(session) - SILENT_SECONDS)
    return {worker.id: worker.slots for worker in session.scalars(query)}


def leave(session: Session, id_: str) -> None:
    """Also clears out workers that died long ago."""
    session.execute(
        delete(WorkerRow).where((WorkerRow.id == id_) | (WorkerRow.seen_at < _now(session) - 3600))
    )
