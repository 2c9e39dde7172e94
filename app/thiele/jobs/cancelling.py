"""Cancelling tasks. A worker stops when it finds that its task has ended or is gone."""

from sqlalchemy.orm import Session

from thiele.jobs import webhooks
from thiele.jobs.queue import Queue
from thiele.store import committees, tasks
from thiele.store.tables import AnalysisRow, CommitteeRow, ExplanationRow


def cancel(queue: Queue, session: Session, id_: str) -> bool:
    """Cancel a run. Returns False if the run had ended already."""
    run = tasks.end(session, CommitteeRow, id_, "cancelled")
    webhooks.announce(queue, session, run)
    return run is not None


def cancel_all(queue: Queue, session: Session, owner: str) -> int:
    """Cancel the owner's runs, explanations, comparisons and audits. Returns how many runs ended."""
    for id_ in committees.unfinished_explanations(session, owner):
        # A request that waits for the explanation would begin it again if it were simply gone.
        tasks.end(session, ExplanationRow, id_, "cancelled", error="it was cancelled. Ask again.")
    for id_ in tasks.unfinished_of(session, AnalysisRow, owner):
        tasks.remove(session, AnalysisRow, id_)
    runs = tasks.unfinished_of(session, CommitteeRow, owner)
    return sum(cancel(queue, session, id_) for id_ in runs)
