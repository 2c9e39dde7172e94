"""A voter's routes. The token in the link takes the place of a key, and opens nothing else."""

from collections.abc import Callable
from typing import Any, TypeVar

from fastapi import APIRouter, Request, Response
from fastapi.responses import JSONResponse

from thiele.api.backend import Backend
from thiele.api.handling.bodies import body_up_to, documented_json, parse_body
from thiele.api.handling.links import Address, PublicAddress
from thiele.api.handling.problems import documented, problem
from thiele.api.isolation.work import Caller
from thiele.api.schemas import voting as schemas
from thiele.api.service import Service
from thiele.api.voting import casting, clock, describing
from thiele.store import voting_links
from thiele.store.voting_links import KnownLink

router = APIRouter(prefix="/v1/votes", tags=["voting"])

Answer = TypeVar("Answer")

_BALLOT_MB = 1
"""The limit on a ballot's body: enough to rank tens of thousands, and little to hold for a keyless caller."""
_BYTES_READ_UNASKED = 2**16
"""A body up to this size is read before its link is checked, since the server buffers as much anyway."""
_PRIVATE = {"Cache-Control": "no-store"}


async def follow(request: Request, token: str) -> tuple[Caller, KnownLink]:
    """Look up a voting link, and return it with a `Caller` for the voter.

    An owner's voters have their own share of threads and processes, so neither the owner's requests nor
    the owner's visitors hold them up.
    """
    service: Service = request.app.state.service
    link = await service.read(lambda session: voting_links.find(session, token))
    return Caller(service, f"{link.owner}/voters", request), link


async def receive(
    request: Request, token: str, function: Callable[..., Answer], *arguments: Any
) -> Answer:
    """Call `function` with a backend, the link, the body, its time of arrival and the arguments."""
    length, found = request.headers.get("content-length", ""), None
    if not (length.isdecimal() and float(length) <= _BYTES_READ_UNASKED):
        found = await follow(request, token)
    body, arrivals = await body_up_to(request, _BALLOT_MB), clock.of(request).arrivals
    with arrivals.one(request) as arrival:
        work, link = found or await follow(request, token)
        arrival.box = link.meeting_id
        return await arrivals.cast(work, arrival, function, link, body, arrival.at, *arguments)


@router.get("/{token}", response_model=schemas.Paper, responses=documented(404, 422, 503))
async def get_ballot_paper(request: Request, address: PublicAddress, token: str) -> Response:
    """The candidates, the limits and the terms. Reading it casts nothing."""
    work, link = await follow(request, token)
    return JSONResponse(await work.run(casting.paper, address, link), headers=_PRIVATE)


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
async def cast_ballot(request: Request, address: PublicAddress, token: str) -> Response:
    """Cast the voter's one ballot, whole or not at all. After that, or after closing, it is 409."""
    return await receive(request, token, _cast, address)


def _cast(
    backend: Backend, link: KnownLink, body: bytes, arrived: float, address: Address
) -> Response:
    vote = casting.Vote.parse(parse_body(body))
    with backend.database.reading() as session:
        holding = casting.Holding.of(session, link)
    try:
        receipt = casting.cast(backend, holding, vote, arrived)
    except casting.AlreadyVoted as error:
        return problem(409, str(error), _PRIVATE, kind="already-voted", receipt=error.receipt)
    answer = {"receipt": receipt, "receipts_url": describing.receipts_url(holding.meeting, address)}
    return JSONResponse(answer, 201, _PRIVATE)
