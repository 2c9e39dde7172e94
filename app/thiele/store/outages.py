"""Why the database cannot serve: telling the causes apart, and saying so in the log."""

import logging
import re
import sqlite3
import time

from sqlalchemy import Engine, event, exc, make_url
from sqlalchemy.engine import ExceptionContext

log = logging.getLogger(__name__)

UNAVAILABLE = (exc.OperationalError, exc.InterfaceError, exc.TimeoutError)
"""What is raised while the database is away, read-only or full. Each can be pickled."""

_STRAY_AT_SIGN = re.compile(r"[^:]+://[^:/]*:[^@]*(password=[^@]*@|@[^=]*@)")
_SECONDS_BETWEEN_LINES = 5
"""The least time between log lines about one cause, which a worker meets many times a second."""
_SECONDS_TO_STAY_FULL = 10
"""How long the database counts as full after a write found no room.

Small writes can fit on a full disk, so a write that succeeds does not show that there is room.
"""


class ReadOnly(exc.OperationalError):
    """The database refuses every write, as a standby does."""


class Full(exc.OperationalError):
    """The database has no room for a write."""


class SeemsFull(Full):
    """The database is taken to be full without a try: a write failed just before, or the disk has no room."""


class Held(exc.OperationalError):
    """A transaction waited too long for a lock, or was itself silent for too long."""


_BY_SQLSTATE: dict[object, type[exc.OperationalError]] = {
    "25006": ReadOnly,
    "53100": Full,
    "55P03": Held,
    "25P03": Held,
}
_BY_SQLITE_CODE: dict[int, type[exc.OperationalError]] = {
    sqlite3.SQLITE_READONLY: ReadOnly,
    sqlite3.SQLITE_FULL: Full,
}


def describe(error: BaseException) -> str:
    """A public description of an `UNAVAILABLE` error. The driver's message may name hosts or quote data."""
    if isinstance(error, ReadOnly):
        return "the database is read-only"
    if isinstance(error, Full):
        return "the database is full"
    if isinstance(error, Held):
        return "a transaction of the database has stalled"
    return "the database is unavailable"


def cannot_open(given: str, error: Exception) -> str:
    """Why the database could not be opened, in one line that holds no password."""
    if _STRAY_AT_SIGN.match(given):
        # The rest of the password was then read as the host, which the driver's message would name.
        return "cannot open the database: in THIELE_DATABASE_URL, write an @ in a password as %40"
    # The URL's whole query is left out, since libpq takes several secrets there.
    shown = make_url(given).set(query={}).render_as_string(hide_password=True)
    reason = str(getattr(error, "orig", error)).partition("\n")[0]
    return f"cannot open the database {shown}: {reason}"


def sqlite_code(error: BaseException | None) -> int:
    """SQLite's primary result code, which is the low byte of the extended one. 0 for other errors."""
    return int(getattr(error, "sqlite_errorcode", 0)) & 0xFF


class Outages:
    """What this process has seen go wrong with one database."""

    def __init__(self) -> None:
        self._was_reached = False
        self._quiet_until: dict[str, float] = {}
        self._full_until = 0.0

    def watch(self, engine: Engine) -> None:
        event.listen(engine, "connect", self._on_connect)
        event.listen(engine, "handle_error", self._on_error)

    def note(self, error: BaseException) -> None:
        """Log an `UNAVAILABLE` error, perhaps from another process, and remember if the database is full."""
        now, cause = time.monotonic(), describe(error)
        if isinstance(error, Full) and not isinstance(error, SeemsFull):
            self._full_until = now + _SECONDS_TO_STAY_FULL
        if now >= self._quiet_until.get(cause, 0):
            self._quiet_until[cause] = now + _SECONDS_BETWEEN_LINES
            log.warning("%s (%s)", cause, type(getattr(error, "orig", error)).__name__)

    @property
    def was_lately_full(self) -> bool:
        return time.monotonic() < self._full_until

    def _on_connect(self, *_: object) -> None:
        self._was_reached = True

    def _on_error(self, context: ExceptionContext) -> BaseException | None:
        wrapped, original = context.sqlalchemy_exception, context.original_exception
        if wrapped is None:
            return None
        # The parameters hold ballots, and buffers that cannot be pickled.
        wrapped.params = None
        kind = _BY_SQLSTATE.get(getattr(original, "sqlstate", None))
        kind = kind or _BY_SQLITE_CODE.get(sqlite_code(original))
        if kind is None:
            is_cut_off = context.is_disconnect or context.connection is None
            # A database that was never reached is reported by whoever tried to open it.
            if self._was_reached and (is_cut_off or sqlite_code(original) == sqlite3.SQLITE_IOERR):
                self.note(wrapped)
            return None
        if kind is ReadOnly:
            # A connection that was opened read-only stays so. This drops the whole pool.
            context.is_disconnect = True
        # DBOS retries an error that has `connection_invalidated`. After any other error, a job would keep
        # its slot for good.
        error = kind(None, None, original, connection_invalidated=True)
        # `Held` is not logged, since work that waits for a lock routinely gives up and tries again.
        if kind is not Held:
            self.note(error)
        return error
