"""The wait for a first committee, with and without compiled kernels on disk, beside the last release."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from tests.support.data import DATA, ROOT
from tests.support.released import RELEASES, unpack_release
from tests.support.runs import SMALL
from tests.support.servers import Server, eventually

_FILES = (
    ("pabulib/France_Toulouse_2024.pb", 20),
    ("pabulib/Hungary_Budapest_2024.pb", 20),
    ("orlib/pmed10.txt", 5),
)
"""Each with its seats. The last is a graph, which needs compiled kernels."""
_TURNS = 5
_IMPORT_ALL = "import thiele.cli.elect, thiele.cli.serve, thiele.cli.worker, thiele.solver.warm_up"


def _variables(code: Path, kernels: Path) -> dict[str, str]:
    """Python keeps its own compiled modules, as it does in any installation."""
    return {"PYTHONPATH": str(code), "NUMBA_CACHE_DIR": str(kernels), "PYTHONDONTWRITEBYTECODE": ""}


def _seconds(variables: dict[str, str], *arguments: str) -> float:
    started = time.perf_counter()
    line = [sys.executable, *arguments]
    subprocess.run(line, env=os.environ | variables, check=True, capture_output=True)
    return time.perf_counter() - started


def _in_turns(sides: list[dict[str, str]], *arguments: str) -> list[float]:
    turns = [[_seconds(side, *arguments) for side in sides] for _ in range(_TURNS)]
    return [statistics.median(column) for column in zip(*turns, strict=True)]


def _first_request(code: Path, folder: Path) -> float:
    """From the first 200 of /readyz to the README's answer."""
    folder.mkdir()
    env = _variables(code, folder / "kernels")
    with Server(f"sqlite:///{folder}/t.db", folder, workers=2, env=env) as server:
        eventually(lambda: server.client.get("/readyz").is_success, pause=0.01)
        started = time.perf_counter()
        answer = server.client.post("/v1/committees?wait=60", json=SMALL).json()
        assert answer["status"] == "succeeded", answer
        return time.perf_counter() - started


def _row(label: str, seconds: list[float]) -> list[str]:
    ours, released = seconds
    return [label, f"{ours:.2f} s", f"{released:.2f} s", f"{released / ours:.1f}×"]


def rows(cap: float) -> list[list[str]]:
    """The release is not capped, since its compiling is what is measured."""
    table = [["wait", "now", "last release", "sooner by"]]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        codes = ROOT / "app", unpack_release(folder, RELEASES[-1])

        def new_installations(label: str) -> list[dict[str, str]]:
            return [_variables(code, folder / f"{label}-{at}") for at, code in enumerate(codes)]

        sides = new_installations("imports")
        for side in sides:
            _seconds(side, "-c", _IMPORT_ALL)
        table.append(_row("`import thiele`", _in_turns(sides, "-c", "import thiele")))
        table.append(_row("`thiele --help`", _in_turns(sides, "-m", "thiele", "--help")))
        for file, seats in _FILES:
            path = DATA / file
            sides = new_installations(path.stem)
            label = f"`thiele elect` {path.stem}, k = {seats}"
            command = "-m", "thiele", "elect", str(path), "-k", str(seats)
            first = [_seconds(side, *command) for side in sides]
            table.append(_row(f"{label}, new installation", first))
            table.append(_row(f"{label}, later", _in_turns(sides, *command)))
        served = [_first_request(code, folder / f"served-{at}") for at, code in enumerate(codes)]
        table.append(
            _row("The README's request once the service is ready, new installation", served)
        )
    return table
