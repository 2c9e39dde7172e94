"""Real processes are killed here, and every accepted run must still end exactly once."""

import json
import signal
import time
from contextlib import ExitStack, suppress

import psutil
import pytest

from tests.support.databases import Cluster, scratch_database
from tests.support.elections import hard_request
from tests.support.runs import SMALL, ended, held_run, start_solving, succeeded
from tests.support.servers import Server, Worker, eventually
from tests.support.stalled_votes import frozen
from thiele.store.database import Database
from thiele.store.engines import UNLIMITED


def times_logged(message, path, *processes):
    lines = [json.loads(line) for each in processes for line in each.log.splitlines()]
    return sum(
        line["message"] == message and path.endswith(line.get("run_id", "?")) for line in lines
    )


def all_gone(processes):
    def is_gone(process):
        with suppress(psutil.NoSuchProcess):
            return process.status() == psutil.STATUS_ZOMBIE
        return True

    return eventually(lambda: all(map(is_gone, processes)), 10)


@pytest.mark.thorough
def test_killed_solvers_cancels_and_deletions(database_url, tmp_path):
    with Server(database_url, tmp_path) as server:
        api = server.client
        with held_run(api, server, time_limit=0.3) as path:
            server.solver().kill()
        succeeded(api, path)
        assert (
            times_logged("run started", path, server),
            times_logged("run ended", path, server),
        ) == (2, 1)

        path = start_solving(api)
        for attempt in (1, 2, 3):
            eventually(lambda attempt=attempt: times_logged("run started", path, server) == attempt)
            server.solver().kill()
        failed = ended(api, path)
        assert (failed["status"], "3 tries" in failed["error"], "killed" in failed["error"]) == (
            "failed",
            True,
            True,
        )

        for stop in ("cancel", "delete"):
            path = start_solving(api, time_limit=600)
            waiting = api.post("/v1/committees", json=SMALL).headers["location"]
            assert api.get("/readyz").json() == {"status": "ok", "workers": 1, "slots": 1}
            if stop == "cancel":
                api.post(f"{path}/cancel")
            else:
                api.delete(f"/v1/elections/{api.get(path).json()['election_id']}")
            succeeded(api, waiting)
            assert api.get(path).json()["status"] == ("cancelled" if stop == "cancel" else 404)


@pytest.mark.parametrize(
    "how",
    [
        pytest.param(signal.SIGKILL, marks=pytest.mark.mainly_on("sqlite"), id="SIGKILL"),
        pytest.param(signal.SIGTERM, marks=pytest.mark.thorough, id="SIGTERM"),
    ],
)
def test_the_whole_service_ends_and_starts_again(database_url, tmp_path, how):
    with (
        Server(database_url, tmp_path) as first,
        held_run(first.client, first, time_limit=0.3) as path,
    ):
        waiting = first.client.post("/v1/committees", json=SMALL).headers["location"]
        solvers = first.children()
        for each in [first.process, *solvers] if how == signal.SIGKILL else [first.process]:
            with suppress(psutil.NoSuchProcess):
                each.send_signal(how)
        assert first.process.wait(20) == (0 if how == signal.SIGTERM else -how)
        assert all_gone(solvers)
    assert how == signal.SIGKILL or times_logged("run handed back", path, first) == 1
    with Server(database_url, tmp_path) as second:
        for each in (path, waiting):
            succeeded(second.client, each)
            eventually(lambda each=each: times_logged("run ended", each, first, second) == 1)


@pytest.mark.thorough
def test_the_service_replaces_its_worker_and_nothing_outlives_it(database_url, tmp_path):
    with Server(database_url, tmp_path) as server:
        with held_run(server.client, server, time_limit=1.5) as path:
            solver = server.solver()
            solver.parent().kill()
        assert all_gone([solver])
        succeeded(server.client, path)
        children = server.children()
        server.process.kill()
        assert all_gone(children)


@pytest.mark.thorough
def test_a_worker_that_freezes_is_replaced_and_cannot_end_the_run_again(database_url, tmp_path):
    with (
        Server(database_url, tmp_path, workers=0) as server,
        Worker(database_url, tmp_path) as frozen,
    ):
        with (
            held_run(server.client, frozen, time_limit=2) as path,
            Database(database_url).writing(UNLIMITED),
        ):
            # On SQLite, a process that froze while it held the write lock would stop all others.
            frozen.process.send_signal(signal.SIGSTOP)
        with Worker(database_url, tmp_path) as other:
            try:
                committee = succeeded(server.client, path)
            finally:
                frozen.process.send_signal(signal.SIGCONT)
            eventually(lambda: server.client.get("/readyz").json()["workers"] == 2)
            assert server.client.get(path).json() == committee
            assert times_logged("run ended", path, frozen, other) == 1


@pytest.mark.thorough
def test_a_worker_that_was_taken_for_dead_does_its_next_job_once(tmp_path):
    with (
        scratch_database("postgresql", tmp_path) as url,
        Server(url, tmp_path, workers=0) as server,
        Worker(url, tmp_path, workers=2) as worker,
    ):
        eventually(lambda: worker.log.count("solver ready") == 2)
        with frozen(worker.process.pid):
            with Worker(url, tmp_path) as other:
                other.logged("taking over")
                # The other worker's queue is polled once a second.
                time.sleep(2)
            path = server.client.post("/v1/committees", json=hard_request(time_limit=3))
        succeeded(server.client, path.headers["location"])
        assert worker.log.count("run started") == 1


@pytest.mark.thorough
def test_processes_that_start_together_share_the_work(database_url, tmp_path):
    with ExitStack() as stack:
        servers = [stack.enter_context(Server(database_url, tmp_path, workers=0)) for _ in range(2)]
        workers = [stack.enter_context(Worker(database_url, tmp_path)) for _ in range(2)]
        long_runs = [start_solving(server.client, time_limit=600) for server in servers]
        paths = [
            servers[n % 2].client.post("/v1/committees", json=SMALL).headers["location"]
            for n in range(20)
        ]
        for path in long_runs:
            servers[0].client.post(f"{path}/cancel")
        for path in paths:
            succeeded(servers[1].client, path)
            assert times_logged("run started", path, *workers) == 1
        assert all("run started" in worker.log for worker in workers)


@pytest.mark.thorough
def test_a_solver_past_its_memory_limit_fails_the_run(database_url, tmp_path):
    with Server(database_url, tmp_path, solver_memory_mb=50) as server:
        failed = ended(
            server.client,
            server.client.post("/v1/committees", json=hard_request()).headers["location"],
        )
        assert (failed["status"], "memory" in failed["error"]) == ("failed", True)


@pytest.mark.thorough
def test_the_database_goes_away_and_comes_back(tmp_path):
    with Cluster() as cluster, Server(cluster.url, tmp_path) as server:
        api = server.client
        with held_run(api, server, time_limit=1.5) as path:
            cluster.stop()
        for answer in (api.get(path), api.get("/readyz"), api.post("/v1/committees", json=SMALL)):
            assert (answer.status_code, answer.headers["retry-after"]) == (503, "2")
        assert api.get("/healthz").is_success
        assert "thiele_database_up 0" in api.get("/metrics").text
        solver = server.solver()
        eventually(lambda: solver.cpu_percent(0.3) == 0)
        cluster.start()
        succeeded(api, path)
        succeeded(api, api.post("/v1/committees", json=SMALL).headers["location"])
        assert times_logged("run started", path, server) == 1
