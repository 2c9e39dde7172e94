"""Queries on runs. A run ends once: every ending is conditional on its not having ended."""

import time
from collections.abc import Collection
from typing import Any, NamedTuple

from sqlalchemy import bindparam, func, select, update
from sqlalchemy.orm import Session

from thiele.base.errors import Conflict, NotFound
from thiele.store.database import take_turns
from thiele.store.pages import expect_blob, one, page
from thiele.store.tables import (
    UNFINISHED,
    CertificateRow,
    CommitteeRow,
    ElectionRow,
    Status,
    is_token,
    new_token,
)

_BLOB = (
    select(func.coalesce(CommitteeRow.snapshot, ElectionRow.content))
    .select_from(CommitteeRow)
    .join(ElectionRow)
)
_TO_SOLVE = _BLOB.add_columns(ElectionRow.summary["warnings"]).where(
    CommitteeRow.id == bindparam("run")
)


class Claimed(NamedTuple):
    arguments: tuple[Any, ...]
    """For the solver process."""
    attempts: int
    time_limit: float | None


class Snapshot(NamedTuple):
    """An election's ballots at one moment."""

    sha256: str
    content: bytes
    provisional: bool


def add(
    session: Session,
    election: ElectionRow,
    snapshot: Snapshot | None,
    request: dict[str, Any],
    callback_url: str | None,
) -> CommitteeRow:
    row = CommitteeRow(owner=election.owner, election_id=election.id, request=request)
    if snapshot is None:
        assert election.sha256 is not None
        row.election_sha256, row.provisional = election.sha256, False
    else:
        row.election_sha256, row.snapshot, row.provisional = snapshot
    if callback_url is not None:
        row.callback = {"url": callback_url, "status": "pending", "attempts": 0, "error": None}
    session.add(row)
    session.flush()
    return row


def content(session: Session, row: CommitteeRow) -> bytes:
    """The blob of the ballots that the run counts."""
    query = _BLOB.where(CommitteeRow.id == row.id)
    expect_blob(session, query)
    found = session.scalar(query)
    if found is None:
        raise NotFound("the election was deleted")
    return bytes(found)


def get(session: Session, owner: str, id_: str) -> CommitteeRow:
    return one(session, CommitteeRow, owner, id_)


def for_update(session: Session, id_: str) -> CommitteeRow | None:
    return session.get(CommitteeRow, id_, with_for_update=True)


def listed(
    session: Session, owner: str, election_id: str | None, cursor: str | None, limit: int
) -> tuple[list[CommitteeRow], str | None]:
    of_election = [] if election_id is None else [CommitteeRow.election_id == election_id]
    return page(session, CommitteeRow, owner, cursor, limit, *of_election)


def queued(session: Session, owner: str) -> int:
    """How many of its runs wait. No other transaction can add one before this one ends."""
    take_turns(session, f"runs {owner}")
    query = select(func.count()).where(CommitteeRow.owner == owner, CommitteeRow.status == "queued")
    return session.scalars(query).one()


def counts(session: Session) -> dict[str, int]:
    query = select(CommitteeRow.status, func.count()).group_by(CommitteeRow.status)
    return {row[0]: row[1] for row in session.execute(query)}


def longest_wait(session: Session) -> float:
    oldest = session.scalar(
        select(func.min(CommitteeRow.created_at)).where(CommitteeRow.status == "queued")
    )
    return 0 if oldest is None else time.time() - oldest


def unfinished(session: Session, ids: Collection[str]) -> set[str]:
    query = select(CommitteeRow.id).where(
        CommitteeRow.id.in_(ids), CommitteeRow.status.in_(UNFINISHED)
    )
    return set(session.scalars(query))


def unfinished_of(session: Session, owner: str) -> list[str]:
    query = select(CommitteeRow.id).where(
        CommitteeRow.owner == owner, CommitteeRow.status.in_(UNFINISHED)
    )
    return list(session.scalars(query))


def succeeded(session: Session, owner: str, id_: str) -> CommitteeRow:
    row = get(session, owner, id_)
    if row.status != "succeeded":
        raise Conflict(f"the run's status is {row.status}, so it has no result")
    return row


def share(session: Session, owner: str, id_: str) -> str:
    """The token of the result's read-only link, which is made if there is none."""
    row = succeeded(session, owner, id_)
    session.refresh(row, with_for_update=True)
    row.share_token = row.share_token or new_token()
    return row.share_token


def unshare_all(session: Session, owner: str) -> int:
    """Revoke every link of this owner, and say how many there were."""
    links = update(CommitteeRow).where(
        CommitteeRow.owner == owner, CommitteeRow.share_token.is_not(None)
    )
    return session.connection().execute(links.values(share_token=None)).rowcount


def shared(session: Session, token: str) -> CommitteeRow:
    query = select(CommitteeRow).where(CommitteeRow.share_token == token)
    row = session.scalar(query) if is_token(token) else None
    if row is None:
        raise NotFound("no result has this link")
    return row


def gzipped_certificate(session: Session, owner: str, id_: str) -> bytes:
    stored = session.get(CertificateRow, succeeded(session, owner, id_).id)
    if stored is None:
        raise NotFound("the committee was deleted")
    return stored.gzipped


def _change(session: Session, id_: str, **values: Any) -> CommitteeRow | None:
    """Update the run unless it has ended or is gone."""
    live = (CommitteeRow.id == id_) & CommitteeRow.status.in_(UNFINISHED)
    change = update(CommitteeRow).where(live).values(values).returning(CommitteeRow)
    return session.scalar(
        change, execution_options={"synchronize_session": False, "populate_existing": True}
    )


def claim(session: Session, id_: str) -> Claimed | None:
    row = _change(
        session,
        id_,
        status="running",
        started_at=time.time(),
        progress=None,
        attempts=CommitteeRow.attempts + 1,
    )
    if row is None:
        return None
    blob, warnings = session.connection().execute(_TO_SOLVE, {"run": id_}).one()
    arguments = bytes(blob), row.election_sha256, row.request, warnings or []
    return Claimed(arguments, row.attempts, row.request["time_limit"])


def hand_back(session: Session, id_: str) -> None:
    """Return a run to the queue without counting the try against it."""
    _change(session, id_, status="queued", progress=None, attempts=CommitteeRow.attempts - 1)


def report(session: Session, id_: str, progress: dict[str, Any]) -> bool:
    """Returns whether the run is still wanted."""
    return _change(session, id_, progress=progress) is not None


def end(session: Session, id_: str, status: Status, **values: Any) -> CommitteeRow | None:
    return _change(session, id_, status=status, progress=None, finished_at=time.time(), **values)


def succeed(
    session: Session, id_: str, result: dict[str, Any], gzipped: bytes
) -> CommitteeRow | None:
    row = end(session, id_, "succeeded", result=result)
    if row is not None:
        session.add(CertificateRow(committee_id=id_, gzipped=gzipped))
    return row
