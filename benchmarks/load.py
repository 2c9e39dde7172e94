"""Small runs through the service, alone and from many clients, beside the latest release."""

import statistics
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import httpx
import psutil

from tests.support.databases import scratch_database
from tests.support.released import RELEASES, unpack_release
from tests.support.runs import SMALL
from tests.support.servers import Server, eventually

CLIENTS, SLOTS = 16, 2
_TURNS = 3
"""The two services take turns, so that a slow spell of the machine falls on both."""
_RUNS_ALONE, _RUNS_OF_A_CLIENT, _IDLE_SECONDS = 20, 20, 10


def _run(client: httpx.Client) -> float:
    started = time.perf_counter()
    answer = client.post("/v1/committees?wait=60", json=SMALL)
    if answer.json().get("status") != "succeeded":
        raise SystemExit(f"a run did not succeed: {answer.text}")
    return time.perf_counter() - started


def _alone(server: Server) -> float:
    """The median time of a run, in milliseconds."""
    seconds = []
    for number in range(_RUNS_ALONE):
        # Uneven pauses, so that requests do not fall in step with any poll.
        time.sleep(0.1 + number % 7 / 100)
        seconds.append(_run(server.client))
    return statistics.median(seconds) * 1000


def _rate(server: Server) -> float:
    def client(_: int) -> None:
        with httpx.Client(base_url=server.url, timeout=90, trust_env=False, verify=False) as own:
            for _ in range(_RUNS_OF_A_CLIENT):
                _run(own)

    started = time.perf_counter()
    with ThreadPoolExecutor(CLIENTS) as pool:
        list(pool.map(client, range(CLIENTS)))
    return CLIENTS * _RUNS_OF_A_CLIENT / (time.perf_counter() - started)


def _idle_percent(server: Server) -> float:
    """Of one core, for the service and its solvers."""
    processes = [psutil.Process(server.process.pid), *server.children()]
    before = sum(sum(each.cpu_times()[:2]) for each in processes)
    time.sleep(_IDLE_SECONDS)
    used = sum(sum(each.cpu_times()[:2]) for each in processes) - before
    return 100 * used / _IDLE_SECONDS


def _warm_server(stack: ExitStack, backend: str, env: dict[str, str]) -> Server:
    folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
    url = stack.enter_context(scratch_database(backend, folder))
    server: Server = stack.enter_context(Server(url, folder, SLOTS, env=env))
    eventually(lambda: server.log.count("solver ready") == SLOTS, 180)
    _rate(server)
    return server


def _cells(backend: str, released: Path) -> list[str]:
    with ExitStack() as stack:
        envs = {}, {"PYTHONPATH": str(released)}
        servers = [_warm_server(stack, backend, env) for env in envs]
        medians = []
        for measure in (_alone, _rate, _idle_percent):
            turns = [[measure(each) for each in servers] for _ in range(_TURNS)]
            medians.append(list(map(statistics.median, zip(*turns, strict=True))))
    (alone, old_alone), (rate, old_rate), (idle, old_idle) = medians
    return [
        f"{alone:.0f} ms, {old_alone / alone:.1f}× sooner",
        f"{rate:.0f}, {rate / old_rate:.1f}× as many",
        f"{idle:.1f}%, {old_idle / idle:.1f}× less",
    ]


def rows() -> list[list[str]]:
    header = ["database", "one run alone", f"runs a second from {CLIENTS} clients", "idle CPU"]
    with tempfile.TemporaryDirectory() as folder:
        released = unpack_release(Path(folder), RELEASES[-1])
        return [header, *([on, *_cells(on, released)] for on in ("sqlite", "postgresql"))]
