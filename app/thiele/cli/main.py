"""The entry point of the `thiele` command. A subcommand's module is imported only when it runs."""

import atexit
import gc
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from thiele.base.errors import Ambiguous, ThieleError
from thiele.base.loading import off_the_clock, told_once_of_compiling
from thiele.cli.text import plain


def main(argv: Sequence[str] | None = None) -> int:
    with off_the_clock():
        from thiele.cli.arguments import check_numbers, make_parser

    arguments = make_parser().parse_args(argv)
    if argv is None and arguments.module == "elect":
        # At its exit, Python searches all objects for garbage, which can take as long as a run.
        atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        check_numbers(arguments)
        with off_the_clock():
            command = getattr(import_module(f"thiele.cli.{arguments.module}"), arguments.function)
        with told_once_of_compiling(_say_compiling):
            return int(command(arguments))
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (ThieleError, OSError) as error:
        flag = (
            f" The flag is --{error.option.replace('_', '-')}."
            if isinstance(error, Ambiguous)
            else ""
        )
        print(f"thiele: {plain(str(error))}{flag}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130


def _say_compiling() -> None:
    print(
        "thiele: compiling the parts of the solver that this run needs; later runs reuse them",
        file=sys.stderr,
    )
