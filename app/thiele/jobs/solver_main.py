"""The program of a solver process: take a task from the worker, answer, and wait for the next."""

import logging
import os
import sys
import threading
from contextlib import suppress
from dataclasses import asdict
from multiprocessing.connection import Connection
from typing import Any

from thiele.base import logs
from thiele.base.errors import ThieleError
from thiele.jobs.tasks import TASKS
from thiele.request.result import Progress
from thiele.solver.warm_up import warm_up

log = logging.getLogger("thiele.solver")


class _Stopped(Exception):
    """The worker no longer wants the answer."""


def _exit_with_parent() -> None:
    """End this process when the worker ends, which closes the pipe on standard input."""
    os.read(0, 1)
    os._exit(0)


def main() -> None:
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    # Requests come first when every core is solving.
    os.nice(5)
    worker = Connection(int(sys.argv[1]))
    logs.configure("info")
    warm_up(seats=1)
    # These mean that the worker is gone.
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

    def report(progress: Progress | None) -> None:
        if worker.poll():
            raise _Stopped
        if progress is not None:
            worker.send((task_id, "progress", asdict(progress)))

    try:
        return "done", TASKS[task].work(report, *arguments)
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
