"""Adding a row, finding one by id, and listing rows newest first. Another owner's rows do not exist here."""

import re
from typing import Any, TypeVar

from sqlalchemy import ColumnElement, Select, func, insert, select, true
from sqlalchemy.orm import Session

from thiele.base.effort import expect, is_limited
from thiele.base.errors import InvalidInput, NotFound, quoted
from thiele.store.blob import BYTES_PER_EFFORT
from thiele.store.tables import ID_PATTERN, CommitteeRow, ElectionRow, MeetingRow, json_length

Row = TypeVar("Row", ElectionRow, CommitteeRow, MeetingRow)

_INSERTS = {table: insert(table) for table in (ElectionRow, CommitteeRow)}
_LENGTHS = {
    ElectionRow: json_length(ElectionRow.summary),
    CommitteeRow: json_length(CommitteeRow.request) + json_length(CommitteeRow.result),
    MeetingRow: json_length(MeetingRow.draft) + json_length(MeetingRow.announcement),
}


def _expect_loading(session: Session, query: Select[Any]) -> None:
    """Call `effort.expect` for loading the query's rows. A single row may list 50,000 candidates."""
    if is_limited():
        length = _LENGTHS[query.column_descriptions[0]["entity"]]
        expect(sum(session.connection().scalars(query.with_only_columns(length))))


def expect_blob(session: Session, query: Select[Any]) -> None:
    """Call `effort.expect` for fetching the one blob that `query` selects."""
    if is_limited():
        length = func.length(query.selected_columns[0])
        expect((session.scalar(query.with_only_columns(length)) or 0) // BYTES_PER_EFFORT)


def one(session: Session, table: type[Row], owner: str, id_: str, **how: Any) -> Row:
    """The owner's row with this id, or `NotFound`. `how` holds options for `Session.get`."""
    row = None
    if re.fullmatch(ID_PATTERN, id_):
        # A locking read follows a plain read of the same row, which has already called `expect`.
        if not how.get("with_for_update"):
            _expect_loading(session, select(table).where(table.id == id_, table.owner == owner))
        row = session.get(table, id_, populate_existing=True, **how)
    if row is None or row.owner != owner:
        raise NotFound(
            f"there is no {table.__tablename__.removesuffix('s')} with the id {quoted(id_)}"
        )
    return row


def insert_once(session: Session, row: ElectionRow | CommitteeRow) -> None:
    """Insert the row and fill in its defaults, in half the time that `session.add` takes.

    The session does not watch the row, and so stores no later change to it.
    """
    given = {name: value for name, value in vars(row).items() if name in row.__table__.columns}
    inserted = session.connection().execute(_INSERTS[type(row)], given).last_inserted_params()
    assert isinstance(inserted, dict)
    for name in inserted.keys() - given.keys():
        setattr(row, name, inserted[name])


def older_than(table: type[Row], cursor: str | None) -> ColumnElement[bool]:
    """The condition that a row comes after the cursor in a list. With no cursor, every row does."""
    if not cursor:
        return true()
    if not re.fullmatch(ID_PATTERN, cursor):
        raise InvalidInput.at("cursor", f"{quoted(cursor)} did not come from this service")
    return table.id < cursor


def page(
    session: Session,
    table: type[Row],
    owner: str,
    cursor: str | None,
    limit: int,
    *conditions: ColumnElement[bool],
) -> tuple[list[Row], str | None]:
    """Up to `limit` of the owner's rows, newest first, and the next page's cursor or None."""
    query = select(table).where(table.owner == owner, older_than(table, cursor), *conditions)
    query = query.order_by(table.id.desc()).limit(limit + 1)
    _expect_loading(session, query)
    rows = list(session.scalars(query))
    return rows[:limit], rows[limit - 1].id if len(rows) > limit else None
