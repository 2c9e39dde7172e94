"""Compiling numeric kernels, and spreading them over cores.

numba notices a change only in a kernel's own file, so no kernel calls one from another file.
"""

import logging
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache

log = logging.getLogger(__name__)

Function = TypeVar("Function", bound=Callable[..., Any])
Part = TypeVar("Part")

_CHUNKS = 4
"""Fixed, so that sums are added in one order on any machine. Each chunk has arrays of its own."""
_WORK_WORTH_THREADS = 200_000
"""Numbers read. A smaller pass is over in about the time that waking the threads takes."""


class _OptionalCache(FunctionCache):  # type: ignore[misc]
    """With numba's own, a full disk or an unreadable file fails the call to the kernel."""

    def load_overload(self, signature: object, context: object) -> object:
        with suppress(OSError):
            return super().load_overload(signature, context)
        return None

    def save_overload(self, signature: object, compiled: object) -> None:
        try:
            super().save_overload(signature, compiled)
        except OSError:
            _warn_of_no_cache()


def kernel(function: Function) -> Function:
    compiled = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True)(function)
    try:
        # As `cache=True` does, with our class in place of numba's.
        compiled._cache = _OptionalCache(function)
    except RuntimeError:
        # numba found no folder that it can write to.
        _warn_of_no_cache()
    return cast(Function, compiled)


def step_of_kernel(function: Function) -> Function:
    """For one that only kernels call, and that makes no array.

    Without a Python wrapper and without counting references, it compiles several times sooner.
    """
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    return cast(Function, numba.njit(error_model="numpy", **options)(function))


@cache
def _warn_of_no_cache() -> None:
    log.warning(
        "the compiled solver cannot be saved, so each process compiles it again; "
        "set NUMBA_CACHE_DIR to a writable folder"
    )


@cache
def _threads(process_id: int) -> ThreadPoolExecutor:
    """One pool for each process: threads do not survive a fork."""
    return ThreadPoolExecutor(min(_CHUNKS, os.cpu_count() or 1), "thiele-kernel")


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
    return list(_threads(os.getpid()).map(run, cuts, cuts[1:]))
