"""Doing a request once, however often it is sent."""

from dataclasses import dataclass
from typing import Any

from sqlalchemy.orm import Session

from thiele.base.errors import InvalidInput
from thiele.store.database import take_turns
from thiele.store.tables import IdempotencyRow


@dataclass(frozen=True)
class Attempt:
    """With no `key`, every request is new. Both calls belong in the transaction that does the work."""

    owner: str
    key: str | None = None
    fingerprint: str = ""

    def earlier(self, session: Session) -> dict[str, Any] | None:
        """What the first request with this key recorded, once it has ended."""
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
        """The record lasts as long as the election."""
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
