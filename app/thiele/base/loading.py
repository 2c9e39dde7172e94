"""Clocks that leave out the time spent on loading and compiling code, which no time limit counts.

The clocks stop for the whole process, because any thread may load a kernel, and the other threads get
little done meanwhile. This module also tells listeners when a kernel is being compiled.
"""

import gc
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache

_lock = threading.Lock()
_loaders = 0
_was_collecting = False
_listeners: list[Callable[[bool], object]] = []


class _Stopwatch:
    """The seconds of `clock`, without those that were spent on loading."""

    def __init__(self, clock: Callable[[], float]) -> None:
        self._clock = clock
        self._state: tuple[float, float | None] = 0, None
        """The seconds left out so far, and the frozen reading while the stopwatch is stopped. The two
        are one tuple because readers take no lock."""

    def read(self) -> float:
        left_out, reading = self._state
        return self._clock() - left_out if reading is None else reading

    def stop(self) -> None:
        self._state = 0, self.read()

    def resume(self) -> None:
        self._state = self._clock() - self.read(), None


_wall, _cpu = _Stopwatch(time.perf_counter), _Stopwatch(time.process_time)
wall_seconds, cpu_seconds = _wall.read, _cpu.read


@contextmanager
def off_the_clock() -> Iterator[None]:
    """Stops every deadline while the block imports a large library, or loads or compiles a kernel.

    The garbage collector is paused too. Such work makes many long-lived objects, and searching them for
    garbage would add a fifth to its time.
    """
    global _loaders, _was_collecting
    with _lock:
        _loaders += 1
        if _loaders == 1:
            _wall.stop()
            _cpu.stop()
            _was_collecting = gc.isenabled()
            gc.disable()
    try:
        yield
    finally:
        with _lock:
            _loaders -= 1
            if _loaders == 0:
                _wall.resume()
                _cpu.resume()
                if _was_collecting:
                    gc.enable()


@contextmanager
def told_of_compiling(listener: Callable[[bool], object]) -> Iterator[None]:
    """Within the block, `listener` gets True before a kernel is compiled, and False afterwards.

    The calls come one at a time, but from any thread. Loading a kernel from the disk causes no call.
    """
    _listeners.append(listener)
    try:
        yield
    finally:
        _listeners.remove(listener)


@contextmanager
def told_once_of_compiling(listener: Callable[[], object]) -> Iterator[None]:
    """Calls `listener` before the first kernel that the block compiles, if it compiles any."""
    once = cache(listener)
    with told_of_compiling(lambda _: once()):
        yield


def tell_of_compiling(is_compiling: bool) -> None:
    for listener in _listeners:
        listener(is_compiling)
