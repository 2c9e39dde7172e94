"""Compiling a kernel with numba. Importing this takes long, so `kernels` does it only when it must."""

import logging
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any

import numba
from numba.core.caching import FunctionCache

log = logging.getLogger(__name__)


class _OptionalCache(FunctionCache):  # type: ignore[misc]
    """numba's own cache fails the call to the kernel if the disk is full or a file is unreadable."""

    def load_overload(self, signature: object, context: object) -> object:
        try:
            return super().load_overload(signature, context)
        except OSError:
            return None
        except (AttributeError, ImportError):
            # numba unpickles an index before it looks at its age, so the index of an earlier
            # release may name a class that has moved. Saving would read that index too.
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
    compiled = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True)(function)
    try:
        # As `cache=True` does, with our class in place of numba's.
        compiled._cache = _OptionalCache(function)
    except RuntimeError:
        # numba found no folder that it can write to.
        _warn_of_no_cache()
    return compiled


def compiled_step(function: Callable[..., Any]) -> Any:
    """Without a Python wrapper and without counting references, it compiles several times sooner."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    return numba.njit(error_model="numpy", **options)(function)


@cache
def _warn_of_no_cache() -> None:
    log.warning(
        "the compiled solver cannot be saved, so each process compiles it again; "
        "set NUMBA_CACHE_DIR to a writable folder"
    )
