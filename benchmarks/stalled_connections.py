"""Peers that stall and processes that are lost: another owner's slowest ballot meanwhile."""

import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

import httpx
import psutil

from tests.support import large
from tests.support.databases import scratch_database
from tests.support.released import RELEASES, unpack_release, variables
from tests.support.servers import Server, eventually
from tests.support.stalls import CROWD, Scene, trickle

_SECONDS = 3
"""Ballots are cast for this long during each stall, and a ballot is given up after this long."""
_PAUSE = 0.05
_READERS, _ANSWER_MB = 12, 50

Stall = Callable[[Scene], AbstractContextManager[Callable[[], str]]]
"""Holds a stall during its block, and gives a function that says what came of it."""


def _crowd(kind: str, *, trickles: bool = False) -> Stall:
    @contextmanager
    def stall(scene: Scene) -> Iterator[Callable[[], str]]:
        before = scene.server.log_path.stat().st_size
        with scene.crowd(scene.openings()[kind]) as crowd, ThreadPoolExecutor(1) as pool:
            for _ in range(2 * _SECONDS if trickles else 0):
                pool.submit(trickle, crowd)
                pool.submit(time.sleep, 0.5)
            yield lambda: f"{(scene.server.log_path.stat().st_size - before) / 1e6:.1f} MB of log"

    return stall


@contextmanager
def _stopped_readers(scene: Scene) -> Iterator[Callable[[], str]]:
    process, request = psutil.Process(scene.server.process.pid), scene.large_answer(_ANSWER_MB)
    before = process.memory_info().rss
    with scene.crowd(request, _READERS) as readers:
        for each in readers:
            each.recv(1)
        yield lambda: f"{(process.memory_info().rss - before) / 2**20:.0f} MB held"


@contextmanager
def _killed_process(scene: Scene) -> Iterator[Callable[[], str]]:
    stored = scene.api.post("/v1/elections", json=large.blank_rankings(30_000)).headers["location"]
    eventually(lambda: not large.request_processes(scene.server))
    with ThreadPoolExecutor(1) as pool:
        export = pool.submit(scene.api.get, f"{stored}/export?format=preflib")
        [process] = eventually(lambda: large.request_processes(scene.server))
        time.sleep(0.2)
        process.kill()
        yield lambda: f"status {export.result().status_code}"


@contextmanager
def _lost_fork_server(scene: Scene) -> Iterator[Callable[[], str]]:
    [fork_server] = scene.server.children()
    fork_server.suspend()
    with ThreadPoolExecutor(1) as pool:
        upload = pool.submit(scene.api.post, "/v1/elections", json=large.points(500))
        time.sleep(1)
        fork_server.kill()
        yield lambda: f"status {upload.result().status_code}"


_STALLS: dict[str, Stall] = {
    f"{CROWD:,} silent connections": _crowd("silent"),
    f"{CROWD:,} half-sent heads": _crowd("half a head"),
    f"{CROWD:,} half-sent bodies": _crowd("half a body"),
    f"{CROWD:,} trickled bodies": _crowd("half a body", trickles=True),
    f"{CROWD:,} idle kept connections": _crowd("idle after an answer"),
    f"{CROWD:,} readers of a script who stop": _crowd("not reading a file"),
    f"{_READERS} readers of {_ANSWER_MB} MB who stop": _stopped_readers,
    "A request's process is killed": _killed_process,
    "The fork server dies with a request": _lost_fork_server,
}


def _slowest_ballot(scene: Scene) -> str:
    slowest, end = 0.0, time.perf_counter() + _SECONDS
    while (asked := time.perf_counter()) < end:
        try:
            scene.vote(_SECONDS)
        except httpx.TimeoutException:
            return f"over {_SECONDS} s"
        except httpx.HTTPError:
            return "failed"
        slowest = max(slowest, time.perf_counter() - asked)
        time.sleep(_PAUSE)
    return f"{slowest:.2f} s"


def _measure(stall: Stall, backend: str, env: dict[str, str] | None) -> str:
    """Each stall gets a new server, since the release is slow to recover from some."""
    with (
        tempfile.TemporaryDirectory() as folder,
        scratch_database(backend, Path(folder)) as url,
        Server(url, Path(folder), workers=0, env=env) as server,
    ):
        scene = Scene(server)
        scene.vote()
        with stall(scene) as outcome:
            return f"{_slowest_ballot(scene)}, {outcome()}"


def rows() -> list[list[str]]:
    """Each cell has another owner's slowest ballot, and what came of the stall."""
    table = [["stall", "SQLite", "PostgreSQL", "released, SQLite", "released, PostgreSQL"]]
    with tempfile.TemporaryDirectory() as folder:
        released = variables(unpack_release(Path(folder), RELEASES[-1]))
        columns = [(on, env) for env in (None, released) for on in ("sqlite", "postgresql")]
        for name, stall in _STALLS.items():
            table.append([name, *(_measure(stall, *column) for column in columns)])
    return table
