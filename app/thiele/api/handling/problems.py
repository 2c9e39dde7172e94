"""Every error as an RFC 9457 problem document."""

import logging
from collections.abc import Mapping
from dataclasses import fields
from http import HTTPStatus
from typing import Any
from urllib.parse import quote

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse, Response
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from thiele.api.schemas import meetings, requests, voting
from thiele.base.errors import (
    Ambiguous,
    Busy,
    Conflict,
    Forbidden,
    InvalidInput,
    NotFound,
    ThieleError,
    TooLarge,
    Unauthorized,
    Unavailable,
)
from thiele.base.faults import path_of
from thiele.base.limits import MAX_TEXT
from thiele.formats.reading import ReadOptions
from thiele.store.database import UNAVAILABLE
from thiele.store.outages import describe

log = logging.getLogger(__name__)

MEDIA_TYPE = "application/problem+json"
_STATUS_OF: dict[type[ThieleError], int] = {
    TooLarge: 413,
    InvalidInput: 422,
    NotFound: 404,
    Conflict: 409,
    Unauthorized: 401,
    Forbidden: 403,
    Busy: 429,
    Unavailable: 503,
}
_KINDS = {
    401: "unauthorized",
    403: "forbidden",
    404: "not-found",
    405: "method-not-allowed",
    409: "conflict",
    413: "too-large",
    422: "invalid-input",
    429: "busy",
    500: "internal",
    503: "unavailable",
}
"""The problem type of each status. Programs are written against these, so none may change."""
_BODY_FIELDS = {
    name
    for model in (*requests.DESCRIBED, *voting.DESCRIBED, *meetings.DESCRIBED)
    for name in model.model_fields
}
_FILE_OPTIONS = [each.name for each in fields(ReadOptions)]
_HEADERS = {
    401: {"WWW-Authenticate": "Bearer"},
    429: {"Retry-After": "2"},
    503: {"Retry-After": "2"},
}
_MEANINGS = {
    401: "The service has keys, and the request has no valid one.",
    403: "A foreign `Host` with no key, or a write from another site.",
    404: "Nothing has that id.",
    409: "The request clashes with the current state.",
    413: "The input passes a limit.",
    422: "Bad input. `detail` names the cause and the place.",
    429: "Too much is waiting already. See `Retry-After`.",
    503: "The database is away, read-only or full, or a process was lost. See `detail`, and try again.",
}


def problem(
    status: int,
    detail: str,
    headers: Mapping[str, str] | None = None,
    *,
    kind: str | None = None,
    **more: Any,
) -> Response:
    """A problem document. `kind` is the last part of its `type`, and by default follows the status."""
    kind = kind or _KINDS.get(status)
    document = {
        "type": f"urn:thiele:problem:{kind}" if kind else "about:blank",
        "title": HTTPStatus(status).phrase,
        "status": status,
        "detail": _printable(detail),
    }
    if status == 422:
        more.setdefault("errors", [{"detail": document["detail"]}])
    return JSONResponse(document | more, status, headers, MEDIA_TYPE)


def _printable(text: str) -> str:
    return text.encode("utf-8", "backslashreplace").decode()


def _fault(request: Request, error: InvalidInput) -> dict[str, str]:
    """One entry of a problem's `errors`, with a `pointer` into the JSON body or a `parameter`.

    An uploaded file has no fields, so a fault in an upload can name only a parameter.
    """
    fault = {"detail": _printable(str(error))}
    operation = getattr(request.scope.get("route"), "openapi_extra", None) or {}
    parameters = (*request.query_params, *_FILE_OPTIONS)
    if isinstance(error, Ambiguous):
        return fault | {"parameter": error.option}
    if error.place == "Idempotency-Key":
        return fault | {"parameter": "Idempotency-Key"}
    if "application/json" in operation.get("requestBody", {}).get("content", ()):
        steps = (
            step.replace("~", "~0").replace("/", "~1") for step in path_of(error, _BODY_FIELDS)
        )
        pointer = "".join(f"/{quote(_printable(step)[:MAX_TEXT], safe='')}" for step in steps)
        return fault | {"pointer": f"#{pointer}"}
    return fault | {"parameter": str(error.place)} if error.place in parameters else fault


def documented(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """The OpenAPI `responses` of a route that can answer with problems of these statuses."""
    content = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    return {status: {"description": _MEANINGS[status], "content": content} for status in statuses}


def as_problem(request: Request, error: Exception) -> Response:
    if isinstance(error, RequestValidationError):
        faults = [
            {"detail": each["msg"], "parameter": _printable(".".join(map(str, each["loc"][1:])))}
            for each in error.errors()
        ]
        detail = "; ".join(f"{each['parameter']}: {each['detail']}" for each in faults)
        return problem(422, detail, errors=faults)
    if isinstance(error, HTTPException):
        # Starlette answers a broken multipart body with 400, and bad input is 422 here.
        return problem(
            422 if error.status_code == 400 else error.status_code, error.detail, error.headers
        )
    if isinstance(error, ClientDisconnect):
        return problem(422, "the body was cut off")
    if isinstance(error, UNAVAILABLE):
        # The error may come from a request process, and `/readyz` in this process must know of it.
        request.app.state.service.database.outages.note(error)
        return problem(503, f"{describe(error)}; try again", _HEADERS[503])
    if isinstance(error, Ambiguous):
        more: dict[str, Any] = {"option": error.option, "choices": error.choices}
        return problem(422, str(error), kind="ambiguous", errors=[_fault(request, error)], **more)
    if isinstance(error, InvalidInput) and not isinstance(error, TooLarge):
        faults = [_fault(request, each) for each in (error, *error.others)]
        return problem(422, str(error), errors=faults)
    for kind, status in _STATUS_OF.items():
        if isinstance(error, kind):
            return problem(status, str(error), _HEADERS.get(status))
    log.error("a request failed", exc_info=error)
    return problem(500, "an internal error stopped this request")


def install(app: FastAPI) -> None:
    for kind in (
        RequestValidationError,
        HTTPException,
        ClientDisconnect,
        *UNAVAILABLE,
        *_STATUS_OF,
    ):
        app.add_exception_handler(kind, as_problem)
