"""Reading large tables, beside the first release."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from tests.support.released import unpack_release

BALLOTS = 500_000
_NAMES = [f"Candidate {letter}" for letter in "ABCDEFGHIJKLMNOPQRST"]
_PROGRAM = """
import resource, sys, time, thiele
peak = lambda: resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024
before, started = peak(), time.perf_counter()
reading = thiele.read(sys.argv[1], kind=sys.argv[2])
reading.to_json()
print(time.perf_counter() - started, peak() - before, reading.election.sha256)
"""


def _files() -> Iterator[tuple[str, str, list[str]]]:
    """Each with its name and its kind."""
    rng = np.random.default_rng(0)
    voters = [f"voter {number}" for number in range(BALLOTS)]

    def table(titles: list[str], cells: np.ndarray) -> list[str]:
        rows = (",".join([voter, *row]) for voter, row in zip(voters, cells.tolist(), strict=True))
        return [",".join(["Voter", *titles]), *rows]

    ticks = rng.random((BALLOTS, 20)) < 0.2
    yield "20 columns of x", "approval", table(_NAMES, np.where(ticks, "x", ""))
    yield "20 columns of 0 and 1", "approval", table(_NAMES, np.where(ticks, "1", "0"))
    chosen = np.array(_NAMES)[np.argsort(rng.random((BALLOTS, 20)), axis=1)[:, :3]]
    yield "three choices", "ranking", table(["1st choice", "2nd choice", "3rd choice"], chosen)
    lists = np.array([[f'"{", ".join(sorted(row))}"'] for row in chosen.tolist()])
    yield "a list of ticked names", "approval", table(["Who should serve?"], lists)
    yield (
        "8 columns of scores",
        "utility",
        table(_NAMES[:8], rng.integers(0, 6, (BALLOTS, 8)).astype(str)),
    )


def _read(path: Path, kind: str, code: Path | None) -> tuple[float, float, str]:
    """Seconds, the rise in peak memory as a multiple of the file's size, and the hash."""
    env = os.environ | ({"PYTHONPATH": str(code)} if code else {})
    # Through a shell that forks, since a child of this large process would start with its peak.
    shell = ["sh", "-c", '"$@"; exit $?', "sh"]
    line = [*shell, sys.executable, "-P", "-c", _PROGRAM, str(path), kind]
    seconds, memory, sha256 = subprocess.check_output(line, env=env, text=True).split()
    return float(seconds), int(memory) / path.stat().st_size, sha256


def rows() -> list[list[str]]:
    found = [["table", "size", "time", "memory ÷ size", "first release: time", "memory ÷ size"]]
    with tempfile.TemporaryDirectory() as folder:
        released, path = unpack_release(Path(folder)), Path(folder) / "ballots.csv"
        for name, kind, lines in _files():
            path.write_text("\n".join(lines))
            ours, theirs = _read(path, kind, None), _read(path, kind, released)
            assert ours[2] == theirs[2], f"the two read {name} differently"
            found.append(
                [
                    name,
                    f"{path.stat().st_size / 1e6:.0f} MB",
                    f"{ours[0]:.2f} s",
                    f"{ours[1]:.1f}",
                    f"{theirs[0] / ours[0]:.1f}×",
                    f"{theirs[1]:.0f}",
                ]
            )
    return found
