"""Queries on runs, their results and their shared links. `store.tasks` has their life cycle."""

import time
from typing import Any, NamedTuple

from sqlalchemy import bindparam, func, insert, select, update
from sqlalchemy.orm import Session

from thiele.base.effort import expect, is_limited
from thiele.base.errors import Conflict, NotFound
from thiele.store.rows import expect_blob, insert_once, one, page
from thiele.store.tables import (
    UNFINISHED,
    CertificateRow,
    CommitteeRow,
    ElectionRow,
    ExplanationRow,
    Status,
    is_token,
    json_length,
    new_token,
)

BLOB = (
    select(func.coalesce(CommitteeRow.snapshot, ElectionRow.content))
    .select_from(CommitteeRow)
    .join(ElectionRow)
)
"""Selects the blob of the ballots that a run counts."""
# These run for every run, and building a statement takes longer than running it.
_QUEUED = select(func.count()).where(
    CommitteeRow.owner == bindparam("owner"), CommitteeRow.status == "queued"
)
_ADD_CERTIFICATE = insert(CertificateRow)
_SHOWN = select(*(each for each in CommitteeRow.__table__.c if each.name != "snapshot")).where(
    CommitteeRow.id == bindparam("id")
)


class Snapshot(NamedTuple):
    """An election's ballots at one moment."""

    sha256: str
    content: bytes
    provisional: bool
    """Whether the election was still open."""


def add(
    session: Session,
    election: ElectionRow,
    snapshot: Snapshot | None,
    request: dict[str, Any],
    callback_url: str | None,
    *,
    announced: bool = False,
) -> CommitteeRow:
    """Store a queued run. It needs a `snapshot` unless the election's own blob holds the ballots."""
    row = CommitteeRow(
        owner=election.owner, election_id=election.id, request=request, announced=announced
    )
    if snapshot is None:
        assert election.sha256 is not None
        row.election_sha256, row.provisional = election.sha256, False
    else:
        row.election_sha256, row.snapshot, row.provisional = snapshot
    if callback_url is not None:
        row.callback = {"url": callback_url, "status": "pending", "attempts": 0, "error": None}
    insert_once(session, row)
    return row


def content(session: Session, row: CommitteeRow) -> bytes:
    """The blob of the ballots that the run counts."""
    query = BLOB.where(CommitteeRow.id == row.id)
    expect_blob(session, query)
    found = session.scalar(query)
    if found is None:
        raise NotFound("the election was deleted")
    return bytes(found)


def get(session: Session, owner: str, id_: str) -> CommitteeRow:
    return one(session, CommitteeRow, owner, id_)


def shown_again(session: Session, id_: str) -> dict[str, Any]:
    """The run's JSON as it stands now. The caller must already have checked who owns the run."""
    found = session.connection().execute(_SHOWN, {"id": id_}).mappings().first()
    if found is None:
        raise NotFound("the committee was deleted")
    return CommitteeRow(**found).to_json()


def for_update(session: Session, id_: str) -> CommitteeRow | None:
    return session.get(CommitteeRow, id_, with_for_update=True)


def listed(
    session: Session,
    owner: str,
    election_id: str | None,
    cursor: str | None,
    limit: int,
    *,
    status: Status | None = None,
) -> tuple[list[CommitteeRow], str | None]:
    conditions = [] if election_id is None else [CommitteeRow.election_id == election_id]
    if status is not None:
        conditions.append(CommitteeRow.status == status)
    return page(session, CommitteeRow, owner, cursor, limit, *conditions)


def latest_requests(session: Session, election_id: str, limit: int) -> dict[str, dict[str, Any]]:
    """The requests of the runs that have a result or may yet get one, by run id and newest first."""
    query = (
        select(CommitteeRow.id, CommitteeRow.request)
        .where(CommitteeRow.election_id == election_id)
        .where(CommitteeRow.status.in_(("succeeded", *UNFINISHED)))
        .order_by(CommitteeRow.id.desc())
        .limit(limit)
    )
    if is_limited():
        expect(sum(session.scalars(query.with_only_columns(json_length(CommitteeRow.request)))))
    return {row.id: row.request for row in session.execute(query)}


def keep_title(session: Session, election_id: str, title: str) -> None:
    """Give the title to each of the election's runs that has none yet."""
    untitled = update(CommitteeRow).where(
        CommitteeRow.election_id == election_id, CommitteeRow.title.is_(None)
    )
    session.connection().execute(untitled.values(title=title))


def unfinished_explanations(session: Session, owner: str) -> list[str]:
    """The ids of the explanations of the owner's runs that are still to be made."""
    query = select(ExplanationRow.id).join(CommitteeRow)
    return list(
        session.scalars(query.where(CommitteeRow.owner == owner, ExplanationRow.unfinished()))
    )


def queued(session: Session, owner: str) -> int:
    """How many of the owner's runs wait."""
    count: int = session.connection().scalars(_QUEUED, {"owner": owner}).one()
    return count


def counts(session: Session) -> dict[str, int]:
    """The number of runs with each status."""
    query = select(CommitteeRow.status, func.count()).group_by(CommitteeRow.status)
    return {row[0]: row[1] for row in session.execute(query)}


def longest_wait(session: Session) -> float:
    """The age of the oldest queued run, in seconds."""
    oldest = session.scalar(
        select(func.min(CommitteeRow.created_at)).where(CommitteeRow.status == "queued")
    )
    return 0 if oldest is None else time.time() - oldest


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


def add_certificate(session: Session, id_: str, gzipped: bytes) -> None:
    session.connection().execute(_ADD_CERTIFICATE, {"committee_id": id_, "gzipped": gzipped})


def gzipped_certificate(session: Session, owner: str, id_: str) -> bytes:
    stored = session.get(CertificateRow, succeeded(session, owner, id_).id)
    if stored is None:
        raise NotFound("the committee was deleted")
    return stored.gzipped
