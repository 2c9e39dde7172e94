"""Logging, with the ids of the request and the run. A log must never hold ballots or keys.

Each entry is one line of JSON, or plain text if standard error is a terminal.
"""

import json
import logging
import re
import sys
import time
import traceback
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import UTC, datetime
from types import MappingProxyType

_ids: ContextVar[Mapping[str, str]] = ContextVar("ids", default=MappingProxyType({}))
_PASSWORDS = (
    re.compile(r"(://[^\s:/]*:)\S*(?=@)"),
    re.compile(r"(password\s*=\s*)('(\\.|[^'\\])*'|[^\s&]+)", re.IGNORECASE),
)
"""Patterns for a password in a URL's user part, and in a parameter such as `password` or `sslpassword`."""


@contextmanager
def about(**ids: str) -> Iterator[None]:
    """Adds `ids` to every line that the block logs."""
    token = _ids.set({**_ids.get(), **ids})
    try:
        yield
    finally:
        _ids.reset(token)


def fields(**values: object) -> dict[str, object]:
    """The `extra` argument of a logging call that adds `values` to the line."""
    return {"fields": values}


def _without_passwords(message: str) -> str:
    """The message with passwords masked. Ours hold none, but a library's may quote the database's URL."""
    for pattern in _PASSWORDS:
        message = pattern.sub(r"\1***", message)
    return message


class _Formatter(logging.Formatter):
    def __init__(self, for_people: bool) -> None:
        super().__init__()
        self._for_people = for_people

    def format(self, record: logging.LogRecord) -> str:
        details: dict[str, object] = {**_ids.get(), **getattr(record, "fields", {})}
        if record.exc_info and record.exc_info[0]:
            # An error's own message may quote a ballot, so only its type and place are kept.
            details |= {
                "error": record.exc_info[0].__name__,
                "traceback": "".join(traceback.format_tb(record.exc_info[2])),
            }
        moment, level = datetime.fromtimestamp(record.created, UTC), record.levelname.lower()
        message = _without_passwords(record.getMessage())
        if self._for_people:
            rest = "".join(f" {name}={value}" for name, value in details.items())
            return f"{moment.astimezone():%H:%M:%S} {level:7} {message}{rest}"
        head = {
            "time": moment.isoformat(timespec="milliseconds"),
            "level": level,
            "logger": record.name,
        }
        return json.dumps(head | {"message": message} | details, default=str)


class _Seldom(logging.Filter):
    """Lets each logging call in DBOS through at most once in 5 seconds.

    DBOS polls many times a second, and logs every failure while the database is unreachable.
    """

    def __init__(self) -> None:
        super().__init__()
        self._last: dict[tuple[str, int], float] = {}

    def filter(self, record: logging.LogRecord) -> bool:
        place = record.pathname, record.lineno
        if record.name == "dbos" and time.monotonic() < self._last.get(place, -5) + 5:
            return False
        self._last[place] = time.monotonic()
        return True


def configure(level: str) -> None:
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(_Formatter(for_people=sys.stderr.isatty()))
    handler.addFilter(_Seldom())
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.getLogger("thiele").setLevel(level.upper())
    # DBOS adds a handler of its own unless it finds one.
    queue_log = logging.getLogger("dbos")
    queue_log.handlers, queue_log.propagate = [handler], False
    queue_log.setLevel(logging.WARNING)
