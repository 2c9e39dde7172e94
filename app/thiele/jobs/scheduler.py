"""Sharing the solver slots fairly between owners.

The durable queue is first come, first served. So a job waits here, and enters that queue only when
a slot is free for it. The slot goes to the owner who holds the fewest, and among those to the one
who has had the least solver time. An owner who had no jobs starts level with the least served, so
neither a long absence nor heavy use long ago counts (start-time fair queueing; Goyal, Vin and
Cheng, 1996).
"""

import secrets
import time
from collections.abc import Collection, Sequence

from sqlalchemy.orm import Session

from thiele.jobs.queue import Queue
from thiele.store import jobs, workers
from thiele.store.jobs import Standing

_SECONDS_TO_KNOW_SLOTS = 1
"""Workers report only this often, so asking for every job would tell no more."""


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
        self._known_slots, self._known_until = 0, 0.0

    def submit(self, session: Session, task: str, id_: str, owner: str) -> None:
        """Add the job of a task, where `task` names its kind, and give it a slot if its turn has come."""
        standings, slots = jobs.standings(session), self._slots(session)
        is_new = all(each.owner != owner for each in standings)
        is_full = sum(each.slots for each in standings) >= slots
        if not is_new and is_full and sum(each.waiting for each in standings) > slots:
            # Several jobs must end before a slot can go unused, and each of them fills it. So under
            # load, requests need not queue up for the lock.
            jobs.add(session, id_, task, owner)
            return
        jobs.lock(session)
        if is_new and standings:
            jobs.set_usage(session, owner, min(each.seconds for each in standings))
        jobs.add(session, id_, task, owner)
        self._fill(session, jobs.standings(session))

    def finish(self, session: Session, id_: str, seconds: float) -> None:
        """Remove a job that held its slot for `seconds`, and pass the slot on."""
        jobs.lock(session)
        owner, standings = jobs.remove(session, id_), jobs.standings(session)
        ours = next((each for each in standings if each.owner == owner), None)
        # Time counts only between owners that both have jobs.
        if ours is not None and len(standings) > 1:
            jobs.set_usage(session, ours.owner, ours.seconds + seconds)
            standings = jobs.standings(session)
        self._fill(session, standings)

    def fill_free_slots(self, session: Session, lost: Collection[str] = ()) -> None:
        """Give out every free slot. The jobs of the `lost` workflows first go back to waiting."""
        self._known_until = 0
        jobs.lock(session)
        if lost:
            jobs.put_back(session, lost)
        self._fill(session, jobs.standings(session))

    def _fill(self, session: Session, standings: list[Standing]) -> None:
        slots = self._slots(session)
        while (id_ := next_job(standings, slots, self._slots_per_owner)) is not None:
            # The queue runs a workflow id only once, and a job may come by here again.
            workflow_id = f"{id_}-{secrets.token_hex(4)}"
            if (task := jobs.admit(session, id_, workflow_id)) is None:
                jobs.drop_unwanted(session)
            else:
                self._queue.enqueue(session, task, id_, workflow_id=workflow_id)
                was_last_slot = sum(each.slots for each in standings) + 1 == slots
                if was_last_slot or sum(each.waiting for each in standings) == 1:
                    return
            standings = jobs.standings(session)

    def _slots(self, session: Session) -> int:
        if not self._known_slots or time.monotonic() > self._known_until:
            self._known_slots = sum(workers.live(session).values())
            self._known_until = time.monotonic() + _SECONDS_TO_KNOW_SLOTS
        return self._known_slots
