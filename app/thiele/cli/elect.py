"""`thiele elect`."""

import json
import sys
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import fields
from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, SpinnerColumn, TextColumn, TimeElapsedColumn
from rich.progress import Progress as ProgressBar

from thiele import library
from thiele.analysis.explanation import explain
from thiele.analysis.wording import money
from thiele.cli.count import count_lines
from thiele.cli.explanation import explanation_lines
from thiele.cli.files import read_named
from thiele.cli.reading import dry_run_lines, reading_lines
from thiele.cli.text import plain
from thiele.election.cautions import public_warnings
from thiele.election.errors import InvalidInput
from thiele.election.model import Election
from thiele.election.promises import promise_of_result
from thiele.election.request import Request
from thiele.election.result import Progress, Result
from thiele.formats.reading import Reading


def elect(arguments: Namespace) -> int:
    if arguments.certificate == "":
        raise InvalidInput("--certificate: the file's name is empty")
    reading = read_named(arguments.file, arguments)
    for warning in reading.election.warnings:
        print(f"warning: {plain(warning)}", file=sys.stderr)
    if arguments.dry_run:
        described = reading.to_json() | {
            "candidates": reading.election.ids,
            "sha256": reading.election.sha256,
        }
        print(
            json.dumps(described)
            if arguments.json
            else "\n".join(map(plain, dry_run_lines(reading)))
        )
        return 0
    names = {field.name for field in fields(Request)} - {"min_size"}
    given = {name: getattr(arguments, name) for name in names}
    if (arguments.min_size, arguments.max_size) != (None, None):
        if arguments.size is not None:
            raise InvalidInput("give either --size, or --min-size and --max-size")
        given["size"] = {"min": arguments.min_size, "max": arguments.max_size}
    request = Request.of(reading.election, **given)
    with _progress_bar(request.time_limit) as show:
        result = library.elect(reading, **request.to_json(), on_progress=show)
    explained = (
        explain(reading.election, request, list(result.members), compare=True)
        if arguments.explain
        else None
    )
    if arguments.json:
        print(json.dumps(result.to_json() | ({"explanation": explained} if explained else {})))
    else:
        lines = [
            *_summary(reading, request, result),
            *(count_lines(reading.election, result.rounds) if explained and result.rounds else ()),
            *(explanation_lines(explained) if explained else ()),
        ]
        print("\n".join(map(plain, lines)))
    if arguments.certificate:
        Path(arguments.certificate).write_bytes(result.certificate_json)
    return 0


@contextmanager
def _progress_bar(time_limit: float) -> Iterator[Callable[[Progress], None]]:
    columns = SpinnerColumn(), BarColumn(), TimeElapsedColumn(), TextColumn("{task.description}")
    with ProgressBar(
        *columns, console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty()
    ) as bar:
        task = bar.add_task("loading the solver (the first run compiles it)", total=time_limit)

        def show(progress: Progress) -> None:
            gap = f", gap {progress.ratio - 1:.4%}" if progress.ratio else ""
            text = f"cost {progress.cost:,.8g}, bound {progress.lower_bound:,.8g}{gap}"
            bar.update(
                task, completed=progress.seconds, description=text if progress.cost else "counting"
            )

        yield show


def _summary(reading: Reading, request: Request, result: Result) -> Iterator[str]:
    names = {candidate.id: candidate.name for candidate in reading.election.candidates}
    yield from reading_lines(reading)
    yield ""
    yield f"Committee of {len(result.members)} under {request.rule}:"
    width = max(map(len, result.members), default=0)
    for member in result.members:
        yield f"  {member:{width}}  {names[member] if names[member] != member else ''}".rstrip()
    conditions = list(_conditions(request))
    yield from conditions
    yield ""
    kind = reading.election.kind
    has_budget = request.budget is not None
    yield promise_of_result(request.rule.family, kind, result.optimal, bool(conditions), has_budget)
    yield ""
    yield from _figures(reading.election, request, result)
    yield ""
    yield _verdict(result, " that meets the conditions" if conditions or has_budget else "")
    # The warnings from reading went to standard error already, in full.
    printed = public_warnings(reading.election.warnings)
    yield from (warning for warning in result.warnings if warning not in printed)
    for tie in result.ties or ():
        yield f"  {', '.join(tie)}"


def _figures(election: Election, request: Request, result: Result) -> Iterator[str]:
    if result.spent is not None:
        budget = (
            "" if request.budget is None else f" of {money(str(request.budget), election.unit)}"
        )
        yield f"Spent        {money(result.spent, election.unit)}{budget}"
    if result.cost is not None:
        exact = str(result.cost_exact)
        is_short = "/" in exact[:40] and len(exact) < 60
        yield f"Cost         {result.cost:,.12g}" + (f" (exactly {exact})" if is_short else "")
        yield f"Lower bound  {result.lower_bound:,.12g}"
    if result.score is not None:
        yield f"Score        {result.score:,.12g}"
    yield f"Time         {result.seconds:.3f} s"
    yield f"Election     sha256 {election.sha256}"
    yield f"Question     sha256 {result.question_sha256}"


def _verdict(result: Result, allowed: str) -> str:
    if result.rounds is not None:
        return "Counted in exact arithmetic, and recounted by the verifier."
    if result.optimal:
        return f"Proved optimal: no other committee{allowed} costs less."
    within = "has no proved ratio"
    if result.ratio:
        within = f"costs at most {result.ratio - 1:.4%} more than the best{allowed}"
    return f"Not proved optimal: this committee {within} (stopped by {result.stopped_by})."


def _conditions(request: Request) -> Iterator[str]:
    if request.has_free_size and request.budget is None:
        yield f"Could have from {request.min_size} to {request.size} members."
    if request.opening_costs:
        yield "The members' own costs are part of the cost."
    if request.include:
        yield f"Had to be members: {', '.join(request.include)}"
    if request.exclude:
        yield f"Could not be members: {', '.join(request.exclude)}"
    for quota in request.quotas:
        yield f"From {quota.min} to {quota.max} of: {', '.join(quota.candidates)}"
        if quota.bounds_spending:
            most = "any amount" if quota.max_spend is None else quota.max_spend
            yield f"  which had to cost from {quota.min_spend} to {most}"
