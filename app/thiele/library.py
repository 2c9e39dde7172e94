"""The calls that a Python program makes."""

import os
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from pathlib import Path
from typing import Any

from thiele.election.limits import MAX_BYTES
from thiele.election.model import Election
from thiele.election.request import DEFAULT_TIME_LIMIT, Method, Request
from thiele.election.result import Progress, Result
from thiele.election.rules import RuleLike
from thiele.formats.files import read_bytes
from thiele.formats.json_election import parse_election
from thiele.formats.reading import Reading, ReadOptions

ElectionLike = Election | Reading | Mapping[str, Any] | str | os.PathLike[str]


def read(source: str | os.PathLike[str] | bytes, **options: Any) -> Reading:
    """Read an election from a path, or from a file's bytes. `options` are those of `ReadOptions`."""
    if isinstance(source, bytes):
        return read_bytes(source, "", ReadOptions(**options))
    with Path(source).open("rb") as file:
        return read_bytes(file.read(MAX_BYTES + 1), Path(source).name, ReadOptions(**options))


def as_election(given: ElectionLike) -> Election:
    if isinstance(given, Election):
        return given
    if isinstance(given, Reading):
        return given.election
    if isinstance(given, str | os.PathLike):
        return read(given).election
    return parse_election(given)


def elect(
    election: ElectionLike,
    size: int | None = None,
    *,
    rule: RuleLike = "pav",
    method: Method = "exact",
    time_limit: float = DEFAULT_TIME_LIMIT,
    gap: float | Fraction | str = 0,
    seed: int | str = 0,
    include: Sequence[str] = (),
    exclude: Sequence[str] = (),
    priority: Sequence[str] = (),
    max_ties: int | None = None,
    on_progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Elect `size` members, and return them with a certificate that has passed an exact check.

    `election` is an `Election`, a dictionary in the API's form, or the path of a file. `size` may
    be left out if the file names one. Bad input raises `InvalidInput`.
    """
    parsed = as_election(election)
    request = Request.of(
        parsed, size, rule, method, time_limit, gap, seed, include, exclude, priority, max_ties
    )
    # numba and OR-Tools load only in a process that really solves.
    from thiele.solver.run import solve

    return solve(parsed, request, on_progress)
