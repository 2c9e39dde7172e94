"""The service under load: many small runs from many clients, on each database."""

import statistics
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import httpx
import psutil

from tests.support.databases import scratch_database
from tests.support.elections import LUNCH
from tests.support.servers import Server, eventually

RUNS, CLIENTS, SLOTS = 1000, 32, 2
_IDLE_SECONDS = 10


def _run(client: httpx.Client) -> tuple[float, bool]:
    started = time.perf_counter()
    answer = client.post("/v1/committees?wait=60", json={"election": LUNCH, "size": 2})
    return time.perf_counter() - started, answer.json().get("status") == "succeeded"


def _idle_cpu(server: Server) -> float:
    """Of one core, for the service and its solvers."""
    processes = [psutil.Process(server.process.pid), *server.children()]
    before = sum(sum(each.cpu_times()[:2]) for each in processes)
    time.sleep(_IDLE_SECONDS)
    return (sum(sum(each.cpu_times()[:2]) for each in processes) - before) / _IDLE_SECONDS


def _measure(server: Server) -> list[str]:
    eventually(lambda: server.log.count("solver ready") == SLOTS, 180)
    idle, alone = _idle_cpu(server), []
    for number in range(40):
        # Uneven pauses, so that requests do not fall in step with the queue's polls.
        time.sleep(0.1 + number % 7 / 100)
        alone.append(_run(server.client)[0])

    def client(count: int) -> list[tuple[float, bool]]:
        with httpx.Client(base_url=server.url, timeout=90, trust_env=False, verify=False) as own:
            return [_run(own) for _ in range(count)]

    started = time.perf_counter()
    with ThreadPoolExecutor(CLIENTS) as pool:
        shares = [len(range(first, RUNS, CLIENTS)) for first in range(CLIENTS)]
        answers = [answer for part in pool.map(client, shares) for answer in part]
    rate = RUNS / (time.perf_counter() - started)
    cuts = statistics.quantiles([seconds for seconds, _ in answers], n=100)
    return [
        f"{sum(ok for _, ok in answers):,} of {RUNS:,}",
        str(server.log.count("database is locked")),
        f"{rate:.0f}",
        " / ".join(f"{cuts[percent - 1]:.2f}" for percent in (50, 95, 99)) + " s",
        f"{statistics.median(alone) * 1000:.0f} / {max(alone) * 1000:.0f} ms",
        f"{idle:.0%}",
    ]


def rows() -> list[list[str]]:
    table = [
        [
            "database",
            "succeeded",
            "lock errors",
            "runs a second",
            "p50 / p95 / p99",
            "one run alone, median / worst",
            "idle CPU",
        ]
    ]
    for backend in ("sqlite", "postgresql"):
        with (
            tempfile.TemporaryDirectory() as folder,
            scratch_database(backend, Path(folder)) as url,
            Server(url, Path(folder), SLOTS) as server,
        ):
            table.append([backend, *_measure(server)])
    return table
