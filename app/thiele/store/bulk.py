"""Writing many rows without keeping other writers waiting.

SQLite has one write lock for all owners. So a large change first stores, in short steps, rows that
nothing shows or honours yet. One last transaction then makes them count.
"""

import json
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

from sqlalchemy import ARRAY, ColumnElement, Integer, any_, cast, func, literal, select
from sqlalchemy.orm import InstrumentedAttribute, Session

from thiele.store.database import Database
from thiele.store.tables import Base

Item = TypeVar("Item")

STEP = 2000
"""So many links take about 50 ms to store or to delete."""
_PAUSE_SECONDS = 0.01
"""A writer that waits for SQLite asks every 3 ms."""


@contextmanager
def step(database: Database) -> Iterator[Session]:
    """One transaction of many, after which other writers get their turn."""
    with database.writing() as session:
        yield session
    time.sleep(_PAUSE_SECONDS)


def parts(items: Sequence[Item], size: int = STEP) -> list[Sequence[Item]]:
    return [items[first : first + size] for first in range(0, len(items), size)]


def is_sqlite(session: Session) -> bool:
    return session.get_bind().dialect.name == "sqlite"


def insert(
    session: Session, table: type[Base], columns: Sequence[str], rows: Sequence[tuple[Any, ...]]
) -> None:
    """Insert rows of texts, numbers and flags, without the work that SQLAlchemy does for each."""
    if not rows:
        return
    name, names, connection = table.__tablename__, ", ".join(columns), session.connection()
    if is_sqlite(session):
        places = ", ".join("?" * len(columns))
        connection.exec_driver_sql(f"INSERT INTO {name} ({names}) VALUES ({places})", list(rows))
        return
    for part in parts(rows):
        connection.exec_driver_sql(
            f"INSERT INTO {name} ({names}) "
            f"SELECT {names} FROM json_populate_recordset(NULL::{name}, %s::json)",
            (json.dumps([dict(zip(columns, row, strict=True)) for row in part]),),
        )


def among(
    session: Session, column: InstrumentedAttribute[int], numbers: Sequence[int]
) -> ColumnElement[bool]:
    """The condition that the column has one of the numbers, which travel as a single parameter."""
    listed = ",".join(map(str, numbers))
    if is_sqlite(session):
        return column.in_(select(func.json_each(f"[{listed}]").table_valued("value")))
    return column == any_(cast(literal(f"{{{listed}}}"), ARRAY(Integer)))
