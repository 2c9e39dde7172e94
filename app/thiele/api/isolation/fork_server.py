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
import struct
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from multiprocessing import Pipe
from multiprocessing.connection import Connection, wait
from typing import Any, NamedTuple

import psutil
from sqlalchemy.orm import configure_mappers

from thiele.api.backend import Backend
from thiele.base import logs
from thiele.base.errors import ThieleError, Unavailable
from thiele.base.settings import Settings
from thiele.store.database import UNAVAILABLE, Database
from thiele.store.engines import LONG_TRANSACTIONS

log = logging.getLogger("thiele.request")

_PROCESS_ID = struct.Struct("i")
_REPLY_SECONDS = 60
"""The longest wait for the fork server. After a restart it first loads the code, which can be slow."""
_SIGNALS_OF_LIMITS = (signal.SIGPROF, signal.SIGABRT, signal.SIGSEGV)
"""SIGPROF is the time limit. Compiled libraries end with the other two when they get no memory."""


class Limits(NamedTuple):
    seconds: float
    """The limit is on processor time, so that a busy machine slows a request but does not fail it."""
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


class Forked(NamedTuple):
    """A request process, as the fork server hands it over."""

    process: psutil.Process
    connection: Connection
    ending: Connection
    """The fork server sends the process's exit code here."""

    def passed_a_limit(self) -> bool:
        """Whether a process that gave no answer passed a limit, and was not killed from outside."""
        with suppress(EOFError, OSError):
            if self.ending.poll(_REPLY_SECONDS):
                code: int = self.ending.recv()
                return code >= 0 or -code in _SIGNALS_OF_LIMITS
        return False


class ForkServer:
    """The API's handle on the fork server.

    Create it before any thread or database connection, since a fork would break those.
    """

    def __init__(self, *modules: str) -> None:
        """`modules` hold the work of requests. They are loaded already, and a restart imports them again."""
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

    @contextmanager
    def forked(self) -> Iterator[Forked]:
        """A new request process, which waits for its order."""
        (connection, theirs), (ending, their_ending) = Pipe(), Pipe(duplex=False)
        with connection, ending:
            # macOS loses a descriptor that is closed on its way, so these stay open until the reply.
            with theirs, their_ending, self._lock:
                process = self._fork([theirs.fileno(), their_ending.fileno()])
            yield Forked(process, connection, ending)

    def _fork(self, descriptors: list[int]) -> psutil.Process:
        try:
            try:
                socket.send_fds(self._channel, [b"."], descriptors)
            except ConnectionError:
                self._start_again()
                socket.send_fds(self._channel, [b"."], descriptors)
            self._channel.settimeout(_REPLY_SECONDS)
            [process_id] = _PROCESS_ID.unpack(self._channel.recv(_PROCESS_ID.size))
            return psutil.Process(process_id)
        except psutil.NoSuchProcess:
            raise Unavailable("this request's process was ended as it began; try again") from None
        except (OSError, struct.error):
            # Shut the channel, so that the next request starts a new fork server and cannot get a late
            # reply that was meant for this request.
            with suppress(OSError):
                self._channel.shutdown(socket.SHUT_RDWR)
            log.warning("the fork server did not start a request's process")
            raise Unavailable("no process could be started for this request; try again") from None

    def _start_again(self) -> None:
        """Start a new fork server without forking, since by now this process has threads."""
        channel, theirs = socket.socketpair()
        self.stop()
        self._channel = channel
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
            # The fork server is still loading and has started nothing, or it hangs.
            self._process.kill()


def _keep_forking(api: socket.socket) -> None:
    """The fork server's main loop: fork a process for each pair of descriptors that the API sends."""
    # Small requests come first when every core is busy.
    os.nice(5)
    configure_mappers()
    # A request's process is short-lived, and collecting would only slow the reading of many ballots.
    gc.disable()
    endings: dict[int, Connection] = {}
    # Python writes to this socket at each signal that has a handler, which wakes the loop below.
    signals, signalled = socket.socketpair()
    signalled.setblocking(False)
    signal.set_wakeup_fd(signalled.fileno())
    signal.signal(signal.SIGCHLD, lambda *_: None)
    with suppress(ConnectionError):
        while True:
            if signals in wait([api, signals]):
                signals.recv(4096)
                _report_endings(endings)
                continue
            if not (descriptors := socket.recv_fds(api, 1, 2)[1]):
                break
            connection, ending = Connection(descriptors[0]), Connection(descriptors[1])
            if (process_id := os.fork()) == 0:
                try:
                    signal.set_wakeup_fd(-1)
                    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
                    for channel in (api, signals, signalled):
                        channel.close()
                    for each in (ending, *endings.values()):
                        each.close()
                    _serve(connection)
                finally:
                    os._exit(0)
            connection.close()
            endings[process_id] = ending
            api.sendall(_PROCESS_ID.pack(process_id))
    # The API is gone. This group holds only this process and those that it started.
    os.killpg(0, signal.SIGKILL)


def _report_endings(endings: dict[int, Connection]) -> None:
    """Send the exit code of each process that has ended. After an answer, nobody listens for it."""
    for process_id in list(endings):
        ended, status = os.waitpid(process_id, os.WNOHANG)
        if ended:
            with endings.pop(process_id) as ending, suppress(OSError):
                ending.send(os.waitstatus_to_exitcode(status))


def _serve(api: Connection) -> None:
    """Carry out one order, and send `(answer, error)`. A process that passes a limit sends nothing."""
    order = Order.receive(api)
    logs.configure(order.settings.log_level)
    _restrict(order.limits)
    backend = Backend(order.settings, Database(order.settings.database_url, LONG_TRANSACTIONS))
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
