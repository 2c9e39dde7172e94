"""Signing in and out: the browser keeps the key in a cookie."""

import re
from urllib.parse import parse_qsl, quote

from fastapi import APIRouter, Request, Response
from fastapi.responses import RedirectResponse
from starlette.concurrency import run_in_threadpool

from thiele.api.handling.access import KEY_COOKIE
from thiele.api.handling.links import came_by_https
from thiele.api.service import Shared
from thiele.base.errors import TooLarge, Unauthorized
from thiele.store.tables import ID_PATTERN
from thiele.web.rendering import PageRoute, sign_in_page

router = APIRouter(route_class=PageRoute)

_LONGEST_FORM = 4096


@router.post("/sign-in")
async def sign_in(request: Request, service: Shared) -> Response:
    # Anyone may post here, so read no more than a key can take.
    body = b""
    async for chunk in request.stream():
        if len(body := body + chunk) > _LONGEST_FORM:
            raise TooLarge("that is too long for a key")
    form = dict(parse_qsl(body.decode("ascii", "replace")))
    key, wanted = form.get("key", "").strip(), form.get("next", "")
    target = (
        wanted
        if re.fullmatch(f"/(elections|runs|meetings)/{ID_PATTERN}|/hold|/sites", wanted)
        else "/"
    )
    try:
        await run_in_threadpool(service.access.owner, key)
    except Unauthorized:
        return sign_in_page(target, refused=True)
    response = RedirectResponse(target, 303)
    secure = came_by_https(request, service.settings)
    response.set_cookie(KEY_COOKIE, quote(key), httponly=True, samesite="lax", secure=secure)
    return response


@router.post("/sign-out")
async def sign_out(request: Request, service: Shared) -> Response:
    response = RedirectResponse("/", 303)
    response.delete_cookie(KEY_COOKIE, secure=came_by_https(request, service.settings))
    return response
