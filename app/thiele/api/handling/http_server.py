"""The HTTP server, with limits on the number of connections and on peers that stall.

uvicorn limits neither the wait for a request nor the wait for a reader. asyncio accepts connections
until the process has no descriptors left, so this server accepts them itself.
"""

import asyncio
import logging
import resource
import socket
import time
from collections import Counter
from contextlib import suppress
from types import FrameType

import uvicorn
from starlette.types import ASGIApp

from thiele.api.handling.connections import Connection
from thiele.base import logs
from thiele.base.settings import Settings

log = logging.getLogger(__name__)

_MOST_CONNECTIONS = 4000
"""The most open connections. Checking this many at every tick takes a few percent of a core."""
_DESCRIPTORS_PER_CONNECTION = 2
"""A connection has its socket, and perhaps the file of a script or a style that it is sent."""
_OTHER_DESCRIPTORS = 160
"""The file descriptors that are kept back from connections.

On SQLite each of 40 threads may hold two. The rest are for `_ACCEPTED_AT_ONCE`, logs and pipes.
"""
_DESCRIPTORS_PER_PROCESS = 4
_FEWEST_CONNECTIONS = 16
_ACCEPTED_AT_ONCE = 32
"""The most connections accepted in one turn of the event loop.

Each may replace a dropped connection, which keeps its descriptor until the next turn.
"""
_TICK_SECONDS = 0.1
"""uvicorn's pause between ticks. A late tick counts as this long too, so a busy service harms no peer."""
_GIVES_WAY_SECONDS = 0.25
"""When the server is full, a peer that is this far behind is dropped to make room for a new one.

A request normally follows its connection sooner than this. A newcomer waits about this long for room.
"""
_MOST_HELD_BYTES, _HOLDING_SECONDS = 256 * 2**20, 2
"""Peers that are at least `_HOLDING_SECONDS` behind may hold `_MOST_HELD_BYTES` between them."""
_LARGE_BYTES = _MOST_HELD_BYTES // _MOST_CONNECTIONS
"""Connections that hold less than this cannot add up to `_MOST_HELD_BYTES`, so that limit spares them."""
_UNSENT_IN_KERNEL = 2**16
"""The most unsent bytes that the kernel takes for a connection.

By default it takes megabytes at a time, and a slow reader would then seem to have stopped.
"""
_SECONDS_BETWEEN_WARNINGS = 10


class HttpServer(uvicorn.Server):
    def __init__(self, app: ASGIApp, listener: socket.socket, settings: Settings) -> None:
        super().__init__(
            uvicorn.Config(
                app,
                loop="asyncio",
                http=Connection,
                ws="none",
                log_config=None,
                access_log=False,
                timeout_graceful_shutdown=5,
                forwarded_allow_ips=list(settings.trusted_proxies) or None,
            )
        )
        self._listener, self._settings = listener, settings
        self.most_connections = _room_for_connections(settings.request_processes)
        self._is_accepting, self._is_needed = False, asyncio.Event()
        self._arriving: set[asyncio.Task[object]] = set()
        """The connections that are accepted, and that uvicorn does not count yet."""
        self._stalled: list[Connection] = []
        """The connections that could be dropped for room at the last tick, with the furthest behind last."""
        self._events, self._next_warning = Counter[str](), 0.0
        listener.setblocking(False)
        # Accepted connections inherit this option, on systems that have it.
        with suppress(AttributeError, OSError):
            listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NOTSENT_LOWAT, _UNSENT_IN_KERNEL)

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        """Start uvicorn with no socket to accept from. This class begins to accept at the first tick."""
        await super().startup([])

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        self._stop_accepting()
        await super().shutdown([self._listener])

    async def on_tick(self, counter: int) -> bool:
        if self._is_accepting and not (self.server_state.connections or self._arriving):
            await self._rest()
            # uvicorn renews the Date header when the counter is a multiple of ten.
            counter = 0
        self._drop_stalled()
        self._warn()
        if not self._is_accepting:
            asyncio.get_running_loop().add_reader(self._listener, self._accept)
            self._is_accepting = True
        return await super().on_tick(counter)

    async def _rest(self) -> None:
        """Sleep until a connection or a signal arrives, since ticks are most of an idle API's CPU time."""
        self._is_needed.clear()
        if not (self.should_exit or self._events):
            await self._is_needed.wait()

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        super().handle_exit(sig, frame)
        asyncio.get_running_loop().call_soon_threadsafe(self._is_needed.set)

    def _stop_accepting(self) -> None:
        """Stop accepting until the next tick. New connections wait in the kernel's queue meanwhile."""
        asyncio.get_running_loop().remove_reader(self._listener)
        self._is_accepting = False

    def _accept(self) -> None:
        self._is_needed.set()
        loop = asyncio.get_running_loop()
        room = self.most_connections - len(self.server_state.connections) - len(self._arriving)
        for accepted in range(_ACCEPTED_AT_ONCE):
            is_full = accepted >= room
            if is_full and not self._one_can_give_way():
                # Only before the first accept is it certain that a peer is waiting, and only with no
                # connection arriving is `room` exact.
                if not accepted and not self._arriving:
                    self._events["ticks_without_room"] += 1
                    self._stop_accepting()
                return
            try:
                peer, _ = self._listener.accept()
            except (BlockingIOError, ConnectionError):
                return
            except OSError:
                self._events["ticks_without_room"] += 1
                self._stop_accepting()
                return
            if is_full:
                self._drop(self._stalled.pop(), "gave_way")
            task = loop.create_task(loop.connect_accepted_socket(self._connection, peer))
            self._arriving.add(task)
            task.add_done_callback(self._arriving.discard)

    def _connection(self) -> Connection:
        most = self._settings.max_body_mb * 2**20
        return Connection(self.config, self.server_state, self.lifespan.state, most_body_bytes=most)

    def _one_can_give_way(self) -> bool:
        """Whether a stalled connection can be dropped for room. If so, it is the last in `_stalled`.

        Connections that have caught up or closed since the last tick are removed from the end of the
        list.
        """
        while self._stalled:
            last = self._stalled[-1]
            if last in self.server_state.connections and last.seconds_behind >= _GIVES_WAY_SECONDS:
                return True
            self._stalled.pop()
        return False

    def _drop_stalled(self) -> None:
        behind = {
            each: seconds
            for each in self.server_state.connections
            if isinstance(each, Connection)
            and (seconds := each.look(_TICK_SECONDS)) >= _GIVES_WAY_SECONDS
        }
        self._stalled, held = [], 0
        for each in sorted(behind, key=behind.__getitem__):
            is_holding = behind[each] >= _HOLDING_SECONDS and each.held_bytes >= _LARGE_BYTES
            holds = each.held_bytes if is_holding else 0
            if behind[each] > self._settings.stall_seconds * each.allowance:
                self._drop(each, "timed_out")
            # The first holder is spared whatever it holds, since one answer may pass the limit.
            elif is_holding and held and held + holds > _MOST_HELD_BYTES:
                self._drop(each, "held_memory")
            else:
                self._stalled.append(each)
                held += holds

    def _drop(self, connection: Connection, reason: str) -> None:
        self._events[reason] += 1
        # `close` would wait for the peer to read what is unsent.
        connection.transport.abort()

    def _warn(self) -> None:
        if self._events and time.monotonic() >= self._next_warning:
            log.warning("connections met their limits", extra=logs.fields(**self._events))
            self._events.clear()
            self._next_warning = time.monotonic() + _SECONDS_BETWEEN_WARNINGS


def _room_for_connections(request_processes: int) -> int:
    """Raise the limit on descriptors as far as is needed and allowed. Returns how many connections fit."""
    others = _OTHER_DESCRIPTORS + _DESCRIPTORS_PER_PROCESS * request_processes
    needed = others + _DESCRIPTORS_PER_CONNECTION * _MOST_CONNECTIONS
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if soft == resource.RLIM_INFINITY or soft >= needed:
        return _MOST_CONNECTIONS
    with suppress(ValueError, OSError):
        raised = needed if hard == resource.RLIM_INFINITY else min(needed, hard)
        resource.setrlimit(resource.RLIMIT_NOFILE, (raised, hard))
        soft = raised
    return max((soft - others) // _DESCRIPTORS_PER_CONNECTION, _FEWEST_CONNECTIONS)
