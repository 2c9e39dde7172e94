"""Queries on polls. Whoever changes one holds its election's row lock."""

import time
from collections.abc import Mapping
from typing import Any

from sqlalchemy import select
from sqlalchemy.orm import Session

from thiele.base.errors import Conflict, NotFound
from thiele.request.terms import only_terms
from thiele.store.tables import ElectionRow, PollRow, is_token, new_token

DEFAULT_MAX_SCORE = 10
_REVOKED = "revoked."
"""Goes before the token of a list of receipts that was revoked. No token has a full stop, so the
result opens nothing, whoever learns it. It is still not null, so the vote goes on giving receipts."""


def find(session: Session, election_id: str) -> PollRow | None:
    return session.get(PollRow, election_id, populate_existing=True)


def blank(election_id: str) -> PollRow:
    """What holds for an election of which nothing was announced. It is not stored."""
    return PollRow(
        election_id=election_id, max_score=DEFAULT_MAX_SCORE, utc_offset=0, is_settled=False
    )


def of(session: Session, election_id: str) -> PollRow:
    return find(session, election_id) or blank(election_id)


def is_open(election: ElectionRow, poll: PollRow) -> bool:
    """The clock decides, so no ballot gets in between the closing time and the closing."""
    return election.state == "open" and not poll.is_overdue


def require_open(session: Session, election: ElectionRow, consequence: str) -> PollRow:
    poll = of(session, election.id)
    if not is_open(election, poll):
        raise Conflict(f"the election is closed, so {consequence}")
    return poll


def _has_opened(election: ElectionRow) -> bool:
    """Whether voting has begun, so that voters may have seen what was announced."""
    return bool(election.is_secret or election.summary["voter_count"] or election.state != "open")


def keep_title(session: Session, election: ElectionRow, title: str) -> None:
    """Fix the title that voters were given, unless voting has yet to open or the title is fixed."""
    poll = find(session, election.id)
    if poll is not None and poll.title is None and _has_opened(election):
        poll.title = title


def change(election: ElectionRow, poll: PollRow, changes: Mapping[str, Any]) -> None:
    """`changes` have been checked. Once voting has opened, only the closing time may move."""
    terms = changes.get("terms", poll.terms)
    fixed = {
        "terms": poll.terms and only_terms(poll.terms),
        "max_score": poll.max_score,
        "receipts": poll.receipts_token is not None,
    }
    wanted = {name: changes.get(name, value) for name, value in fixed.items()}
    wanted["terms"] = terms and only_terms(terms)
    if wanted != fixed and _has_opened(election):
        name = next(name for name in fixed if wanted[name] != fixed[name])
        raise Conflict(f"{name}: this was fixed when voting opened")
    poll.terms, poll.max_score = terms, wanted["max_score"]
    poll.receipts_token = (poll.receipts_token or new_token()) if wanted["receipts"] else None
    if "closes_at" in changes:
        moment = changes["closes_at"]
        poll.closes_at = moment and moment.timestamp()
        poll.utc_offset = int(moment.utcoffset().total_seconds()) if moment else 0


def due(session: Session) -> list[tuple[str, str]]:
    """The owner and id of each election that is to be closed, or is closed and not yet counted."""
    query = (
        select(ElectionRow.owner, ElectionRow.id)
        .join(PollRow)
        .where(~PollRow.is_settled)
        .where((PollRow.closes_at <= time.time()) | (ElectionRow.state == "closed"))
    )
    return [(owner, id_) for owner, id_ in session.execute(query)]


def with_receipts(session: Session, token: str) -> tuple[str, str]:
    """The owner and id of the election whose list of receipts has this address."""
    query = select(ElectionRow.owner, ElectionRow.id).join(PollRow)
    found = None
    if is_token(token):
        found = session.execute(query.where(PollRow.receipts_token == token)).first()
    if found is None:
        raise NotFound("no list of receipts has this link")
    return found.owner, found.id


def revoke_receipt_lists(session: Session, owner: str) -> int:
    """Close each public list of receipts of this owner for good, and say how many there were."""
    query = (
        select(PollRow)
        .join(ElectionRow)
        .where(ElectionRow.owner == owner, ~PollRow.receipts_token.startswith(_REVOKED))
    )
    public = session.scalars(query.order_by(ElectionRow.id).with_for_update()).all()
    for poll in public:
        poll.receipts_token = f"{_REVOKED}{poll.receipts_token}"
    return len(public)
