"""`thiele serve`."""

import logging
import socket
from argparse import Namespace

from thiele import web
from thiele.api.app import create_app
from thiele.api.handling.access import is_loopback
from thiele.api.handling.http_server import HttpServer
from thiele.api.isolation.fork_server import ForkServer
from thiele.api.service import Service
from thiele.base import logs
from thiele.base.errors import InvalidInput, ThieleError
from thiele.base.settings import Settings
from thiele.cli.startup import prepare, running
from thiele.jobs.supervisor import Supervisor
from thiele.store import keys
from thiele.store.database import Database

log = logging.getLogger(__name__)


def serve(arguments: Namespace) -> int:
    fork_server = ForkServer(create_app.__module__, web.__name__)
    try:
        return _serve(arguments, fork_server)
    finally:
        fork_server.stop()


def _serve(arguments: Namespace, fork_server: ForkServer) -> int:
    settings, database = prepare()
    if not is_loopback(arguments.host) and not _has_key(settings, database):
        raise InvalidInput(
            f"--host {arguments.host}: an address other than loopback needs a key. Run `thiele "
            "keys create NAME`, or set THIELE_API_KEY."
        )
    listener = _listen(arguments.host, arguments.port)
    service = Service(settings, database, fork_server)
    app = create_app(service)
    web.install(app)
    server = HttpServer(app, listener, settings)
    # Find out now whether the service is locked by a key, so that a health check under any host name
    # works even while the database is unreachable.
    service.access.is_locked()
    service.is_stopping = lambda: server.should_exit
    supervisor = Supervisor(database, arguments.workers) if arguments.workers else None
    with running(database, supervisor) as stopping:
        host = f"[{arguments.host}]" if ":" in arguments.host else arguments.host
        log.info(
            "serving on http://%s:%d (the API is described at /docs)",
            host,
            listener.getsockname()[1],
            extra=logs.fields(most_connections=server.most_connections),
        )
        if not stopping.is_set():
            server.run()
    return 0


def _has_key(settings: Settings, database: Database) -> bool:
    with database.reading() as session:
        return settings.api_key is not None or any(
            key.revoked_at is None for key in keys.listed(session)
        )


def _listen(host: str, port: int) -> socket.socket:
    try:
        listener = socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET, backlog=2048
        )
    except (OSError, OverflowError) as error:
        raise ThieleError(f"cannot listen on {host} port {port}: {error}") from None
    # Accepted connections inherit this option. Without it, each response on a kept-alive connection waits
    # 40 ms for an ACK.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
