"""A database that is read-only or full counts as unavailable, by name, and recovers by itself."""

import os
import pickle
import shutil
from contextlib import contextmanager

import psycopg
import pytest
from fastapi.testclient import TestClient
from sqlalchemy import event, text

from tests.support.databases import Cluster, scratch_database
from tests.support.elections import LUNCH
from tests.support.runs import SMALL, succeeded
from tests.support.servers import Server, Worker, command, environment, eventually
from thiele.api.app import create_app
from thiele.api.service import Service
from thiele.base.settings import Settings
from thiele.cli.startup import open_database
from thiele.store import outages
from thiele.store.database import UNAVAILABLE
from thiele.store.tables import CertificateRow


def assert_refused(api, cause, election=LUNCH):
    for answer in (api.post("/v1/elections", json=election), api.get("/readyz")):
        assert (answer.status_code, answer.headers["retry-after"]) == (503, "2")
        assert f"the database is {cause}" in answer.json()["detail"]
    assert api.get("/v1/elections").is_success
    assert "thiele_database_up 0" in api.get("/metrics").text


def set_read_only(cluster, value):
    """Ends the other sessions too, so that each one from now on starts with this value."""
    with psycopg.connect(cluster.url, autocommit=True) as admin:
        admin.execute("SET default_transaction_read_only = off")
        admin.execute(f"ALTER DATABASE postgres SET default_transaction_read_only = {value}")
        if value == "on":
            admin.execute(
                "SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity "
                "WHERE datname = 'postgres' AND pid <> pg_backend_pid()"
            )


@pytest.mark.thorough
def test_a_read_only_postgresql_is_named_by_api_and_worker_and_both_recover(tmp_path):
    with Cluster() as cluster, Server(cluster.url, tmp_path, workers=0) as server:
        api = server.client
        with Worker(cluster.url, tmp_path) as worker:
            worker.logged("worker started")
            set_read_only(cluster, "on")
            assert_refused(api, "read-only")
            for process in (server, worker):
                process.logged("the database is read-only")
            late = command("worker", env=environment(cluster.url), cwd=tmp_path)
            assert late.stderr.endswith("thiele: cannot start: the database is read-only\n")

            set_read_only(cluster, "off")
            succeeded(api, api.post("/v1/committees", json=SMALL).headers["location"])
            eventually(lambda: api.get("/readyz").json()["workers"])
            assert api.get("/readyz").json() == {"status": "ok", "workers": 1, "slots": 1}


@pytest.mark.thorough
def test_a_standby_is_read_only_until_it_is_promoted(tmp_path):
    with Cluster() as cluster, service_on(cluster.url) as (api, _):
        cluster.restart_as_standby()
        assert_refused(api, "read-only")
        cluster.promote()
        assert api.post("/v1/elections", json=LUNCH).status_code == 201


@contextmanager
def service_on(url):
    settings = Settings(database_url=url)
    database = open_database(settings)
    with TestClient(
        create_app(Service(settings, database, fork_server=None)), "http://localhost"
    ) as api:
        yield api, database
    database.close()


@contextmanager
def opened_with(database, pragma):
    """Connections opened during the block keep the pragma afterwards."""

    def apply(connection, _):
        connection.execute(f"PRAGMA {pragma}")

    database.close()
    event.listen(database.engine, "connect", apply)
    yield
    event.remove(database.engine, "connect", apply)


def test_a_read_only_sqlite_is_named_once_and_its_connections_are_dropped(tmp_path, caplog):
    with service_on(f"sqlite:///{tmp_path}/thiele.db") as (api, database):
        with opened_with(database, "query_only = ON"):
            assert_refused(api, "read-only")
        assert api.post("/v1/elections", json=LUNCH).status_code == 201
        assert api.get("/readyz").json() == {"status": "ok", "workers": 0, "slots": 0}
    assert 1 <= caplog.text.count("the database is read-only") < 3


@contextmanager
def full(database):
    if database.is_sqlite:
        # The limit cannot go below the present size.
        with opened_with(database, "max_page_count = 1"):
            yield
        database.close()
        return
    with database.writing() as session:
        session.execute(
            text(
                "CREATE FUNCTION no_room() RETURNS trigger LANGUAGE plpgsql AS "
                "'BEGIN RAISE disk_full; END'; "
                "CREATE TRIGGER no_room BEFORE INSERT ON elections EXECUTE FUNCTION no_room()"
            )
        )
    yield
    with database.writing() as session:
        session.execute(text("DROP FUNCTION no_room CASCADE"))


def test_a_full_database_is_named_until_writes_stop_failing(database_url, caplog, monkeypatch):
    large = {"candidates": [os.urandom(20).hex() for _ in range(2000)], "ballots": [[]]}
    with service_on(database_url) as (api, database):
        with full(database):
            assert_refused(api, "full", large)
            monkeypatch.setattr(outages, "_SECONDS_TO_STAY_FULL", 0.3)
            assert api.post("/v1/elections", json=large).status_code == 503
        assert "the database is full" in caplog.text
        eventually(lambda: api.get("/readyz").is_success)
        assert api.post("/v1/elections", json=large).status_code == 201


def test_readiness_sees_a_full_disk_under_sqlite_and_waits_for_no_writer(tmp_path, monkeypatch):
    with service_on(f"sqlite:///{tmp_path}/thiele.db") as (api, database):
        with database.writing():
            assert api.get("/readyz").is_success
        no_room = shutil.disk_usage(tmp_path)._replace(free=0)
        monkeypatch.setattr(shutil, "disk_usage", lambda _: no_room)
        assert "full" in api.get("/readyz").json()["detail"]


@pytest.mark.parametrize(
    ("backend", "statement", "cause"),
    [
        ("sqlite", "PRAGMA query_only = ON", "read-only"),
        ("sqlite", "DROP TABLE certificates", "unavailable"),
        ("postgresql", "SET TRANSACTION READ ONLY", "read-only"),
    ],
)
def test_the_errors_can_pass_between_processes(backend, statement, cause, tmp_path):
    def write(database):
        with database.writing() as session:
            session.execute(text(statement))
            session.add(CertificateRow(committee_id="a", gzipped=b"a ballot"))

    with (
        scratch_database(backend, tmp_path) as url,
        service_on(url) as (_, database),
        pytest.raises(UNAVAILABLE) as raised,
    ):
        write(database)
    pickled = pickle.dumps(raised.value)
    assert b"a ballot" not in pickled
    assert outages.describe(pickle.loads(pickled)) == f"the database is {cause}"
