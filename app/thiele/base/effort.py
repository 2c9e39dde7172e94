"""Telling small work from large, before it is done.

A few bytes can ask for a great deal: 7,000 points are 49 million distances. So code says what it is
about to do with `expect`. Normally that has no effect. Inside `only_small_work` it raises for anything
large, and the service then does the same work in a process of its own.

The unit is one number passing through an array operation. A step in Python is worth about ten.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

SMALL = 500_000
"""Some tens of milliseconds, which is also about what starting a process or a queued job takes."""
PYTHON_STEP = 10

_is_limited = ContextVar("is_limited", default=False)


class LargeWork(BaseException):
    """Not an `Exception`, so that no reader mistakes it for a fault in its input."""


@contextmanager
def only_small_work() -> Iterator[None]:
    token = _is_limited.set(True)
    try:
        yield
    finally:
        _is_limited.reset(token)


def is_limited() -> bool:
    """For a caller whose estimate itself costs something."""
    return _is_limited.get()


def expect(effort: int) -> None:
    if effort > SMALL and is_limited():
        raise LargeWork
