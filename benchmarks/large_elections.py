"""A million ballots through the service, from the start of the upload to the stored proof."""

import gc
import io
import json
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import httpx
import orjson

from benchmarks.cases import Case
from benchmarks.measure import measure
from tests.support.databases import scratch_database
from tests.support.servers import Server
from thiele import Election

BALLOTS = 1_000_000
_CASE = Case(f"clustered:{BALLOTS}", 100, {"gap": 1e-4})
_TERMS = {"size": _CASE.size, **_CASE.options}
_LIBRARY_CAP = 600

Route = Callable[[httpx.Client, bytes], dict[str, Any]]
"""Sends an election's JSON, and returns the run on it.

Bodies go as files: httpx would copy the rest of a `bytes` body after each write to the socket.
"""


class _Way(NamedTuple):
    name: str
    route: Route
    body: bytes


def _answer(response: httpx.Response) -> dict[str, Any]:
    return dict(response.raise_for_status().json())


def _run_on(api: httpx.Client, stored: httpx.Response) -> dict[str, Any]:
    return _answer(api.post("/v1/committees", json=_TERMS | {"election_id": _answer(stored)["id"]}))


def _stored(api: httpx.Client, body: bytes) -> dict[str, Any]:
    return _run_on(api, api.post("/v1/elections", content=io.BytesIO(body)))


def _imported(api: httpx.Client, body: bytes) -> dict[str, Any]:
    return _run_on(
        api, api.post("/v1/elections/import", files={"file": ("large.json", io.BytesIO(body))})
    )


def _inline(api: httpx.Client, body: bytes) -> dict[str, Any]:
    request = b'%s,"election":%s}' % (orjson.dumps(_TERMS)[:-1], body)
    return _answer(api.post("/v1/committees", content=io.BytesIO(request)))


def _ways(election: Election) -> list[_Way]:
    """Every way gives the same ballots the same weight, so the solver has the same work."""
    assert election.ballots is not None
    positions = election.ballots.entries.reshape(BALLOTS, -1)
    numbers = (positions + 1).tolist()
    texts = [[election.ids[position] for position in row] for row in positions.tolist()]

    def body(ballots: list[Any], spaces: bool = False) -> bytes:
        document = {"candidates": election.ids, "ballots": ballots}
        return json.dumps(document).encode() if spaces else orjson.dumps(document)

    objects = body([{"approves": row} for row in texts])
    named = [
        {"approves": row, "count": 2, "weight": 0.5, "voter": f"voter {number}"}
        for number, row in enumerate(texts)
    ]
    return [
        _Way("lists of text", _stored, body(texts)),
        _Way("lists of numbers, with spaces", _stored, body(numbers, spaces=True)),
        _Way("objects", _stored, objects),
        _Way("objects, inline in the run", _inline, objects),
        _Way("objects, as a file", _imported, objects),
        _Way("objects with count, weight and voter, with spaces", _stored, body(named, True)),
    ]


def _orjson_seconds(body: bytes) -> float:
    """At its best: garbage collection would make it several times slower."""
    gc.disable()
    started = time.perf_counter()
    document = orjson.loads(body)
    seconds = time.perf_counter() - started
    del document
    gc.enable()
    return seconds


def _service_seconds(backend: str, ways: list[_Way], sha256: str) -> Iterator[float]:
    with (
        tempfile.TemporaryDirectory() as folder,
        scratch_database(backend, Path(folder)) as url,
        Server(url, Path(folder)) as server,
    ):
        server.logged("solver ready")
        for way in ways:
            started = time.perf_counter()
            run = way.route(server.client, way.body)
            while run["status"] in ("queued", "running"):
                run = _answer(server.client.get(f"/v1/committees/{run['id']}?wait=60"))
            seconds = time.perf_counter() - started
            if (run["status"], run["election_sha256"]) != ("succeeded", sha256):
                raise SystemExit(f"{way.name}: the run failed, or counted other ballots")
            yield seconds


def rows() -> list[list[str]]:
    """The ratio is to the library's time from memory plus orjson's time on the same JSON."""
    library = measure("thiele_exact", _CASE, _LIBRARY_CAP).median
    election = _CASE.load()
    ways = _ways(election)
    times = [list(_service_seconds(on, ways, election.sha256)) for on in ("sqlite", "postgresql")]
    table = [["ballots as", "size", "library", "orjson", "SQLite", "PostgreSQL"]]
    for way, *served in zip(ways, *times, strict=True):
        parsing = _orjson_seconds(way.body)
        cells = [f"{each:.1f} s, {each / (library + parsing):.1f}×" for each in served]
        size = f"{len(way.body) / 1e6:.0f} MB"
        table.append([way.name, size, f"{library:.2f} s", f"{parsing:.2f} s", *cells])
    return table
