"""What a solver process does for each kind of task. It knows no database, and so starts sooner."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from isal import igzip

from thiele.analysis.axioms import AuditRequest, audit
from thiele.analysis.comparison import ComparisonRequest, compare
from thiele.analysis.explanation import explain
from thiele.base.errors import ProofFailed
from thiele.base.notices import Notice
from thiele.certificate.document import stated_terms
from thiele.library import elect, electing
from thiele.request.request import Request
from thiele.request.result import Progress
from thiele.store import blob

Report = Callable[[Progress | None], None]
"""Passes any progress to the worker, and raises if the worker no longer wants the answer."""


class Answer(NamedTuple):
    """What a solver process sends back."""

    question: dict[str, Any]
    """What was worked on, with the hash of the ballots that were really read."""
    document: dict[str, Any]
    gzipped_certificate: bytes = b""
    certified_terms: tuple[str, ...] = ()
    """The names of the terms that the certificate must state."""


def _elect(
    report: Report,
    content: bytes,
    sha256: str,
    request: dict[str, Any],
    notices: list[dict[str, Any]],
) -> Answer:
    election = blob.unpack(content).with_notices(*map(Notice.from_public, notices))
    # A run that was queued before there was a second format does not name one.
    terms: dict[str, Any] = {"certificate_format": 1} | request
    result = electing.run(election, Request.of(election, **terms), on_progress=report)
    if election.sha256 != sha256:
        raise ProofFailed("the stored ballots no longer match the election's sha256")
    assert result.request is not None
    return Answer(
        {"election_sha256": sha256, "request": request},
        result.to_json(),
        gzipped_certificate=igzip.compress(result.certificate_json, 1),
        certified_terms=tuple(stated_terms(election, result.request)),
    )


def _explain(
    report: Report, content: bytes, request: dict[str, Any], members: list[str], compare: bool
) -> Answer:
    election = blob.unpack(content)
    document = explain(election, Request.of(election, **request), members, compare=compare)
    return Answer({"election_sha256": election.sha256, "request": request}, document)


def _analyse(report: Report, content: bytes, question: dict[str, Any]) -> Answer:
    election, asked = blob.unpack(content), question["request"]
    on_step = partial(report, None)
    document: dict[str, Any]
    if question["task"] == "comparison":
        request = ComparisonRequest.of(election, **asked)
        document = {"items": compare(election, request, elect, on_step=on_step)}
    else:
        audits = audit(election, AuditRequest.of(election, **asked), on_step=on_step)
        document = {"members": asked["members"], "size": asked["size"], "audits": audits}
    read = {"election_sha256": election.sha256}
    return Answer(question | read, document | read)


WORK: dict[str, Callable[..., Answer]] = {
    "run": _elect,
    "explanation": _explain,
    "analysis": _analyse,
}
"""The function for each task's name. It takes a `Report`, and then the arguments that the task loaded."""
