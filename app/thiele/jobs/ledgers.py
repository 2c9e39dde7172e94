"""How each kind of solver job keeps its state in the database."""

from dataclasses import dataclass
from typing import Any, ClassVar, Protocol

from sqlalchemy.orm import Session

from thiele.base.errors import ProofFailed
from thiele.jobs import webhooks
from thiele.jobs.answers import AnalysisAnswer, ExplanationAnswer, RunAnswer
from thiele.jobs.queue import Queue
from thiele.store import analyses, committees, explanations, on_demand
from thiele.store.committees import Claimed
from thiele.store.tables import AnalysisRow, CommitteeRow, ExplanationRow


class Ledger(Protocol):
    """The methods that end the job say whether it was this call that did."""

    task: ClassVar[str]
    """The solver process's task, which also names the job in logs."""

    @property
    def id(self) -> str: ...
    def claim(self, session: Session) -> Claimed | None: ...
    def is_wanted(self, session: Session, progress: dict[str, Any] | None) -> bool: ...
    def hand_back(self, session: Session) -> None: ...
    def succeed(self, session: Session, answer: Any) -> bool: ...
    def fail(self, session: Session, reason: str) -> bool: ...


@dataclass(frozen=True)
class RunLedger:
    task: ClassVar[str] = "run"
    id: str
    queue: Queue

    def claim(self, session: Session) -> Claimed | None:
        return committees.claim(session, self.id)

    def is_wanted(self, session: Session, progress: dict[str, Any] | None) -> bool:
        if progress is None:
            return bool(committees.unfinished(session, [self.id]))
        return committees.report(session, self.id, progress)

    def hand_back(self, session: Session) -> None:
        committees.hand_back(session, self.id)

    def succeed(self, session: Session, answer: RunAnswer) -> bool:
        row = committees.succeed(session, self.id, answer.result, answer.gzipped_certificate)
        if row is not None:
            # A failure undoes the transaction, so nothing of a stranger's answer is kept.
            answer.check(row)
        return webhooks.announce(self.queue, session, row)

    def fail(self, session: Session, reason: str) -> bool:
        return webhooks.announce(
            self.queue, session, committees.end(session, self.id, "failed", error=reason)
        )


@dataclass(frozen=True)
class _OnDemandLedger:
    table: ClassVar[Any]
    id: str

    def is_wanted(self, session: Session, progress: dict[str, Any] | None) -> bool:
        return on_demand.is_unfinished(session, self.table, self.id)

    def hand_back(self, session: Session) -> None:
        on_demand.change(session, self.table, self.id, attempts=self.table.attempts - 1)

    def fail(self, session: Session, reason: str) -> bool:
        return on_demand.change(session, self.table, self.id, error=reason) is not None


class ExplanationLedger(_OnDemandLedger):
    task: ClassVar[str] = "explanation"
    table = ExplanationRow

    def claim(self, session: Session) -> Claimed | None:
        return explanations.claim(session, self.id)

    def succeed(self, session: Session, answer: ExplanationAnswer) -> bool:
        row = on_demand.change(session, ExplanationRow, self.id, document=answer.document)
        if row is not None:
            answer.check(session.get_one(CommitteeRow, row.committee_id))
        return row is not None


class AnalysisLedger(_OnDemandLedger):
    task: ClassVar[str] = "analysis"
    table = AnalysisRow

    def claim(self, session: Session) -> Claimed | None:
        return analyses.claim(session, self.id)

    def succeed(self, session: Session, answer: AnalysisAnswer) -> bool:
        row = on_demand.change(
            session, AnalysisRow, self.id, document=answer.document, snapshot=None
        )
        if row is not None and answer.question != row.question:
            raise ProofFailed("the solver's answer is not to this question, and was not stored")
        return row is not None
