"""Reading the election that the command line names."""

import sys
from argparse import Namespace
from dataclasses import fields
from pathlib import Path

from thiele.base.limits import MAX_BYTES
from thiele.cli.text import plain
from thiele.formats.reading import Reading, ReadOptions
from thiele.formats.text import decode
from thiele.library import read


def read_named(path: str, arguments: Namespace) -> Reading:
    options = {field.name: getattr(arguments, field.name) for field in fields(ReadOptions)}
    if options["layout"] and not options["layout"].lstrip().startswith(("{", "null")):
        options["layout"] = decode(
            Path(options["layout"].removeprefix("@")).read_bytes(), None
        ).text
    return read(
        sys.stdin.buffer.read(MAX_BYTES + 1) if path == "-" else path,
        arguments.stakes,
        projects=arguments.projects,
        sites=arguments.sites,
        clients=arguments.clients,
        **options,
    )


def read_with_warnings(arguments: Namespace) -> Reading:
    reading = read_named(arguments.file, arguments)
    for warning in reading.election.warnings:
        print(f"warning: {plain(warning)}", file=sys.stderr)
    return reading
