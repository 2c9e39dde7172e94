"""Starting and stopping, for the commands that need the database."""

import gc
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Protocol

from thiele import logs
from thiele.election.errors import ThieleError
from thiele.jobs.queue import migrate
from thiele.settings import Settings
from thiele.store import keys
from thiele.store.database import UNAVAILABLE, Database


def open_database(settings: Settings) -> Database:
    database = Database(settings.database_url)
    try:
        migrate(database)
        if settings.api_key is not None:
            with database.migration_lock(), database.writing() as session:
                keys.note_environment_key(session)
    except UNAVAILABLE as error:
        raise ThieleError(
            f"cannot open the database {database.url}: {str(error).splitlines()[0]}"
        ) from None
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
    try:
        if background:
            background.start()
        # What is loaded by now stays for good, so the collector need not walk it again and again.
        gc.freeze()
        yield stopping
    finally:
        if background:
            background.stop()
        database.close()
