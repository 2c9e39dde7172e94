"""The tables. Change them only together with a migration in `alembic/versions`."""

import re
import secrets
import time
from datetime import UTC, datetime, timedelta, timezone
from fractions import Fraction
from typing import Any, ClassVar, Literal

from sqlalchemy import (
    JSON,
    ColumnElement,
    Double,
    ForeignKey,
    Index,
    LargeBinary,
    MetaData,
    SQLColumnExpression,
    Text,
    cast,
    false,
    func,
)
from sqlalchemy.orm import DeclarativeBase, Mapped, mapped_column

from thiele.base.numbers import json_number

Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]
UNFINISHED: tuple[Status, ...] = ("queued", "running")
DEFAULT_OWNER = "default"
"""Owns what is stored without a key, and what is stored with THIELE_API_KEY."""
ID_PATTERN = "[0-9a-f]{32}"


def new_id() -> str:
    """Sorts by time of creation, which is all that a list's cursor needs."""
    return f"{time.time_ns():016x}{secrets.token_hex(8)}"


def new_token() -> str:
    """For an unguessable address. In hex, since mail programs cut a final - or _ off a link."""
    return secrets.token_hex(16)


def is_token(text: str) -> bool:
    """Stored shared links may be in base64."""
    return re.fullmatch(r"[\w-]{32}", text, re.ASCII) is not None


def _moment(seconds: float | None) -> str | None:
    return None if seconds is None else datetime.fromtimestamp(seconds, UTC).isoformat()


def json_length(column: SQLColumnExpression[Any]) -> ColumnElement[int]:
    """In characters, and measured by the database."""
    return func.coalesce(func.length(cast(column, Text)), 0)


class Base(DeclarativeBase):
    metadata = MetaData(
        naming_convention={
            "ix": "ix_%(table_name)s_%(column_0_N_name)s",
            "uq": "uq_%(table_name)s_%(column_0_N_name)s",
            "fk": "fk_%(table_name)s_%(column_0_name)s",
            "pk": "pk_%(table_name)s",
        }
    )
    type_annotation_map: ClassVar[dict[Any, Any]] = {
        str: Text,
        Status: Text,
        float: Double,
        bytes: LargeBinary,
        dict[str, Any]: JSON(none_as_null=True),
    }


class ElectionRow(Base):
    __tablename__ = "elections"
    __table_args__ = (Index(None, "owner", "id"),)

    id: Mapped[str] = mapped_column(primary_key=True, default=new_id)
    owner: Mapped[str] = mapped_column(server_default=DEFAULT_OWNER)
    created_at: Mapped[float] = mapped_column(default=time.time)
    state: Mapped[str]
    sha256: Mapped[str | None]
    summary: Mapped[dict[str, Any]]
    """What the API shows of the election, so that reading it needs no blob."""
    tally: Mapped[dict[str, Any] | None]
    """While ballots are in pages of their own: see `ballots.EMPTY_TALLY`."""
    content: Mapped[bytes] = mapped_column(deferred=True)

    @property
    def is_secret(self) -> bool:
        """Whether it takes its ballots through invitations. That never turns false again."""
        return bool(self.summary.get("secret"))

    def to_json(self) -> dict[str, Any]:
        return {
            "id": self.id,
            **self.summary,
            "state": self.state,
            "sha256": self.sha256,
            "created_at": _moment(self.created_at),
        }


class CommitteeRow(Base):
    __tablename__ = "committees"
    __table_args__ = (Index(None, "owner", "id"), Index(None, "owner", "status"))

    id: Mapped[str] = mapped_column(primary_key=True, default=new_id)
    owner: Mapped[str] = mapped_column(server_default=DEFAULT_OWNER)
    election_id: Mapped[str] = mapped_column(
        ForeignKey("elections.id", ondelete="CASCADE"), index=True
    )
    election_sha256: Mapped[str]
    provisional: Mapped[bool] = mapped_column(server_default=false())
    snapshot: Mapped[bytes | None] = mapped_column(deferred=True)
    """The ballots that the run counts, if the election's own blob did not hold them."""
    status: Mapped[Status] = mapped_column(default="queued", index=True)
    request: Mapped[dict[str, Any]]
    progress: Mapped[dict[str, Any] | None]
    result: Mapped[dict[str, Any] | None]
    error: Mapped[str | None]
    callback: Mapped[dict[str, Any] | None]
    share_token: Mapped[str | None] = mapped_column(index=True, unique=True)
    attempts: Mapped[int] = mapped_column(default=0)
    created_at: Mapped[float] = mapped_column(default=time.time)
    started_at: Mapped[float | None]
    finished_at: Mapped[float | None]

    def to_json(self) -> dict[str, Any]:
        return {
            "id": self.id,
            "election_id": self.election_id,
            "election_sha256": self.election_sha256,
            "provisional": self.provisional,
            "status": self.status,
            **self.request,
            "progress": self.progress,
            "error": self.error,
            "result": self.result,
            "callback": self.callback,
            "created_at": _moment(self.created_at),
            "started_at": _moment(self.started_at),
            "finished_at": _moment(self.finished_at),
        }


class CertificateRow(Base):
    __tablename__ = "certificates"

    committee_id: Mapped[str] = mapped_column(
        ForeignKey("committees.id", ondelete="CASCADE"), primary_key=True
    )
    gzipped: Mapped[bytes]


class KeyRow(Base):
    __tablename__ = "api_keys"

    digest: Mapped[str] = mapped_column(primary_key=True)
    name: Mapped[str]
    created_at: Mapped[float] = mapped_column(default=time.time)
    revoked_at: Mapped[float | None]


class WorkerRow(Base):
    __tablename__ = "workers"

    id: Mapped[str] = mapped_column(primary_key=True)
    slots: Mapped[int]
    seen_at: Mapped[float]


class JobRow(Base):
    """A run, an explanation or an analysis that waits for a solver slot, or holds one."""

    __tablename__ = "jobs"

    id: Mapped[str] = mapped_column(primary_key=True)
    """That of the run, the explanation or the analysis."""
    task: Mapped[str]
    owner: Mapped[str]
    workflow_id: Mapped[str | None]
    """Its entry in the durable queue. Null while it waits."""


class UsageRow(Base):
    __tablename__ = "usage"

    owner: Mapped[str] = mapped_column(primary_key=True)
    seconds: Mapped[float]
    """Of solver time. Only the differences between owners that have jobs mean anything."""


class IdempotencyRow(Base):
    __tablename__ = "idempotency_keys"

    owner: Mapped[str] = mapped_column(primary_key=True)
    key: Mapped[str] = mapped_column(primary_key=True)
    fingerprint: Mapped[str]
    election_id: Mapped[str] = mapped_column(
        ForeignKey("elections.id", ondelete="CASCADE"), index=True
    )
    outcome: Mapped[dict[str, Any]]


class BallotPageRow(Base):
    """Some ballots of an open election. `ballot_pages` has the form."""

    __tablename__ = "ballot_pages"

    election_id: Mapped[str] = mapped_column(
        ForeignKey("elections.id", ondelete="CASCADE"), primary_key=True
    )
    number: Mapped[int] = mapped_column(primary_key=True, autoincrement=False)
    version: Mapped[int]
    """Counts the changes, so that a batch can tell whether the page is still the one that it read."""
    content: Mapped[bytes]


class PollRow(Base):
    """How an open election will be counted, and when it closes."""

    __tablename__ = "polls"

    election_id: Mapped[str] = mapped_column(
        ForeignKey("elections.id", ondelete="CASCADE"), primary_key=True
    )
    terms: Mapped[dict[str, Any] | None]
    """As a run's `request`."""
    max_score: Mapped[int]
    closes_at: Mapped[float | None]
    utc_offset: Mapped[int] = mapped_column(default=0)
    """Seconds. Voters see the closing time in the zone in which it was given."""
    receipts_token: Mapped[str | None] = mapped_column(index=True, unique=True)
    """In the address of the public list. Null if there are no receipts."""
    is_settled: Mapped[bool] = mapped_column(default=False, index=True)
    """Whether it is closed, and its count was started or found impossible."""
    committee_id: Mapped[str | None]
    error: Mapped[str | None]

    @property
    def is_overdue(self) -> bool:
        return self.closes_at is not None and self.closes_at <= time.time()

    @property
    def closing_time(self) -> str | None:
        if self.closes_at is None:
            return None
        zone = timezone(timedelta(seconds=self.utc_offset))
        return datetime.fromtimestamp(self.closes_at, zone).isoformat()


class InvitationRow(Base):
    """One voter's link. It holds neither the ballot nor the time of voting."""

    __tablename__ = "invitations"

    election_id: Mapped[str] = mapped_column(
        ForeignKey("elections.id", ondelete="CASCADE"), primary_key=True
    )
    number: Mapped[int] = mapped_column(primary_key=True, autoincrement=False)
    label: Mapped[str]
    weight: Mapped[str]
    """A fraction in lowest terms."""
    digest: Mapped[str] = mapped_column(index=True, unique=True)
    has_voted: Mapped[bool] = mapped_column(default=False)
    replaced_at: Mapped[list[float] | None] = mapped_column(JSON(none_as_null=True))

    def to_json(self) -> dict[str, Any]:
        return {
            "label": self.label,
            "weight": json_number(Fraction(self.weight)),
            "voted": self.has_voted,
            "replaced_at": list(map(_moment, self.replaced_at or ())),
        }


class AnalysisRow(Base):
    """A comparison or an audit. One with neither a document nor an error is still being made."""

    __tablename__ = "analyses"
    __table_args__ = (Index(None, "election_id", "digest"),)

    id: Mapped[str] = mapped_column(primary_key=True, default=new_id)
    election_id: Mapped[str] = mapped_column(ForeignKey("elections.id", ondelete="CASCADE"))
    digest: Mapped[str]
    """Of the question, by which a request that is repeated finds its answer."""
    question: Mapped[dict[str, Any]]
    seconds: Mapped[float]
    """The most that it may take."""
    snapshot: Mapped[bytes | None] = mapped_column(deferred=True)
    """An open election's ballots, until it is made."""
    attempts: Mapped[int] = mapped_column(default=0)
    document: Mapped[dict[str, Any] | None] = mapped_column(deferred=True)
    error: Mapped[str | None]


class ExplanationRow(Base):
    __tablename__ = "explanations"

    id: Mapped[str] = mapped_column(primary_key=True, default=new_id)
    committee_id: Mapped[str] = mapped_column(
        ForeignKey("committees.id", ondelete="CASCADE"), index=True
    )
    compare: Mapped[bool]
    attempts: Mapped[int] = mapped_column(default=0)
    document: Mapped[dict[str, Any] | None] = mapped_column(deferred=True)
    error: Mapped[str | None]
