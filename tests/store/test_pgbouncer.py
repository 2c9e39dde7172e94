"""The service behind a real PgBouncer in transaction mode."""

import subprocess
import sys

import psycopg
import pytest

from tests.support.databases import scratch_database
from tests.support.pooler import pgbouncer
from tests.support.runs import SMALL, succeeded
from tests.support.servers import Server, Worker, environment, eventually

ADVISORY_LOCKS = (
    "SELECT count(*) FROM pg_locks JOIN pg_database ON database = pg_database.oid "
    "WHERE locktype = 'advisory' AND datname = current_database()"
)


@pytest.fixture
def pooled(tmp_path):
    with scratch_database("postgresql", tmp_path) as direct, pgbouncer(direct, tmp_path) as url:
        yield url


def scalar(connection, query):
    return connection.execute(query, prepare=False).fetchone()[0]


@pytest.mark.thorough
def test_processes_migrate_and_work_and_leave_nothing_on_a_session(pooled, tmp_path):
    with Server(pooled, tmp_path, workers=0) as server, Worker(pooled, tmp_path) as worker:
        api = server.client
        # psycopg would prepare a statement on its sixth use.
        for _ in range(12):
            succeeded(api, api.post("/v1/committees", json=SMALL).headers["location"])
    for process in (server, worker):
        assert '"level": "warning"' not in process.log
        assert '"level": "error"' not in process.log
    with psycopg.connect(pooled, autocommit=True) as connection:
        assert scalar(connection, ADVISORY_LOCKS) == 0
        for query in (
            "SELECT count(*) FROM pg_prepared_statements",
            "SELECT count(*) FROM pg_listening_channels()",
            "SELECT count(*) FROM pg_settings WHERE source = 'session' AND name LIKE '%timeout'",
        ):
            # Twice round the pool's sessions.
            assert [scalar(connection, query) for _ in range(8)] == [0] * 8


def test_the_migration_lock_ends_with_a_killed_holder(pooled):
    program = (
        "import os, sys; from thiele.store.database import Database\n"
        "with Database(os.environ['THIELE_DATABASE_URL']).migration_lock(): sys.stdin.read()"
    )
    with (
        psycopg.connect(pooled, autocommit=True) as connection,
        subprocess.Popen(
            [sys.executable, "-c", program], env=environment(pooled), stdin=subprocess.PIPE
        ) as holder,
    ):
        eventually(lambda: scalar(connection, ADVISORY_LOCKS) == 1)
        holder.kill()
        assert eventually(lambda: scalar(connection, ADVISORY_LOCKS) == 0)
