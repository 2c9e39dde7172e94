"""A service that starts without compiled kernels."""

import time
from multiprocessing import Pipe
from threading import Thread
from unittest import mock

import psutil
import pytest

from tests.support.elections import hard_request
from tests.support.runs import SMALL
from tests.support.servers import Server, eventually
from thiele.jobs import solvers


@pytest.mark.thorough
def test_a_small_run_waits_for_no_compiler_and_a_large_one_says_that_it_does(tmp_path):
    env = {"NUMBA_CACHE_DIR": str(tmp_path / "kernels")}
    with Server(f"sqlite:///{tmp_path}/t.db", tmp_path, workers=2, env=env) as server:
        api = server.client
        server.logged("compiling the solver in the background")
        eventually(lambda: server.log.count("solver ready") == 2)
        for _ in range(3):
            assert api.post("/v1/committees?wait=60", json=SMALL).json()["status"] == "succeeded"
        assert "compiling the parts" not in server.log
        [compiler] = [
            each for each in server.children() if "thiele.jobs.compiler_main" in each.cmdline()
        ]

        run = api.post("/v1/committees", json=hard_request()).json()["id"]
        eventually(
            lambda: (api.get(f"/v1/committees/{run}").json()["progress"] or {}).get("compiling")
        )
        eventually(lambda: "Compiling the solver" in api.get(f"/runs/{run}").text)
        assert server.log.count("compiling the parts") == 1
    eventually(lambda: not compiler.is_running() or compiler.status() == psutil.STATUS_ZOMBIE)


@pytest.mark.parametrize("is_compiling", [True, False])
def test_the_hang_guard_does_not_count_compiling(monkeypatch, is_compiling):
    ours, theirs = Pipe()
    monkeypatch.setattr(solvers, "Pipe", lambda: (ours, Pipe()[0]))
    monkeypatch.setattr(solvers.subprocess, "Popen", mock.Mock(return_value=mock.Mock(pid=None)))

    def solve():
        task_id = theirs.recv()[0]
        theirs.send((task_id, "progress", {"compiling": is_compiling}))
        time.sleep(1)
        theirs.send((task_id, "done", 42))

    solver, thread = solvers.Solver(memory_mb=10**6), Thread(target=solve)
    thread.start()
    if is_compiling:
        assert solver.run("run", (), 0.4, lambda _: True) == 42
    else:
        with pytest.raises(solvers.SolverDied, match="far past"):
            solver.run("run", (), 0.4, lambda _: True)
    thread.join()
