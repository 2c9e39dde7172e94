"""Request bodies. They are read here, and not by FastAPI, so that numbers stay exact."""

from collections.abc import Mapping
from typing import Annotated, Any, NamedTuple

from fastapi import Depends, Request
from starlette.datastructures import UploadFile
from starlette.types import Message

from thiele.base.errors import InvalidInput, TooLarge
from thiele.formats.files import Companions
from thiele.formats.json_text import load_json
from thiele.formats.tables.labels import PARTS


class Upload(NamedTuple):
    data: bytes
    filename: str
    companions: Companions = Companions()
    layout: str | None = None
    """A layout that is too long for the query."""
    options: Mapping[str, str] = {}
    """The options of the companion files, by the name of their part. Options may hold layouts too."""


OPTIONS_PARTS = tuple(f"{part}_options" for part in PARTS)
_PARTS = {"file", "layout", *Companions._fields, *OPTIONS_PARTS}


async def raw_body(request: Request) -> bytes:
    return await body_up_to(request, request.app.state.service.settings.max_body_mb)


async def body_up_to(request: Request, megabytes: float) -> bytes:
    """Read the body, and raise `TooLarge` as soon as it passes the limit, whatever its headers claim."""
    refusal = TooLarge(f"the body is larger than the limit of {megabytes:g} MB")
    declared = request.headers.get("content-length", "")
    if declared.isdecimal() and float(declared) > megabytes * 2**20:
        raise refusal
    chunks, size = [], 0
    async for chunk in request.stream():
        size += len(chunk)
        if size > megabytes * 2**20:
            raise refusal
        chunks.append(chunk)
    return b"".join(chunks)


RawBody = Annotated[bytes, Depends(raw_body)]


def parse_body(data: bytes) -> Any:
    if not data or data.isspace():
        raise InvalidInput("the body is empty; it must be JSON")
    return load_json(data)


async def upload(request: Request, data: RawBody) -> Upload:
    if not request.headers.get("content-type", "").lower().startswith("multipart/form-data"):
        return Upload(data, "")

    async def replay() -> Message:
        return {"type": "http.request", "body": data}

    async with Request(request.scope, replay).form(
        max_files=len(_PARTS), max_part_size=len(data)
    ) as form:
        names = sorted(name for name, _ in form.multi_items())
        if "file" not in names or names != sorted(_PARTS.intersection(names)):
            raise InvalidInput(
                "a multipart body has the part file, and perhaps stakes, layout, projects, sites "
                "or clients, and the last three's options; other options go in the query"
            )
        parts = {
            name: await part.read() if isinstance(part, UploadFile) else part.encode()
            for name, part in form.items()
        }
        return Upload(
            parts["file"],
            getattr(form["file"], "filename", "") or "",
            Companions(*(parts.get(name) or None for name in Companions._fields)),
            parts.get("layout", b"").decode(errors="replace") or None,
            {
                name: parts[name].decode(errors="replace")
                for name in OPTIONS_PARTS
                if parts.get(name)
            },
        )


Uploaded = Annotated[Upload, Depends(upload)]


def documented_json(schema: str, examples: dict[str, Any]) -> dict[str, Any]:
    """A route's `openapi_extra` for a JSON body. `schema` names a model in `requests`."""
    content = {
        "schema": {"$ref": f"#/components/schemas/{schema}"},
        "examples": {name: {"summary": name, "value": value} for name, value in examples.items()},
    }
    return {"requestBody": {"required": True, "content": {"application/json": content}}}
