"""The middleware that gives every request an id, the browser guard, HEAD, a log line and metrics."""

import logging
import re
import secrets
import time
from urllib.parse import urlsplit

from starlette.concurrency import run_in_threadpool
from starlette.datastructures import Headers, MutableHeaders
from starlette.requests import Request
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from thiele.api.handling.problems import as_problem
from thiele.api.service import Service
from thiele.base import logs

log = logging.getLogger(__name__)

_METHODS = ("GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS")
_QUIET = ("/healthz", "/readyz", "/metrics")


class FrontDoor:
    def __init__(self, app: ASGIApp, service: Service) -> None:
        self._app, self._service = app, service

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        headers, started, status = Headers(scope=scope), time.perf_counter(), 0
        method = scope["method"] if scope["method"] in _METHODS else "other"
        if method == "HEAD":
            # HEAD is served by the GET route. The server's own scope still says HEAD, so the server sends
            # no body.
            scope = {**scope, "method": "GET"}
        given = headers.get("x-request-id", "")
        request_id = (
            given if re.fullmatch(r"[\w.-]{1,64}", given, re.ASCII) else secrets.token_hex(8)
        )

        async def send_marked(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                sent = MutableHeaders(scope=message)
                sent.update({"X-Request-ID": request_id, "X-Content-Type-Options": "nosniff"})
                if "location" in sent:
                    sent["location"] = _relative(sent["location"])
            await send(message)

        with logs.about(request_id=request_id):
            try:
                if not self._service.access.is_plainly_fine(scope["method"], headers):
                    await run_in_threadpool(
                        self._service.access.check_browser, scope["method"], headers
                    )
                await self._app(scope, receive, send_marked)
            except Exception as error:
                if status:
                    raise
                await as_problem(Request(scope), error)(scope, receive, send_marked)
            # Record the route's pattern, and never the path or the query, which can hold a secret or a
            # name.
            route = getattr(scope.get("route"), "path", "other")
            seconds = time.perf_counter() - started
            self._service.metrics.observe(method, route, status, seconds)
            level = logging.DEBUG if route in _QUIET else logging.INFO
            log.log(
                level,
                "request",
                extra=logs.fields(
                    method=method, route=route, status=status, seconds=round(seconds, 4)
                ),
            )


def _relative(location: str) -> str:
    """The location without its scheme and host.

    The router redirects a path with a stray slash to a whole URL, whose scheme is wrong behind a proxy.
    """
    url = urlsplit(location)
    if not url.netloc:
        return location
    # Keep only one leading slash, since a browser reads what follows two slashes as a host.
    return url._replace(scheme="", netloc="", path="/" + url.path.lstrip("/")).geturl()
