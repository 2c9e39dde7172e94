"""Routes that evaluate and explain committees."""

from contextlib import suppress
from functools import partial
from typing import Annotated

from fastapi import APIRouter, Query, Response
from fastapi.responses import JSONResponse
from starlette.concurrency import run_in_threadpool

from thiele.analysis.explanation import evaluate, explain
from thiele.api.backend import Backend
from thiele.api.documents import Documents
from thiele.api.handling.bodies import RawBody, documented_json, parse_body
from thiele.api.handling.problems import documented
from thiele.api.isolation.work import Work
from thiele.api.routes.committees import Wait
from thiele.api.schemas import analyses as schemas
from thiele.api.schemas import requests
from thiele.api.service import Service
from thiele.base.effort import LargeWork, only_small_work
from thiele.base.languages import DEFAULT_LANGUAGE, speaking
from thiele.election.model import known_fields
from thiele.jobs import scheduler
from thiele.jobs.tasks import EXPLANATION
from thiele.request.request import Request
from thiele.request.rule_table import DEFAULT_RULE
from thiele.store import blob, committees, elections, tasks
from thiele.store.tables import CommitteeRow, ExplanationRow

router = APIRouter(tags=["explanations"])

_EXPLANATIONS = Documents(
    ExplanationRow,
    if_failed="the explanation could not be made",
    if_gone="the committee was deleted",
)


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
    members, rule = given.get("members", []), given.get("rule", DEFAULT_RULE)
    return JSONResponse(evaluate(election, members, rule=rule, budget=given.get("budget")))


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
    find = partial(_find_or_begin, work.service, committee, compare=compare)
    return await _EXPLANATIONS.response(work, find, wait)


async def is_explained(
    service: Service, committee: CommitteeRow, *, compare: bool, wait: float, may_retry: bool
) -> bool:
    """Whether the explanation is made within `wait` seconds. Failures raise as in `Documents.made`."""
    find = partial(_find_or_begin, service, committee, compare=compare)
    return await _EXPLANATIONS.made(service, find, wait, may_retry=may_retry) is not None


async def _find_or_begin(
    service: Service, committee: CommitteeRow, *, compare: bool
) -> tasks.State:
    state = await service.read(
        partial(tasks.state, table=ExplanationRow, committee_id=committee.id, compare=compare)
    )
    return state or await run_in_threadpool(_begin, service, committee, compare=compare)


def _begin(backend: Backend, committee: CommitteeRow, *, compare: bool) -> tasks.State:
    """Queue the explanation, or make it here if that is quicker than the trip through the queue."""
    assert committee.result is not None
    document = None
    # The API serves the stored explanation too, so it is written in the default language, whatever the
    # language of the page that first asked for it.
    with suppress(LargeWork), only_small_work(), speaking(DEFAULT_LANGUAGE):
        with backend.database.reading() as session:
            election = blob.unpack(committees.content(session, committee))
        request = Request.of(election, **committee.request)
        document = explain(election, request, committee.result["members"], compare=compare)
    asked = {"committee_id": committee.id, "compare": compare}
    with backend.database.writing() as session:
        elections.require(session, committee.owner, committee.election_id, lock=True)
        if (state := tasks.state(session, ExplanationRow, **asked)) is None:
            state = tasks.add(session, ExplanationRow(**asked, document=document))
            if document is None:
                scheduler.submit(session, EXPLANATION.name, state.id, committee.owner)
    return state
