"""Routes for comparisons and audits. A worker makes them, and the answers are kept."""

import hashlib
import json
from collections.abc import Callable
from typing import Any

from fastapi import APIRouter, Response

from thiele.analysis.axioms import AuditRequest
from thiele.analysis.comparison import ComparisonRequest
from thiele.api.backend import Backend
from thiele.api.documents import Documents
from thiele.api.handling.bodies import RawBody, documented_json, parse_body
from thiele.api.handling.problems import documented
from thiele.api.isolation.work import Caller, Work
from thiele.api.routes.committees import Wait
from thiele.api.schemas import analyses as schemas
from thiele.api.schemas import requests
from thiele.base.errors import Busy, InvalidInput, NotFound
from thiele.election.model import Election, known_fields
from thiele.jobs import scheduler
from thiele.jobs.tasks import ANALYSIS
from thiele.request.terms import DEFAULT_TIME_LIMIT
from thiele.store import blob, elections, tasks
from thiele.store.tables import AnalysisRow

router = APIRouter(prefix="/v1/elections", tags=["comparisons and audits"])

Check = Callable[[Election, Any, float], tuple[dict[str, Any], float]]
"""Takes the election, the body and the service's time limit. Returns the request and its total seconds."""

_ANALYSES = Documents(
    AnalysisRow,
    if_failed="this could not be worked out",
    if_gone="this was given up, or its election was deleted",
)
_ANSWERS: dict[int | str, dict[str, Any]] = {
    202: {"model": schemas.Pending, "description": "A worker is at it. Send the same again."}
} | documented(404, 409, 413)


@router.post(
    "/{id}/comparisons",
    response_model=schemas.Comparisons,
    responses=_ANSWERS,
    openapi_extra=documented_json(
        "NewComparison", {"Three rules": {"size": 2, "rules": ["pav", "sav", "maximin-support"]}}
    ),
)
async def compare_rules(work: Work, id: str, body: RawBody, wait: Wait = 60) -> Response:
    """What each of several rules elects, in the order asked."""
    return await _answer(work, id, "comparison", body, wait)


@router.post(
    "/{id}/audits",
    response_model=schemas.Audits,
    responses=_ANSWERS,
    openapi_extra=documented_json(
        "NewAudit", {"Two axioms": {"members": ["ramen", "tacos"], "axioms": ["ejr", "core"]}}
    ),
)
async def audit_committee(work: Work, id: str, body: RawBody, wait: Wait = 60) -> Response:
    """Test anyone's committee for PJR, EJR, FJR, the core, Pareto optimality and priceability."""
    return await _answer(work, id, "audit", body, wait)


def _comparison(election: Election, body: Any, longest: float) -> tuple[dict[str, Any], float]:
    given = known_fields(body, requests.NewComparison.model_fields, "the request")
    request = ComparisonRequest.of(election, **given).to_json()
    for_each = longest / len(request["rules"])
    if "time_limit" not in given:
        request["time_limit"] = min(DEFAULT_TIME_LIMIT, for_each)
    if request["time_limit"] > for_each:
        raise InvalidInput.at(
            "time_limit", f"this service allows {longest:g} seconds for all the rules"
        )
    return request, request["time_limit"] * len(request["rules"])


def _audit(election: Election, body: Any, longest: float) -> tuple[dict[str, Any], float]:
    given = known_fields(body, requests.NewAudit.model_fields, "the request")
    defaults: dict[str, Any] = {"members": [], "time_limit": min(DEFAULT_TIME_LIMIT, longest)}
    request = AuditRequest.of(election, **defaults | given)
    if request.time_limit > longest:
        raise InvalidInput.at("time_limit", f"this service allows at most {longest:g} seconds")
    return request.to_json(), request.time_limit


_CHECKS: dict[str, Check] = {"comparison": _comparison, "audit": _audit}


def _begin(backend: Backend, owner: str, election_id: str, task: str, body: bytes) -> str:
    """Queue the analysis and return its id. A question that was asked before keeps its old id."""
    with backend.database.reading() as session:
        is_packed = elections.require(session, owner, election_id).sha256 is not None
        election = elections.load(session, owner, election_id)
    request, seconds = _CHECKS[task](election, parse_body(body), backend.settings.max_time_limit)
    question = {"task": task, "request": request, "election_sha256": election.sha256}
    digest = hashlib.sha256(json.dumps(question, sort_keys=True).encode()).hexdigest()
    snapshot = None if is_packed else blob.pack(election)
    with backend.database.writing() as session:
        elections.require(session, owner, election_id, lock=True)
        if earlier := tasks.state(session, AnalysisRow, election_id=election_id, digest=digest):
            return earlier.id
        if (
            len(tasks.unfinished_of(session, AnalysisRow, owner))
            >= backend.settings.max_queued_runs
        ):
            raise Busy("this key has too many comparisons and audits waiting already")
        row = AnalysisRow(
            election_id=election_id,
            digest=digest,
            question=question,
            seconds=seconds,
            snapshot=snapshot,
        )
        id_ = tasks.add(session, row).id
        scheduler.submit(session, ANALYSIS.name, id_, owner)
    return id_


async def _answer(work: Caller, election_id: str, task: str, body: bytes, wait: float) -> Response:
    id_ = await work.run(_begin, work.owner, election_id, task, body)

    async def find() -> tasks.State:
        state = await work.service.read(lambda session: tasks.state(session, AnalysisRow, id=id_))
        if state is None:
            raise NotFound(_ANALYSES.if_gone)
        return state

    return await _ANALYSES.response(work, find, wait)
