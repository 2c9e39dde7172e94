"""verify.js beside verify.py, each run as a command on the same certificate."""

import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import thiele
from benchmarks.cases import Case
from thiele.certificate.standalone import javascript_verifier, standalone_verifier

_TURNS = 9
"""The two take turns run by run, so that a slow spell of the machine falls on both."""
_CASES = (
    Case("pabulib/Poland_Warszawa_2026.pb", 20),
    Case("pabulib/Poland_Warszawa_2026.pb", None, {"rule": "equal-shares:add1"}),
    Case("blt/edinburgh_2022_ward11.blt", None, {"rule": "stv"}),
    Case("orlib/pmed22.txt", None, {"rule": "k-median"}),
    Case("tsplib/rl1304.tsp", 50, {"rule": "k-median"}),
    Case("towns:10000", 100, {"rule": "k-median", "gap": 1e-2}),
    Case("even_depots:1", 20, {"rule": "k-median", "capacities": True, "gap": 1e-3}),
)


def _turn(programs: list[list[str]], certificate: Path) -> list[float]:
    seconds, outputs = [], set()
    for program in programs:
        started = time.perf_counter()
        run = subprocess.run([*program, certificate], capture_output=True, check=True)
        seconds.append(time.perf_counter() - started)
        outputs.add(run.stdout)
    if len(outputs) > 1:
        raise SystemExit(f"the verifiers disagree: {outputs}")
    return seconds


def rows() -> list[list[str]]:
    table = [["input", "certificate", "verify.js", "verify.py"]]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "verify.js").write_text(javascript_verifier(), encoding="utf-8")
        (folder / "verify.py").write_text(standalone_verifier(), encoding="utf-8")
        programs = [["node", f"{folder}/verify.js"], [sys.executable, "-I", f"{folder}/verify.py"]]
        certificate = folder / "certificate.json"
        for case in _CASES:
            result = thiele.elect(case.load(), case.size, **case.options)
            megabytes = certificate.write_bytes(result.certificate_json) / 1e6
            turns = [_turn(programs, certificate) for _ in range(_TURNS)]
            node, python = map(statistics.median, zip(*turns, strict=True))
            times = [f"{node:.3g} s", f"{python:.3g} s, {python / node:.1f}×"]
            table.append([case.label, f"{megabytes:.2g} MB", *times])
    return table
