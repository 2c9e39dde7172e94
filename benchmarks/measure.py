"""One contender on one case, in a process of its own."""

import multiprocessing
import resource
import statistics
import sys
import time
from dataclasses import dataclass, field
from functools import cache
from multiprocessing.connection import Connection
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks import contenders
from benchmarks.cases import Case
from tests.support.released import RELEASES, unpack_release
from thiele.base.numbers import Indexes, largest
from thiele.election.model import Election
from thiele.objective.costs import Objective
from thiele.request.request import Request

LAST_RELEASE = "last_release"
"""The contender `thiele_exact`, run on the code of the last release."""
_MOST_RUNS = 5
_ENOUGH_SECONDS = 5


@dataclass
class Measurement:
    runs: list[float] = field(default_factory=list)
    """Empty if the contender went over the cap or failed."""
    peak_mb: int = 0
    cost: int | None = None
    members: list[int] = field(default_factory=list)
    note: str = ""

    @property
    def median(self) -> float:
        return statistics.median(self.runs)


def measure(contender: str, case: Case, cap: float) -> Measurement:
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    # The new process takes over this one's import path.
    path = sys.path.copy()
    if contender == LAST_RELEASE:
        contender = "thiele_exact"
        sys.path.insert(0, str(_last_release()[1]))
    process = context.Process(target=_run, args=(contender, case, theirs))
    process.start()
    sys.path[:] = path
    theirs.close()
    try:
        latest: Measurement = ours.recv()
        while not _is_enough(latest) and ours.poll(cap):
            latest = ours.recv()
    except EOFError:
        latest = Measurement(note="failed")
    process.kill()
    process.join()
    return latest


@cache
def _last_release() -> tuple[TemporaryDirectory[str], Path]:
    """The released code, with the folder that holds it for as long as this process runs."""
    folder = TemporaryDirectory()
    return folder, unpack_release(Path(folder.name), RELEASES[-1])


def _is_enough(measurement: Measurement) -> bool:
    return len(measurement.runs) >= _MOST_RUNS or sum(measurement.runs) >= _ENOUGH_SECONDS


def _run(contender: str, case: Case, parent: Connection) -> None:
    election = case.load()
    work = getattr(contenders, contender)(case, election)
    measurement = Measurement()
    parent.send(measurement)
    while not _is_enough(measurement):
        started = time.perf_counter()
        answer = work()
        measurement.runs.append(time.perf_counter() - started)
        if len(measurement.runs) == 1:
            measurement.peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
            measurement.note = answer.note
            if members := sorted(answer.members):
                measurement.members = members
                measurement.cost = _cost(case, election, np.array(members))
        parent.send(measurement)


def _cost(case: Case, election: Election, members: Indexes) -> int | None:
    request = Request.of(election, case.size, **case.options)
    if request.rule.is_counted:
        return None
    if request.wants_fewest:
        return len(members)
    if request.seeks_a_cover:
        rows = election.rows()
        return largest(rows.cost_columns(members).min(axis=1)[rows.weights.numerators > 0])
    return Objective.asked(election, request).cost(members)
