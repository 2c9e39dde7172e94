"""Queries on comparisons and audits. A question is its `task`, `request` and `election_sha256`."""

import hashlib
import json
from typing import Any

from sqlalchemy import ColumnElement, delete, func, select
from sqlalchemy.orm import Session

from thiele.store import on_demand
from thiele.store.committees import Claimed
from thiele.store.on_demand import State
from thiele.store.tables import AnalysisRow, ElectionRow


def _digest(question: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(question, sort_keys=True).encode()).hexdigest()


def asked_before(session: Session, election_id: str, question: dict[str, Any]) -> State | None:
    same = (AnalysisRow.election_id == election_id) & (AnalysisRow.digest == _digest(question))
    return on_demand.state(session, AnalysisRow, same)


def add(
    session: Session,
    election_id: str,
    question: dict[str, Any],
    seconds: float,
    snapshot: bytes | None,
) -> State:
    row = AnalysisRow(
        election_id=election_id,
        digest=_digest(question),
        question=question,
        seconds=seconds,
        snapshot=snapshot,
    )
    session.add(row)
    session.flush()
    return State(row.id, False, None)


def state(session: Session, id_: str) -> State | None:
    return on_demand.state(session, AnalysisRow, AnalysisRow.id == id_)


def document(session: Session, id_: str) -> dict[str, Any] | None:
    return on_demand.document(session, AnalysisRow, AnalysisRow.id == id_)


def _unfinished_of(owner: str) -> ColumnElement[bool]:
    theirs = select(ElectionRow.id).where(ElectionRow.owner == owner)
    return AnalysisRow.election_id.in_(theirs) & on_demand.unfinished(AnalysisRow)


def count_unfinished(session: Session, owner: str) -> int:
    return session.scalars(select(func.count()).where(_unfinished_of(owner))).one()


def drop_unfinished(session: Session, owner: str) -> None:
    """A worker stops when it finds its analysis gone."""
    session.connection().execute(delete(AnalysisRow).where(_unfinished_of(owner)))


def claim(session: Session, id_: str) -> Claimed | None:
    row = on_demand.change(session, AnalysisRow, id_, attempts=AnalysisRow.attempts + 1)
    if row is None:
        return None
    query = select(func.coalesce(AnalysisRow.snapshot, ElectionRow.content))
    blob = session.scalars(
        query.join_from(AnalysisRow, ElectionRow).where(AnalysisRow.id == id_)
    ).one()
    return Claimed((bytes(blob), row.question), row.attempts, row.seconds)
