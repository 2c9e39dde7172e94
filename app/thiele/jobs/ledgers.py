"""How each kind of solver job keeps its state in the database."""

from dataclasses import dataclass
from typing import Any, ClassVar, Protocol

from sqlalchemy.orm import Session

from thiele.jobs import webhooks
from thiele.jobs.answers import ExplanationAnswer, RunAnswer
from thiele.jobs.queue import Queue
from thiele.store import committees, explanations
from thiele.store.committees import Claimed
from thiele.store.tables import CommitteeRow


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
class ExplanationLedger:
    task: ClassVar[str] = "explanation"
    id: str

    def claim(self, session: Session) -> Claimed | None:
        return explanations.claim(session, self.id)

    def is_wanted(self, session: Session, progress: dict[str, Any] | None) -> bool:
        return explanations.is_unfinished(session, self.id)

    def hand_back(self, session: Session) -> None:
        explanations.hand_back(session, self.id)

    def succeed(self, session: Session, answer: ExplanationAnswer) -> bool:
        row = explanations.change(session, self.id, document=answer.document)
        if row is not None:
            answer.check(session.get_one(CommitteeRow, row.committee_id))
        return row is not None

    def fail(self, session: Session, reason: str) -> bool:
        return explanations.change(session, self.id, error=reason) is not None
