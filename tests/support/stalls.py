"""Peers that stall, for a server that the caller started. Tests and a benchmark share them."""

import resource
import socket
from contextlib import ExitStack, contextmanager, suppress
from urllib.parse import urlsplit

import httpx

from tests.support import large
from tests.support.keys import create_keys
from tests.support.servers import Server
from tests.support.skips import unavailable
from tests.support.votes import cast, open_vote

DESCRIPTORS, CROWD = 1024, 1100


class Scene:
    """A server with few descriptors, an owner whose connections stall, and another owner's voter."""

    def __init__(self, server: Server):
        if not hasattr(resource, "prlimit"):
            unavailable("only Linux sets the limits of another process")
        # The server is still loading its code, and reads the limit after that.
        resource.prlimit(server.process.pid, resource.RLIMIT_NOFILE, (DESCRIPTORS, DESCRIPTORS))
        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, min(4 * CROWD, hard)), hard))
        self.server, self.api = server, server.client
        self._key, other = create_keys(server, "north", "south")
        self.api.headers.update(large.bearer(other))
        _, self._tokens = open_vote(self.api, 100)
        self.api.headers.update(large.bearer(self._key))
        # Each ballot comes on a new connection, as a voter's does.
        self._voter = httpx.Client(
            base_url=server.url, headers={"Connection": "close"}, trust_env=False
        )

    def vote(self, seconds=20):
        self._voter.timeout = seconds
        cast(self._voter, self._tokens.pop(), "ash").raise_for_status()

    def head(self, method, path, length=0):
        lines = [
            f"{method} {path} HTTP/1.1",
            "Host: localhost",
            f"Authorization: Bearer {self._key}",
        ]
        return "\r\n".join([*lines, f"Content-Length: {length}", "", ""]).encode()

    def connect(self, sent=b""):
        """A connection with a small buffer, so that the server soon finds that nobody reads."""
        address, connection = urlsplit(self.server.url), socket.socket()
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 2**14)
        connection.settimeout(20)
        try:
            connection.connect((address.hostname, address.port))
            connection.sendall(sent)
        except OSError:
            connection.close()
            raise
        return connection

    @contextmanager
    def crowd(self, sent, count=CROWD):
        """Connections that send these bytes, and then neither send nor read."""
        with ExitStack() as stack:
            yield [stack.enter_context(self.connect(sent)) for _ in range(count)]

    def openings(self):
        """What each kind of stalled connection sends first."""
        upload = self.head("POST", "/v1/elections", 10**6)
        return {
            "silent": b"",
            "half a head": upload[:40],
            "half a body": upload + b" " * 5000,
            "idle after an answer": self.head("GET", "/healthz"),
            "not reading a file": self.head("GET", "/docs/assets/swagger-ui-bundle.js"),
        }

    def large_answer(self, megabytes):
        """The request for an answer of about this size, which is not streamed."""
        ids = [f"{number:0100}" for number in range(100)]
        election = {"candidates": ids, "ballots": [ids] * round(100 * megabytes)}
        stored = self.api.post("/v1/elections", json=election).raise_for_status()
        return self.head("GET", stored.headers["location"] + "/export")


def is_open(connection):
    """Whether the server still holds the connection. This reads nothing, and is for Linux."""
    established = 1
    return connection.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, 1)[0] == established


def trickle(connections):
    for each in connections:
        with suppress(OSError):
            each.send(b" ")
