"""PAV on the city elections, beside the first release."""

import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.cases import CITIES, DATA
from tests.support.released import unpack_release

_TURNS = 60
"""The two take turns run by run, so that a slow spell of the machine falls on both."""
_PROGRAM = """
import dataclasses, functools, sys, time, thiele
read = functools.cache(thiele.read)
for path in sys.stdin:
    election = dataclasses.replace(read(path.strip()).election)
    started = time.perf_counter()
    thiele.elect(election, 20)
    print(time.perf_counter() - started, flush=True)
"""


def _started(code: Path | None) -> subprocess.Popen[str]:
    env = os.environ | ({"PYTHONPATH": str(code)} if code else {})
    line, pipe = [sys.executable, "-P", "-c", _PROGRAM], subprocess.PIPE
    return subprocess.Popen(line, env=env, text=True, stdin=pipe, stdout=pipe)


def _seconds(process: subprocess.Popen[str], city: str) -> float:
    assert process.stdout is not None
    print(DATA / "pabulib" / f"{city}.pb", file=process.stdin, flush=True)
    return float(process.stdout.readline())


def rows() -> list[list[str]]:
    table, ratios = [["input, k = 20", f"median of {_TURNS} runs", "first release"]], []
    with (
        tempfile.TemporaryDirectory() as folder,
        _started(None) as ours,
        _started(unpack_release(Path(folder))) as theirs,
    ):
        for city in CITIES:
            turns = [(_seconds(ours, city), _seconds(theirs, city)) for _ in range(_TURNS)]
            new, old = map(statistics.median, zip(*turns, strict=True))
            ratios.append(old / new)
            table.append([city, f"{new:.3g} s", f"{ratios[-1]:.2f}×"])
    return [*table, ["geometric mean", "", f"{statistics.geometric_mean(ratios):.2f}×"]]
