"""The process that starts request processes. It has the code loaded, and forks for each request.

The standard library's fork server needs a socket in a temporary folder, which a read-only container
lacks and a cleaner may remove, and it cannot safely be driven from several threads.
"""

import gc
import logging
import os
import pickle
import resource
import signal
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from typing import Any, NamedTuple

import psutil
from sqlalchemy.orm import configure_mappers

from thiele.api.backend import Backend
from thiele.base import logs
from thiele.base.errors import ThieleError
from thiele.base.settings import Settings
from thiele.store.database import UNAVAILABLE, Database

log = logging.getLogger("thiele.request")


class Limits(NamedTuple):
    seconds: float
    """This is processor time, so that a busy machine makes a request slower but does not fail it."""
    memory_mb: int


class Order(NamedTuple):
    """The call that a request process is to make."""

    settings: Settings
    limits: Limits
    function: Callable[..., Any]
    arguments: tuple[Any, ...]

    def send(self, connection: Connection) -> None:
        """Send the order as a stream, since `Connection.send` and `recv` would each copy a large body."""
        with open(connection.fileno(), "wb", closefd=False) as stream:
            pickle.dump(self, stream)

    @staticmethod
    def receive(connection: Connection) -> "Order":
        """Read an order. This reads ahead, so nothing else may be sent after an order."""
        with open(connection.fileno(), "rb", closefd=False) as stream:
            order: Order = pickle.load(stream)
        return order


class ForkServer:
    """Make the fork server before any thread or database connection, which a fork would break."""

    def __init__(self, *modules: str) -> None:
        """`modules` hold the work of requests, and are loaded already."""
        self._modules, self._lock = modules, threading.Lock()
        self._channel, theirs = socket.socketpair()
        with theirs:
            # Forking spares loading the code again, which takes seconds and 100 MB.
            if (process_id := os.fork()) == 0:
                try:
                    self._channel.close()
                    os.setsid()
                    _keep_forking(theirs)
                finally:
                    os._exit(0)
        self._process = psutil.Process(process_id)

    def connect(self) -> Connection:
        """A connection to a new request process, which first sends its process id."""
        connection, theirs = Pipe()
        with theirs, self._lock:
            try:
                socket.send_fds(self._channel, [b"."], [theirs.fileno()])
            except ConnectionError:
                self._start_again()
                socket.send_fds(self._channel, [b"."], [theirs.fileno()])
        return connection

    def _start_again(self) -> None:
        """Start a new fork server without forking, since by now this process has threads."""
        self.stop()
        self._channel, theirs = socket.socketpair()
        with theirs:
            self._process = psutil.Popen(
                [sys.executable, "-P", "-m", __name__, str(theirs.fileno()), *self._modules],
                stdin=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                start_new_session=True,
            )

    def stop(self) -> None:
        """Stop the fork server, which ends every process that it started."""
        self._channel.close()
        try:
            self._process.wait(1)
        except psutil.TimeoutExpired:
            # It is still loading, so it has started nothing.
            self._process.kill()


def _keep_forking(api: socket.socket) -> None:
    # Small requests come first when every core is busy.
    os.nice(5)
    configure_mappers()
    # A request's process is short-lived, and collecting would only slow the reading of many ballots.
    gc.disable()
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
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
    order = Order.receive(api)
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
    for module in sys.argv[2:]:
        import_module(module)
    _keep_forking(socket.socket(fileno=int(sys.argv[1])))
