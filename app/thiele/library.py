"""The calls that a Python program makes."""

import os
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from pathlib import Path
from typing import Any

from thiele.analysis import explanation
from thiele.analysis.assignments import assign
from thiele.election.errors import InvalidInput
from thiele.election.limits import MAX_BYTES
from thiele.election.model import Election, check_candidates
from thiele.election.request import DEFAULT_TIME_LIMIT, Method, Request, Size
from thiele.election.result import Progress, Result
from thiele.election.rules import RuleLike
from thiele.formats import exports
from thiele.formats.exports import ExportFormat
from thiele.formats.files import Companions, read_bytes
from thiele.formats.json_election import parse_election
from thiele.formats.reading import Reading, ReadOptions
from thiele.rules.run import count

Source = str | os.PathLike[str] | bytes
ElectionLike = Election | Reading | Mapping[str, Any] | str | os.PathLike[str]


def read(
    source: Source,
    stakes: Source | None = None,
    filename: str = "",
    *,
    projects: Source | None = None,
    sites: Source | None = None,
    clients: Source | None = None,
    **options: Any,
) -> Reading:
    """Read an election from a path, or from a file's bytes, and say how it was read.

    `options` are the fields of `ReadOptions`, and `stakes` is the `.dat` companion of a PrefLib file.
    `projects` is a second table, with a row for each candidate and its cost. `sites` and `clients`
    are tables with coordinates, capacities, opening costs or demand.
    A file that can be read in two ways raises `Ambiguous`, which names the option that settles it.
    """
    filename = filename or ("" if isinstance(source, bytes) else Path(source).name)
    given = (
        None if each is None else _content(each) for each in (stakes, projects, sites, clients)
    )
    return read_bytes(_content(source), filename, ReadOptions.of(**options), Companions(*given))


def _content(source: Source) -> bytes:
    if isinstance(source, bytes):
        return source
    with Path(source).open("rb") as file:
        return file.read(MAX_BYTES + 1)


def export(election: ElectionLike, format: ExportFormat = "json") -> bytes:
    """The election as a file that reads back with the same `sha256`."""
    return exports.export(as_election(election), format).content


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
    size: Size = None,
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
    quotas: Sequence[Mapping[str, Any]] = (),
    opening_costs: bool = False,
    certificate_format: int | None = 2,
    budget: float | Fraction | str | None = None,
    tie_seed: str | None = None,
    radius: float | Fraction | str | None = None,
    capacities: bool = False,
    on_progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Elect `size` members, and return them with a certificate that has passed an exact check.

    `election` is an `Election`, a dictionary in the API's form, or the path of a file. `size` may
    be left out if the file names one, or be a range such as `{"min": 2, "max": 5}`. `opening_costs`
    adds the members' own costs to the objective. With `certificate_format=1`, the certificate is one
    that the first verifier reads, and the search does without blocks.

    `budget` bounds what the members cost together. With no `size`, the election's `default_budget` is
    spent, unless it names a size. `tie_seed` breaks ties by a lot that anyone can draw again.

    With a `radius`, a client approves the sites that cost at most that, and the `size` may be "fewest".
    With `capacities`, no site serves more weight than its own.

    Bad input raises `InvalidInput`. The result's `warnings` end with those from reading the election,
    without anything quoted from the file.
    """
    parsed = as_election(election)
    request = Request.of(
        parsed,
        size,
        rule,
        method,
        time_limit,
        gap,
        seed,
        include,
        exclude,
        priority,
        max_ties,
        quotas,
        opening_costs,
        certificate_format,
        budget,
        tie_seed,
        radius,
        capacities,
    )
    if request.rule.is_counted:
        return count(parsed, request, on_progress)
    # numba and OR-Tools load only in a process that really solves.
    from thiele.solver.run import solve
    from thiele.solver.warm_up import warm_up, warm_up_sites

    # First, so that loading or compiling kernels never eats the time limit.
    warm_up(1 if request.has_loads or request.seeks_a_cover else request.size)
    if request.has_loads or request.seeks_a_cover:
        warm_up_sites(request.has_loads)
    return solve(parsed, request, on_progress)


def evaluate(
    election: ElectionLike,
    members: Sequence[str],
    rule: RuleLike = "pav",
    budget: float | Fraction | str | None = None,
) -> dict[str, Any]:
    """The exact cost, score and audits of any committee, as the API gives them."""
    return explanation.evaluate(as_election(election), members, rule, budget)


def assignments(
    election: ElectionLike, members: Sequence[str], **terms: Any
) -> list[dict[str, Any]]:
    """Who goes where: `voter`, `candidate`, `cost`, `weight` and `rank`. `terms` are the run's."""
    parsed, request, elected = _with_members(election, members, terms)
    return list(assign(parsed, request, elected).items())


def explain(
    election: ElectionLike, members: Sequence[str], *, compare: bool = False, **terms: Any
) -> dict[str, Any]:
    """Why this committee, as the API gives it. `terms` are the run's, as `elect` takes them."""
    return explanation.explain(*_with_members(election, members, terms), compare)


def _with_members(
    election: ElectionLike, members: Sequence[str], terms: dict[str, Any]
) -> tuple[Election, Request, list[str]]:
    parsed = as_election(election)
    elected = list(check_candidates(parsed, members, "members"))
    size = terms.pop("size", len(elected) if terms.get("budget") is None else {})
    request = Request.of(parsed, size, **terms)
    if not (0 if request.rule.is_counted else request.min_size) <= len(elected) <= request.size:
        raise InvalidInput(f"members: {len(elected)} are named, which does not fit the size")
    return parsed, request, elected
