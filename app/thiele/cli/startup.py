"""Starting and stopping, for the commands that need the database."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Protocol

from sqlalchemy.exc import DBAPIError

from thiele.base import logs
from thiele.base.errors import ThieleError
from thiele.base.memory import settle_down
from thiele.base.settings import Settings
from thiele.jobs.queue import migrate
from thiele.store import keys
from thiele.store.database import UNAVAILABLE, Database
from thiele.store.outages import cannot_open, describe

_SECONDS_BETWEEN_ERASING = 2
"""The interval at which deleted data is erased from SQLite's files. Each erasure costs a few syncs of
the disk, which are not noticeable at this rate."""


def open_database(settings: Settings) -> Database:
    """The database of the settings, migrated to this release."""
    database = Database(settings.database_url)
    try:
        migrate(database)
        if settings.api_key is not None:
            with database.migration_lock(), database.writing() as session:
                keys.note_environment_key(session)
    except (*UNAVAILABLE, DBAPIError) as error:
        raise ThieleError(cannot_open(settings.database_url, error)) from None
    return database


def prepare() -> tuple[Settings, Database]:
    settings = Settings.from_environment()
    logs.configure(settings.log_level)
    return settings, open_database(settings)


class Background(Protocol):
    def start(self) -> None: ...
    def stop(self) -> None: ...


@contextmanager
def running(database: Database, background: Background | None) -> Iterator[threading.Event]:
    """Keep `background` and the erasing thread going during the block, and then close the database.

    Yields an event that SIGTERM or Ctrl-C sets.
    """
    stopping = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stopping.set())
    eraser = threading.Thread(target=_keep_erasing, args=(database, stopping), name="eraser")
    eraser.start()
    try:
        if background:
            background.start()
        settle_down()
        yield stopping
    except UNAVAILABLE as error:
        raise ThieleError(f"cannot start: {describe(error)}") from None
    finally:
        stopping.set()
        if background:
            background.stop()
        eraser.join()
        database.close()


def _keep_erasing(database: Database, stopping: threading.Event) -> None:
    """Erase deleted data from SQLite's files at intervals, until `stopping` is set.

    A request erases what it deletes. This loop covers a request that a long query blocked, or whose
    process died first.
    """
    while database.is_sqlite and not stopping.wait(_SECONDS_BETWEEN_ERASING):
        database.erase_deleted()
