"""Compiling numeric kernels, and spreading them over cores.

numba notices a change only in a kernel's own file, so no kernel calls one from another file.
"""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])
Part = TypeVar("Part")

_CHUNKS = 4
_WORK_WORTH_THREADS = 200_000


def kernel(function: Function) -> Function:
    return cast(Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))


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
    if work < _WORK_WORTH_THREADS:
        return [run(0, count)]
    cuts = [count * chunk // _CHUNKS for chunk in range(_CHUNKS + 1)]
    return list(_threads(os.getpid()).map(run, cuts, cuts[1:]))
