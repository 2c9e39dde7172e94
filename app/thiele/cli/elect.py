"""`thiele elect`."""

import json
from argparse import Namespace
from pathlib import Path
from typing import get_args

from thiele.analysis.assignment_files import AssignmentFormat, assignment_file
from thiele.analysis.assignments import assign
from thiele.analysis.tally import tallied
from thiele.base.errors import InvalidInput
from thiele.certificate.record import announcement, question, record_json
from thiele.cli.count import count_lines
from thiele.cli.explanation import explanation_lines
from thiele.cli.files import read_with_warnings
from thiele.cli.reading import dry_run_lines
from thiele.cli.sizes import compare_sizes, size_range
from thiele.cli.summary import figure_lines, summary_lines
from thiele.cli.text import plain
from thiele.cli.waiting import INTERRUPTED, Interruption, progress_bar
from thiele.election.model import choice
from thiele.library.electing import run
from thiele.request.request import Request
from thiele.request.result import Progress
from thiele.request.terms import TERMS


def elect(arguments: Namespace) -> int:
    for flag in ("certificate", "record"):
        if getattr(arguments, flag) == "":
            raise InvalidInput(f"--{flag}: the file's name is empty")
    reading = read_with_warnings(arguments)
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
    given = {name: getattr(arguments, name) for name in TERMS}
    if (arguments.min_size, arguments.max_size) != (None, None):
        if arguments.size is not None:
            raise InvalidInput("give either --size, or --min-size and --max-size")
        given["size"] = {"min": arguments.min_size, "max": arguments.max_size}
    if sizes := size_range(arguments.size):
        return compare_sizes(reading, given, sizes, arguments)
    request = Request.of(reading.election, **given)
    format = _assignment_format(arguments.assignments)
    with progress_bar(request.time_limit) as show, Interruption() as interruption:

        def on_progress(progress: Progress) -> None:
            show(progress)
            # A counted rule has no result until it ends, so Ctrl-C just ends the command.
            if not request.rule.is_counted:
                interruption.catch_the_next()

        result = run(
            reading.election, request, on_progress=on_progress, should_stop=interruption.has_come
        )
    explained = None
    if arguments.explain and not interruption.has_come():
        from thiele.analysis.explanation import explain

        explained = explain(reading.election, request, list(result.members), compare=True)
    if arguments.json:
        print(json.dumps(result.to_json() | ({"explanation": explained} if explained else {})))
    else:
        finished = tallied(reading.election, request.to_json(), result.to_json())
        lines = list(summary_lines(reading, request, result, finished, in_full=bool(explained)))
        if explained:
            lines += [*count_lines(finished), *explanation_lines(explained, finished)]
        lines += ["", *figure_lines(reading.election, request, result)]
        print("\n".join(map(plain, lines)))
    if arguments.certificate:
        Path(arguments.certificate).write_bytes(result.certificate_json)
    if arguments.record:
        election = reading.election
        announced = announcement(
            election.name, [question(election.name, election.summary(), request.to_json())]
        )
        Path(arguments.record).write_bytes(record_json(announced, [result.certificate_json]))
    if format:
        assigned = assign(reading.election, request, result.members)
        Path(arguments.assignments).write_bytes(assignment_file(assigned, format).content)
    return INTERRUPTED if interruption.has_come() else 0


def _assignment_format(path: str | None) -> AssignmentFormat | None:
    if path is None:
        return None
    formats: tuple[AssignmentFormat, ...] = get_args(AssignmentFormat)
    return choice(Path(path).suffix[1:].lower(), formats, "--assignments: the file's ending")
