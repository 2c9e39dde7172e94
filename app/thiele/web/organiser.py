"""The pages on which an organiser brings in ballots and starts runs."""

import re
from dataclasses import fields
from urllib.parse import parse_qsl, quote

from fastapi import APIRouter, Request, Response
from fastapi.responses import RedirectResponse
from starlette.concurrency import run_in_threadpool

from thiele.api.access import KEY_COOKIE, NEEDS_KEY, Owner
from thiele.api.bodies import Uploaded
from thiele.api.service import Shared
from thiele.election.errors import Ambiguous, InvalidInput, TooLarge, Unauthorized
from thiele.formats.files import read_bytes
from thiele.formats.reading import ReadOptions
from thiele.store import committees, elections
from thiele.store.tables import ID_PATTERN
from thiele.web.rendering import PageRoute, page

router = APIRouter(route_class=PageRoute)

_LISTED = 20
_LONGEST_FORM = 4096


@router.get("/")
def home(request: Request, service: Shared, owner: Owner, older: str = "") -> Response:
    with service.database.reading() as session:
        rows, cursor = elections.listed(
            session, owner, older if re.fullmatch(ID_PATTERN, older) else None, _LISTED
        )
        runs = [committees.listed(session, owner, row.id, None, 3)[0] for row in rows]
    earlier = [
        (row.to_json(), [run.to_json() for run in its]) for row, its in zip(rows, runs, strict=True)
    ]
    return page(request, "home.html", earlier=earlier, cursor=cursor)


@router.post("/preview", dependencies=[NEEDS_KEY])
def preview(request: Request, file: Uploaded) -> Response:
    """A part of the home page: how the file is read, or what is still open. Nothing is stored."""
    options = {each.name: each.metadata for each in fields(ReadOptions)}
    given = {name: request.query_params.getlist(name) for name in options}
    context = {
        "options": options,
        "given": given,
        "filename": file.filename,
        "election": None,
        "error": None,
        "question": None,
    }
    try:
        settled = ReadOptions.of(
            **{
                name: values if options[name]["many"] else "".join(values[:1])
                for name, values in given.items()
            }
        )
        reading = read_bytes(file.data, file.filename, settled)
    except InvalidInput as error:
        return page(
            request,
            "preview.html",
            **context | {"question" if isinstance(error, Ambiguous) else "error": error},
        )
    return page(
        request,
        "preview.html",
        **context | {"election": elections.summary(reading.election, reading.to_json())},
    )


@router.get("/elections/{id}")
def election_page(request: Request, service: Shared, owner: Owner, id: str) -> Response:
    with service.database.reading() as session:
        election = elections.get(session, owner, id).to_json()
        runs, more = committees.listed(session, owner, id, None, 100)
    return page(
        request, "election.html", election=election, runs=[run.to_json() for run in runs], more=more
    )


@router.post("/sign-in")
async def sign_in(request: Request, service: Shared) -> Response:
    # Anyone may post here, so read no more than a key can take.
    body = b""
    async for chunk in request.stream():
        if len(body := body + chunk) > _LONGEST_FORM:
            raise TooLarge("that is too long for a key")
    form = dict(parse_qsl(body.decode("ascii", "replace")))
    key, wanted = form.get("key", "").strip(), form.get("next", "")
    target = wanted if re.fullmatch(f"/(elections|runs)/{ID_PATTERN}", wanted) else "/"
    try:
        await run_in_threadpool(service.access.owner, key)
    except Unauthorized:
        return page(request, "sign_in.html", 401, next=target, refused=True, signed_in=False)
    response = RedirectResponse(target, 303)
    response.set_cookie(
        KEY_COOKIE, quote(key), httponly=True, samesite="lax", secure=request.url.scheme == "https"
    )
    return response


@router.post("/sign-out")
async def sign_out() -> Response:
    response = RedirectResponse("/", 303)
    response.delete_cookie(KEY_COOKIE)
    return response
