"""The command. A subcommand's module loads only when it runs."""

import os
import sys
from collections.abc import Sequence
from importlib import import_module

from thiele.base.errors import Ambiguous, ThieleError
from thiele.cli.arguments import check_numbers, make_parser
from thiele.cli.text import plain


def main(argv: Sequence[str] | None = None) -> int:
    arguments = make_parser().parse_args(argv)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        check_numbers(arguments)
        return int(
            getattr(import_module(f"thiele.cli.{arguments.module}"), arguments.function)(arguments)
        )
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
