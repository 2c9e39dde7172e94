"""Every error as an RFC 9457 problem document."""

import logging
from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse, Response
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from thiele.election.errors import (
    Ambiguous,
    Busy,
    Conflict,
    Forbidden,
    InvalidInput,
    NotFound,
    ThieleError,
    TooLarge,
    Unauthorized,
)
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
}
_HEADERS = {401: {"WWW-Authenticate": "Bearer"}, 429: {"Retry-After": "2"}}
_MEANINGS = {
    401: "The service has keys, and the request has no valid one.",
    403: "A foreign `Host` with no key, or a write from another site.",
    404: "Nothing has that id.",
    409: "The request clashes with the current state.",
    413: "The input passes a limit.",
    422: "Bad input. `detail` names the cause and the place.",
    429: "Too much is waiting already. See `Retry-After`.",
    503: "The database is away, read-only or full. `detail` says which. Try again.",
}


def problem(
    status: int, detail: str, headers: Mapping[str, str] | None = None, **more: Any
) -> Response:
    detail = detail.encode("utf-8", "backslashreplace").decode()
    document = {
        "type": "about:blank",
        "title": HTTPStatus(status).phrase,
        "status": status,
        "detail": detail,
    }
    return JSONResponse(document | more, status, headers, MEDIA_TYPE)


def documented(*statuses: int) -> dict[int | str, dict[str, Any]]:
    content = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    return {status: {"description": _MEANINGS[status], "content": content} for status in statuses}


def as_problem(request: Request, error: Exception) -> Response:
    if isinstance(error, RequestValidationError):
        causes = (
            f"{'.'.join(map(str, each['loc'][1:]))}: {each['msg']}" for each in error.errors()
        )
        return problem(422, "; ".join(causes))
    if isinstance(error, HTTPException):
        # Starlette answers a broken multipart body with 400, and bad input is 422 here.
        return problem(
            422 if error.status_code == 400 else error.status_code, error.detail, error.headers
        )
    if isinstance(error, ClientDisconnect):
        return problem(422, "the body was cut off")
    if isinstance(error, UNAVAILABLE):
        # It may have been raised in another process, and `/readyz` must know of it in this one.
        request.app.state.service.database.outages.note(error)
        return problem(503, f"{describe(error)}; try again", {"Retry-After": "2"})
    if isinstance(error, Ambiguous):
        return problem(422, str(error), option=error.option, choices=error.choices)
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
