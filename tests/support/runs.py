from contextlib import contextmanager, suppress

import psutil

from tests.support.elections import LUNCH, hard_request
from tests.support.servers import eventually

SMALL = {"election": LUNCH, "size": 2}


def start_solving(api, **fields):
    """The path of a hard run, once a solver is at work on it."""
    path = api.post("/v1/committees", json=hard_request(**fields)).headers["location"]
    eventually(lambda: api.get(path).json()["progress"], 120)
    return path


@contextmanager
def held_run(api, worker, **fields):
    """Gives the path of a hard run that has started, and cannot end until the block does.

    The worker's solver is paused meanwhile. Otherwise, on a busy machine, a run with a short time
    limit could be over before the test has brought about its fault.
    """
    worker.logged("solver ready")
    solver = worker.solver()
    solver.suspend()
    try:
        path = api.post("/v1/committees", json=hard_request(**fields)).headers["location"]
        worker.logged("run started.*" + path.rpartition("/")[2])
        yield path
    finally:
        with suppress(psutil.NoSuchProcess):
            solver.resume()


def ended(api, path):
    def if_ended():
        committee = api.get(path, params={"wait": 60}).json()
        return committee["status"] not in ("queued", "running") and committee

    return eventually(if_ended, 170)


def succeeded(api, path):
    committee = ended(api, path)
    assert committee["status"] == "succeeded", committee
    assert api.get(f"{path}/certificate").json()["members"] == committee["result"]["members"]
    return committee
