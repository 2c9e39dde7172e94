"""Answers that are files."""

import gzip
import io
from functools import partial
from typing import Any

from fastapi import Response
from fastapi.responses import StreamingResponse

from thiele.base.effort import PYTHON_STEP, expect
from thiele.election.model import Election
from thiele.formats.exports import Exported, ExportFormat, export

_PIECE_BYTES = 2**20


def download(file: Exported, stem: str) -> Response:
    """The file as an attachment. `stem` goes into a header, so it must never be a user's text."""
    headers = _attachment(f"{stem}.{file.suffix}")
    return Response(file.content, media_type=file.media_type, headers=headers)


def election_file(election: Election, format: ExportFormat, stem: str) -> Response:
    # At worst a format writes something for every candidate on every ballot.
    expect(PYTHON_STEP * len(election.counts) * len(election.ids))
    return download(export(election, format), stem)


def inflated_length(gzipped: bytes) -> int:
    """The length of the content in bytes, as the last four bytes of a gzip file state it."""
    return int.from_bytes(gzipped[-4:], "little")


def inflated_json(gzipped: bytes, filename: str | None = None) -> Response:
    """Gzipped JSON as a response. Large JSON is inflated as it is sent, to save memory on slow readers."""
    headers = _attachment(filename) if filename else {}
    length = inflated_length(gzipped)
    if length <= _PIECE_BYTES:
        return Response(gzip.decompress(gzipped), media_type="application/json", headers=headers)
    pieces = iter(partial(gzip.GzipFile(fileobj=io.BytesIO(gzipped)).read, _PIECE_BYTES), b"")
    headers["Content-Length"] = str(length)
    return StreamingResponse(pieces, media_type="application/json", headers=headers)


def _attachment(filename: str) -> dict[str, str]:
    return {"Content-Disposition": f'attachment; filename="{filename}"'}


def file_schema(media_type: str) -> dict[str, Any]:
    """A file's OpenAPI schema. Without it, generated clients lose the types of the route's other answers."""
    return {"schema": {"type": "object" if media_type.endswith("json") else "string"}}


def downloads(*media_types: str) -> dict[int | str, dict[str, Any]]:
    """The OpenAPI `responses` of a route that answers with a file of one of these media types."""
    return {
        200: {
            "description": "The file.",
            "content": {each: file_schema(each) for each in media_types},
        }
    }
