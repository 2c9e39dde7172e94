"""Cancelling runs. A worker stops when it finds that its run has ended."""

from sqlalchemy.orm import Session

from thiele.jobs import webhooks
from thiele.jobs.queue import Queue
from thiele.store import analyses, committees


def cancel(queue: Queue, session: Session, id_: str) -> bool:
    """Returns False if the run had ended already."""
    return webhooks.announce(queue, session, committees.end(session, id_, "cancelled"))


def cancel_all(queue: Queue, session: Session, owner: str) -> int:
    """Returns how many runs it ended. Comparisons and audits end too."""
    analyses.drop_unfinished(session, owner)
    return sum(cancel(queue, session, id_) for id_ in committees.unfinished_of(session, owner))
