"""Thiele's audits beside abcvoting's `properties`, on abcvoting's own test elections."""

import random
import sys
import time
from dataclasses import dataclass, replace
from pathlib import Path

import yaml

import thiele
from benchmarks.cases import DATA
from thiele.analysis.axioms import AXIOMS, TITLES, AuditRequest, audit

_RULES = ("pav", "av", "cc", "seqphragmen")
"""Their winners, which the files list, differ in the axioms that they satisfy."""
_RANDOM_COMMITTEES = 2
"""For each file, so that failures are compared too."""


@dataclass
class _Tally:
    compared: int = 0
    failing: int = 0
    disagreements: int = 0
    unknowns: int = 0
    on_solver: int = 0
    ours: float = 0
    theirs: float = 0

    def cells(self) -> list[str]:
        counts = (self.compared, self.failing, self.disagreements, self.unknowns, self.on_solver)
        times = [f"{self.ours:.3g} s", f"{self.theirs:.3g} s, {self.theirs / self.ours:.2g}×"]
        return [*(f"{count:,}" for count in counts), *times]


def _committees(path: Path) -> list[tuple[int, ...]]:
    given = yaml.load(path.read_text(encoding="utf-8"), yaml.CSafeLoader)
    winners = [
        each["result"][0]
        for each in given["compute"]
        if each["rule_id"] in _RULES and each.get("result")
    ]
    rng, candidates = random.Random(path.name), range(given["num_cand"])
    drawn = [rng.sample(candidates, given["committeesize"]) for _ in range(_RANDOM_COMMITTEES)]
    return sorted({tuple(sorted(committee)) for committee in winners + drawn})


def _compare(path: Path, tallies: dict[str, _Tally], cap: float) -> None:
    """Each side reads the file itself, and is asked for one axiom at a time, in turn."""
    from abcvoting import fileio, properties

    election = thiele.read(path).election
    profile, *_ = fileio.read_abcvoting_yaml_file(str(path))
    for committee in _committees(path):
        members = [str(candidate) for candidate in committee]
        for axiom, tally in tallies.items():
            unmerged = replace(election)  # So that merging the ballots is timed too.
            started = time.perf_counter()
            request = AuditRequest.of(unmerged, members, [axiom], time_limit=cap)
            ours = audit(unmerged, request)[axiom]
            between = time.perf_counter()
            theirs = properties.check(axiom, profile, committee)
            tally.theirs += time.perf_counter() - between
            tally.ours += between - started
            tally.compared += 1
            tally.failing += ours["holds"] is False
            tally.unknowns += ours["holds"] is None
            tally.on_solver += ours["basis"] == "solver"
            if ours["holds"] not in (None, theirs):
                tally.disagreements += 1
                print(f"{path.name}, {committee}: {ours['reason']}", file=sys.stderr)


def rows(cap: float) -> list[list[str]]:
    """`cap` is the time limit of each of our audits. abcvoting's checks take none."""
    # Loaded now, as abcvoting loads Gurobi on import, so that neither side is timed for that.
    from thiele.base import cp_sat, glop  # noqa: F401

    paths = sorted((DATA / "abcvoting").glob("*.abc.yaml"))
    if not paths:
        raise SystemExit(f"no elections in {DATA / 'abcvoting'}")
    _compare(paths[0], {axiom: _Tally() for axiom in AXIOMS}, cap)
    tallies = {axiom: _Tally() for axiom in AXIOMS}
    for path in paths:
        _compare(path, tallies, cap)
    counts = ["committees", "that fail", "disagreements", "unknown", "on the solver's word"]
    header = ["axiom", *counts, "Thiele", "abcvoting with Gurobi"]
    return [header, *([TITLES[axiom], *tally.cells()] for axiom, tally in tallies.items())]
