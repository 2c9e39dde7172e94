"""Queries on the mails that wait to be sent, and on what became of the others."""

import time
from collections.abc import Sequence
from typing import Any

from sqlalchemy import ColumnElement, func, select, update
from sqlalchemy.orm import Session

from thiele.base.errors import Busy
from thiele.store import bulk
from thiele.store.database import take_turns
from thiele.store.tables import MailKind, MailRow, MailUsageRow, MeetingRow, new_id

_BATCH = 25
"""The mails in one batch. Mail servers commonly take some tens of mails on one connection."""
_SECONDS_IN_A_DAY = 86_400
_AT_ONCE = 80
"""The most jobs that one request queues, since each takes a millisecond or two under the lock."""
_HELD_BACK = "held back"
"""The status of a mail that is stored ahead of its request's last transaction, and shown nowhere."""
_COLUMNS = ("id", "meeting_id", "number", "kind", "batch", "origin", "status")


class Mailing:
    """One mail to each of some voters. The batches form chains, in which each job queues the next."""

    def __init__(self, meeting_id: str, numbers: Sequence[int], kind: MailKind, origin: str):
        self._meeting_id, self._id = meeting_id, new_id()
        parts = bulk.parts(numbers, _BATCH)
        # A batch's id ends with the number of batches that follow it in its chain.
        batches = [
            f"{self._id}-{at % _AT_ONCE}.{(len(parts) - 1 - at) // _AT_ONCE}"
            for at in range(len(parts))
        ]
        self.first_batches = batches[:_AT_ONCE]
        self.rows = [
            (new_id(), meeting_id, number, kind, batch, origin, _HELD_BACK)
            for batch, part in zip(batches, parts, strict=True)
            for number in part
        ]

    def release(self, session: Session) -> None:
        """Let the stored rows wait to be sent. The caller queues the `first_batches`."""
        ours = update(MailRow).where(
            MailRow.meeting_id == self._meeting_id,
            MailRow.status == _HELD_BACK,
            MailRow.batch.startswith(self._id),
        )
        session.connection().execute(ours.values(status="waiting"))


def hold_back(session: Session, rows: Sequence[tuple[Any, ...]]) -> None:
    """Store some rows of a `Mailing`. They are not sent until `Mailing.release`."""
    bulk.insert(session, MailRow, _COLUMNS, rows)


def next_batch(batch: str) -> str | None:
    """The id of the next batch in the chain, or None. A batch that an earlier release stored has no chain."""
    chain, _, left = batch.partition(".")
    return f"{chain}.{int(left) - 1}" if int(left or 0) else None


def check_allowance(session: Session, owner: str, mails: int, allowed: int) -> MailUsageRow:
    """The owner's usage as it would be with these mails. Raises `Busy` if they would pass `allowed`."""
    today = int(time.time() // _SECONDS_IN_A_DAY)
    usage = session.get(MailUsageRow, owner, populate_existing=True)
    used = usage.mails if usage is not None and usage.day == today else 0
    if used + mails > allowed:
        raise Busy(
            f"a key may send {allowed:,} mails a day, and this one has {allowed - used:,} left until "
            f"midnight UTC. That is too few for these {mails:,}, so none was sent."
        )
    return MailUsageRow(owner=owner, day=today, mails=used + mails)


def use_allowance(session: Session, owner: str, mails: int, allowed: int) -> None:
    """Count these mails against the owner's day, or refuse them all."""
    take_turns(session, f"mail {owner}")
    session.merge(check_allowance(session, owner, mails, allowed))


def waiting_in(session: Session, batch: str) -> list[str]:
    query = select(MailRow.id).where(MailRow.batch == batch, MailRow.status == "waiting")
    return list(session.scalars(query.order_by(MailRow.number)))


def note(session: Session, ids: Sequence[str], status: str, error: str | None = None) -> None:
    """Record a try at these mails, unless they have ended meanwhile.

    With no `error`, a mail that is still unsent keeps its earlier error.
    """
    waiting = update(MailRow).where(MailRow.id.in_(ids), MailRow.status == "waiting")
    cause = {"error": error} if error is not None or status == "sent" else {}
    session.connection().execute(waiting.values(status=status, **cause))


def _is_latest(meeting_id: str, numbers: range | None = None) -> ColumnElement[bool]:
    ids = select(func.max(MailRow.id)).where(
        MailRow.meeting_id == meeting_id, MailRow.status != _HELD_BACK
    )
    if numbers is not None:
        ids = ids.where(MailRow.number >= numbers.start, MailRow.number < numbers.stop)
    return MailRow.id.in_(ids.group_by(MailRow.number))


def statuses(session: Session, meeting_id: str) -> dict[str, int]:
    """For each status, how many voters' last mail has it."""
    query = select(MailRow.status, func.count()).where(_is_latest(meeting_id))
    return dict(session.execute(query.group_by(MailRow.status)).tuples().all())


def latest(
    session: Session, meeting_id: str, numbers: range | None = None
) -> dict[int, dict[str, Any]]:
    """By the voter's number, the `kind`, `status` and `error` of the last mail to them."""
    query = select(MailRow.number, MailRow.kind, MailRow.status, MailRow.error)
    rows = session.execute(query.where(_is_latest(meeting_id, numbers)))
    return {
        number: {"kind": kind, "status": status, "error": error}
        for number, kind, status, error in rows
    }


def cancel_all(session: Session, owner: str) -> int:
    """Send none of the owner's waiting mails, and say how many there were."""
    ours = MailRow.meeting_id.in_(select(MeetingRow.id).where(MeetingRow.owner == owner))
    waiting = update(MailRow).where(ours, MailRow.status == "waiting")
    return session.connection().execute(waiting.values(status="cancelled")).rowcount
