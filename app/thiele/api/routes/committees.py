"""Routes for runs and their committees."""

from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query, Response
from fastapi.responses import JSONResponse

from thiele.api.handling.access import Owner
from thiele.api.handling.attempts import BodyAttempt
from thiele.api.handling.bodies import RawBody, documented_json
from thiele.api.handling.downloads import download, downloads, inflated_json
from thiele.api.handling.links import PublicAddress
from thiele.api.handling.problems import documented
from thiele.api.isolation.work import IN_TURN, Work
from thiele.api.runs import cancel_run, start_run
from thiele.api.schemas import examples, requests, responses
from thiele.api.service import Cursor, Limit, Service, Shared
from thiele.base.errors import Conflict
from thiele.base.notices import as_fields
from thiele.formats.exports import result_csv
from thiele.store import committees, elections
from thiele.store.tables import UNFINISHED, CommitteeRow, Status

router = APIRouter(prefix="/v1/committees", tags=["committees"])

_LONGEST_WAIT = 60
_WAIT = "Seconds to wait for the run to end."
Wait = Annotated[float, Query(ge=0, le=_LONGEST_WAIT, description=_WAIT)]
# The OpenAPI page fills in a default in preference to an example. To suggest 30 seconds, this parameter
# states its default only in words.
SuggestedWait = Annotated[
    float | None,
    Query(
        ge=0,
        le=_LONGEST_WAIT,
        description=f"{_WAIT} By default 0.",
        openapi_examples={"wait": {"value": 30}},
    ),
]


async def _awaited(service: Service, run: dict[str, Any], seconds: float) -> dict[str, Any]:
    """The run as it stands when it ends, or after `seconds`."""
    if not seconds or run["status"] not in UNFINISHED:
        return run
    await service.waiting.until_ended(CommitteeRow, run["id"], seconds)
    return await service.read(lambda session: committees.shown_again(session, run["id"]))


@router.post(
    "",
    status_code=201,
    response_model=responses.Committee,
    response_description="The run ended within `wait`.",
    responses={
        202: {"model": responses.Committee, "description": "The run goes on. See `Location`."}
    }
    | documented(404, 409, 413, 429),
    openapi_extra=documented_json("NewCommittee", examples.COMMITTEES),
)
async def start_committee(
    work: Work, attempt: BodyAttempt, body: RawBody, wait: SuggestedWait = None
) -> Response:
    """Start a run in a background worker."""
    run = await work.run(start_run, attempt, body)
    run = await _awaited(work.service, run, wait or 0)
    status = 202 if run["status"] in UNFINISHED else 201
    return JSONResponse(run, status, {"Location": f"{router.prefix}/{run['id']}"})


@router.get("", response_model=responses.CommitteePage, responses=documented(404))
def list_committees(
    service: Shared,
    owner: Owner,
    election_id: str | None = None,
    status: Status | None = None,
    cursor: Cursor = None,
    limit: Limit = 50,
) -> Response:
    """Newest first."""
    with service.database.reading() as session:
        if election_id is not None:
            elections.require(session, owner, election_id)
        rows, next_cursor = committees.listed(
            session, owner, election_id, cursor, limit, status=status
        )
    return JSONResponse({"items": [row.to_json() for row in rows], "next_cursor": next_cursor})


@router.get("/{id}", response_model=responses.Committee, responses=documented(404))
async def get_committee(service: Shared, owner: Owner, id: str, wait: Wait = 0) -> Response:
    """The run, with its `progress` while it goes on and its `result` once it has succeeded."""
    row = await service.read(lambda session: committees.get(session, owner, id))
    return JSONResponse(await _awaited(service, row.to_json(), wait))


@router.post(
    "/{id}/cancel",
    dependencies=[IN_TURN],
    response_model=responses.Committee,
    responses=documented(404, 409),
)
def cancel_committee(service: Shared, owner: Owner, id: str) -> Response:
    """Stop the run. Cancelling it again changes nothing."""
    row = cancel_run(service, owner, id)
    if row.status != "cancelled":
        raise Conflict(f"the run has already {row.status}")
    return JSONResponse(row.to_json())


@router.get(
    "/{id}/certificate", response_model=requests.Certificate, responses=documented(404, 409)
)
def get_certificate(service: Shared, owner: Owner, id: str) -> Response:
    """The proof of the result. It holds the ballots, without voter ids."""
    with service.database.reading() as session:
        return inflated_json(committees.gzipped_certificate(session, owner, id))


@router.get(
    "/{id}/export", response_class=Response, responses=downloads("text/csv") | documented(404, 409)
)
def export_committee(
    service: Shared, owner: Owner, id: str, format: Literal["csv"] = "csv"
) -> Response:
    """The result for a spreadsheet: a row for each candidate.

    Programs read these columns, so the votes and reasons of a result's page are not among them.
    """
    with service.database.reading() as session:
        row = committees.succeeded(session, owner, id)
        candidates = elections.get(session, owner, row.election_id).summary["candidates"]
    assert row.result is not None
    return download(result_csv(candidates, row.result), f"committee-{id}")


@router.post("/{id}/share", dependencies=[IN_TURN], responses=documented(404, 409))
def share_committee(
    service: Shared, owner: Owner, address: PublicAddress, id: str
) -> responses.Link:
    """A link to the result's page that needs no key. It gives out the certificate, with the ballots.

    Asking again gives the same link.
    """
    with service.database.writing() as session:
        path = f"/shared/{committees.share(session, owner, id)}"
    return responses.Link(url=path, public_url=address.of(path), **as_fields(address.notices))


@router.delete("/{id}/share", dependencies=[IN_TURN], status_code=204, responses=documented(404))
def unshare_committee(service: Shared, owner: Owner, id: str) -> None:
    """Revoke the link for good."""
    with service.database.writing() as session:
        committees.get(session, owner, id).share_token = None
