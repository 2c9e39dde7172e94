"""The tables. Change them only together with a migration in `alembic/versions`."""

import re
import secrets
import time
from datetime import UTC, datetime, timedelta, timezone
from typing import Any, ClassVar, Literal

from sqlalchemy import (
    JSON,
    ColumnElement,
    Dialect,
    Double,
    ForeignKey,
    Index,
    LargeBinary,
    MetaData,
    SQLColumnExpression,
    Text,
    TypeDecorator,
    cast,
    false,
    func,
)
from sqlalchemy.orm import DeclarativeBase, Mapped, mapped_column

from thiele.request.terms import only_terms
from thiele.store.earlier_warnings import with_notices

Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]
UNFINISHED: tuple[Status, ...] = ("queued", "running")
MeetingState = Literal["draft", "open", "closed"]
MailKind = Literal["invitation", "reminder", "result"]
MailStatus = Literal["waiting", "sent", "refused", "failed", "cancelled"]
DEFAULT_OWNER = "default"
"""Owns what is stored without a key, and what is stored with THIELE_API_KEY."""
ID_PATTERN = "[0-9a-f]{32}"


def new_id() -> str:
    """An id that sorts by time of creation, which is all that a list's cursor needs."""
    return f"{time.time_ns():016x}{secrets.token_hex(8)}"


def new_token() -> str:
    """A token for an unguessable link. It is in hex, since mail programs cut off a final - or _."""
    return secrets.token_hex(16)


def is_token(text: str) -> bool:
    """Whether the text has a token's form. Links that earlier releases shared may be in base64."""
    return re.fullmatch(r"[\w-]{32}", text, re.ASCII) is not None


def moment(seconds: float | None) -> str | None:
    return None if seconds is None else datetime.fromtimestamp(seconds, UTC).isoformat()


def json_length(column: SQLColumnExpression[Any]) -> ColumnElement[int]:
    """The length of a JSON column in characters, as measured by the database."""
    return func.coalesce(func.length(cast(column, Text)), 0)


def _part_of(table: str, **options: Any) -> Mapped[str]:
    """A column with the id of a row of `table`. Deleting that row deletes this row too."""
    return mapped_column(ForeignKey(f"{table}.id", ondelete="CASCADE"), **options)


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
        MeetingState: Text,
        MailKind: Text,
        MailStatus: Text,
        float: Double,
        bytes: LargeBinary,
        dict[str, Any]: JSON(none_as_null=True),
    }


class _Result(TypeDecorator[dict[str, Any]]):
    """A run's result, which has `notices` when it is loaded even if an earlier release stored it."""

    impl = JSON
    cache_ok = True

    def process_result_value(self, value: Any, dialect: Dialect) -> Any:
        return value and with_notices(value)


class ElectionRow(Base):
    __tablename__ = "elections"
    __table_args__ = (Index(None, "owner", "id"),)

    id: Mapped[str] = mapped_column(primary_key=True, default=new_id)
    owner: Mapped[str] = mapped_column(server_default=DEFAULT_OWNER)
    created_at: Mapped[float] = mapped_column(default=time.time)
    state: Mapped[str]
    sha256: Mapped[str | None]
    summary: Mapped[dict[str, Any]]
    """What the API shows of the election, so that reading it needs no blob.

    It also holds `public_notices`, which each run puts into its result.
    """
    tally: Mapped[dict[str, Any] | None]
    """The running totals while the ballots are in pages. `ballots.EMPTY_TALLY` has the form."""
    content: Mapped[bytes] = mapped_column(deferred=True)

    @property
    def is_secret(self) -> bool:
        """Whether the election takes its ballots through invitations. A secret election stays so."""
        return bool(self.summary.get("secret"))

    def to_json(self) -> dict[str, Any]:
        summary = with_notices(self.summary)
        return {
            "id": self.id,
            **{name: value for name, value in summary.items() if name != "public_notices"},
            "state": self.state,
            "sha256": self.sha256,
            "created_at": moment(self.created_at),
        }


class TaskRow(Base):
    """A task for a solver process. `store.tasks` has its life cycle."""

    __abstract__ = True

    id: Mapped[str] = mapped_column(primary_key=True, default=new_id)
    attempts: Mapped[int] = mapped_column(default=0)
    error: Mapped[str | None]

    @classmethod
    def unfinished(cls) -> ColumnElement[bool]:
        """The condition that a task has not ended."""
        raise NotImplementedError


class DocumentRow(TaskRow):
    """A task that has no status, and ends when it gets a document or an error."""

    __abstract__ = True

    document: Mapped[dict[str, Any] | None] = mapped_column(deferred=True)

    @classmethod
    def unfinished(cls) -> ColumnElement[bool]:
        return cls.document.is_(None) & cls.error.is_(None)


class CommitteeRow(TaskRow):
    """A run, with its result once it has succeeded."""

    __tablename__ = "committees"
    __table_args__ = (Index(None, "owner", "id"), Index(None, "owner", "status"))

    owner: Mapped[str] = mapped_column(server_default=DEFAULT_OWNER)
    election_id: Mapped[str] = _part_of("elections", index=True)
    election_sha256: Mapped[str]
    provisional: Mapped[bool] = mapped_column(server_default=false())
    announced: Mapped[bool] = mapped_column(default=False, server_default=false())
    """Whether this is the count that a vote's closing started."""
    title: Mapped[str | None]
    """The election's name when the run began. Null until the election is renamed."""
    snapshot: Mapped[bytes | None] = mapped_column(deferred=True)
    """The ballots that the run counts, if the election's own blob did not hold them."""
    status: Mapped[Status] = mapped_column(default="queued", index=True)
    request: Mapped[dict[str, Any]]
    progress: Mapped[dict[str, Any] | None]
    result: Mapped[dict[str, Any] | None] = mapped_column(_Result(none_as_null=True))
    callback: Mapped[dict[str, Any] | None]
    share_token: Mapped[str | None] = mapped_column(index=True, unique=True)
    created_at: Mapped[float] = mapped_column(default=time.time)
    started_at: Mapped[float | None]
    finished_at: Mapped[float | None]

    @classmethod
    def unfinished(cls) -> ColumnElement[bool]:
        return cls.status.in_(UNFINISHED)

    def to_json(self) -> dict[str, Any]:
        return {
            "id": self.id,
            "election_id": self.election_id,
            "election_sha256": self.election_sha256,
            "provisional": self.provisional,
            "announced": self.announced,
            "status": self.status,
            **only_terms(self.request),
            "progress": self.progress,
            "error": self.error,
            "result": self.result,
            "callback": self.callback,
            "created_at": moment(self.created_at),
            "started_at": moment(self.started_at),
            "finished_at": moment(self.finished_at),
        }


class CertificateRow(Base):
    __tablename__ = "certificates"

    committee_id: Mapped[str] = _part_of("committees", primary_key=True)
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
    """A task that waits for a solver slot, or holds one."""

    __tablename__ = "jobs"

    id: Mapped[str] = mapped_column(primary_key=True)
    """The id of the run, the explanation or the analysis."""
    task: Mapped[str]
    """The name of the kind of task."""
    owner: Mapped[str]
    workflow_id: Mapped[str | None]
    """The workflow of the slot that holds the job. Null while the job waits."""


class UsageRow(Base):
    __tablename__ = "usage"

    owner: Mapped[str] = mapped_column(primary_key=True)
    seconds: Mapped[float]
    """The owner's solver time. Only the differences between owners that have jobs mean anything."""


class IdempotencyRow(Base):
    __tablename__ = "idempotency_keys"

    owner: Mapped[str] = mapped_column(primary_key=True)
    key: Mapped[str] = mapped_column(primary_key=True)
    fingerprint: Mapped[str]
    election_id: Mapped[str] = _part_of("elections", index=True)
    outcome: Mapped[dict[str, Any]]


class BallotPageRow(Base):
    """Some ballots of an open election. `ballot_pages` has the form."""

    __tablename__ = "ballot_pages"

    election_id: Mapped[str] = _part_of("elections", primary_key=True)
    number: Mapped[int] = mapped_column(primary_key=True, autoincrement=False)
    version: Mapped[int]
    """Counts the changes, so that a batch can tell whether the page is still the one that it read."""
    content: Mapped[bytes]


class MeetingRow(Base):
    """A vote on one question or several, with one ballot for each voter.

    The poll of an election is a meeting that has that election's id, and that one question.
    """

    __tablename__ = "meetings"
    __table_args__ = (Index(None, "owner", "id"),)

    id: Mapped[str] = mapped_column(primary_key=True, default=new_id)
    owner: Mapped[str]
    created_at: Mapped[float] = mapped_column(default=time.time)
    state: Mapped[MeetingState]
    details: Mapped[dict[str, Any]]
    """Those of `name`, `description`, `organiser`, `contact`, `language` and `quorum` that were given."""
    draft: Mapped[dict[str, Any] | None]
    """A draft's `questions` and `voters`. Opening the vote makes rows of them."""
    announcement: Mapped[dict[str, Any] | None]
    """The fixed announcement. While it is null, `store.announcements` builds it from the other fields."""
    amendments: Mapped[list[dict[str, Any]]] = mapped_column(JSON)
    """The amendments, in the form that the record has."""
    closes_at: Mapped[float | None]
    utc_offset: Mapped[int]
    """The offset from UTC in seconds. Voters see the closing time in the zone in which it was given."""
    receipts_token: Mapped[str | None] = mapped_column(index=True, unique=True)
    """The token in the address of the public list of receipts. Null if there are no receipts."""
    share_token: Mapped[str | None] = mapped_column(index=True, unique=True)
    is_settled: Mapped[bool] = mapped_column(index=True)
    """Whether the vote is closed, and each count was started or found impossible."""

    @property
    def is_overdue(self) -> bool:
        return self.closes_at is not None and self.closes_at <= time.time()

    @property
    def closing_time(self) -> str | None:
        if self.closes_at is None:
            return None
        zone = timezone(timedelta(seconds=self.utc_offset))
        return datetime.fromtimestamp(self.closes_at, zone).isoformat()


class QuestionRow(Base):
    """How one question of a meeting is counted. Its candidates and ballots are an election's."""

    __tablename__ = "questions"

    election_id: Mapped[str] = _part_of("elections", primary_key=True)
    meeting_id: Mapped[str] = _part_of("meetings", index=True)
    number: Mapped[int]
    terms: Mapped[dict[str, Any] | None]
    """The announced terms with any amendments, in the form of a run's `request`."""
    max_score: Mapped[int]
    motion: Mapped[dict[str, Any] | None]
    """Holds the `threshold` if the question is a motion, and is otherwise null. A motion has no `terms`."""
    committee_id: Mapped[str | None]
    decision: Mapped[dict[str, Any] | None]
    """A motion's `votes` and `outcome`, once the vote has closed."""
    error: Mapped[str | None]


class VoterRow(Base):
    """Someone who was invited. The row holds neither the ballot nor the time of voting."""

    __tablename__ = "voters"

    meeting_id: Mapped[str] = _part_of("meetings", primary_key=True)
    number: Mapped[int] = mapped_column(primary_key=True, autoincrement=False)
    label: Mapped[str]
    email: Mapped[str | None]
    weight: Mapped[str]
    """A fraction in lowest terms."""
    has_voted: Mapped[bool] = mapped_column(default=False)
    by_mail: Mapped[bool] = mapped_column(default=False, server_default=false())
    """Whether the service mails this voter's links, which the organiser is then never shown."""
    replaced_at: Mapped[list[float] | None] = mapped_column(JSON(none_as_null=True))


class LinkRow(Base):
    """One of a voter's links. Any of them casts that voter's one ballot."""

    __tablename__ = "links"
    __table_args__ = (Index(None, "meeting_id", "number"),)

    digest: Mapped[str] = mapped_column(primary_key=True)
    meeting_id: Mapped[str] = _part_of("meetings")
    number: Mapped[int]
    """The voter's number in the meeting."""
    generation: Mapped[int] = mapped_column(server_default="0")
    """The link works until the voter's `replaced_at` has more entries than this."""


class MailRow(Base):
    """A mail to one voter. It holds no link, since that is made only as the mail is sent."""

    __tablename__ = "mails"
    __table_args__ = (Index(None, "meeting_id", "number"),)

    id: Mapped[str] = mapped_column(primary_key=True)
    meeting_id: Mapped[str] = _part_of("meetings")
    number: Mapped[int]
    """The voter's number in the meeting."""
    kind: Mapped[MailKind]
    batch: Mapped[str] = mapped_column(index=True)
    """The id of the batch. One job sends a batch's mails, over one connection."""
    origin: Mapped[str]
    """The service's address for the link, which a worker could not know."""
    status: Mapped[MailStatus]
    error: Mapped[str | None]


class MailUsageRow(Base):
    """How much an owner has mailed in one day. Deleting a meeting does not lower it."""

    __tablename__ = "mail_usage"

    owner: Mapped[str] = mapped_column(primary_key=True)
    day: Mapped[int]
    """The day in UTC, as the number of days since 1970."""
    mails: Mapped[int]


class AnalysisRow(DocumentRow):
    """A comparison or an audit."""

    __tablename__ = "analyses"
    __table_args__ = (Index(None, "election_id", "digest"),)

    election_id: Mapped[str] = _part_of("elections")
    digest: Mapped[str]
    """The hash of the question, by which a repeated request finds its answer."""
    question: Mapped[dict[str, Any]]
    """Holds `task` ("comparison" or "audit"), `request` and `election_sha256`."""
    seconds: Mapped[float]
    """The time limit of the whole analysis."""
    snapshot: Mapped[bytes | None] = mapped_column(deferred=True)
    """An open election's ballots, which are kept until the document is made."""


class ExplanationRow(DocumentRow):
    """The explanation of a run's result."""

    __tablename__ = "explanations"

    committee_id: Mapped[str] = _part_of("committees", index=True)
    compare: Mapped[bool]
    """Whether the explanation also shows what other rules elect."""


TASK_TABLES: tuple[type[TaskRow], ...] = (CommitteeRow, ExplanationRow, AnalysisRow)
