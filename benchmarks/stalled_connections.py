"""Peers that stall and processes that are lost: another owner's slowest ballot meanwhile."""

import tempfile
import threading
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

_BALLOTS, _PAUSE = 30, 0.1
_CAP = 10
"""A ballot is given up after this many seconds."""
_READERS, _ANSWER_MB = 12, 50

Stall = Callable[[Scene], AbstractContextManager[Callable[[], str]]]
"""Holds a stall during its block, and gives a function that says what came of it."""


def _crowd(kind: str, *, trickles: bool = False) -> Stall:
    @contextmanager
    def stall(scene: Scene) -> Iterator[Callable[[], str]]:
        log = scene.server.log_path
        before = log.stat().st_size
        ended = threading.Event()
        with scene.crowd(scene.openings()[kind]) as crowd, ThreadPoolExecutor(1) as pool:

            def keep_trickling() -> None:
                while trickles and not ended.wait(0.5):
                    trickle(crowd)

            pool.submit(keep_trickling)
            try:
                yield lambda: f"{(log.stat().st_size - before) / 1e6:.1f} MB of log"
            finally:
                ended.set()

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


def _ballots(scene: Scene) -> str:
    """The first ballot queues behind the stalled requests themselves, so it is shown apart."""
    times: list[float] = []
    for _ in range(_BALLOTS):
        asked = time.perf_counter()
        try:
            scene.vote(_CAP)
        except httpx.TimeoutException:
            return f"over {_CAP} s"
        except httpx.HTTPError:
            return "failed"
        times.append(time.perf_counter() - asked)
        time.sleep(_PAUSE)
    return f"{times[0]:.2f} s, then {max(times[1:]):.2f} s"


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
            return f"{_ballots(scene)}; {outcome()}"


def rows() -> list[list[str]]:
    """Each cell has another owner's first ballot, the slowest later one, and what came of the stall."""
    table = [["stall", "SQLite", "PostgreSQL", "released, SQLite", "released, PostgreSQL"]]
    with tempfile.TemporaryDirectory() as folder:
        released = variables(unpack_release(Path(folder), RELEASES[-1]))
        columns = [(on, env) for env in (None, released) for on in ("sqlite", "postgresql")]
        for name, stall in _STALLS.items():
            table.append([name, *(_measure(stall, *column) for column in columns)])
    return table
