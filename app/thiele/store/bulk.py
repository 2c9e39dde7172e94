"""Writing many rows without keeping other writers waiting.

SQLite has one write lock for all owners. So a large change first stores its rows in short steps, in a
form that nothing shows or acts on. One last transaction then puts the rows into effect.
"""

import json
import threading
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from typing import Any, TypeVar

from sqlalchemy import ColumnElement, any_, func, literal_column, select
from sqlalchemy.orm import InstrumentedAttribute, Session

from thiele.store.database import Database
from thiele.store.tables import Base

Item = TypeVar("Item")

STEP = 2000
"""The number of rows in one step. This many links take about 50 ms to store or to delete."""
_PAUSE_SECONDS = 0.01
"""The pause after each step. A writer that waits for SQLite asks every 3 ms, and so gets the lock."""
_ONE_AT_A_TIME = threading.Lock()
"""Without this lock, two threads would fill each other's pauses, and leave no gap for other processes."""


@contextmanager
def step(database: Database) -> Iterator[Session]:
    """One transaction of many, after which other writers get their turn."""
    with _ONE_AT_A_TIME if database.is_sqlite else nullcontext():
        with database.writing() as session:
            yield session
        time.sleep(_PAUSE_SECONDS)


def parts(items: Sequence[Item], size: int | None = None) -> list[Sequence[Item]]:
    size = size or STEP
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
    """The condition that the column has one of the numbers, however many they are."""
    span = range(min(numbers, default=1), max(numbers, default=0) + 1)
    if len(span) > 2 * len(numbers):
        return _is_listed(session, column, numbers)
    # Going through a range is much quicker than looking up each of its numbers.
    gaps = set(span).difference(numbers)
    return column.between(span.start, span.stop - 1) & ~_is_listed(session, column, gaps)


def _is_listed(
    session: Session, column: InstrumentedAttribute[int], numbers: Iterable[int]
) -> ColumnElement[bool]:
    listed = ",".join(f"{number:d}" for number in numbers)
    if is_sqlite(session):
        return column.in_(select(func.json_each(f"[{listed}]").table_valued("value")))
    # PostgreSQL hashes an array only if it is a constant. It would scan a parameter for each row.
    return column == any_(literal_column(f"'{{{listed}}}'::integer[]"))
