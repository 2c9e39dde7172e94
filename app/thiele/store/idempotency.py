"""Doing a request once, however often it is sent."""

from dataclasses import dataclass
from typing import Any

from sqlalchemy.orm import Session

from thiele.base.errors import InvalidInput
from thiele.store.database import take_turns
from thiele.store.tables import IdempotencyRow


@dataclass(frozen=True)
class Attempt:
    """A request with its Idempotency-Key. With no `key`, every request counts as new.

    Call both `earlier` and `record` in the transaction that does the work.
    """

    owner: str
    key: str | None = None
    fingerprint: str = ""

    def earlier(self, session: Session) -> dict[str, Any] | None:
        """The outcome that an earlier request with this key recorded, or None.

        In a transaction, this first waits for any other transaction that is using the key.
        """
        if self.key is None:
            return None
        take_turns(session, f"idempotency {self.owner} {self.key}")
        row = session.get(IdempotencyRow, (self.owner, self.key))
        if row is not None and row.fingerprint != self.fingerprint:
            raise InvalidInput.at(
                "Idempotency-Key", "this key was already used for a different request"
            )
        return None if row is None else row.outcome

    def record(self, session: Session, election_id: str, outcome: dict[str, Any]) -> None:
        """Store the outcome for retries. It is deleted together with the election."""
        if self.key is not None:
            session.flush()
            session.add(
                IdempotencyRow(
                    owner=self.owner,
                    key=self.key,
                    fingerprint=self.fingerprint,
                    election_id=election_id,
                    outcome=outcome,
                )
            )
