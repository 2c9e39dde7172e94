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
"""Each time costs a few syncs of the disk, which at this rate do not show."""


def open_database(settings: Settings) -> Database:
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
    """Keep `background` going during the block. The event is set by SIGTERM or Ctrl-C."""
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
    """Catches up where a request's own erasing met a long query, or its process died first."""
    while database.is_sqlite and not stopping.wait(_SECONDS_BETWEEN_ERASING):
        database.erase_deleted()
