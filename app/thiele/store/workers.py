"""Worker heartbeats."""

from sqlalchemy import ColumnElement, Double, bindparam, cast, delete, func, insert, select, update
from sqlalchemy.orm import Session

from thiele.store.tables import WorkerRow

SILENT_SECONDS = 6
"""A worker that has not beaten for this many seconds no longer counts as live. It beats once a second."""
_SQLITE_CLOCK = (func.julianday("now") - 2_440_587.5) * 86_400
"""Seconds since 1970, which began on that Julian day."""
_POSTGRESQL_CLOCK = cast(func.extract("epoch", func.now()), Double)


class _Statements:
    """The statements of a heartbeat. They use the database's clock, since workers' clocks may disagree."""

    def __init__(self, now: ColumnElement[float]) -> None:
        self.now = now
        beat = {"slots": bindparam("slots"), "seen_at": now}
        self.beat = update(WorkerRow).where(WorkerRow.id == bindparam("worker")).values(beat)
        self.first_beat = insert(WorkerRow).values(id=bindparam("worker"), **beat)
        is_live = WorkerRow.seen_at > now - SILENT_SECONDS
        self.live = select(WorkerRow.id, WorkerRow.slots).where(is_live)


_BY_DIALECT = {"sqlite": _Statements(_SQLITE_CLOCK), "postgresql": _Statements(_POSTGRESQL_CLOCK)}


def _statements(session: Session) -> _Statements:
    return _BY_DIALECT[session.get_bind().dialect.name]


def beat(session: Session, id_: str, slots: int) -> None:
    statements, values = _statements(session), {"worker": id_, "slots": slots}
    if not session.connection().execute(statements.beat, values).rowcount:
        session.connection().execute(statements.first_beat, values)


def live(session: Session) -> dict[str, int]:
    """Each live worker's number of slots."""
    return {row.id: row.slots for row in session.connection().execute(_statements(session).live)}


def leave(session: Session, id_: str) -> None:
    """Remove this worker, and any worker that has been silent for an hour."""
    is_long_gone = WorkerRow.seen_at < _statements(session).now - 3600
    session.connection().execute(delete(WorkerRow).where((WorkerRow.id == id_) | is_long_gone))
