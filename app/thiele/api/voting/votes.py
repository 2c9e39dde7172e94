"""A voter's routes. The link is all the key that they need, and it opens nothing else."""

from typing import Annotated

from fastapi import APIRouter, Depends, Request, Response
from fastapi.responses import JSONResponse

from thiele.api.backend import Backend
from thiele.api.handling.bodies import body_up_to, documented_json, parse_body
from thiele.api.handling.links import Address, PublicAddress
from thiele.api.handling.problems import documented, problem
from thiele.api.isolation.work import Caller
from thiele.api.schemas import voting as schemas
from thiele.api.service import Shared
from thiele.api.voting import casting, describing
from thiele.store import invitations

router = APIRouter(prefix="/v1/votes", tags=["voting"])

_BALLOT_MB = 1
"""Enough to rank tens of thousands, and little to hold for a caller who has no key."""
_PRIVATE = {"Cache-Control": "no-store"}


async def _voter(request: Request, service: Shared, token: str) -> Caller:
    """An owner's voters share one turn, so neither its runs nor its visitors hold them up."""
    _, owner = await service.read(lambda session: invitations.by_token(session, token))
    return Caller(service, f"{owner}/voters", request)


VotersWork = Annotated[Caller, Depends(_voter)]


async def _ballot(request: Request, known_link: VotersWork) -> bytes:
    return await body_up_to(request, _BALLOT_MB)


BallotBody = Annotated[bytes, Depends(_ballot)]


@router.get("/{token}", response_model=schemas.Paper, responses=documented(404, 422, 503))
async def get_ballot_paper(work: VotersWork, address: PublicAddress, token: str) -> Response:
    """The candidates, the limits and the terms. Reading it casts nothing."""
    return JSONResponse(await work.run(casting.paper, address, token), headers=_PRIVATE)


@router.post(
    "/{token}",
    status_code=201,
    response_model=schemas.Cast,
    responses=documented(403, 404, 409, 413, 422, 429, 503),
    openapi_extra=documented_json(
        "NewVote",
        {
            "Approvals": {"approves": ["salad"]},
            "A meeting": {"answers": [{"approves": ["salad"]}, {"choice": "yes"}]},
        },
    ),
)
async def cast_ballot(
    work: VotersWork, address: PublicAddress, token: str, body: BallotBody
) -> Response:
    """Cast the voter's one ballot, whole or not at all. After that, or after closing, it is 409."""
    return await work.run(_cast, address, token, body)


def _cast(backend: Backend, address: Address, token: str, body: bytes) -> Response:
    try:
        receipt, meeting = casting.cast(backend, token, casting.Vote.parse(parse_body(body)))
    except casting.AlreadyVoted as error:
        return problem(409, str(error), _PRIVATE, kind="already-voted", receipt=error.receipt)
    answer = {"receipt": receipt, "receipts_url": describing.receipts_url(meeting, address)}
    return JSONResponse(answer, 201, _PRIVATE)
