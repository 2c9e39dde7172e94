"""The life cycle of a task, which is a run, an explanation or an analysis.

A task ends once: every change here takes effect only if the task has not ended. An explanation or an
analysis ends with a document, which is kept for whoever asks for it again.
"""

import time
from collections.abc import Collection
from functools import cache
from typing import Any, NamedTuple, TypeVar

from sqlalchemy import Update, bindparam, delete, select, update
from sqlalchemy.orm import Session

from thiele.base.effort import expect, is_limited
from thiele.store.bells import ring
from thiele.store.tables import (
    AnalysisRow,
    CommitteeRow,
    DocumentRow,
    ElectionRow,
    Status,
    TaskRow,
    json_length,
)

Row = TypeVar("Row", bound=TaskRow)

_LARGE_COLUMNS = ("snapshot", "result", "document")


class State(NamedTuple):
    """How far an explanation or an analysis has come."""

    id: str
    has_document: bool
    error: str | None


@cache
def _changing(table: type[TaskRow], *columns: str, tries: int = 0) -> Update:
    """The statement that sets these columns of an unfinished task, and adds `tries` to its count.

    The statement is cached, since building it takes longer than running it. It returns the task's row
    without `_LARGE_COLUMNS`.
    """
    values: dict[str, Any] = {name: bindparam(name) for name in columns if hasattr(table, name)}
    returned = [each for each in table.__table__.columns if each.name not in _LARGE_COLUMNS]
    return (
        update(table)
        .where(table.id == bindparam("task"), table.unfinished())
        .values(values | {"attempts": table.attempts + tries})
        .returning(*returned)
    )


def _change(
    session: Session, table: type[Row], id_: str, tries: int = 0, **values: Any
) -> Row | None:
    """Update the task and return a copy of its row, or return None if the task has ended or is gone.

    An explanation or an analysis lacks some columns of a run, and their values are left out.
    """
    change = _changing(table, *values, tries=tries)
    found = session.connection().execute(change, {"task": id_, **values}).mappings().first()
    return None if found is None else table(**found)


def start(session: Session, table: type[Row], id_: str) -> Row | None:
    """Mark the task as running, and count a try. Returns None if the task has ended or is gone."""
    return _change(session, table, id_, 1, status="running", started_at=time.time(), progress=None)


def hand_back(session: Session, table: type[TaskRow], id_: str, *, was_a_try: bool) -> None:
    """Let the task wait again. Unless `was_a_try`, the try that `start` counted is taken back."""
    _change(session, table, id_, 0 if was_a_try else -1, status="queued", progress=None)


def report(session: Session, table: type[TaskRow], id_: str, progress: dict[str, Any]) -> bool:
    """Store the task's progress, and say whether the task is still wanted."""
    return _change(session, table, id_, progress=progress) is not None


def end(session: Session, table: type[Row], id_: str, status: Status, **outcome: Any) -> Row | None:
    """End the task, with `outcome` in its columns. Returns None if it had ended or is gone."""
    ring(session, "task_ended", id_)
    return _change(
        session, table, id_, status=status, progress=None, finished_at=time.time(), **outcome
    )


def remove(session: Session, table: type[TaskRow], id_: str) -> None:
    """Delete the task. A worker stops when it finds its task gone."""
    session.connection().execute(delete(table).where(table.id == id_))


def unfinished(session: Session, table: type[TaskRow], ids: Collection[str]) -> set[str]:
    """Those of the tasks `ids` that exist and have not ended."""
    return set(session.scalars(select(table.id).where(table.id.in_(ids), table.unfinished())))


def unfinished_of(
    session: Session, table: type[CommitteeRow] | type[AnalysisRow], owner: str
) -> list[str]:
    """The ids of the owner's tasks that have not ended."""
    query = select(table.id).join(ElectionRow).where(ElectionRow.owner == owner, table.unfinished())
    return list(session.scalars(query))


def add(session: Session, row: DocumentRow) -> State:
    """Store a new explanation or analysis, which may have its document already."""
    has_document = row.document is not None
    session.add(row)
    session.flush()
    return State(row.id, has_document=has_document, error=None)


def state(session: Session, table: type[DocumentRow], **columns: Any) -> State | None:
    """The state of the task with these values in its `columns`, or None if there is no such task."""
    query = select(table.id, table.document.is_not(None), table.error).filter_by(**columns)
    row = session.execute(query).first()
    return None if row is None else State(*row)


def document(session: Session, table: type[DocumentRow], **columns: Any) -> dict[str, Any] | None:
    """The document of the task with these values in its `columns`, if it has been made."""
    query = select(table.document).filter_by(**columns)
    if is_limited():
        expect(session.scalar(query.with_only_columns(json_length(table.document))) or 0)
    found: dict[str, Any] | None = session.scalar(query)
    return found
