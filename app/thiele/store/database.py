"""Connections, transactions and migrations, alike on SQLite and PostgreSQL."""

import shutil
import sqlite3
import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock
from sqlalchemy import Engine, exc, text
from sqlalchemy.orm import Session

from thiele.base.errors import InvalidInput
from thiele.store import engines, erasing
from thiele.store.bells import Bells
from thiele.store.engines import SHORT_TRANSACTIONS, UNLIMITED, Patience
from thiele.store.outages import UNAVAILABLE as UNAVAILABLE
from thiele.store.outages import Outages, SeemsFull, sqlite_code

_MIGRATION_LOCK = 0x7468_6965_6C65
_EMPTY_WRITE = "DELETE FROM workers WHERE 1 = 0"
_LEAST_FREE_BYTES = 2**20
"""With less free disk the database counts as full, since each run writes some tens of pages."""


class Database:
    """The service's database. No connection is opened until the first query."""

    def __init__(self, url: str, patience: Patience = SHORT_TRANSACTIONS) -> None:
        self.url = engines.checked_url(url)
        self.outages = Outages()
        self.is_sqlite = self.url.get_backend_name() == "sqlite"
        self.engine = self.new_engine()
        self.bells = Bells(self.engine)
        self._autocommit = self.engine.execution_options(isolation_level="AUTOCOMMIT")
        # Python's SQLite driver begins no transaction for a query, so it needs no other mode.
        self._sessions = self.engine if self.is_sqlite else self._autocommit
        self._patience = patience
        # The threads of one process wait here in turn, and only the first asks SQLite again and again.
        self._writer: AbstractContextManager[Any] = (
            threading.Lock() if self.is_sqlite else nullcontext()
        )

    def new_engine(self) -> Engine:
        make = engines.sqlite_engine if self.is_sqlite else engines.postgresql_engine
        engine = make(self.url)
        self.outages.watch(engine)
        return engine

    @contextmanager
    def reading(self) -> Iterator[Session]:
        """A session for reading. Each query stands alone, which spares a transaction's round trips."""
        with Session(self._sessions) as session:
            yield session

    @contextmanager
    def writing(
        self,
        patience: Patience | None = None,
        *,
        turn: str | None = None,
        waits_for_disk: bool = True,
    ) -> Iterator[Session]:
        """One transaction: committed at the end of the block, or not at all.

        `turn` names a lock that is taken first, as by `take_turns`. Without `waits_for_disk`, a power cut
        soon after the commit may undo the whole transaction.
        """
        with (
            self._writer,
            Session(self._sessions, expire_on_commit=False) as session,
            session.begin(),
        ):
            if self.is_sqlite:
                engines.begin_on_sqlite(session.connection(), waits_for_disk)
            else:
                patience = patience or self._patience
                engines.begin_on_postgresql(session.connection(), patience, turn, waits_for_disk)
            yield session
            rings = self.bells.take_rings(session)
        for bell, id_ in rings:
            self.bells.pass_on(bell, id_)

    def check_writable(self) -> None:
        """Raises one of `UNAVAILABLE` unless writes can be expected to work. Waits for no writer."""
        if self.is_sqlite:
            self._check_file()
        else:
            with self.reading() as session:
                session.execute(text(_EMPTY_WRITE))
        if self.outages.was_lately_full:
            raise SeemsFull(None, None, OSError("a recent write found no room"))

    def _check_file(self) -> None:
        with engines.impatient_connection(self.engine, 0) as connection:
            try:
                connection.exec_driver_sql(_EMPTY_WRITE)
            except exc.OperationalError as error:
                # SQLITE_BUSY means that another connection is writing, so writing works.
                if sqlite_code(error.orig) != sqlite3.SQLITE_BUSY:
                    raise
            file = connection.exec_driver_sql("PRAGMA database_list").all()[0].file
        if shutil.disk_usage(Path(file).parent).free < _LEAST_FREE_BYTES:
            raise SeemsFull(None, None, OSError("the disk has no room"))

    def erase_deleted(self) -> bool:
        """Make what was deleted unreadable in SQLite's files. Call it after the transaction.

        This never fails, and waits only briefly. It returns False if a long query or an outage was in the
        way. A running service then erases the data as soon as it can. On PostgreSQL this does nothing.
        """
        if not self.is_sqlite:
            return True
        with suppress(*UNAVAILABLE):
            return erasing.empty_log(self.engine)
        return False

    @contextmanager
    def migration_lock(self) -> Iterator[None]:
        """Makes processes that start together migrate one after another."""
        if self.is_sqlite:
            with self._autocommit.connect() as connection, FileLock(f"{self.url.database}.lock"):
                connection.execute(text("PRAGMA journal_mode = WAL"))
                yield
            return
        # The lock belongs to a transaction, since behind PgBouncer a session's lock would outlive this
        # process. That transaction must hold no snapshot, which CREATE INDEX CONCURRENTLY would wait for:
        # hence this isolation level, and a statement that neither blocks nor has parameters.
        take = f"SELECT pg_try_advisory_xact_lock({_MIGRATION_LOCK})"
        with self.engine.connect() as connection:
            connection.execution_options(isolation_level="READ COMMITTED")
            while not connection.exec_driver_sql(take).scalar():
                connection.rollback()
                time.sleep(0.1)
            connection.exec_driver_sql("SET LOCAL idle_in_transaction_session_timeout = 0")
            yield

    def upgrade(self, revision: str = "head") -> None:
        """Run our migrations, all in one transaction."""
        from alembic import command, config, util

        packaged = Path(__file__).with_name("migrations")
        scripts = packaged if packaged.is_dir() else Path(__file__).parents[3] / "alembic"
        settings = config.Config()
        settings.set_main_option("script_location", str(scripts).replace("%", "%%"))
        with self.writing(UNLIMITED) as session:
            settings.attributes["connection"] = session.connection()
            try:
                command.upgrade(settings, revision)
            except util.CommandError as error:
                raise InvalidInput(f"the database was written by a newer Thiele: {error}") from None

    def close(self) -> None:
        self.bells.close()
        self.engine.dispose()


def take_turns(session: Session, name: str) -> None:
    """Take the lock `name` until the transaction ends. On SQLite, writers go one at a time without it."""
    if session.get_bind().dialect.name != "sqlite":
        session.connection().exec_driver_sql(engines.taking_turn(name))
