"""Queries on the jobs that wait for a solver slot or hold one, and on what each owner has had."""

from collections.abc import Collection
from typing import NamedTuple

from sqlalchemy import case, delete, exists, func, insert, select, text, update
from sqlalchemy.orm import Session

from thiele.store import explanations
from thiele.store.database import take_turns
from thiele.store.tables import UNFINISHED, CommitteeRow, ExplanationRow, JobRow, UsageRow

_WAITING = JobRow.workflow_id.is_(None)
_WANTED = exists().where(
    CommitteeRow.id == JobRow.id, CommitteeRow.status.in_(UNFINISHED)
) | exists().where(ExplanationRow.id == JobRow.id, explanations.UNFINISHED)
# These run for every job, and building a statement takes longer than running it.
_STANDINGS = (
    select(
        JobRow.owner,
        func.count(JobRow.workflow_id),
        func.coalesce(func.max(UsageRow.seconds), 0),
        func.min(case((_WAITING, JobRow.id))),
    )
    .outerjoin(UsageRow, UsageRow.owner == JobRow.owner)
    .group_by(JobRow.owner)
)
_GIVE_UP_WHEN_IDLE = text("SET LOCAL idle_in_transaction_session_timeout = '5s'")


class Standing(NamedTuple):
    """An owner that has jobs."""

    owner: str
    slots: int
    """How many it holds now."""
    seconds: float
    next_job: str | None
    """Its oldest waiting job."""


def lock(session: Session) -> None:
    """Needed for every change here. Take it after any row lock, so that none can deadlock."""
    if session.get_bind().dialect.name != "sqlite":
        # Everyone needs this lock, so a process that freezes must lose it.
        session.execute(_GIVE_UP_WHEN_IDLE)
    take_turns(session, "jobs")


def standings(session: Session) -> list[Standing]:
    return [Standing(*row) for row in session.connection().execute(_STANDINGS)]


def add(session: Session, id_: str, task: str, owner: str) -> None:
    session.connection().execute(insert(JobRow), {"id": id_, "task": task, "owner": owner})


def admit(session: Session, id_: str, workflow_id: str) -> str | None:
    """Give the job a slot, and return its task. None if it was cancelled or deleted meanwhile."""
    change = update(JobRow).where(JobRow.id == id_, _WANTED).values(workflow_id=workflow_id)
    task: str | None = session.connection().scalar(change.returning(JobRow.task))
    return task


def drop_unwanted(session: Session) -> None:
    session.connection().execute(delete(JobRow).where(_WAITING, ~_WANTED))


def remove(session: Session, id_: str) -> str | None:
    """Returns the job's owner, if it was still there."""
    removal = delete(JobRow).where(JobRow.id == id_).returning(JobRow.owner)
    owner: str | None = session.connection().scalar(removal)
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


def add_usage(session: Session, owner: str, seconds: float) -> None:
    session.connection().execute(
        update(UsageRow).where(UsageRow.owner == owner).values(seconds=UsageRow.seconds + seconds)
    )
