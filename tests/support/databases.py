import glob
import os
import secrets
import shutil
import socket
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

import psycopg
from sqlalchemy import make_url

from tests.support.skips import unavailable

POSTGRES = os.environ.get("THIELE_TEST_POSTGRES", "postgresql://postgres@127.0.0.1:5432/postgres")


@contextmanager
def scratch_database(backend, folder, options=""):
    if backend == "sqlite":
        yield f"sqlite:///{folder / 'thiele.db'}"
        return
    try:
        admin = psycopg.connect(POSTGRES, autocommit=True, connect_timeout=3)
    except psycopg.OperationalError:
        unavailable("no PostgreSQL answers; start one or set THIELE_TEST_POSTGRES")
    name = f"thiele_test_{secrets.token_hex(6)}"
    with admin:
        admin.execute(f"CREATE DATABASE {name} {options}")
        try:
            yield make_url(POSTGRES).set(database=name).render_as_string(hide_password=False)
        finally:
            admin.execute(f"DROP DATABASE {name} WITH (FORCE)")


class Cluster:
    """A PostgreSQL of the test's own, which it may stop."""

    def __init__(self):
        found = sorted(glob.glob("/usr/lib/postgresql/*/bin/pg_ctl")) or [shutil.which("pg_ctl")]
        if not found[-1]:
            unavailable("PostgreSQL's server programs are not installed")
        self._bin, self._folder = Path(found[-1]).parent, tempfile.mkdtemp(prefix="thiele-cluster-")
        # PostgreSQL refuses to run as root.
        self._user = "postgres" if os.geteuid() == 0 else None
        if self._user:
            shutil.chown(self._folder, self._user)
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self._port = probe.getsockname()[1]
        self.url = f"postgresql://postgres@127.0.0.1:{self._port}/postgres"

    def _run(self, program, *arguments, check=True):
        line = [self._bin / program, "-D", self._folder, *arguments]
        subprocess.run(line, user=self._user, cwd="/", check=check, stdout=subprocess.DEVNULL)

    def start(self):
        options = f"-h 127.0.0.1 -p {self._port} -k {self._folder}"
        self._run("pg_ctl", "-w", "-l", f"{self._folder}/log", "-o", options, "start")

    def stop(self, check=True):
        self._run("pg_ctl", "-w", "-m", "immediate", "stop", check=check)

    def restart_as_standby(self):
        self._run("pg_ctl", "-w", "-m", "fast", "stop")
        Path(self._folder, "standby.signal").touch()
        self.start()

    def promote(self):
        self._run("pg_ctl", "-w", "promote")

    def __enter__(self):
        self._run("initdb", "-U", "postgres", "-A", "trust", "-E", "UTF8", "--no-sync")
        self.start()
        return self

    def __exit__(self, *failure):
        self.stop(check=False)
        shutil.rmtree(self._folder)
