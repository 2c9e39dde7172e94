"""`thiele elect`."""

import json
import sys
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import fields
from pathlib import Path
from typing import get_args

from rich.console import Console
from rich.progress import BarColumn, SpinnerColumn, TextColumn, TimeElapsedColumn
from rich.progress import Progress as ProgressBar

from thiele import library
from thiele.analysis.assignment_files import AssignmentFormat, assignment_file
from thiele.analysis.assignments import assign
from thiele.analysis.explanation import explain
from thiele.cli.count import count_lines
from thiele.cli.explanation import explanation_lines
from thiele.cli.files import read_named
from thiele.cli.reading import dry_run_lines
from thiele.cli.sizes import compare_sizes, size_range
from thiele.cli.summary import summary_lines
from thiele.cli.text import plain
from thiele.election.errors import InvalidInput
from thiele.election.request import Request
from thiele.election.result import Progress
from thiele.formats.json_values import choice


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
    names = {field.name for field in fields(Request)} - {"min_size", "wants_fewest"}
    given = {name: getattr(arguments, name) for name in names}
    if (arguments.min_size, arguments.max_size) != (None, None):
        if arguments.size is not None:
            raise InvalidInput("give either --size, or --min-size and --max-size")
        given["size"] = {"min": arguments.min_size, "max": arguments.max_size}
    if sizes := size_range(arguments.size):
        return compare_sizes(reading, given, sizes, arguments)
    request = Request.of(reading.election, **given)
    format = _assignment_format(arguments.assignments)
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
            *summary_lines(reading, request, result),
            *(count_lines(reading.election, result.rounds) if explained and result.rounds else ()),
            *(explanation_lines(explained) if explained else ()),
        ]
        print("\n".join(map(plain, lines)))
    if arguments.certificate:
        Path(arguments.certificate).write_bytes(result.certificate_json)
    if format:
        assigned = assign(reading.election, request, result.members)
        Path(arguments.assignments).write_bytes(assignment_file(assigned, format).content)
    return 0


def _assignment_format(path: str | None) -> AssignmentFormat | None:
    if path is None:
        return None
    formats: tuple[AssignmentFormat, ...] = get_args(AssignmentFormat)
    return choice(Path(path).suffix[1:].lower(), formats, "--assignments: the file's ending")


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
