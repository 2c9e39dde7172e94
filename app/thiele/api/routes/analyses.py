"""Routes for comparisons and audits. A worker makes them, and the answers are kept."""

import asyncio
import time
from collections.abc import Callable
from typing import Any

from fastapi import APIRouter, Response
from fastapi.responses import JSONResponse
from starlette.concurrency import run_in_threadpool

from thiele.analysis.axioms import AuditRequest
from thiele.analysis.comparison import ComparisonRequest
from thiele.api.backend import Backend
from thiele.api.handling.bodies import RawBody, documented_json, parse_body
from thiele.api.handling.problems import documented
from thiele.api.isolation.work import Caller, Work
from thiele.api.routes.committees import Wait
from thiele.api.schemas import analyses as schemas
from thiele.api.schemas import requests
from thiele.base.errors import Busy, Conflict, InvalidInput, NotFound
from thiele.election.model import Election, known_fields
from thiele.jobs.queue import ANALYSIS_WORKFLOW
from thiele.request.request import DEFAULT_TIME_LIMIT
from thiele.store import analyses, blob, elections, on_demand
from thiele.store.tables import AnalysisRow

router = APIRouter(prefix="/v1/elections", tags=["comparisons and audits"])

Check = Callable[[Election, Any, float], tuple[dict[str, Any], float]]
"""From the body and the service's time limit, the request and the seconds that it may take."""

_POLL_SECONDS = 0.05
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
    return await _answer(work, await work.run(_begin, work.owner, id, "comparison", body), wait)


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
    return await _answer(work, await work.run(_begin, work.owner, id, "audit", body), wait)


def _comparison(election: Election, body: Any, longest: float) -> tuple[dict[str, Any], float]:
    given = known_fields(body, requests.NewComparison.model_fields, "the request")
    request = ComparisonRequest.of(election, **given).to_json()
    for_each = longest / len(request["rules"])
    if "time_limit" not in given:
        request["time_limit"] = min(DEFAULT_TIME_LIMIT, for_each)
    if request["time_limit"] > for_each:
        raise InvalidInput(f"time_limit: this service allows {longest:g} seconds for all the rules")
    return request, request["time_limit"] * len(request["rules"])


def _audit(election: Election, body: Any, longest: float) -> tuple[dict[str, Any], float]:
    given = known_fields(body, requests.NewAudit.model_fields, "the request")
    defaults: dict[str, Any] = {"members": [], "time_limit": min(DEFAULT_TIME_LIMIT, longest)}
    request = AuditRequest.of(election, **defaults | given)
    if request.time_limit > longest:
        raise InvalidInput(f"time_limit: this service allows at most {longest:g} seconds")
    return request.to_json(), request.time_limit


_CHECKS: dict[str, Check] = {"comparison": _comparison, "audit": _audit}


def _begin(backend: Backend, owner: str, election_id: str, task: str, body: bytes) -> str:
    """The analysis's id. It is queued, unless the same was asked of the same ballots before."""
    with backend.database.reading() as session:
        is_packed = elections.require(session, owner, election_id).sha256 is not None
        election = elections.load(session, owner, election_id)
    request, seconds = _CHECKS[task](election, parse_body(body), backend.settings.max_time_limit)
    question = {"task": task, "request": request, "election_sha256": election.sha256}
    snapshot = None if is_packed else blob.pack(election)
    with backend.database.writing() as session:
        elections.require(session, owner, election_id, lock=True)
        if (state := analyses.asked_before(session, election_id, question)) is None:
            if analyses.count_unfinished(session, owner) >= backend.settings.max_queued_runs:
                raise Busy("this key has too many comparisons and audits waiting already")
            state = analyses.add(session, election_id, question, seconds, snapshot)
            backend.scheduler.submit(session, ANALYSIS_WORKFLOW, state.id, owner)
    return state.id


async def _answer(work: Caller, id_: str, wait: float) -> Response:
    deadline = time.monotonic() + wait
    while True:
        state = await work.service.read(lambda session: analyses.state(session, id_))
        if state is None or state.is_done:
            return await work.run(_document, id_)
        if state.error is not None:
            # So that asking again starts afresh.
            await run_in_threadpool(_forget, work.service, id_)
            raise Conflict(f"this could not be worked out: {state.error}")
        if time.monotonic() >= deadline or work.service.is_stopping():
            return JSONResponse({"status": "pending"}, 202, {"Retry-After": "1"})
        await asyncio.sleep(_POLL_SECONDS)


def _document(backend: Backend, id_: str) -> Response:
    with backend.database.reading() as session:
        document = analyses.document(session, id_)
    if document is None:
        raise NotFound("this was given up, or its election was deleted")
    return JSONResponse(document)


def _forget(backend: Backend, id_: str) -> None:
    with backend.database.writing() as session:
        on_demand.remove(session, AnalysisRow, id_)
