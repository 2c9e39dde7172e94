"""Sharing the solver slots fairly between owners.

A job waits in a table until a free slot takes it. The slot goes to the owner who holds the fewest,
and among those to the one who has had the least solver time. An owner who had no jobs starts level
with the least served, so neither a long absence nor heavy use long ago counts (start-time fair
queueing; Goyal, Vin and Cheng, 1996).

Every function works in the caller's transaction.
"""

from collections.abc import Sequence
from typing import NamedTuple

from sqlalchemy.orm import Session

from thiele.jobs.tasks import TASKS
from thiele.store import jobs, tasks
from thiele.store.database import take_turns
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
    standings = jobs.standings(session)
    if standings and all(each.owner != owner for each in standings):
        jobs.set_usage(session, owner, min(each.seconds for each in standings))
    jobs.add(session, id_, task, owner)


def next_job(standings: Sequence[Standing], slots_per_owner: int | None) -> str | None:
    """The job that a free slot should take, if some owner may have one."""
    claims = [
        (each.slots, each.seconds, each.next_job)
        for each in standings
        if each.next_job is not None and (slots_per_owner is None or each.slots < slots_per_owner)
    ]
    return min(claims)[2] if claims else None


def take(session: Session, workflow_id: str, slots_per_owner: int | None) -> Job | None:
    """Give the slot with this workflow the job whose turn has come, and count a try at its task."""
    take_turns(session, "jobs")
    while (id_ := next_job(standings := jobs.standings(session), slots_per_owner)) is not None:
        task = jobs.admit(session, id_, workflow_id)
        if task and (row := tasks.start(session, TASKS[task].table, id_)):
            return Job(task, row, others_wait=sum(each.waiting for each in standings) > 1)
        # The task was cancelled or deleted while it waited, and probably many others with it.
        jobs.remove(session, id_)
        jobs.drop_unwanted(session)
    return None


def finish(session: Session, id_: str, seconds: float) -> bool:
    """Remove a job that held its slot for `seconds`. Returns whether any job waits."""
    owner, standings = jobs.remove(session, id_), jobs.standings(session)
    # Time counts only between owners that both have jobs.
    if owner is not None and len(standings) > 1 and any(each.owner == owner for each in standings):
        jobs.add_usage(session, owner, seconds)
    return any(each.waiting for each in standings)
