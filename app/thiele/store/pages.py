"""Finding one row by id, and listing rows newest first."""

import re
from typing import TypeVar

from sqlalchemy import Select
from sqlalchemy.orm import Session

from thiele.election.errors import InvalidInput, NotFound, quoted
from thiele.store.tables import ID_PATTERN, CommitteeRow, ElectionRow

Row = TypeVar("Row", ElectionRow, CommitteeRow)


def one(session: Session, table: type[Row], query: Select[Row], id_: str, thing: str) -> Row:
    row = session.scalar(query.where(table.id == id_)) if re.fullmatch(ID_PATTERN, id_) else None
    if row is None:
        raise NotFound(f"there is no {thing} with the id {quoted(id_)}")
    return row


def page(
    session: Session, table: type[Row], query: Select[Row], cursor: str | None, limit: int
) -> tuple[list[Row], str | None]:
    if cursor:
        if not re.fullmatch(ID_PATTERN, cursor):
            raise InvalidInput(f"cursor: {quoted(cursor)} did not come from this service")
        query = query.where(table.id < cursor)
    rows = list(session.scalars(query.order_by(table.id.desc()).limit(limit + 1)))
    return rows[:limit], rows[limit - 1].id if len(rows) > limit else None
