"""Sharing the solver slots fairly between owners.

A job waits in a table until a free slot takes it. The slot goes to the owner who holds the fewest slots,
and among such owners to the one who has had the least solver time. An owner who had no jobs starts level
with the least served, so neither a long absence nor heavy use long ago counts (start-time fair queueing;
Goyal, Vin and Cheng, 1996).

Every function works in the caller's transaction.
"""

from collections.abc import Sequence
from typing import NamedTuple

from sqlalchemy.orm import Session

from thiele.jobs.tasks import TASKS
from thiele.store import jobs, tasks
from thiele.store.jobs import Standing
from thiele.store.tables import TaskRow


class Job(NamedTuple):
    """A job that a slot has taken."""

    task: str
    """The name of the kind of task."""
    row: TaskRow
    others_wait: bool


def submit(session: Session, task: str, id_: str, owner: str) -> None:
    """Add the job of a task, where `task` names its kind."""
    company = jobs.add(session, id_, task, owner)
    if company.of_others and not company.of_owner:
        least = min(
            (each.seconds for each in jobs.standings(session) if each.owner != owner), default=0
        )
        jobs.set_usage(session, owner, least)


def next_job(standings: Sequence[Standing], slots_per_owner: int | None) -> str | None:
    """The job that a free slot should take, if some owner may have one."""
    claims = [
        (each.slots, each.seconds, each.next_job)
        for each in standings
        if each.next_job is not None and (slots_per_owner is None or each.slots < slots_per_owner)
    ]
    return min(claims)[2] if claims else None


def take(session: Session, workflow_id: str, slots_per_owner: int | None) -> Job | None:
    """Give the slot with this workflow the job whose turn has come, and count a try at its task.

    The transaction must hold the lock named "jobs", so that two slots cannot take the same job.
    """
    while (id_ := next_job(standings := jobs.standings(session), slots_per_owner)) is not None:
        task = jobs.admit(session, id_, workflow_id)
        if task and (row := tasks.start(session, TASKS[task].table, id_)):
            return Job(task, row, others_wait=sum(each.waiting for each in standings) > 1)
        # The task was cancelled or deleted while it waited, and probably many others with it.
        jobs.drop_unwanted(session)
        finish(session, id_, 0)
    return None


def finish(session: Session, id_: str, seconds: float) -> bool:
    """Remove a job that held its slot for `seconds`. Returns whether any job waits."""
    if (company := jobs.remove(session, id_)) is None:
        return jobs.any_waiting(session)
    # Solver time is recorded only while this owner and another owner both still have jobs.
    if company.of_others and company.of_owner:
        jobs.add_usage(session, company.owner, seconds)
    # No job is left, so forget all usage. Owners whose first jobs come at the same moment do not see each
    # other in `submit`, and they must start level too.
    if company.has_usage and not (company.of_others or company.of_owner):
        jobs.clear_usage(session)
    return bool(company.any_waits)
