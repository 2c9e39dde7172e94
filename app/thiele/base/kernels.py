"""Numeric kernels, which are loaded or compiled on first use, and spreading them over cores.

Compiling takes seconds, and a tiny election only milliseconds even as plain Python. So a kernel is
also valid Python with the same result, and `tried_uncompiled` runs it as such. A kernel that passes
over all ballots may also have a form in NumPy, with which a city's election ends before numba could
even be imported.

numba notices a change only in a kernel's own file, so no kernel calls one from another file.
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
"""The number of chunks is fixed, so that sums are added in one order on any machine. Each chunk has
arrays of its own."""
_WORK_WORTH_THREADS = 200_000
"""A pass that reads fewer numbers is over in about the time that waking the threads takes."""
_UNCOMPILED_SECONDS = 1.0
"""How long one process may run kernels as plain Python, in all. Compiling those that a small
run needs takes several times as long. It is CPU time, since a busy machine slows compiling too."""
_MOST_NUMBERS_IN_PYTHON = 50_000
"""A call cannot be given up halfway, and a Python loop over so many takes about 0.1 seconds."""

_deadline = ContextVar[tuple[float, float] | None]("deadline", default=None)
"""The wall and CPU times at which an attempt is given up. It is None outside `tried_uncompiled`."""
_uncompiled_seconds_left = _UNCOMPILED_SECONDS
_are_compiled_elsewhere = _any_is_loaded = False


class _NeedsCompiling(BaseException):
    """This is not an `Exception`, so that nothing in the solver catches it."""


class _Kernel:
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
            # Compiled code widens a small integer where NumPy lets it overflow.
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
        """What numba asks when one kernel calls another."""
        return self._compiled._numba_type_


def _longest(given: object) -> int:
    """The size of the largest array among these arguments."""
    if isinstance(given, tuple):
        return max(map(_longest, given), default=0)
    return given.size if isinstance(given, np.ndarray) else 0


def kernel(function: Function) -> Function:
    return cast(Function, _Kernel(function, is_step=False))


def step_of_kernel(function: Function) -> Function:
    """Marks a function that only kernels call, and that makes no array."""
    return cast(Function, _Kernel(function, is_step=True))


def in_numpy(original: Function) -> Callable[[Function], Function]:
    """Marks the form that stands in for a kernel while that is not compiled.

    It must give the same bits, so it adds floats in the kernel's order. `np.bincount`, `np.add.at`
    and `np.cumsum` do that, and `np.sum` does not.
    """

    def register(function: Function) -> Function:
        cast(_Kernel, original).in_numpy = function
        return function

    return register


def are_in_use() -> bool:
    """Whether this process runs compiled kernels already, so that one more costs it little."""
    return _any_is_loaded and _deadline.get() is None


def expect_compiled(*, soon: bool) -> None:
    """Says that another process is compiling the kernels, or with `soon=False` that it has ended.

    Meanwhile, every attempt to do without them gets the full time.
    """
    global _are_compiled_elsewhere
    _are_compiled_elsewhere = soon


def give_up_if_overdue() -> bool:
    """Ends an attempt of `tried_uncompiled` whose time is up. Otherwise it returns False."""
    deadline = _deadline.get()
    if deadline is not None and (wall_seconds() > deadline[0] or cpu_seconds() > deadline[1]):
        raise _NeedsCompiling
    return False


def tried_uncompiled(work: Callable[[], Part], seconds: float) -> Part | None:
    """The work's answer, or None if it should be done afresh with compiled kernels.

    That is so once any kernel has been loaded, and if the work takes more than `seconds`.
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
    """The chunks' results added up. Tuples are added field by field."""
    parts = in_chunks(run, count, work)
    if len(parts) == 1:
        return parts[0]
    return tuple(map(sum, zip(*parts, strict=True))) if isinstance(parts[0], tuple) else sum(parts)


def in_chunks(run: Callable[[int, int], Part], count: int, work: int) -> list[Part]:
    """`run(first, last)` over range(count).

    The chunks depend on the input alone, so float sums are the same on any number of cores.
    """
    if work < _WORK_WORTH_THREADS or count < _CHUNKS:
        return [run(0, count)]
    cuts = [count * chunk // _CHUNKS for chunk in range(_CHUNKS + 1)]
    # Another thread would not know that the kernels are to run uncompiled.
    each = _threads(os.getpid()).map if _deadline.get() is None else map
    return list(each(run, cuts, cuts[1:]))
