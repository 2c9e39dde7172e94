"""The program that starts request processes. It loads the code once, and forks for each request.

The standard library's fork server needs a socket in a temporary folder, which a read-only container
lacks and a cleaner may remove, and it cannot safely be driven from several threads.
"""

import gc
import logging
import os
import resource
import signal
import socket
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from multiprocessing.connection import Connection
from typing import Any, NamedTuple

import psutil
from sqlalchemy.orm import configure_mappers

from thiele import logs
from thiele.api.backend import Backend
from thiele.election.errors import ThieleError
from thiele.settings import Settings
from thiele.store.database import UNAVAILABLE, Database

log = logging.getLogger("thiele.request")


class Limits(NamedTuple):
    seconds: float
    """Of processor time, so that a busy machine makes a request slower but does not fail it."""
    memory_mb: int


class Order(NamedTuple):
    settings: Settings
    limits: Limits
    function: Callable[..., Any]
    arguments: tuple[Any, ...]


def main() -> None:
    """The arguments are the socket that brings each request's connection, and the modules to load."""
    # Small requests come first when every core is busy.
    os.nice(5)
    for module in sys.argv[2:]:
        import_module(module)
    configure_mappers()
    # A request's process is short-lived, and collecting would only slow the reading of many ballots.
    gc.disable()
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    api = socket.socket(fileno=int(sys.argv[1]))
    while descriptors := socket.recv_fds(api, 1, 1)[1]:
        if os.fork() == 0:
            api.close()
            try:
                _serve(Connection(descriptors[0]))
            finally:
                os._exit(0)
        os.close(descriptors[0])
    # The API is gone. This group holds only this process and those that it started.
    os.killpg(0, signal.SIGKILL)


def _serve(api: Connection) -> None:
    """Send this process's id, then the answer or the error. Past a limit, end with neither."""
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    api.send(os.getpid())
    order: Order = api.recv()
    logs.configure(order.settings.log_level)
    _restrict(order.limits)
    backend = Backend(order.settings, Database(order.settings.database_url))
    try:
        api.send((order.function(backend, *order.arguments), None))
    except (MemoryError, ConnectionError):
        return
    except (ThieleError, *UNAVAILABLE) as error:
        api.send((None, error))
    except Exception as error:
        log.exception("a request's process met an internal error")
        api.send((None, RuntimeError(type(error).__name__)))
    backend.database.close()


def _restrict(limits: Limits) -> None:
    itself = psutil.Process()
    memory = itself.memory_info().vms + limits.memory_mb * 2**20
    # This fails where the operator's own limit is lower already.
    with suppress(ValueError):
        resource.setrlimit(resource.RLIMIT_AS, (memory, resource.getrlimit(resource.RLIMIT_AS)[1]))
    # SIGPROF ends a process even in the middle of a long call into C.
    left = limits.seconds - time.process_time()
    if left <= 0:
        signal.raise_signal(signal.SIGPROF)
    signal.setitimer(signal.ITIMER_PROF, left)


if __name__ == "__main__":
    main()
