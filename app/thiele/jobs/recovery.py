"""Finding the jobs that nobody is working on any more, and clearing out the queue's history."""

import logging
from collections import Counter
from collections.abc import Callable, Collection, Set

from dbos import DBOS, WorkflowStatus

from thiele.base.logs import fields
from thiele.jobs.tasks import TASKS
from thiele.store import jobs, workers
from thiele.store.database import Database

log = logging.getLogger(__name__)

_LOOKS_TO_BE_SURE = 3
"""The looks in a row at which a worker or workflow must seem abandoned before it is recovered.

After the database has stalled, every worker looks dead. Two more looks give each the time to beat again.
"""
_UNFINISHED = ["ENQUEUED", "PENDING"]
_FINISHED = ["SUCCESS", "ERROR", "CANCELLED", "MAX_RECOVERY_ATTEMPTS_EXCEEDED"]
_PRUNED_AT_ONCE = 500
"""The most workflows deleted in one pruning. This is quick, and more than a worker finishes in between."""


class _Suspects:
    """Counts for how many looks in a row each worker or workflow has seemed abandoned."""

    def __init__(self) -> None:
        self._looks = Counter[str]()

    def __bool__(self) -> bool:
        return bool(self._looks)

    def confirmed(self, seen_now: Collection[str]) -> list[str]:
        self._looks = Counter({each: self._looks[each] + 1 for each in seen_now})
        return sorted(each for each, looks in self._looks.items() if looks >= _LOOKS_TO_BE_SURE)


class Recovery:
    def __init__(
        self,
        database: Database,
        worker_id: str,
        in_hand: Callable[[], Set[str]],
        retire: Callable[[Set[str]], None],
    ) -> None:
        """`in_hand` gives the ids of the workflows that this worker is running.

        `retire` is called with the ids of any such workflows that DBOS no longer counts as this worker's.
        """
        self._database, self._worker_id = database, worker_id
        self._in_hand, self._retire = in_hand, retire
        self.forget()

    def forget(self) -> None:
        """Drop all suspicions, since what was seen before an outage proves nothing."""
        self._silent, self._dropped = _Suspects(), _Suspects()

    def look(self) -> bool:
        """Requeue abandoned jobs. Returns whether it should look again at the next beat."""
        in_hand = self._in_hand()
        with self._database.reading() as session:
            admitted = jobs.admitted(session)
        # List the workflows before the workers. A worker beats before it takes a workflow, so the worker
        # of each listed workflow is in the later list if it is alive.
        unfinished = DBOS.list_workflows(status=_UNFINISHED, load_input=False, load_output=False)
        with self._database.reading() as session:
            live = workers.live(session)
        if self._worker_id not in live:
            # Our own beats do not get through, so the others' silence says nothing.
            self.forget()
            return True
        started = [each for each in unfinished if each.status == "PENDING"]
        ours = {each.workflow_id: each for each in started if each.executor_id == self._worker_id}
        self._retire(in_hand - ours.keys())
        self._take_over_from_silent_workers(started, live)
        self._resume_our_dropped(ours)
        if lost := admitted - {each.workflow_id for each in unfinished}:
            with self._database.writing() as session:
                jobs.put_back(session, lost)
        return bool(self._silent or self._dropped)

    def _take_over_from_silent_workers(
        self, started: list[WorkflowStatus], live: Collection[str]
    ) -> None:
        holders = {each.executor_id for each in started if each.executor_id}
        if dead := self._silent.confirmed(holders.difference(live)):
            log.warning("taking over the jobs of silent workers", extra=fields(worker_ids=dead))
            DBOS.recover_workflows(dead)

    def _resume_our_dropped(self, ours: dict[str, WorkflowStatus]) -> None:
        """Resume the workflows that DBOS lists as this worker's, but that are not running here.

        DBOS gives up on a workflow if it cannot write the workflow's state, as to a read-only database.
        """
        for workflow_id in self._dropped.confirmed(ours.keys() - self._in_hand()):
            DBOS.resume_workflow(workflow_id, queue_name=ours[workflow_id].queue_name)


def drop_earlier_workflows() -> None:
    """Delete the workflows that earlier releases made for each job. `Recovery` then puts those jobs back."""
    earlier = DBOS.list_workflows(name=list(TASKS), load_input=False, load_output=False)
    if earlier:
        DBOS.delete_workflows([each.workflow_id for each in earlier])


def prune_history() -> None:
    """Delete the queue's records of finished jobs, whose outcomes are on their tasks' own rows."""
    finished = DBOS.list_workflows(
        status=_FINISHED, limit=_PRUNED_AT_ONCE, load_input=False, load_output=False
    )
    if finished:
        DBOS.delete_workflows([each.workflow_id for each in finished])
