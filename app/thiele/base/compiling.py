"""Compiling a kernel with numba, or loading it from the disk.

This module is slow to import, so `kernels` imports it only when a compiled kernel is first needed. All
code that touches numba's private parts is in this file.
"""

import logging
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy.ma  # noqa: F401  # numba would import this in the first call, while the clock runs.
from numba.core.caching import FunctionCache
from numba.core.compiler_lock import global_compiler_lock
from numba.core.runtime import rtsys

from thiele.base.loading import off_the_clock, tell_of_compiling

log = logging.getLogger(__name__)

_LONGEST_WAIT = 60
"""The most seconds to wait for another process's lock on a kernel. No kernel takes this long to
compile, so a process that holds the lock for longer has stalled."""

_may_compile = True
_is_compiling = False


class NotCompiled(Exception):
    """A kernel is not on the disk. `folder` is where it would be saved, if anywhere."""

    def __init__(self, folder: Path | None) -> None:
        self.folder = folder


class _OptionalCache(FunctionCache):  # type: ignore[misc]
    """A disk cache of compiled kernels that tolerates a full disk and unreadable files.

    With numba's own cache, either fault makes the call to the kernel fail.
    """

    def load_overload(self, signature: object, context: object) -> object:
        if (loaded := self._loaded(signature, context)) is None and not _is_compiling:
            raise NotCompiled(Path(self.cache_path))
        return loaded

    def _loaded(self, signature: object, context: object) -> object:
        # numba's `load_overload` first registers everything that the context can compile, which takes a
        # third of a second. Code that is already compiled needs only the memory allocator.
        rtsys.initialize(context)
        try:
            return self._load_overload(signature, context)
        except OSError:
            return None
        except (AttributeError, ImportError):
            # numba unpickles a cache index before it checks the index's age, and an index from an earlier
            # release may name a class that has moved. Saving would read that index too, so the index is
            # emptied. If emptying fails, the cache stays disabled.
            self.disable()
            with suppress(OSError):
                self.flush()
                self.enable()
            return None

    def save_overload(self, signature: object, compiled: object) -> None:
        try:
            super().save_overload(signature, compiled)
        except OSError:
            _warn_of_no_cache()


def compiled_kernel(function: Callable[..., Any]) -> Any:
    """A numba dispatcher that loads or compiles `function`, off the clock, for each new signature."""
    compiled = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True)(function)
    load_or_compile, folder = compiled.compile, None
    try:
        # As `cache=True` does, with our class in place of numba's.
        compiled._cache = _OptionalCache(function)
        folder = Path(compiled._cache.cache_path)
    except RuntimeError:
        # numba found no folder that it can write to.
        _warn_of_no_cache()

    def prepare(signature: object) -> object:
        with off_the_clock(), global_compiler_lock:
            if folder is not None or signature in compiled.overloads:
                with suppress(NotCompiled):
                    return load_or_compile(signature)
            if not _may_compile:
                raise NotCompiled(folder)
            with _compiling(), alone_in(folder, function.__name__, _LONGEST_WAIT):
                return load_or_compile(signature)

    # numba calls `compile` only for argument types that are new to the kernel.
    compiled.compile = prepare
    return compiled


def compiled_step(function: Callable[..., Any]) -> Any:
    """A numba dispatcher for a function that only kernels call.

    The function has no Python wrapper and counts no references, so it compiles several times faster.
    """
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    return numba.njit(error_model="numpy", **options)(function)


@contextmanager
def only_loading() -> Iterator[None]:
    """Within the block, a kernel that is not on the disk raises `NotCompiled`."""
    global _may_compile
    _may_compile = False
    try:
        yield
    finally:
        _may_compile = True


@contextmanager
def alone_in(folder: Path | None, name: str, longest_wait: float) -> Iterator[None]:
    """Holds the file lock `name` in `folder`, so that two processes do not compile the same code at once.

    The process that waited then finds the code on the disk. If the lock cannot be had within
    `longest_wait` seconds, the block runs anyway, which only wastes time.
    """
    from filelock import FileLock

    with ExitStack() as held:
        if folder is not None:
            with suppress(OSError, NotImplementedError):
                held.enter_context(FileLock(folder / f"{name}.lock", timeout=longest_wait))
        yield


@contextmanager
def _compiling() -> Iterator[None]:
    global _is_compiling
    if _is_compiling:
        # The kernel that is being compiled calls another kernel. The listeners have been told already.
        yield
        return
    tell_of_compiling(True)
    _is_compiling = True
    try:
        yield
    finally:
        _is_compiling = False
        tell_of_compiling(False)


@cache
def _warn_of_no_cache() -> None:
    log.warning(
        "the compiled solver cannot be saved, so each process compiles it again; "
        "set NUMBA_CACHE_DIR to a writable folder"
    )
