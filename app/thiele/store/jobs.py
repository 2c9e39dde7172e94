"""Queries on the jobs that wait for a solver slot or hold one, and on what each owner has had."""

from collections.abc import Collection
from typing import NamedTuple

from sqlalchemy import bindparam, case, delete, exists, func, insert, or_, select, text, update
from sqlalchemy.orm import Session

from thiele.store.tables import TASK_TABLES, JobRow, UsageRow

_WAITING = JobRow.workflow_id.is_(None)
_WANTED = or_(*(exists().where(each.id == JobRow.id, each.unfinished()) for each in TASK_TABLES))
# These run for every job, and building a statement takes longer than running it.
_STANDINGS = (
    select(
        JobRow.owner,
        func.count(JobRow.workflow_id),
        func.count() - func.count(JobRow.workflow_id),
        func.coalesce(func.max(UsageRow.seconds), 0),
        func.min(case((_WAITING, JobRow.id))),
    )
    .outerjoin(UsageRow, UsageRow.owner == JobRow.owner)
    .group_by(JobRow.owner)
)
_ADMIT = (
    update(JobRow)
    .where(JobRow.id == bindparam("job"), _WANTED)
    .values(workflow_id=bindparam("workflow"))
    .returning(JobRow.task)
)
_REMOVE = delete(JobRow).where(JobRow.id == bindparam("job")).returning(JobRow.owner)
# Everyone needs this lock, so a process that freezes while it holds it must lose its connection.
_LOCK = text(
    "SELECT set_config('idle_in_transaction_session_timeout', '5s', true), "
    "pg_advisory_xact_lock(hashtextextended('jobs', 0))"
)


class Standing(NamedTuple):
    """What an owner who has jobs holds, waits for and has used."""

    owner: str
    slots: int
    """How many slots the owner holds now."""
    waiting: int
    seconds: float
    next_job: str | None
    """The id of the owner's oldest waiting job."""


def lock(session: Session) -> None:
    """Take the lock for giving out slots. To avoid deadlock, take it after every row lock."""
    if session.get_bind().dialect.name != "sqlite":
        session.connection().execute(_LOCK)


def standings(session: Session) -> list[Standing]:
    return [Standing(*row) for row in session.connection().execute(_STANDINGS)]


def add(session: Session, id_: str, task: str, owner: str) -> None:
    session.connection().execute(insert(JobRow), {"id": id_, "task": task, "owner": owner})


def admit(session: Session, id_: str, workflow_id: str) -> str | None:
    """Give the job a slot, and return its task's name, or None if the task has ended or is gone."""
    task: str | None = session.connection().scalar(_ADMIT, {"job": id_, "workflow": workflow_id})
    return task


def drop_unwanted(session: Session) -> None:
    session.connection().execute(delete(JobRow).where(_WAITING, ~_WANTED))


def remove(session: Session, id_: str) -> str | None:
    """Delete the job, and return its owner, or None if the job was gone already."""
    owner: str | None = session.connection().scalar(_REMOVE, {"job": id_})
    return owner


def admitted(session: Session) -> set[str]:
    """The workflow ids of the jobs that hold a slot."""
    return set(filter(None, session.scalars(select(JobRow.workflow_id).where(~_WAITING))))


def put_back(session: Session, workflow_ids: Collection[str]) -> None:
    session.connection().execute(
        update(JobRow).where(JobRow.workflow_id.in_(workflow_ids)).values(workflow_id=None)
    )


def any_waiting(session: Session) -> bool:
    return session.scalar(select(JobRow.id).where(_WAITING).limit(1)) is not None


def set_usage(session: Session, owner: str, seconds: float) -> None:
    change = update(UsageRow).where(UsageRow.owner == owner).values(seconds=seconds)
    if not session.connection().execute(change).rowcount:
        session.connection().execute(insert(UsageRow), {"owner": owner, "seconds": seconds})
