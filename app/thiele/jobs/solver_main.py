"""The program of a solver process: take a task from the worker, answer, and wait for the next."""

import logging
import os
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, replace
from functools import partial
from multiprocessing.connection import Connection
from typing import Any

from isal import igzip

from thiele.analysis.axioms import AuditRequest, audit
from thiele.analysis.comparison import ComparisonRequest, compare
from thiele.analysis.explanation import explain
from thiele.base import logs
from thiele.base.errors import ProofFailed, ThieleError
from thiele.jobs.answers import AnalysisAnswer, ExplanationAnswer, RunAnswer
from thiele.library import elect
from thiele.request.request import Request
from thiele.request.result import Progress
from thiele.solver.warm_up import warm_up
from thiele.store import blob

log = logging.getLogger("thiele.solver")
Report = Callable[[Progress | None], None]
"""Raises if the worker no longer wants the answer."""


class _Stopped(Exception):
    """The worker no longer wants the answer."""


def _elect(
    report: Report, content: bytes, sha256: str, request: dict[str, Any], warnings: list[str]
) -> RunAnswer:
    election = replace(blob.unpack(content), warnings=tuple(warnings))
    # A run that was queued before there was a second format does not name one.
    terms: dict[str, Any] = {"certificate_format": 1} | request
    result = elect(election, **terms, on_progress=report)
    if election.sha256 != sha256:
        raise ProofFailed("the stored ballots no longer match the election's sha256")
    return RunAnswer(request, result.to_json(), igzip.compress(result.certificate_json, 1))


def _explain(
    report: Report,
    content: bytes,
    request: dict[str, Any],
    members: list[str],
    compare: bool,
) -> ExplanationAnswer:
    election = blob.unpack(content)
    document = explain(election, Request.of(election, **request), members, compare)
    return ExplanationAnswer(election.sha256, request, document)


def _analyse(report: Report, content: bytes, question: dict[str, Any]) -> AnalysisAnswer:
    election, asked = blob.unpack(content), question["request"]
    on_step = partial(report, None)
    document: dict[str, Any]
    if question["task"] == "comparison":
        document = {
            "items": compare(election, ComparisonRequest.of(election, **asked), elect, on_step)
        }
    else:
        audits = audit(election, AuditRequest.of(election, **asked), on_step)
        document = {"members": asked["members"], "size": asked["size"], "audits": audits}
    read = {"election_sha256": election.sha256}
    return AnalysisAnswer(question | read, document | read)


_TASKS: dict[str, Callable[..., Any]] = {
    "run": _elect,
    "explanation": _explain,
    "analysis": _analyse,
}


def _exit_with_parent() -> None:
    """Standard input is a pipe that only the worker holds open."""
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
    def report(progress: Progress | None) -> None:
        if worker.poll():
            raise _Stopped
        if progress is not None:
            worker.send((task_id, "progress", asdict(progress)))

    try:
        return "done", _TASKS[task](report, *arguments)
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
