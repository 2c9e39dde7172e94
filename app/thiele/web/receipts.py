"""The public list of receipts: each code with its ballot, once the vote has closed."""

from dataclasses import replace

from fastapi import APIRouter, Request, Response

from thiele.api import records
from thiele.api.backend import Backend
from thiele.api.handling.downloads import election_file
from thiele.api.isolation.work import Caller, visitor
from thiele.api.service import Service, Shared
from thiele.api.voting import secrecy
from thiele.base.errors import NotFound
from thiele.formats.exports import ExportFormat
from thiele.store import announcements, elections, invitations, meetings
from thiele.web import words
from thiele.web.rendering import PageRoute, rendered

router = APIRouter(route_class=PageRoute)

_FILES: dict[str, ExportFormat] = {"ballots.csv": "csv", "ballots.json": "json"}


@router.get("/receipts/{token}")
async def receipts_page(request: Request, service: Shared, token: str) -> Response:
    work, owner, id_ = await _visitor(request, service, token)
    return await work.run(_page, owner, id_, token)


@router.get("/receipts/{token}/{file}")
async def receipts_file(request: Request, service: Shared, token: str, file: str) -> Response:
    work, owner, id_ = await _visitor(request, service, token)
    if file not in _FILES:
        raise NotFound("there is no such file")
    return await work.run(_file, owner, id_, _FILES[file])


async def _visitor(request: Request, service: Service, token: str) -> tuple[Caller, str, str]:
    owner, id_ = await service.read(lambda session: meetings.with_receipts(session, token))
    return visitor(request, service, owner), owner, id_


def _page(backend: Backend, owner: str, id_: str, token: str) -> Response:
    with backend.database.reading() as session:
        row = elections.get(session, owner, id_)
        summary = row.to_json() | {
            "name": announcements.of_meeting(meetings.get(session, owner, id_))["title"]
        }
        cautions = secrecy.notices(invitations.turnout(session, id_).voted, have_voted=True)
        is_ready = row.state == "closed"
        receipts = records.receipts_of([elections.load(session, owner, id_)]) if is_ready else None
    return rendered(
        "voting/receipts.html",
        is_shared=True,
        election=summary,
        names=words.distinct_names(summary),
        receipts=receipts,
        cautions=cautions,
        here=f"/receipts/{token}",
    )


def _file(backend: Backend, owner: str, id_: str, format: ExportFormat) -> Response:
    with backend.database.reading() as session:
        row = elections.get(session, owner, id_)
        if row.state == "open":
            raise NotFound("the list opens when the vote has closed")
        title = announcements.of_meeting(meetings.get(session, owner, id_))["title"]
        election = elections.load(session, owner, id_)
    return election_file(replace(election, name=title), format, "ballots")
