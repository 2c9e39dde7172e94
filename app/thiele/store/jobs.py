"""Queries on the jobs that wait for a solver slot or hold one, and on each owner's solver time."""

from collections.abc import Collection
from typing import NamedTuple

from sqlalchemy import bindparam, case, delete, exists, func, or_, select, text, update
from sqlalchemy.orm import Session

from thiele.store.bells import ring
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
    .where(JobRow.id == bindparam("job"))
    .values(workflow_id=bindparam("workflow"))
    .returning(JobRow.task)
)
_COMPANY = """RETURNING owner,
    EXISTS (SELECT 1 FROM jobs other WHERE other.owner = jobs.owner AND other.id <> jobs.id),
    EXISTS (SELECT 1 FROM jobs other WHERE other.owner <> jobs.owner),
    EXISTS (SELECT 1 FROM jobs other WHERE other.workflow_id IS NULL AND other.id <> jobs.id),
    EXISTS (SELECT 1 FROM usage)"""
_ADD = text(f"INSERT INTO jobs (id, task, owner) VALUES (:job, :task, :owner) {_COMPANY}")
_REMOVE = text(f"DELETE FROM jobs WHERE id = :job {_COMPANY}")
_ANY_WAITING = select(JobRow.id).where(_WAITING).limit(1)
_ADMITTED = select(JobRow.workflow_id).where(~_WAITING)
# SQLite and PostgreSQL spell this alike, although SQLAlchemy has a construct for each.
_SET_USAGE = text(
    "INSERT INTO usage (owner, seconds) VALUES (:owner, :seconds) "
    "ON CONFLICT (owner) DO UPDATE SET seconds = excluded.seconds"
)
_ADD_USAGE = text(f"{_SET_USAGE} + usage.seconds")


class Standing(NamedTuple):
    """The slots, waiting jobs and solver time of an owner who has jobs."""

    owner: str
    slots: int
    """How many slots the owner holds now."""
    waiting: int
    seconds: float
    next_job: str | None
    """The id of the owner's oldest waiting job."""


class Company(NamedTuple):
    """Which other jobs exist beside the job that was just added or removed."""

    owner: str
    """The owner of the job that was added or removed."""
    of_owner: bool
    """Whether that owner has another job."""
    of_others: bool
    """Whether any other owner has a job."""
    any_waits: bool
    """Whether any other job waits for a slot."""
    has_usage: bool
    """Whether any owner's solver time is on record."""


def standings(session: Session) -> list[Standing]:
    return [Standing(*row) for row in session.connection().execute(_STANDINGS)]


def add(session: Session, id_: str, task: str, owner: str) -> Company:
    ring(session, "job_waits")
    values = {"job": id_, "task": task, "owner": owner}
    return Company(*session.connection().execute(_ADD, values).one())


def admit(session: Session, id_: str, workflow_id: str) -> str | None:
    """Give the job to a slot's workflow, and return its task's name, or None if the job is gone."""
    task: str | None = session.connection().scalar(_ADMIT, {"job": id_, "workflow": workflow_id})
    return task


def drop_unwanted(session: Session) -> None:
    """Delete the waiting jobs whose tasks have ended or are gone."""
    session.connection().execute(delete(JobRow).where(_WAITING, ~_WANTED))


def remove(session: Session, id_: str) -> Company | None:
    """Delete the job. Returns None if it was gone already."""
    found = session.connection().execute(_REMOVE, {"job": id_}).first()
    return None if found is None else Company(*found)


def admitted(session: Session) -> set[str]:
    """The ids of the workflows whose slots hold a job."""
    return set(filter(None, session.connection().scalars(_ADMITTED)))


def put_back(session: Session, workflow_ids: Collection[str]) -> bool:
    """Let the jobs of these workflows wait again, in their old places. Returns whether they held any."""
    held = update(JobRow).where(JobRow.workflow_id.in_(workflow_ids))
    ring(session, "job_waits")
    return session.connection().execute(held.values(workflow_id=None)).rowcount > 0


def any_waiting(session: Session) -> bool:
    return session.connection().scalar(_ANY_WAITING) is not None


def set_usage(session: Session, owner: str, seconds: float) -> None:
    session.connection().execute(_SET_USAGE, {"owner": owner, "seconds": seconds})


def clear_usage(session: Session) -> None:
    session.connection().execute(delete(UsageRow))


def add_usage(session: Session, owner: str, seconds: float) -> None:
    session.connection().execute(_ADD_USAGE, {"owner": owner, "seconds": seconds})
