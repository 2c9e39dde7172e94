"""Emptying SQLite's write-ahead log, whose older pages still hold what was deleted since.

`secure_delete` overwrites a deleted row only in the newest copy of its page. A checkpoint carries
that copy to the main file, and truncating the log removes the others.
"""

import sys
import time

from sqlalchemy import Connection, Engine

from thiele.store.engines import impatient_connection

_LOCK_MILLISECONDS = 20
"""The longest wait for readers, during which truncating holds the write lock. Most queries end sooner."""
_TRIES = 4
_PAUSE_SECONDS = 0.005
"""The pause between tries, which is about as long as one small transaction."""


def empty_log(engine: Engine) -> bool:
    """Empty the log, or soon return False if a long query or transaction still needs it."""
    with impatient_connection(engine, _LOCK_MILLISECONDS) as connection:
        pages_at_start = sys.maxsize
        for _ in range(_TRIES):
            # A passive checkpoint copies the pages and blocks nobody. If it cannot copy them all, a
            # reader is far behind, and waiting for that reader would only stall the writers.
            is_busy, pages, copied = _checkpoint(connection, "PASSIVE")
            if not is_busy:
                pages_at_start = min(pages_at_start, pages)
                if copied >= pages_at_start:
                    is_busy, _, _ = _checkpoint(connection, "TRUNCATE")
                    if not is_busy:
                        return True
            time.sleep(_PAUSE_SECONDS)
    return False


def _checkpoint(connection: Connection, mode: str) -> tuple[int, int, int]:
    is_busy, pages, copied = connection.exec_driver_sql(f"PRAGMA wal_checkpoint({mode})").one()
    return is_busy, pages, copied
