"""The program of a solver process: take a task from the worker, answer, and wait for the next."""

import gzip
import os
import sys
import threading
import traceback
from dataclasses import asdict
from multiprocessing.connection import Connection
from typing import Any

from thiele.election.errors import ProofFailed, ThieleError
from thiele.election.request import Request
from thiele.election.result import Progress
from thiele.solver.run import solve
from thiele.solver.warm_up import warm_up
from thiele.store import blob


class _Stopped(Exception):
    """The worker no longer wants the answer."""


def _elect(
    worker: Connection, content: bytes, sha256: str, request: dict[str, Any]
) -> tuple[dict[str, Any], bytes]:
    def report(progress: Progress) -> None:
        if worker.poll():
            raise _Stopped
        worker.send(("progress", asdict(progress)))

    election = blob.unpack(content)
    result = solve(election, Request.of(election, **request), report)
    if election.sha256 != sha256:
        raise ProofFailed("the stored ballots no longer match the election's sha256")
    return result.to_json(), gzip.compress(result.certificate_json, 1)


_TASKS = {"elect": _elect}


def _exit_with_parent() -> None:
    """Standard input is a pipe that only the worker holds open."""
    os.read(0, 1)
    os._exit(0)


def main() -> None:
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    worker = Connection(int(sys.argv[1]))
    warm_up()
    worker.send(("ready", None))
    while True:
        try:
            task, arguments = worker.recv()
        except (EOFError, OSError):
            return
        if task == "stop":
            continue
        try:
            worker.send(("done", _TASKS[task](worker, *arguments)))
        except _Stopped:
            worker.send(("stopped", None))
        except ThieleError as error:
            worker.send(("failed", str(error)))
        except MemoryError:
            worker.send(("failed", "the solver ran out of memory"))
        except Exception as error:
            # The message of an unforeseen error could quote ballots, so only its place is logged.
            traceback.print_tb(error.__traceback__)
            worker.send(("failed", f"the solver met an internal error ({type(error).__name__})"))


if __name__ == "__main__":
    main()
