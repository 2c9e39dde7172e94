"""The program of a solver process: take a task from the worker, answer, and wait for the next."""

import logging
import os
import sys
from contextlib import suppress
from dataclasses import asdict
from multiprocessing.connection import Connection
from typing import Any

from thiele.base import logs
from thiele.base.errors import ThieleError
from thiele.base.loading import told_of_compiling, told_once_of_compiling
from thiele.base.memory import settle_down
from thiele.jobs.parent import exit_with_parent
from thiele.jobs.solver_kernels import prepare_kernels
from thiele.jobs.work import WORK
from thiele.request.result import Progress

log = logging.getLogger("thiele.solver")

_NO_PROGRESS = Progress(cost=0, lower_bound=0, ratio=None, nodes=0, seconds=0)


class _Stopped(Exception):
    """The worker no longer wants the answer."""


def main() -> None:
    exit_with_parent()
    # Requests come first when every core is solving.
    os.nice(5)
    worker = Connection(int(sys.argv[1]))
    logs.configure("info")
    prepare_kernels()
    settle_down()
    # Either error means that the worker is gone.
    with suppress(EOFError, OSError):
        worker.send((None, "ready", None))
        while True:
            task_id, task, arguments = worker.recv()
            if task != "stop":
                worker.send((task_id, *_outcome(worker, task_id, task, arguments)))


def _outcome(
    worker: Connection, task_id: str, task: str, arguments: tuple[Any, ...]
) -> tuple[str, Any]:
    """Do the task, and return the kind and the value of its last message to the worker."""
    latest = _NO_PROGRESS

    def send(is_compiling: bool) -> None:
        worker.send((task_id, "progress", asdict(latest) | {"compiling": is_compiling}))

    def report(progress: Progress | None) -> None:
        nonlocal latest
        if worker.poll():
            raise _Stopped
        if progress is not None:
            latest = progress
            send(is_compiling=False)

    def announce() -> None:
        log.info("compiling the parts of the solver that this %s needs", task)

    try:
        with told_of_compiling(send), told_once_of_compiling(announce):
            return "done", WORK[task](report, *arguments)
    except (_Stopped, ConnectionError):
        return "stopped", None
    except ThieleError as error:
        return "failed", str(error)
    except MemoryError:
        return "failed", "the solver ran out of memory"
    except Exception as error:
        log.exception("the solver met an internal error")
        return "failed", f"the solver met an internal error ({type(error).__name__})"


if __name__ == "__main__":
    main()
