"""The pages on which an organiser brings in ballots and starts runs."""

import re

from fastapi import APIRouter, Response

from thiele.api.backend import Backend
from thiele.api.isolation.work import Work
from thiele.store import committees, elections
from thiele.store.tables import ID_PATTERN
from thiele.web.rendering import PageRoute, is_signed_in, rendered

router = APIRouter(route_class=PageRoute)

_LISTED = 20


@router.get("/")
async def home(work: Work, older: str = "") -> Response:
    cursor = older if re.fullmatch(ID_PATTERN, older) else None
    return await work.run(_home, work.owner, cursor, is_signed_in(work.request))


def _home(backend: Backend, owner: str, older: str | None, signed_in: bool) -> Response:
    with backend.database.reading() as session:
        rows, cursor = elections.listed(session, owner, older, _LISTED)
        runs = [committees.listed(session, owner, row.id, None, 3)[0] for row in rows]
    earlier = [
        (row.to_json(), [run.to_json() for run in its]) for row, its in zip(rows, runs, strict=True)
    ]
    return rendered("home.html", signed_in=signed_in, earlier=earlier, cursor=cursor)


@router.get("/elections/{id}")
async def election_page(work: Work, id: str) -> Response:
    return await work.run(_election_page, work.owner, id, is_signed_in(work.request))


def _election_page(backend: Backend, owner: str, id_: str, signed_in: bool) -> Response:
    with backend.database.reading() as session:
        election = elections.get(session, owner, id_).to_json()
        rows, more = committees.listed(session, owner, id_, None, 100)
    runs = [row.to_json() for row in rows]
    return rendered("election.html", signed_in=signed_in, election=election, runs=runs, more=more)
