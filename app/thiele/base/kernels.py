"""Numeric kernels, which are loaded or compiled on first use, and spreading them over cores.

Compiling takes seconds, while a tiny election takes only milliseconds even as plain Python. So every
kernel is also valid Python with the same result, and `tried_uncompiled` runs it that way. A kernel that
passes over all ballots may also have a form in NumPy, which finishes a city's election in less time than
importing numba takes.

numba's cache notices a change only in a kernel's own file, so no kernel may call a kernel in another
file.
"""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextvars import ContextVar
from functools import cache, cached_property
from typing import Any, TypeVar, cast

import numpy as np

from thiele.base.cores import usable_cores
from thiele.base.loading import cpu_seconds, off_the_clock, wall_seconds

Function = TypeVar("Function", bound=Callable[..., Any])
Part = TypeVar("Part")

_CHUNKS = 4
"""The number of chunks into which a large pass is cut. It is fixed, so that floats are added in the
same order on any machine. Each chunk has arrays of its own."""
_WORK_WORTH_THREADS = 200_000
"""The fewest numbers that a pass must read to be spread over threads. A smaller pass is over in about
the time that waking the threads takes."""
_UNCOMPILED_SECONDS = 1.0
"""The total time for which one process may run kernels uncompiled. Compiling the kernels of a small run
takes several times as long. This is CPU time, since a busy machine slows compiling too."""
_MOST_NUMBERS_IN_PYTHON = 50_000
"""The largest array that a kernel may be given as plain Python. A call cannot be abandoned halfway, and
a Python loop over this many numbers takes about 0.1 seconds."""

_deadline = ContextVar[tuple[float, float] | None]("deadline", default=None)
"""The wall and CPU times at which an attempt is given up. It is None outside `tried_uncompiled`."""
_uncompiled_seconds_left = _UNCOMPILED_SECONDS
_are_compiled_elsewhere = _any_is_loaded = False


class _NeedsCompiling(BaseException):
    """Ends an uncompiled attempt. It is not an `Exception`, so that nothing in the solver catches it."""


class _Kernel:
    """A function that runs compiled, or within `tried_uncompiled` as plain Python or in its NumPy form."""

    def __init__(self, function: Callable[..., Any], *, is_step: bool) -> None:
        self._function, self._is_step = function, is_step
        self.in_numpy: Callable[..., Any] | None = None

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        if _deadline.get() is None:
            return self._compiled(*arguments, **keywords)
        give_up_if_overdue()
        if not (self.in_numpy or self._is_step) and _longest(arguments) > _MOST_NUMBERS_IN_PYTHON:
            raise _NeedsCompiling
        try:
            # Compiled code widens a small integer type where NumPy lets it overflow. So an overflow must
            # end the attempt.
            with np.errstate(all="ignore", over="raise"):
                return (self.in_numpy or self._function)(*arguments, **keywords)
        except ArithmeticError:
            raise _NeedsCompiling from None

    @cached_property
    def _compiled(self) -> Any:
        global _uncompiled_seconds_left, _any_is_loaded
        with off_the_clock():
            from thiele.base.compiling import compiled_kernel, compiled_step

            _uncompiled_seconds_left, _any_is_loaded = 0, True
            return (compiled_step if self._is_step else compiled_kernel)(self._function)

    @property
    def _numba_type_(self) -> Any:
        """The compiled function's numba type, which numba reads when another kernel calls this kernel."""
        return self._compiled._numba_type_


def _longest(given: object) -> int:
    """The size of the largest array among these arguments."""
    if isinstance(given, tuple):
        return max(map(_longest, given), default=0)
    return given.size if isinstance(given, np.ndarray) else 0


def kernel(function: Function) -> Function:
    """Marks a function that numba loads or compiles at its first call with new argument types."""
    return cast(Function, _Kernel(function, is_step=False))


def step_of_kernel(function: Function) -> Function:
    """Marks a function that only kernels call, and that makes no array."""
    return cast(Function, _Kernel(function, is_step=True))


def in_numpy(original: Function) -> Callable[[Function], Function]:
    """Marks a NumPy function that stands in for the kernel `original` in uncompiled runs.

    The function must give the same bits as the kernel, so it must add floats in the kernel's order.
    `np.bincount`, `np.add.at` and `np.cumsum` keep that order, and `np.sum` does not.
    """

    def register(function: Function) -> Function:
        cast(_Kernel, original).in_numpy = function
        return function

    return register


def are_in_use() -> bool:
    """Whether this process runs compiled kernels already, so that one more costs it little."""
    return _any_is_loaded and _deadline.get() is None


def expect_compiled(*, soon: bool) -> None:
    """Notes that another process is compiling the kernels, or with `soon=False` that it has ended.

    While that process compiles, every call of `tried_uncompiled` gets the whole of `_UNCOMPILED_SECONDS`.
    """
    global _are_compiled_elsewhere
    _are_compiled_elsewhere = soon


def give_up_if_overdue() -> bool:
    """Ends an attempt of `tried_uncompiled` whose time is up.

    Otherwise it returns False, so that it can serve as a solver's `should_stop`.
    """
    deadline = _deadline.get()
    if deadline is not None and (wall_seconds() > deadline[0] or cpu_seconds() > deadline[1]):
        raise _NeedsCompiling
    return False


def tried_uncompiled(work: Callable[[], Part], seconds: float) -> Part | None:
    """Runs `work` with uncompiled kernels. Returns None if it must be done afresh with compiled kernels.

    The attempt is given up after `seconds`, when the process's allowance of CPU time is spent, or when a
    kernel overflows or gets too large an array. Loading any kernel ends the allowance, except while
    `expect_compiled` is in force.
    """
    global _uncompiled_seconds_left
    allowed = _UNCOMPILED_SECONDS if _are_compiled_elsewhere else _uncompiled_seconds_left
    if allowed <= 0:
        return None
    started = cpu_seconds()
    token = _deadline.set((wall_seconds() + seconds, started + allowed))
    try:
        return work()
    except _NeedsCompiling:
        return None
    finally:
        _deadline.reset(token)
        _uncompiled_seconds_left -= cpu_seconds() - started


@cache
def _threads(process_id: int) -> ThreadPoolExecutor:
    """One pool for each process: threads do not survive a fork."""
    return ThreadPoolExecutor(min(_CHUNKS, usable_cores()), "thiele-kernel")


def summed(run: Callable[[int, int], Any], count: int, work: int) -> Any:
    """The sum of the results of `in_chunks`. Tuples are added field by field."""
    parts = in_chunks(run, count, work)
    if len(parts) == 1:
        return parts[0]
    return tuple(map(sum, zip(*parts, strict=True))) if isinstance(parts[0], tuple) else sum(parts)


def in_chunks(run: Callable[[int, int], Part], count: int, work: int) -> list[Part]:
    """The results of `run(first, last)` for consecutive chunks of `range(count)`, run on several threads.

    `work` is about how many numbers the whole pass reads. A small pass is one chunk. The chunks depend on
    the input alone, so float sums are the same on any number of cores.
    """
    if work < _WORK_WORTH_THREADS or count < _CHUNKS:
        return [run(0, count)]
    cuts = [count * chunk // _CHUNKS for chunk in range(_CHUNKS + 1)]
    # Another thread would not know that the kernels are to run uncompiled.
    each = _threads(os.getpid()).map if _deadline.get() is None else map
    return list(each(run, cuts, cuts[1:]))
