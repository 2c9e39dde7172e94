"""Queries on explanations."""

from typing import Any

from sqlalchemy import ColumnElement
from sqlalchemy.orm import Session

from thiele.store import committees, on_demand
from thiele.store.on_demand import State
from thiele.store.tables import CommitteeRow, ExplanationRow


def _of(committee_id: str, compare: bool) -> ColumnElement[bool]:
    return (ExplanationRow.committee_id == committee_id) & (ExplanationRow.compare == compare)


def state(session: Session, committee_id: str, compare: bool) -> State | None:
    return on_demand.state(session, ExplanationRow, _of(committee_id, compare))


def document(session: Session, committee_id: str, compare: bool) -> dict[str, Any] | None:
    return on_demand.document(session, ExplanationRow, _of(committee_id, compare))


def add(session: Session, committee_id: str, compare: bool, made: dict[str, Any] | None) -> State:
    row = ExplanationRow(committee_id=committee_id, compare=compare, document=made)
    session.add(row)
    session.flush()
    return State(row.id, made is not None, None)


def claim(session: Session, id_: str) -> committees.Claimed | None:
    row = on_demand.change(session, ExplanationRow, id_, attempts=ExplanationRow.attempts + 1)
    if row is None:
        return None
    committee = session.get_one(CommitteeRow, row.committee_id)
    assert committee.result is not None
    arguments = (
        committees.content(session, committee),
        committee.request,
        committee.result["members"],
        row.compare,
    )
    return committees.Claimed(arguments, row.attempts, None)
