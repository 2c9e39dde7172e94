"""Finding one row by id, and listing rows newest first. Another owner's rows do not exist here."""

import re
from typing import Any, TypeVar

from sqlalchemy import ColumnElement, select
from sqlalchemy.orm import Session

from thiele.election.errors import InvalidInput, NotFound, quoted
from thiele.store.tables import ID_PATTERN, CommitteeRow, ElectionRow

Row = TypeVar("Row", ElectionRow, CommitteeRow)


def one(session: Session, table: type[Row], owner: str, id_: str, **how: Any) -> Row:
    row = (
        session.get(table, id_, populate_existing=True, **how)
        if re.fullmatch(ID_PATTERN, id_)
        else None
    )
    if row is None or row.owner != owner:
        raise NotFound(
            f"there is no {table.__tablename__.removesuffix('s')} with the id {quoted(id_)}"
        )
    return row


def page(
    session: Session,
    table: type[Row],
    owner: str,
    cursor: str | None,
    limit: int,
    *conditions: ColumnElement[bool],
) -> tuple[list[Row], str | None]:
    query = select(table).where(table.owner == owner, *conditions)
    if cursor:
        if not re.fullmatch(ID_PATTERN, cursor):
            raise InvalidInput(f"cursor: {quoted(cursor)} did not come from this service")
        query = query.where(table.id < cursor)
    rows = list(session.scalars(query.order_by(table.id.desc()).limit(limit + 1)))
    return rows[:limit], rows[limit - 1].id if len(rows) > limit else None
