"""One HTTP connection, and how far its peer has fallen behind in sending or reading."""

import time
from typing import Any

from starlette.datastructures import Headers
from uvicorn.protocols.http.h11_impl import H11Protocol

_SLOWEST_BYTES_PER_SECOND = 1000
"""The slowest rate at which a peer does not fall behind.

Any real network is faster, and a peer that sends a byte now and then to stay connected is slower.
"""
_MOST_SECONDS_AHEAD = 5
"""The longest pause that a quick burst can earn for a peer. Slow transfers come in bursts."""
_READERS_ALLOWANCE = 5
"""A peer that reads an answer may fall this many times as far behind as a peer that sends.

A reader's system asks for more only once it has room for 64 KB or so, and the slowest honest reader is
silent for a minute or two in between.
"""


class Connection(H11Protocol):
    """An HTTP connection that measures how many seconds its peer is behind.

    The peer falls behind while the service waits for it, and catches up by one second for every
    `_SLOWEST_BYTES_PER_SECOND` bytes that it sends or reads.

    Counting the bytes adds only microseconds to a request. The rest is done in `look`, which the server
    calls several times a second.
    """

    def __init__(self, *arguments: Any, most_body_bytes: float) -> None:
        super().__init__(*arguments)
        self._application, self._most_body_bytes = self.app, most_body_bytes
        self.app = self._serve_once_sent
        self._start_afresh()

    async def _serve_once_sent(self, scope: Any, receive: Any, send: Any) -> None:
        """Start the application when the body is whole, or fills uvicorn's buffer of 64 KB.

        Checking a key takes a thread and a query. If a crowd of half-sent requests each took those, a
        ballot behind the crowd would wait for seconds.
        """
        cycle = self.cycle
        if cycle.more_body and not self._is_too_long(scope):
            while self._waits_for_body() and not cycle.disconnected:
                await cycle.message_event.wait()
                cycle.message_event.clear()
            if cycle.disconnected and cycle.more_body:
                return
            if cycle.body or not cycle.more_body:
                cycle.message_event.set()
        if not cycle.more_body:
            # This is a ballot's time of arrival, however long its key or link then takes to check.
            scope["state"]["whole_at"] = time.time()
        await self._application(scope, receive, send)

    def _is_too_long(self, scope: Any) -> bool:
        """Whether Content-Length is above the limit, so that the body can be refused before it is sent.

        h11 has already checked that the header is a number.
        """
        return int(Headers(scope=scope).get("content-length", 0)) > self._most_body_bytes

    def _waits_for_body(self) -> bool:
        cycle = self.cycle
        return cycle.more_body and not (self.flow.read_paused or cycle.waiting_for_100_continue)

    def _start_afresh(self) -> None:
        self._behind = self._waited = 0.0
        """The seconds that the peer is behind (negative if it is ahead), and the seconds waited for it."""
        self._moved = self._unsent = 0
        """The bytes that have moved since the last look, and those that were unsent at that look."""
        self._received = 0

    def data_received(self, data: bytes) -> None:
        self._moved += len(data)
        self._received += len(data)
        super().data_received(data)

    def connection_lost(self, exc: Exception | None) -> None:
        super().connection_lost(exc)
        # This breaks a cycle, which would keep a dropped request's body until the next collection.
        self.app = self._application

    def resume_writing(self) -> None:
        # A streamed answer refills the buffer at once, so the next look would see no change.
        low, high = self.transport.get_write_buffer_limits()
        self._moved += high - low
        super().resume_writing()

    def on_response_complete(self) -> None:
        self._start_afresh()
        super().on_response_complete()

    def _waits_for_peer(self) -> bool:
        """Whether the peer must read an answer, send a request, or send more of a body."""
        cycle = self.cycle
        if cycle is None or cycle.response_complete or self.transport.get_write_buffer_size():
            return True
        return self._waits_for_body()

    def look(self, seconds: float) -> float:
        """Note that `seconds` have passed since the last look, and return `seconds_behind`."""
        if not self._waits_for_peer():
            return 0
        unsent = self.transport.get_write_buffer_size()
        paid = (self._moved + max(self._unsent - unsent, 0)) / _SLOWEST_BYTES_PER_SECOND
        # A first burst earns no pause. Otherwise a half-sent request could keep its connection as long as
        # a real transfer can.
        most_ahead = min(self._waited, _MOST_SECONDS_AHEAD)
        self._behind = max(self._behind - paid, -most_ahead) + seconds
        self._waited += seconds
        self._moved, self._unsent = 0, unsent
        return self._behind

    @property
    def seconds_behind(self) -> float:
        """How many seconds the peer is behind now, or 0 while the service is not waiting for the peer."""
        if not self._waits_for_peer():
            return 0
        return self._behind - self._moved / _SLOWEST_BYTES_PER_SECOND

    @property
    def allowance(self) -> int:
        """The factor by which the server multiplies `stall_seconds` for this peer."""
        return _READERS_ALLOWANCE if self.transport.get_write_buffer_size() else 1

    @property
    def held_bytes(self) -> int:
        """The memory that a half-sent request or an unread answer takes."""
        return self._received + self.transport.get_write_buffer_size()
