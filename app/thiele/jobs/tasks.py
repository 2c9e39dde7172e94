"""The kinds of task that solver processes do: runs, explanations and analyses.

A `Task` holds what differs between the kinds in the worker, and `work` what differs in the solver
process. `store.tasks` has the life cycle that they share, and `runner` takes a task through it.
"""

import json
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple

from sqlalchemy import bindparam, func, select
from sqlalchemy.orm import Session

from thiele.base.errors import ProofFailed
from thiele.jobs.work import Answer
from thiele.store import committees, earlier_warnings, tasks
from thiele.store.tables import (
    AnalysisRow,
    CommitteeRow,
    ElectionRow,
    ExplanationRow,
)
from thiele.store.tasks import Row

_END_OF_CLAIMS = b',"election":{'
"""Marks where a certificate's claims end and its ballots begin. No JSON string can hold these bare quotes."""
_FIRST_READ = 4096
"""How many bytes of a certificate are inflated first. The claims of most certificates are shorter."""
# This runs for every run, and building a statement takes longer than running it.
_BALLOTS_AND_NOTICES = committees.BLOB.add_columns(
    ElectionRow.summary["public_notices"], ElectionRow.summary["warnings"]
).where(CommitteeRow.id == bindparam("run"))


class Inputs(NamedTuple):
    """What a solver process needs for one task."""

    arguments: tuple[Any, ...]
    time_limit: float | None
    """In seconds. None stands for the longest that the service allows."""


@dataclass(frozen=True)
class Task(Generic[Row]):
    """A kind of task."""

    name: str
    """Names the task's jobs and log lines. Queued jobs hold this name, so it cannot change."""
    table: type[Row]
    load: Callable[[Session, Row], Inputs]
    """Reads the task's inputs, in the worker."""
    store: Callable[[Session, str, Answer], Row | None]
    """Ends the task with its answer, and returns its row, or None if it had ended or is gone.

    An answer to another question raises `ProofFailed`, which undoes the transaction.
    """


def _load_run(session: Session, run: CommitteeRow) -> Inputs:
    found = session.connection().execute(_BALLOTS_AND_NOTICES, {"run": run.id})
    content, notices, warnings = found.one()
    if notices is None:
        notices = earlier_warnings.published(warnings or ())
    arguments = bytes(content), run.election_sha256, run.request, notices
    return Inputs(arguments, time_limit=run.request["time_limit"])


def _store_run(session: Session, id_: str, answer: Answer) -> CommitteeRow | None:
    run = tasks.end(session, CommitteeRow, id_, "succeeded", result=answer.document)
    if run is not None:
        if answer.question != _question(run) or not _certifies(answer, run):
            raise ProofFailed("the solver's answer is not about this run, and was not stored")
        committees.add_certificate(session, id_, answer.gzipped_certificate)
    return run


def _question(run: CommitteeRow) -> dict[str, Any]:
    return {"election_sha256": run.election_sha256, "request": run.request}


def _certifies(answer: Answer, run: CommitteeRow) -> bool:
    """Whether the answer's certificate states the run's ballots and terms, and the answer's result."""
    claims, result = _claims(answer.gzipped_certificate), answer.document
    wanted = {
        # A certificate leaves out what cannot change the outcome, such as the time limit. For a flag
        # that is set, it states the numbers that the flag brings in.
        **{term: each for term, each in run.request.items() if term in claims and each is not True},
        "election_sha256": run.election_sha256,
        "members": result["members"],
        "cost": result["cost_exact"],
        "lower_bound": result["lower_bound_exact"],
    }
    states_every_term = all(term in claims for term in answer.certified_terms)
    return states_every_term and all(claims.get(name) == wanted[name] for name in wanted)


def _claims(gzipped: bytes) -> dict[str, Any]:
    """The head of a certificate, without unpacking its ballots and its proof."""
    length = _FIRST_READ
    while True:
        head = zlib.decompressobj(zlib.MAX_WBITS | 16).decompress(gzipped, length)
        claims, found, _ = head.partition(_END_OF_CLAIMS)
        if found:
            return dict(json.loads(claims + b"}"))
        if len(head) < length:
            raise ProofFailed("the solver's certificate holds no election")
        length *= 8


def _load_explanation(session: Session, row: ExplanationRow) -> Inputs:
    run = session.get_one(CommitteeRow, row.committee_id)
    assert run.result is not None
    arguments = committees.content(session, run), run.request, run.result["members"], row.compare
    return Inputs(arguments, time_limit=None)


def _store_explanation(session: Session, id_: str, answer: Answer) -> ExplanationRow | None:
    row = tasks.end(session, ExplanationRow, id_, "succeeded", document=answer.document)
    if row is not None:
        run = session.get_one(CommitteeRow, row.committee_id)
        assert run.result is not None
        members = [member["id"] for member in answer.document["members"]]
        if answer.question != _question(run) or members != run.result["members"]:
            raise ProofFailed("the explanation is not about this run, and was not stored")
    return row


def _load_analysis(session: Session, row: AnalysisRow) -> Inputs:
    query = select(func.coalesce(AnalysisRow.snapshot, ElectionRow.content))
    query = query.join_from(AnalysisRow, ElectionRow).where(AnalysisRow.id == row.id)
    return Inputs((bytes(session.scalars(query).one()), row.question), time_limit=row.seconds)


def _store_analysis(session: Session, id_: str, answer: Answer) -> AnalysisRow | None:
    row = tasks.end(session, AnalysisRow, id_, "succeeded", document=answer.document, snapshot=None)
    if row is not None and answer.question != row.question:
        raise ProofFailed("the solver's answer is not to this question, and was not stored")
    return row


RUN = Task("run", CommitteeRow, _load_run, _store_run)
EXPLANATION = Task("explanation", ExplanationRow, _load_explanation, _store_explanation)
ANALYSIS = Task("analysis", AnalysisRow, _load_analysis, _store_analysis)
TASKS: dict[str, Task[Any]] = {task.name: task for task in (RUN, EXPLANATION, ANALYSIS)}
