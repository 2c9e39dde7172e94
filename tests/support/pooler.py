"""A PgBouncer of the test's own, on loopback."""

import os
import shutil
import socket
import subprocess
from contextlib import contextmanager

from sqlalchemy import make_url

from tests.support.servers import eventually
from tests.support.skips import unavailable

_CONFIGURATION = """
[databases]
{url.database} = host={url.host} port={server_port} user={url.username} {password}
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = {port}
unix_socket_dir =
auth_type = any
pool_mode = transaction
default_pool_size = 4
; Each transaction gets another session, so anything that relies on its session fails.
server_round_robin = 1
"""


@contextmanager
def pgbouncer(database_url, folder):
    """The URL of the same database through PgBouncer in transaction mode."""
    program = shutil.which("pgbouncer") or shutil.which("/usr/sbin/pgbouncer")
    if program is None:
        unavailable("PgBouncer is not installed")
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    url, file, log = make_url(database_url), folder / "pgbouncer.ini", folder / "pgbouncer.log"
    password = f"password={url.password}" if url.password else ""
    file.write_text(
        _CONFIGURATION.format(url=url, server_port=url.port or 5432, password=password, port=port)
    )
    # It refuses to run as root.
    user = ["--user", "nobody"] if os.geteuid() == 0 else []
    with (
        log.open("w") as output,
        subprocess.Popen([program, *user, file], stderr=output) as process,
    ):
        try:
            eventually(lambda: "process up" in log.read_text() or process.poll() is not None)
            assert process.poll() is None, log.read_text()
            yield url.set(host="127.0.0.1", port=port).render_as_string(hide_password=False)
        finally:
            process.kill()
