"""Connections, transactions and migrations, alike on SQLite and PostgreSQL."""

import sqlite3
import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from typing import Any

from filelock import FileLock
from sqlalchemy import URL, Engine, create_engine, event, exc, make_url, text
from sqlalchemy.orm import Session

from thiele.election.errors import InvalidInput

UNAVAILABLE = (exc.OperationalError, exc.InterfaceError, exc.TimeoutError)
"""What is raised while the database is away."""
_MIGRATION_LOCK = 0x7468_6965_6C65


class Database:
    def __init__(self, url: str) -> None:
        self.url = _checked_url(url)
        self.is_sqlite = self.url.get_backend_name() == "sqlite"
        self.engine = self.new_engine()
        self._autocommit = self.engine.execution_options(isolation_level="AUTOCOMMIT")
        # SQLite's own wait for the write lock sleeps and retries, which starves some writers.
        self._writer: AbstractContextManager[Any] = (
            threading.Lock() if self.is_sqlite else nullcontext()
        )

    def new_engine(self) -> Engine:
        # Parameters hold ballots, which must not reach a log through an error message.
        shared: dict[str, Any] = {"hide_parameters": True, "pool_size": 8, "pool_timeout": 30}
        if not self.is_sqlite:
            connect = {"connect_timeout": 3, "keepalives_idle": 10, "tcp_user_timeout": 10_000}
            return create_engine(
                self.url, pool_pre_ping=True, max_overflow=4, connect_args=connect, **shared
            )
        engine = create_engine(
            self.url,
            max_overflow=-1,
            connect_args={"timeout": 60, "isolation_level": "IMMEDIATE"},
            **shared,
        )

        @event.listens_for(engine, "connect")
        def configure(connection: sqlite3.Connection, _: object) -> None:
            connection.execute("PRAGMA foreign_keys = ON")
            connection.execute("PRAGMA secure_delete = ON")

        return engine

    @contextmanager
    def reading(self) -> Iterator[Session]:
        """Each query stands alone, which spares the round trips of a transaction."""
        with Session(self.engine if self.is_sqlite else self._autocommit) as session:
            yield session

    @contextmanager
    def writing(self) -> Iterator[Session]:
        """One transaction: committed at the end of the block, or not at all."""
        with self._writer, Session(self.engine, expire_on_commit=False) as session, session.begin():
            if self.is_sqlite:
                session.execute(text("BEGIN IMMEDIATE"))
            yield session

    @contextmanager
    def migration_lock(self) -> Iterator[None]:
        """Makes processes that start together migrate one after another."""
        with self.engine.connect().execution_options(isolation_level="AUTOCOMMIT") as connection:
            if self.is_sqlite:
                with FileLock(f"{self.url.database}.lock"):
                    connection.execute(text("PRAGMA journal_mode = WAL"))
                    yield
                return
            # A blocked statement would hold a snapshot, which CREATE INDEX CONCURRENTLY waits for.
            while not connection.scalar(
                text("SELECT pg_try_advisory_lock(:key)"), {"key": _MIGRATION_LOCK}
            ):
                time.sleep(0.1)
            try:
                yield
            finally:
                connection.execute(
                    text("SELECT pg_advisory_unlock(:key)"), {"key": _MIGRATION_LOCK}
                )

    def upgrade(self, revision: str = "head") -> None:
        """Run our migrations, all in one transaction."""
        from alembic import command, config, util

        packaged = Path(__file__).with_name("migrations")
        scripts = packaged if packaged.is_dir() else Path(__file__).parents[3] / "alembic"
        settings = config.Config()
        settings.set_main_option("script_location", str(scripts).replace("%", "%%"))
        with self.writing() as session:
            settings.attributes["connection"] = session.connection()
            try:
                command.upgrade(settings, revision)
            except util.CommandError as error:
                raise InvalidInput(f"the database was written by a newer Thiele: {error}") from None

    def close(self) -> None:
        self.engine.dispose()


def take_turns(session: Session, name: str) -> None:
    """Transactions that give the same name go one at a time. On SQLite all writers do."""
    if session.get_bind().dialect.name != "sqlite":
        session.execute(
            text("SELECT pg_advisory_xact_lock(hashtextextended(:name, 0))"), {"name": name}
        )


def _checked_url(given: str) -> URL:
    try:
        url = make_url(given)
    except (exc.ArgumentError, ValueError):
        raise InvalidInput("THIELE_DATABASE_URL is not a database URL") from None
    if url.get_backend_name() in ("postgres", "postgresql"):
        return url.set(drivername="postgresql+psycopg")
    if url.get_backend_name() != "sqlite" or url.database in (None, "", ":memory:"):
        raise InvalidInput("THIELE_DATABASE_URL must be sqlite:///FILE or postgresql://...")
    return url
