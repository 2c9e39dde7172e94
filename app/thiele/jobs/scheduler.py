"""Sharing the solver slots fairly between owners.

The durable queue is first come, first served. So a job waits here, and enters that queue only when
a slot is free for it. The slot goes to the owner who holds the fewest, and among those to the one
who has had the least solver time. An owner who had no jobs starts level with the least served, so
neither a long absence nor heavy use long ago counts (start-time fair queueing; Goyal, Vin and
Cheng, 1996).
"""

import secrets
from collections.abc import Collection, Sequence

from sqlalchemy.orm import Session

from thiele.jobs.queue import Queue
from thiele.store import jobs, workers
from thiele.store.jobs import Standing


def next_job(standings: Sequence[Standing], slots: int, slots_per_owner: int | None) -> str | None:
    """The job that gets a slot now, if one is free and some owner may take it."""
    if sum(each.slots for each in standings) >= slots:
        return None
    claims = [
        (each.slots, each.seconds, each.next_job)
        for each in standings
        if each.next_job is not None and each.slots < (slots_per_owner or slots)
    ]
    return min(claims)[2] if claims else None


class Scheduler:
    """Every call works in the caller's transaction, and must be the last in it to take a lock."""

    def __init__(self, queue: Queue, slots_per_owner: int | None) -> None:
        self._queue, self._slots_per_owner = queue, slots_per_owner

    def submit(self, session: Session, task: str, id_: str, owner: str) -> None:
        jobs.lock(session)
        standings = jobs.standings(session)
        if all(each.owner != owner for each in standings):
            jobs.set_usage(session, owner, min((each.seconds for each in standings), default=0))
        jobs.add(session, id_, task, owner)
        self._fill(session)

    def finish(self, session: Session, id_: str, seconds: float) -> None:
        """The job has ended, after it held its slot for `seconds`."""
        jobs.lock(session)
        if (owner := jobs.remove(session, id_)) is not None:
            jobs.add_usage(session, owner, seconds)
        self._fill(session)

    def put_back(self, session: Session, workflow_ids: Collection[str]) -> None:
        """These workflows will not see their jobs through, so the jobs wait for a slot again."""
        jobs.lock(session)
        jobs.put_back(session, workflow_ids)
        self._fill(session)

    def fill_free_slots(self, session: Session) -> None:
        jobs.lock(session)
        self._fill(session)

    def _fill(self, session: Session) -> None:
        slots = sum(workers.live(session).values())
        while (id_ := next_job(jobs.standings(session), slots, self._slots_per_owner)) is not None:
            # The queue runs a workflow id only once, and a job may come by here again.
            workflow_id = f"{id_}-{secrets.token_hex(4)}"
            if (task := jobs.admit(session, id_, workflow_id)) is None:
                jobs.drop_unwanted(session)
            else:
                self._queue.enqueue(session, task, id_, workflow_id=workflow_id)
