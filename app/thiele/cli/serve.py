"""`thiele serve` and `thiele worker`."""

import logging
import signal
import socket
import threading
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager

import uvicorn

from thiele import logs
from thiele.api.access import is_loopback
from thiele.api.app import create_app
from thiele.api.service import Service
from thiele.cli.startup import open_database
from thiele.election.errors import InvalidInput, ThieleError
from thiele.jobs.worker import Worker
from thiele.settings import Settings
from thiele.store import keys
from thiele.store.database import Database

log = logging.getLogger(__name__)


def serve(arguments: Namespace) -> int:
    settings, database = _prepare()
    if not is_loopback(arguments.host) and not _has_key(settings, database):
        raise InvalidInput(
            f"--host {arguments.host}: an address other than loopback needs a key. Run `thiele "
            "keys create NAME`, or set THIELE_API_KEY."
        )
    listener = _listen(arguments.host, arguments.port)
    service = Service(settings, database)
    server = uvicorn.Server(
        uvicorn.Config(
            create_app(service), log_config=None, access_log=False, timeout_graceful_shutdown=5
        )
    )
    service.access.is_locked()
    service.is_stopping = lambda: server.should_exit
    with _working(settings, database, arguments.workers) as stopping:
        host = f"[{arguments.host}]" if ":" in arguments.host else arguments.host
        log.info(
            "serving on http://%s:%d (the API is described at /docs)",
            host,
            listener.getsockname()[1],
        )
        if not stopping.is_set():
            server.run([listener])
    return 0


def worker(arguments: Namespace) -> int:
    if not arguments.workers:
        raise InvalidInput("--workers: a worker needs at least one slot")
    with _working(*_prepare(), arguments.workers) as stopping:
        stopping.wait()
    return 0


def _prepare() -> tuple[Settings, Database]:
    settings = Settings.from_environment()
    logs.configure(settings.log_level)
    return settings, open_database(settings)


def _has_key(settings: Settings, database: Database) -> bool:
    with database.reading() as session:
        return settings.api_key is not None or any(
            key.revoked_at is None for key in keys.listed(session)
        )


def _listen(host: str, port: int) -> socket.socket:
    try:
        listener = socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET, backlog=1024
        )
    except (OSError, OverflowError) as error:
        raise ThieleError(f"cannot listen on {host} port {port}: {error}") from None
    # Connections inherit this. Without it, each answer on a kept connection waits 40 ms for an ACK.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


@contextmanager
def _working(settings: Settings, database: Database, slots: int) -> Iterator[threading.Event]:
    """Run solver slots during the block. The event is set by SIGTERM or Ctrl-C."""
    stopping = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stopping.set())
    slots_worker = Worker(settings, database, slots) if slots else None
    try:
        if slots_worker:
            slots_worker.start()
        yield stopping
    finally:
        if slots_worker:
            slots_worker.stop()
        database.close()
