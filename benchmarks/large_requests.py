"""Small requests that ask for large work: what each costs the API process, and another owner."""

import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import httpx
import psutil

from tests.support import large
from tests.support.databases import scratch_database
from tests.support.keys import create_keys
from tests.support.servers import Server, eventually

_OPEN = {"state": "open", "candidates": ["a", "b", "c"]}
_PAUSE = 0.02
"""Between the other owner's ballots."""
Request = Callable[[], object]


def _requests(api: httpx.Client, key: str) -> Iterator[tuple[str, Request]]:
    """Each case with its name. What is between them is preparation, and is not measured."""

    def stored(election: dict[str, object]) -> str:
        return api.post("/v1/elections", json=election).headers["location"]

    rankings = large.one_name_rankings()
    path, everyone = stored(rankings), {"members": rankings["candidates"], "rule": "av"}
    yield (
        "Evaluate 50,000 members on 6,000 rankings",
        lambda: api.post(f"{path}/evaluations", json=everyone).status_code,
    )
    packed = large.empty_ballots_gzipped()
    yield (
        "Import a gzip of 80 million empty ballots",
        lambda: api.post("/v1/elections/import", content=packed).status_code,
    )
    yield "Store 7,000 points", lambda: api.post("/v1/elections", json=large.points()).status_code
    run = {"election_id": api.get("/v1/elections").json()["items"][0]["id"], "rule": "k-median"}
    yield (
        "Refuse `size: 0` on them",
        lambda: api.post("/v1/committees", json=run | {"size": 0}).status_code,
    )
    done = api.post("/v1/committees?wait=60", json=run | {"size": 2, "time_limit": 1}).json()
    link = api.post(f"/v1/committees/{done['id']}/share").json()["url"]
    yield "View their shared page", lambda: api.get(link).status_code
    api.delete(f"/v1/elections/{run['election_id']}")
    yield (
        "Check one quota on 20,000 candidates",
        lambda: api.post("/v1/committees", json=large.one_quota()).status_code,
    )
    export = stored(large.blank_rankings()) + "/export?format=preflib"

    def abandon_exports() -> str:
        connections = [large.unread_get(str(api.base_url), export, key) for _ in range(45)]
        time.sleep(3)
        for connection in connections:
            connection.close()
        time.sleep(1)
        return "none"

    yield "Abandon 45 PrefLib exports after 3 s", abandon_exports
    box, batch = stored(_OPEN), large.batch()
    yield (
        "Add a million ballots at once",
        lambda: api.post(f"{box}/ballots", content=batch).status_code,
    )
    yield "Close that election", lambda: api.post(f"{box}/close").status_code


def _measure(server: Server, request: Request, vote: Request) -> list[str]:
    process = psutil.Process(server.process.pid)
    # Linux then counts the peak from the present size.
    Path(f"/proc/{process.pid}/clear_refs").write_text("5")
    before, slowest, started = process.memory_info().rss, 0.0, time.perf_counter()
    with ThreadPoolExecutor(1) as pool:
        answer = pool.submit(request)
        while not answer.done():
            asked = time.perf_counter()
            vote()
            slowest = max(slowest, time.perf_counter() - asked)
            time.sleep(_PAUSE)
    seconds = time.perf_counter() - started
    status = Path(f"/proc/{process.pid}/status").read_text()
    rise = max(int(status.split("VmHWM:")[1].split()[0]) * 1024 - before, 0)
    return [f"{answer.result()}, {seconds:.1f} s", f"{rise / 2**20:.0f} MB", f"{slowest:.2f} s"]


def _on(backend: str) -> dict[str, list[str]]:
    with (
        tempfile.TemporaryDirectory() as folder,
        scratch_database(backend, Path(folder)) as url,
        Server(url, Path(folder), workers=2) as server,
    ):
        north, south = create_keys(server, "north", "south")
        eventually(lambda: server.log.count("solver ready") == 2, 180)
        other = server.client
        other.headers.update(large.bearer(south))
        box = other.post("/v1/elections", json=_OPEN).headers["location"]

        def vote() -> None:
            other.post(f"{box}/ballots", json={"ballots": [["a"]]}).raise_for_status()

        with httpx.Client(
            base_url=server.url, headers=large.bearer(north), timeout=600, trust_env=False
        ) as api:
            return {name: _measure(server, each, vote) for name, each in _requests(api, north)}


def rows() -> list[list[str]]:
    sqlite, postgresql = _on("sqlite"), _on("postgresql")
    header = ["request", "its answer", "the API's peak rises by", "another's slowest ballot"]
    return [
        header,
        *(
            [name, *map(" / ".join, zip(sqlite[name], postgresql[name], strict=True))]
            for name in sqlite
        ),
    ]
