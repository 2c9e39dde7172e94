"""Routes that evaluate and explain committees."""

import asyncio
import time
from contextlib import suppress
from typing import Annotated

from fastapi import APIRouter, Query, Response
from fastapi.responses import JSONResponse
from starlette.concurrency import run_in_threadpool

from thiele.analysis.explanation import evaluate, explain
from thiele.api.backend import Backend
from thiele.api.handling.bodies import RawBody, documented_json, parse_body
from thiele.api.handling.problems import documented
from thiele.api.isolation.work import Work
from thiele.api.routes.committees import Wait
from thiele.api.schemas import analyses as schemas
from thiele.api.schemas import requests
from thiele.api.service import Service
from thiele.base.effort import LargeWork, only_small_work
from thiele.base.errors import Conflict, NotFound
from thiele.election.model import known_fields
from thiele.jobs.queue import EXPLANATION_WORKFLOW
from thiele.request.request import Request
from thiele.store import blob, committees, elections, explanations, on_demand
from thiele.store.tables import CommitteeRow, ExplanationRow

router = APIRouter(tags=["explanations"])

_POLL_SECONDS = 0.05


@router.post(
    "/v1/elections/{id}/evaluations",
    response_model=schemas.Evaluation,
    responses=documented(404, 409, 413),
    openapi_extra=documented_json(
        "NewEvaluation", {"A rival committee": {"members": ["ramen", "tacos"]}}
    ),
)
async def evaluate_committee(work: Work, id: str, body: RawBody) -> Response:
    """The exact cost, score and audit of anyone's committee. Nothing is stored."""
    return await work.run(_evaluate, work.owner, id, body)


def _evaluate(backend: Backend, owner: str, id_: str, body: bytes) -> Response:
    given = parse_body(body)
    with backend.database.reading() as session:
        election = elections.load(session, owner, id_)
    given = known_fields(given, requests.NewEvaluation.model_fields, "the request")
    return JSONResponse(
        evaluate(election, given.get("members", []), given.get("rule", "pav"), given.get("budget"))
    )


@router.get(
    "/v1/committees/{id}/explanation",
    response_model=schemas.Explanation,
    responses={
        202: {"model": schemas.Pending, "description": "A worker is still at it. Ask again."}
    }
    | documented(404, 409, 413),
)
async def get_explanation(
    work: Work,
    id: str,
    compare: Annotated[
        bool, Query(description="Also run other rules on approval ballots.")
    ] = False,
    wait: Wait = 60,
) -> Response:
    """Why this committee: support, the margin of each swap, and the proportionality audit."""
    committee = await work.service.read(
        lambda session: committees.succeeded(session, work.owner, id)
    )
    if await is_explained(work.service, committee, compare, wait, may_retry=True):
        return await work.run(_document, id, compare)
    return JSONResponse({"status": "pending"}, 202, {"Retry-After": "1"})


def _document(backend: Backend, id_: str, compare: bool) -> Response:
    with backend.database.reading() as session:
        document = explanations.document(session, id_, compare)
    if document is None:
        raise NotFound("the committee was deleted")
    return JSONResponse(document)


async def is_explained(
    service: Service, committee: CommitteeRow, compare: bool, wait: float, may_retry: bool
) -> bool:
    """Whether the explanation is ready within `wait` seconds. It is begun if it never was.

    A failure raises `Conflict`. With `may_retry` it is then forgotten, so the next call starts afresh.
    """
    deadline = time.monotonic() + wait
    while True:
        state = await service.read(
            lambda session: explanations.state(session, committee.id, compare)
        )
        if state is None:
            state = await run_in_threadpool(_begin, service, committee, compare)
        if state.error is not None:
            if may_retry:
                await run_in_threadpool(_forget, service, state.id)
            raise Conflict(f"the explanation could not be made: {state.error}")
        if state.is_done or time.monotonic() >= deadline or service.is_stopping():
            return state.is_done
        await asyncio.sleep(_POLL_SECONDS)


def _begin(backend: Backend, committee: CommitteeRow, compare: bool) -> on_demand.State:
    """Make it here if that is quicker than the trip through the queue."""
    assert committee.result is not None
    document = None
    with suppress(LargeWork), only_small_work():
        with backend.database.reading() as session:
            election = blob.unpack(committees.content(session, committee))
        request = Request.of(election, **committee.request)
        document = explain(election, request, committee.result["members"], compare)
    with backend.database.writing() as session:
        elections.require(session, committee.owner, committee.election_id, lock=True)
        if (state := explanations.state(session, committee.id, compare)) is None:
            state = explanations.add(session, committee.id, compare, document)
            if document is None:
                backend.scheduler.submit(session, EXPLANATION_WORKFLOW, state.id, committee.owner)
    return state


def _forget(backend: Backend, id_: str) -> None:
    with backend.database.writing() as session:
        on_demand.remove(session, ExplanationRow, id_)
