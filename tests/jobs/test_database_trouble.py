"""Runs go on through a database that stalls or takes no writes, and solvers that cannot start."""

import time

import psycopg
import pytest
from sqlalchemy import make_url, text

from tests.support.databases import POSTGRES, scratch_database
from tests.support.elections import LUNCH
from tests.support.runs import SMALL, held_run, start_solving, succeeded
from tests.support.servers import Server, Worker, eventually
from thiele.store.database import Database
from thiele.store.engines import UNLIMITED

pytestmark = pytest.mark.thorough


def test_a_stall_of_nine_seconds_costs_no_run_a_try(database_url, tmp_path):
    with (
        Server(database_url, tmp_path) as server,
        Worker(database_url, tmp_path) as worker,
    ):
        api, database = server.client, Database(database_url)
        paths = [start_solving(api, time_limit=600) for _ in range(2)]
        with database.writing(UNLIMITED) as session:
            if not database.is_sqlite:
                session.execute(text("LOCK TABLE workers, committees, jobs"))
            time.sleep(9)
        database.close()
        # Long enough for a worker to judge its peer.
        time.sleep(4)
        assert [api.get(path).json()["status"] for path in paths] == ["running"] * 2
        logs = server.log + worker.log
        assert (logs.count("run started"), "taking over" in logs) == (2, False)


def test_a_read_only_moment_gives_no_run_the_answer_of_another(tmp_path):
    with (
        scratch_database("postgresql", tmp_path) as url,
        Server(url, tmp_path) as server,
        psycopg.connect(POSTGRES, autocommit=True) as admin,
    ):
        api, name = server.client, make_url(url).database

        def set_read_only(value):
            admin.execute(f"ALTER DATABASE {name} SET default_transaction_read_only = {value}")
            ended = "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = %s"
            if value == "on":
                admin.execute(ended, [name])

        with held_run(api, server, time_limit=3) as path:
            set_read_only("on")
            eventually(lambda: "read-only" in api.post("/v1/elections", json=LUNCH).text)
        # The solver now reports progress, which the worker cannot write.
        time.sleep(1)
        set_read_only("off")
        assert len(succeeded(api, path)["result"]["members"]) == 30
        for size in (1, 2, 3):
            started = eventually(
                lambda size=size: api.post(
                    "/v1/committees", json=SMALL | {"size": size}
                ).headers.get("location")
            )
            assert len(succeeded(api, started)["result"]["members"]) == size
        assert server.log.count("run started") == 4


def test_a_solver_that_cannot_start_is_no_slot_and_keeps_no_run(tmp_path, monkeypatch):
    url, broken = f"sqlite:///{tmp_path}/t.db", tmp_path / "broken"
    broken.mkdir()
    (broken / "numba.py").write_text("raise ImportError('numba is broken here')")
    with monkeypatch.context() as patch:
        patch.setenv("PYTHONPATH", str(broken), prepend=":")
        server = Server(url, tmp_path)
    with server:
        api = server.client
        path = api.post("/v1/committees", json=SMALL).headers["location"]
        eventually(lambda: api.get("/readyz").json() == {"status": "ok", "workers": 1, "slots": 0})
        with Worker(url, tmp_path):
            succeeded(api, path)
