"""Routes that evaluate and explain committees."""

import asyncio
import time
from typing import Annotated, Any

from fastapi import APIRouter, Query, Response
from fastapi.responses import JSONResponse
from starlette.concurrency import run_in_threadpool

from thiele.analysis.explanation import effort, evaluate, explain
from thiele.api import requests, responses
from thiele.api.access import Owner
from thiele.api.bodies import JsonBody, documented_json
from thiele.api.committees import Wait
from thiele.api.problems import documented
from thiele.api.service import Service, Shared
from thiele.election.errors import Conflict
from thiele.election.model import known_fields
from thiele.election.request import Request
from thiele.jobs.queue import EXPLANATION_WORKFLOW
from thiele.store import blob, committees, elections, explanations
from thiele.store.tables import CommitteeRow, ExplanationRow

router = APIRouter(tags=["explanations"])

_QUICK = 500_000
"""So little effort takes less time than the trip through the queue."""


@router.post(
    "/v1/elections/{id}/evaluations",
    response_model=responses.Evaluation,
    responses=documented(404, 413),
    openapi_extra=documented_json(
        "NewEvaluation", {"A rival committee": {"members": ["ramen", "tacos"]}}
    ),
)
def evaluate_committee(service: Shared, owner: Owner, id: str, body: JsonBody) -> Response:
    """The exact cost, score and audit of anyone's committee. Nothing is stored."""
    with service.database.reading() as session:
        election = elections.load(session, owner, id)
    given = known_fields(body, requests.NewEvaluation.model_fields, "the request")
    return JSONResponse(evaluate(election, given.get("members", []), given.get("rule", "pav")))


@router.get(
    "/v1/committees/{id}/explanation",
    response_model=responses.Explanation,
    responses={
        202: {"model": responses.Pending, "description": "A worker is still at it. Ask again."}
    }
    | documented(404, 409),
)
async def get_explanation(
    service: Shared,
    owner: Owner,
    id: str,
    compare: Annotated[
        bool, Query(description="Also run five other rules on approval ballots.")
    ] = False,
    wait: Wait = 60,
) -> Response:
    """Why this committee: support, the margin of each swap, and the proportionality audit."""
    committee = await service.read(lambda session: committees.succeeded(session, owner, id))
    document = await explanation_of(service, committee, compare, wait)
    return (
        JSONResponse(document)
        if document
        else JSONResponse({"status": "pending"}, 202, {"Retry-After": "1"})
    )


async def explanation_of(
    service: Service, committee: CommitteeRow, compare: bool, wait: float
) -> dict[str, Any] | None:
    """None if it is not ready within `wait` seconds."""
    deadline = time.monotonic() + wait
    while True:
        row = await service.read(lambda session: explanations.find(session, committee.id, compare))
        if row is None or row.error is not None:
            row = await run_in_threadpool(_begin, service, committee, compare)
        if row.error is not None:
            raise Conflict(f"the explanation could not be made: {row.error}")
        if row.document is not None or time.monotonic() >= deadline or service.is_stopping():
            return row.document
        await asyncio.sleep(0.05)


def _begin(service: Service, committee: CommitteeRow, compare: bool) -> ExplanationRow:
    """Make it here if that is quick, or else queue it. A failure is told once, and then tried afresh."""
    assert committee.result is not None
    with service.database.reading() as session:
        election = blob.unpack(committees.content(session, committee))
    document = None
    if effort(election, committee.request["size"], compare) <= _QUICK:
        document = explain(
            election,
            Request.of(election, **committee.request),
            committee.result["members"],
            compare,
        )
    with service.database.writing() as session:
        elections.get(session, committee.owner, committee.election_id, lock=True)
        if (row := explanations.find(session, committee.id, compare)) is None:
            row = explanations.add(session, committee.id, compare)
            row.document = document
            if document is None:
                service.scheduler.submit(session, EXPLANATION_WORKFLOW, row.id, committee.owner)
        elif row.error is not None:
            session.delete(row)
    return row
