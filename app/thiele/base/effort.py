"""Telling small work from large work, before the work is done.

A small input can ask for a great deal: 7,000 points have 49 million distances. So code announces its
effort with `expect`, which normally has no effect. Inside `only_small_work`, `expect` raises `LargeWork`
for a large effort, and the service then starts the work over in a separate process.

The unit of effort is one number passing through an array operation. A step in Python is worth about ten.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

SMALL = 500_000
"""The greatest effort that counts as small. It takes some tens of milliseconds, which is also about
what starting a process or a queued job takes."""
PYTHON_STEP = 10

_is_limited = ContextVar("is_limited", default=False)


class LargeWork(BaseException):
    """Raised by `expect` for large work inside `only_small_work`.

    It is not an `Exception`, so that no file reader catches it and reports a fault in the input.
    """


@contextmanager
def only_small_work() -> Iterator[None]:
    token = _is_limited.set(True)
    try:
        yield
    finally:
        _is_limited.reset(token)


def is_limited() -> bool:
    """Whether the code runs inside `only_small_work`. If not, a caller can skip a costly estimate."""
    return _is_limited.get()


def expect(effort: int) -> None:
    if effort > SMALL and is_limited():
        raise LargeWork
