"""Logs as one JSON object a line, with the ids of the request and the run. Never ballots or keys."""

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
"""In a URL's user part, and as a parameter such as `password` or `sslpassword`."""


@contextmanager
def about(**ids: str) -> Iterator[None]:
    """Adds these to every line that the block logs."""
    token = _ids.set({**_ids.get(), **ids})
    try:
        yield
    finally:
        _ids.reset(token)


def fields(**values: object) -> dict[str, object]:
    """For a logging call's `extra`."""
    return {"fields": values}


def _without_passwords(message: str) -> str:
    """Our own messages hold none, but a library's may name the database's URL."""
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
    """The queue polls many times a second, and complains each time while the database is away."""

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
