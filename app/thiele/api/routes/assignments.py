"""The route that lists which site serves each client."""

from typing import Annotated

from fastapi import APIRouter, Query, Response
from fastapi.responses import JSONResponse

from thiele.analysis.assignment_files import AssignmentFormat, assignment_file
from thiele.analysis.assignments import Assignments, assign
from thiele.api.backend import Backend
from thiele.api.handling.downloads import download, downloads
from thiele.api.handling.problems import documented
from thiele.api.isolation.work import Work
from thiele.api.schemas import analyses as schemas
from thiele.formats.exports import in_export_order
from thiele.request.request import Request
from thiele.store import blob, committees

router = APIRouter(prefix="/v1/committees", tags=["committees"])


@router.get(
    "/{id}/assignments",
    response_model=schemas.AssignmentPage,
    responses=downloads("text/csv", "application/geo+json") | documented(404, 409, 413),
)
async def get_assignments(
    work: Work,
    id: str,
    format: AssignmentFormat = "json",
    cursor: Annotated[str | None, Query(pattern=r"^[0-9]{1,9}$")] = None,
    limit: Annotated[int, Query(ge=1, le=100_000)] = 10_000,
) -> Response:
    """Each client's site, or its sites in order. JSON comes in pages, and the other formats whole."""
    return await work.run(_assignments, work.owner, id, format, int(cursor or 0), limit)


def _assignments(
    backend: Backend, owner: str, id_: str, format: AssignmentFormat, first: int, limit: int
) -> Response:
    assigned, request = of_run(backend, owner, id_)
    if format != "json":
        return download(assignment_file(assigned, format), f"assignments-{id_}")
    last = first + limit
    return JSONResponse(
        {
            "items": list(assigned.items(slice(first, last))),
            "next_cursor": str(last) if last < len(assigned.rows) else None,
            "summary": assigned.summary(request.radius),
        }
    )


def of_run(
    backend: Backend, owner: str, id_: str, *, first_only: bool = False
) -> tuple[Assignments, Request]:
    """The sites of each client under a run's result, and the run's request."""
    with backend.database.reading() as session:
        row = committees.succeeded(session, owner, id_)
        # Ballots must not show the order in which they were cast.
        election = in_export_order(blob.unpack(committees.content(session, row)))
    assert row.result is not None
    request = Request.of(election, **row.request)
    return assign(election, request, row.result["members"], first_only=first_only), request
