"""Routes for elections."""

from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query, Response
from fastapi.responses import JSONResponse
from pydantic import BaseModel, ConfigDict, Field, create_model

from thiele.api.backend import Backend
from thiele.api.handling.access import Owner
from thiele.api.handling.attempts import BodyAttempt, UploadAttempt
from thiele.api.handling.bodies import (
    OPTIONS_PARTS,
    RawBody,
    Upload,
    Uploaded,
    documented_json,
    parse_body,
)
from thiele.api.handling.downloads import downloads, election_file
from thiele.api.handling.problems import documented
from thiele.api.isolation.work import IN_TURN, Work
from thiele.api.schemas import examples, requests, responses
from thiele.api.service import Cursor, Limit, Shared
from thiele.api.voting import batches, clock, closing
from thiele.base.errors import InvalidInput
from thiele.election.kinds import Kind
from thiele.election.model import State, check_text, known_fields
from thiele.formats.exports import ExportFormat
from thiele.formats.files import Companions, read_bytes
from thiele.formats.json_election import parse_election
from thiele.formats.reading import ReadOptions
from thiele.store import deleting, elections
from thiele.store.elections import Prepared
from thiele.store.idempotency import Attempt
from thiele.store.searching import Filters, elections_found

router = APIRouter(prefix="/v1/elections", tags=["elections"])


class _Upload(BaseModel):
    model_config = ConfigDict(extra="forbid")

    filename: str = Field(
        "", description="A hint for the format, and the name if the file has none."
    )
    name: str | None = Field(None, description="The election's name.")
    dry_run: bool = Field(False, description="Say how the file is read, and store nothing.")


def _query_type(metadata: Mapping[str, Any]) -> Any:
    if metadata["choices"]:
        return Literal[metadata["choices"]] | None
    return list[str] | None if metadata["many"] else str | None


_OPTIONS: dict[str, Any] = {
    field.name: (
        _query_type(field.metadata),
        Field(None, description=field.metadata["description"]),
    )
    for field in fields(ReadOptions)
}
ImportQuery: Any = create_model("ImportQuery", __base__=_Upload, **_OPTIONS)
_BINARY = {"format": "binary", "contentMediaType": "application/octet-stream"}
"""A file's schema has no `type` in OpenAPI 3.1. With "string", a generated client would refuse a file."""
_FILE_BODY = {
    "required": True,
    "content": {
        # Multipart comes first, so that the OpenAPI page offers a file picker.
        "multipart/form-data": {
            "schema": {
                "type": "object",
                "properties": {
                    "file": _BINARY,
                    **dict.fromkeys(Companions._fields, _BINARY),
                    **{name: {"type": "string"} for name in ("layout", *OPTIONS_PARTS)},
                },
                "required": ["file"],
            }
        },
        "text/plain": {"schema": {"type": "string"}, "example": examples.FILE},
        "application/octet-stream": {"schema": _BINARY},
    },
}


def _created(backend: Backend, attempt: Attempt, new: Prepared) -> Response:
    with backend.database.writing() as session:
        if earlier := attempt.earlier(session):
            row = elections.get(session, attempt.owner, earlier["id"])
        else:
            row = new.add(session)
            attempt.record(session, row.id, {"id": row.id})
    return JSONResponse(row.to_json(), 201, {"Location": f"{router.prefix}/{row.id}"})


@router.post(
    "",
    status_code=201,
    response_model=responses.Election,
    responses=documented(413),
    openapi_extra=documented_json("NewElection", examples.ELECTIONS),
)
async def create_election(work: Work, attempt: BodyAttempt, body: RawBody) -> Response:
    """Store ballots, a matrix or points."""
    return await work.run(_create, attempt, body)


def _create(backend: Backend, attempt: Attempt, body: bytes) -> Response:
    return _created(backend, attempt, Prepared.of(attempt.owner, parse_election(parse_body(body))))


@router.post(
    "/import",
    status_code=201,
    response_model=responses.Election,
    responses={200: {"model": responses.Preview, "description": "With `dry_run`."}}
    | documented(413),
    openapi_extra={"requestBody": _FILE_BODY},
)
async def import_election(
    work: Work, attempt: UploadAttempt, file: Uploaded, query: Annotated[ImportQuery, Query()]
) -> Response:
    """Store an election from a file, sent as the raw body or as the multipart field `file`.

    `reading` says how it was read. A file that can be read in two ways is refused, with the `option`
    that settles it. The `.dat` companion of a PrefLib file goes in the multipart field `stakes`,
    second tables in `projects`, `sites` and `clients`, and their options as JSON in `sites_options`
    and so on. Those and a long `layout` may be fields or in the query.
    """
    file = file._replace(filename=check_text(query.filename or file.filename, "filename"))
    given = query.model_dump(include=set(_OPTIONS))
    options = ReadOptions.of(**given | {"layout": file.layout or query.layout, **file.options})
    return await work.run(_import, attempt, file, options, query.name, query.dry_run)


def _import(
    backend: Backend,
    attempt: Attempt,
    file: Upload,
    options: ReadOptions,
    name: str | None,
    dry_run: bool,
) -> Response:
    reading = read_bytes(file.data, file.filename, options, file.companions)
    name = check_text(name or reading.election.name or file.filename, "name")
    election = replace(reading.election, name=name)
    if dry_run:
        return JSONResponse(
            elections.summary(election, reading.to_json()) | {"sha256": election.sha256}
        )
    return _created(backend, attempt, Prepared.of(attempt.owner, election, reading.to_json()))


@router.get("", response_model=responses.ElectionPage)
def list_elections(
    service: Shared,
    owner: Owner,
    q: Annotated[
        str, Query(description="Words that the name must hold, in any order and in any case.")
    ] = "",
    state: State | None = None,
    kind: Kind | None = None,
    cursor: Cursor = None,
    limit: Limit = 50,
) -> Response:
    """Newest first. Send the same filters again with the `cursor`."""
    filters = Filters(text=q, state=state, kind=kind)
    with service.database.reading() as session:
        rows, next_cursor = elections_found(session, owner, filters, cursor, limit)
    return JSONResponse({"items": [row.to_json() for row in rows], "next_cursor": next_cursor})


@router.get("/{id}", response_model=responses.Election, responses=documented(404))
def get_election(service: Shared, owner: Owner, id: str) -> Response:
    with service.database.reading() as session:
        return JSONResponse(elections.get(session, owner, id).to_json())


@router.patch(
    "/{id}",
    response_model=responses.Election,
    responses=documented(404, 413),
    openapi_extra=documented_json("NewName", {"A new name": {"name": "Board election 2030"}}),
)
async def rename_election(work: Work, id: str, body: RawBody) -> Response:
    """Change the name in lists and exports.

    Voters, and the records of earlier runs, keep the title that they were given.
    """
    return await work.run(_rename, work.owner, id, body)


def _rename(backend: Backend, owner: str, id_: str, body: bytes) -> Response:
    with backend.database.reading() as session:
        elections.require(session, owner, id_)
    given = known_fields(parse_body(body), requests.NewName.model_fields, "the request")
    if not (name := check_text(given.get("name", ""), "name")).strip():
        raise InvalidInput.at("name", "give a name that is not blank")
    with backend.database.writing() as session:
        row = elections.rename(session, owner, id_, name)
    return JSONResponse(row.to_json())


@router.get(
    "/{id}/export",
    responses=downloads("application/json", "text/csv", "text/plain") | documented(404, 409, 413),
    response_class=Response,
)
async def export_election(work: Work, id: str, format: ExportFormat = "json") -> Response:
    """The election, in a form that imports again. A format that cannot hold all of it is refused."""
    return await work.run(_export, work.owner, id, format)


def _export(backend: Backend, owner: str, id_: str, format: ExportFormat) -> Response:
    with backend.database.reading() as session:
        election = elections.load(session, owner, id_)
    return election_file(election, format, f"election-{id_}")


@router.post(
    "/{id}/ballots",
    response_model=responses.Receipt,
    responses=documented(404, 409, 413),
    openapi_extra=documented_json(
        "NewBallots", {"One ballot": {"ballots": [{"approves": ["salad"], "voter": "member 17"}]}}
    ),
)
async def add_ballots(
    work: Work, batch: batches.Arrived, attempt: BodyAttempt, id: str
) -> Response:
    """Add ballots to an open election: all of them, or none. A known `voter` replaces its ballot."""
    return JSONResponse(await batches.add(work, batch, attempt, id))


@router.post("/{id}/close", response_model=responses.Election, responses=documented(404, 409, 413))
async def close_election(work: Work, id: str) -> Response:
    """Take no more ballots, fix the `sha256`, and start the count that its poll announced.

    Closing again changes nothing, unless the announced count failed or was cancelled: it starts again.
    """
    return JSONResponse(await clock.close_by_hand(work, closing.close_election, id))


@router.delete("/{id}", dependencies=[IN_TURN], status_code=204, responses=documented(404, 409))
def delete_election(service: Shared, owner: Owner, id: str) -> Response:
    """Remove the election with its ballots, runs and certificates. What is running stops."""
    with service.database.writing() as session:
        meeting_id = elections.delete(session, owner, id)
    deleting.finish(service.database, meeting_id)
    return Response(status_code=204)
