"""Routes for elections."""

from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query, Response
from fastapi.responses import JSONResponse
from pydantic import BaseModel, ConfigDict, Field, create_model

from thiele.api import examples, responses
from thiele.api.access import Owner
from thiele.api.attempts import BodyAttempt, UploadAttempt
from thiele.api.bodies import JsonBody, Uploaded, documented_json
from thiele.api.downloads import download, downloads
from thiele.api.problems import documented
from thiele.api.service import Cursor, Limit, Service, Shared
from thiele.election.errors import InvalidInput
from thiele.election.model import check_text, known_fields
from thiele.formats.exports import ExportFormat, export
from thiele.formats.files import read_bytes
from thiele.formats.json_election import as_list, parse_election, with_ballots
from thiele.formats.reading import ReadOptions
from thiele.store import ballots, elections
from thiele.store.elections import Prepared
from thiele.store.idempotency import Attempt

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
_BINARY = {"type": "string", "format": "binary"}
_FILE_BODY = {
    "required": True,
    "content": {
        "text/plain": {"schema": {"type": "string"}, "example": examples.FILE},
        "multipart/form-data": {
            "schema": {
                "type": "object",
                "properties": {"file": _BINARY, "stakes": _BINARY},
                "required": ["file"],
            }
        },
        "application/octet-stream": {"schema": _BINARY},
    },
}


def _created(service: Service, attempt: Attempt, new: Prepared) -> Response:
    with service.database.writing() as session:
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
def create_election(service: Shared, attempt: BodyAttempt, body: JsonBody) -> Response:
    """Store ballots, a matrix or points."""
    return _created(service, attempt, Prepared.of(attempt.owner, parse_election(body)))


@router.post(
    "/import",
    status_code=201,
    response_model=responses.Election,
    responses={200: {"model": responses.Preview, "description": "With `dry_run`."}}
    | documented(413),
    openapi_extra={"requestBody": _FILE_BODY},
)
def import_election(
    service: Shared, attempt: UploadAttempt, file: Uploaded, query: Annotated[ImportQuery, Query()]
) -> Response:
    """Store an election from a file, sent as the raw body or as the multipart field `file`.

    `reading` says how it was read. A file that can be read in two ways is refused, with the `option`
    that settles it. The `.dat` companion of a PrefLib file goes in the multipart field `stakes`.
    """
    filename = check_text(query.filename or file.filename, "filename")
    reading = read_bytes(
        file.data, filename, ReadOptions.of(**query.model_dump(include=set(_OPTIONS))), file.stakes
    )
    name = check_text(query.name or reading.election.name or filename, "name")
    election = replace(reading.election, name=name)
    if query.dry_run:
        return JSONResponse(
            elections.summary(election, reading.to_json()) | {"sha256": election.sha256}
        )
    return _created(service, attempt, Prepared.of(attempt.owner, election, reading.to_json()))


@router.get("", response_model=responses.ElectionPage)
def list_elections(
    service: Shared, owner: Owner, cursor: Cursor = None, limit: Limit = 50
) -> Response:
    """Newest first."""
    with service.database.reading() as session:
        rows, next_cursor = elections.listed(session, owner, cursor, limit)
    return JSONResponse({"items": [row.to_json() for row in rows], "next_cursor": next_cursor})


@router.get("/{id}", response_model=responses.Election, responses=documented(404))
def get_election(service: Shared, owner: Owner, id: str) -> Response:
    with service.database.reading() as session:
        return JSONResponse(elections.get(session, owner, id).to_json())


@router.get(
    "/{id}/export",
    responses=downloads("application/json", "text/csv", "text/plain") | documented(404, 413),
    response_class=Response,
)
def export_election(
    service: Shared, owner: Owner, id: str, format: ExportFormat = "json"
) -> Response:
    """The election, in a form that imports again. A format that cannot hold all of it is refused."""
    with service.database.reading() as session:
        election = elections.load(session, owner, id)
    return download(export(election, format), f"election-{id}")


@router.post(
    "/{id}/ballots",
    response_model=responses.Receipt,
    responses=documented(404, 409, 413),
    openapi_extra=documented_json(
        "NewBallots", {"One ballot": {"ballots": [{"approves": ["salad"], "voter": "member 17"}]}}
    ),
)
def add_ballots(service: Shared, attempt: BodyAttempt, id: str, body: JsonBody) -> Response:
    """Add ballots to an open election: all of them, or none. A known `voter` replaces its ballot."""
    with service.database.reading() as session:
        empty = elections.blank(session, attempt.owner, id)
    given = as_list(known_fields(body, ("ballots",), "the request").get("ballots", []), "ballots")
    if not given:
        raise InvalidInput("ballots: give at least one")
    batch = with_ballots(empty, given) if empty else None
    with service.database.writing() as session:
        if (receipt := attempt.earlier(session)) is None:
            receipt = ballots.add(
                session, elections.get(session, attempt.owner, id, lock=True), batch
            )
            receipt["replaced"] += len(given) - receipt["accepted"]
            receipt["accepted"] = len(given)
            attempt.record(session, id, receipt)
    return JSONResponse(receipt)


@router.post("/{id}/close", response_model=responses.Election, responses=documented(404, 409))
def close_election(service: Shared, owner: Owner, id: str) -> Response:
    """Take no more ballots, and fix the `sha256`. Closing again changes nothing."""
    return JSONResponse(elections.close(service.database, owner, id).to_json())


@router.delete("/{id}", status_code=204, responses=documented(404))
def delete_election(service: Shared, owner: Owner, id: str) -> Response:
    """Remove the election with its ballots, runs and certificates. What is running stops."""
    with service.database.writing() as session:
        elections.delete(session, owner, id)
    return Response(status_code=204)
