"""Waking another process once a transaction has committed, so that it need not poll for the change.

On PostgreSQL a ring is a NOTIFY. On SQLite it goes over the socket between `thiele serve` and its worker.
A ring is only a hint: it can be lost, it does not pass PgBouncer, and on SQLite it reaches no third
process. So every listener also polls, and polls more often while `Bells.is_connected` is false.
"""

import socket
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any, Literal

import psycopg
from psycopg import sql
from sqlalchemy import Engine
from sqlalchemy.orm import Session

from thiele.base.errors import ThieleError
from thiele.store.engines import is_behind_a_pooler
from thiele.store.outages import UNAVAILABLE

Bell = Literal["job_waits", "task_ended"]

_RINGS = "rings"
"""The key under which a session keeps its rings."""
_SECONDS_TO_RECONNECT = 1
_SECONDS_TO_NOTICE_CLOSING = 5


def ring(session: Session, bell: Bell, id_: str = "") -> None:
    """Ring the bell about the task with this id, if and when the session's transaction commits."""
    session.info.setdefault(_RINGS, []).append((bell, id_))


class Bells:
    """One process's end of the bells. The process listens to one of them at most."""

    def __init__(self, engine: Engine) -> None:
        self._engine, self._is_sqlite = engine, engine.dialect.name == "sqlite"
        self._bell: Bell | None = None
        self._on_ring: Callable[[str], None] = lambda id_: None
        self._wire: socket.socket | None = None
        self._is_listening = False
        self._closing = threading.Event()

    @property
    def is_connected(self) -> bool:
        """Whether rings from other processes can be expected to arrive."""
        return self._wire is not None if self._is_sqlite else self._is_listening

    def listen(self, bell: Bell, on_ring: Callable[[str], None]) -> None:
        """From now on, call `on_ring` with the task's id at each ring, in any thread."""
        self._bell, self._on_ring = bell, on_ring
        if not self._is_sqlite:
            threading.Thread(target=self._keep_listening, daemon=True, name="bells").start()

    def follow(self, wire: socket.socket) -> None:
        """Exchange rings with the process at the other end of the socket, until that end closes."""
        self._wire = wire
        with suppress(OSError), wire.makefile("rb") as lines:
            for line in lines:
                bell, _, id_ = line.decode().strip().partition(" ")
                if bell == self._bell:
                    self._on_ring(id_)
        self._wire = None

    def take_rings(self, session: Session) -> list[tuple[Bell, str]]:
        """Take the session's rings, and return those that the caller must `pass_on` after the commit.

        On PostgreSQL none is returned: any rings are sent here, together with the transaction's COMMIT.
        """
        rings: list[tuple[Bell, str]] = session.info.pop(_RINGS, [])
        if self._is_sqlite or not rings:
            return rings
        session.flush()
        notices = (f"NOTIFY {bell}, {sql.quote(id_)}; " for bell, id_ in rings)
        # Sent with COMMIT, the rings cost no round trip.
        session.connection().exec_driver_sql("".join(notices) + "COMMIT")
        return []

    def pass_on(self, bell: Bell, id_: str = "") -> None:
        """Ring in this process if it listens to the bell, and otherwise over the socket, if any."""
        if bell == self._bell:
            self._on_ring(id_)
        elif (wire := self._wire) is not None:
            # A peer that is frozen or gone misses the ring, and must not hold this process up.
            with suppress(OSError):
                wire.send(f"{bell} {id_}\n".encode(), socket.MSG_DONTWAIT)

    def close(self) -> None:
        self._closing.set()

    def _keep_listening(self) -> None:
        while True:
            with suppress(*UNAVAILABLE, psycopg.Error, ThieleError), self._detached() as connection:
                if is_behind_a_pooler(connection):
                    return
                connection.autocommit = True
                connection.execute(f"LISTEN {self._bell}")
                self._is_listening = True
                while not self._closing.is_set():
                    for notice in connection.notifies(timeout=_SECONDS_TO_NOTICE_CLOSING):
                        self._on_ring(notice.payload)
            self._is_listening = False
            if self._closing.wait(_SECONDS_TO_RECONNECT):
                return

    def _detached(self) -> Any:
        """A connection of the driver's that takes no place in the pool."""
        pooled = self._engine.raw_connection()
        connection = pooled.driver_connection
        pooled.detach()
        return connection
