"""The database's URL, and how connections to each kind of database are made."""

import hashlib
import select
import sqlite3
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from sqlalchemy import URL, Connection, Engine, create_engine, event, exc, make_url
from sqlalchemy.pool import ConnectionPoolEntry

from thiele.base.errors import InvalidInput, ThieleError
from thiele.store.outages import sqlite_code

_OLDEST_SQLITE = (3, 35)
"""This is the first version of SQLite that has RETURNING."""
_SQLITE_WAIT_SECONDS = 60
# Parameters hold ballots, which must not reach a log through an error message.
_SHARED: dict[str, Any] = {"hide_parameters": True, "pool_size": 8, "pool_timeout": 30}
_SQLITE_TRY_MILLISECONDS = 3
"""How long one try at the write lock lasts.

SQLite's own pauses between tries grow to 100 ms, and would miss a short gap between two writes.
"""


class Patience(NamedTuple):
    """The limits on a transaction in PostgreSQL, in seconds. 0 means none."""

    idle: int
    """A process that is silent for this long in a transaction counts as frozen, and loses its locks."""
    lock: float
    """The longest wait for a lock. Where it is above `idle`, a waiter outlasts a frozen holder."""


SHORT_TRANSACTIONS = Patience(idle=5, lock=10)
"""For the API and the workers, which compute for only milliseconds between statements."""
LONG_TRANSACTIONS = Patience(idle=60, lock=120)
"""For a request process, which may hold a million ballots."""
UNLIMITED = Patience(idle=0, lock=0)


def checked_url(given: str) -> URL:
    try:
        url = make_url(given)
    except (exc.ArgumentError, ValueError):
        raise InvalidInput("THIELE_DATABASE_URL is not a database URL") from None
    if url.get_backend_name() in ("postgres", "postgresql"):
        return url.set(drivername="postgresql+psycopg")
    if url.get_backend_name() != "sqlite" or url.database in (None, "", ":memory:"):
        raise InvalidInput("THIELE_DATABASE_URL must be sqlite:///FILE or postgresql://...")
    return url


def postgresql_engine(url: URL) -> Engine:
    connect = {"connect_timeout": 3, "keepalives_idle": 10, "tcp_user_timeout": 10_000}
    engine = create_engine(url, max_overflow=4, connect_args=connect, **_SHARED)
    # This listener goes first, since SQLAlchemy's own fails obscurely on a SQL_ASCII database.
    event.listen(engine, "connect", _refuse_sql_ascii, insert=True)
    event.listen(engine, "connect", _prepare_nothing_behind_a_pooler)
    event.listen(engine, "checkout", _drop_if_closed_by_server)
    event.listen(engine, "checkin", _drop_if_read_only)
    return engine


def begin_on_postgresql(
    connection: Connection, patience: Patience, turn: str | None, waits_for_disk: bool
) -> None:
    """Begin a transaction, on a connection that is in autocommit mode.

    The limits are set for the transaction, since settings of a session do not pass PgBouncer. They are
    sent with BEGIN, and so cost no round trip.
    """
    statements = [
        "BEGIN",
        f"SET LOCAL idle_in_transaction_session_timeout = '{patience.idle}s'",
        f"SET LOCAL lock_timeout = '{patience.lock}s'",
    ]
    if not waits_for_disk:
        statements.append("SET LOCAL synchronous_commit = off")
    if turn is not None:
        statements.append(taking_turn(turn))
    connection.exec_driver_sql("; ".join(statements))


def taking_turn(name: str) -> str:
    """The statement that takes the named lock. The name may be a user's, so only its hash is sent."""
    digest = hashlib.sha256(name.encode(errors="surrogatepass")).digest()
    return f"SELECT pg_advisory_xact_lock({int.from_bytes(digest[:7])})"


def _drop_if_closed_by_server(connection: Any, *_: object) -> None:
    """Drop a pooled connection that the server has closed.

    A server writes to an idle connection only to close it, so unread bytes show this with no round trip.
    """
    unread = select.poll()
    unread.register(connection.fileno(), select.POLLIN)
    if unread.poll(0):
        raise exc.DisconnectionError


def _refuse_sql_ascii(connection: Any, _: object) -> None:
    if connection.info.parameter_status("client_encoding") == "SQL_ASCII":
        connection.close()
        raise ThieleError(
            "the database's encoding is SQL_ASCII, and Thiele needs UTF8. Make one with "
            "`createdb --encoding UTF8 --template template0 NAME`."
        )


def _prepare_nothing_behind_a_pooler(connection: Any, _: object) -> None:
    """Turn off prepared statements behind a pooler, where the next transaction may get another session.

    A pooler such as PgBouncer shows itself by greeting us with a process id that it made up.
    """
    [process_id] = connection.execute("SELECT pg_backend_pid()").fetchone()
    connection.rollback()
    if process_id != connection.info.backend_pid:
        connection.prepare_threshold = None


def is_behind_a_pooler(connection: Any) -> bool:
    """Whether this connection of the driver's was found to lead to a pooler such as PgBouncer."""
    return connection.prepare_threshold is None


def _drop_if_read_only(connection: Any, entry: ConnectionPoolEntry) -> None:
    """Drop a read-only connection, so that the first write after an outage succeeds.

    PostgreSQL reports the two settings from version 14 on.
    """
    if connection is None or connection.closed:
        return
    for name in ("default_transaction_read_only", "in_hot_standby"):
        if connection.info.parameter_status(name) == "on":
            entry.invalidate(soft=True)


def sqlite_engine(url: URL) -> Engine:
    if sqlite3.sqlite_version_info < _OLDEST_SQLITE:
        raise ThieleError(
            f"this Python has SQLite {sqlite3.sqlite_version}, and Thiele needs 3.35 or later. "
            "Use another Python, or PostgreSQL."
        )
    connect = {"timeout": _SQLITE_WAIT_SECONDS, "isolation_level": "IMMEDIATE"}
    engine = create_engine(url, max_overflow=-1, connect_args=connect, **_SHARED)
    event.listen(engine, "connect", _configure_sqlite)
    return engine


def _configure_sqlite(connection: sqlite3.Connection, _: object) -> None:
    connection.execute("PRAGMA foreign_keys = ON")
    connection.execute("PRAGMA secure_delete = ON")


def begin_on_sqlite(connection: Connection, waits_for_disk: bool) -> None:
    """Begin a transaction with the write lock, which is taken within milliseconds of its being free."""
    driver: Any = connection.connection.driver_connection
    deadline = time.monotonic() + _SQLITE_WAIT_SECONDS
    try:
        driver.execute(f"PRAGMA busy_timeout = {_SQLITE_TRY_MILLISECONDS}")
        connection.exec_driver_sql(f"PRAGMA synchronous = {'FULL' if waits_for_disk else 'NORMAL'}")
        while True:
            try:
                connection.exec_driver_sql("BEGIN IMMEDIATE")
                return
            except exc.OperationalError as error:
                if sqlite_code(error.orig) != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                    raise
    finally:
        if not connection.invalidated:
            driver.execute(f"PRAGMA busy_timeout = {_SQLITE_WAIT_SECONDS * 1000}")


@contextmanager
def impatient_connection(engine: Engine, milliseconds: int) -> Iterator[Connection]:
    """A connection to SQLite that waits at most `milliseconds` for a lock."""
    with engine.connect() as connection:
        connection.exec_driver_sql(f"PRAGMA busy_timeout = {milliseconds}")
        try:
            yield connection
        finally:
            if not connection.invalidated:
                connection.exec_driver_sql(f"PRAGMA busy_timeout = {_SQLITE_WAIT_SECONDS * 1000}")
