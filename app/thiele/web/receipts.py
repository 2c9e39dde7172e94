"""The public list of receipts: each code with its ballot, once the vote has closed."""

from dataclasses import replace

from fastapi import APIRouter, Request, Response

from thiele.api import records
from thiele.api.backend import Backend
from thiele.api.handling.downloads import election_file
from thiele.api.handling.links import Address, PublicAddress
from thiele.api.isolation.work import Caller, visitor
from thiele.api.service import Service, Shared
from thiele.api.voting import describing, secrecy
from thiele.base.errors import NotFound
from thiele.base.languages import speaking
from thiele.formats.exports import ExportFormat
from thiele.store import announcements, elections, invitations, meetings
from thiele.web import meeting_result, words
from thiele.web.rendering import PageRoute, rendered

router = APIRouter(route_class=PageRoute)

_FILES: dict[str, ExportFormat] = {"ballots.csv": "csv", "ballots.json": "json"}


@router.get("/receipts/{token}")
async def receipts_page(
    request: Request, service: Shared, address: PublicAddress, token: str
) -> Response:
    work, owner, id_ = await _visitor(request, service, token)
    return await work.run(_page, owner, id_, address, token)


@router.get("/receipts/{token}/{file}")
async def receipts_file(request: Request, service: Shared, token: str, file: str) -> Response:
    """For a meeting with one question."""
    work, owner, id_ = await _visitor(request, service, token)
    return await work.run(_file, owner, id_, None, file)


@router.get("/receipts/{token}/questions/{number}/{file}")
async def receipts_file_of_question(
    request: Request, service: Shared, token: str, number: str, file: str
) -> Response:
    work, owner, id_ = await _visitor(request, service, token)
    return await work.run(_file, owner, id_, number, file)


async def _visitor(request: Request, service: Service, token: str) -> tuple[Caller, str, str]:
    owner, id_ = await service.read(lambda session: meetings.with_receipts(session, token))
    return visitor(request, service, owner), owner, id_


def _page(backend: Backend, owner: str, id_: str, address: Address, token: str) -> Response:
    with backend.database.reading() as session:
        meeting = meetings.get(session, owner, id_)
        if meeting.state == "draft":
            raise NotFound("the vote has not opened")
        paper = describing.blank_paper(meeting, address)
        voted = invitations.turnout(session, id_).voted
        is_ready = meeting.row.state == "closed"
        receipts = records.receipts_of_meeting(session, meeting) if is_ready else None
        result_url = describing.result_url(session, meeting, address)
    with speaking(paper["language"]):
        return rendered(
            "voting/receipts.html",
            is_shared=True,
            paper=paper,
            names=[words.distinct_names(each) for each in paper["questions"]],
            hashes=[each.election.to_json()["sha256"] for each in meeting.questions],
            receipts=receipts,
            cautions=secrecy.notices(voted, have_voted=True),
            result_url=result_url,
            here=f"/receipts/{token}",
        )


def _file(backend: Backend, owner: str, id_: str, number: str | None, name: str) -> Response:
    with backend.database.reading() as session:
        meeting = meetings.get(session, owner, id_)
        if name not in _FILES or (number is None and len(meeting.questions) > 1):
            raise NotFound("there is no such file")
        if meeting.row.state != "closed":
            raise NotFound("the list opens when the vote has closed")
        question = meeting_result.numbered(meeting, number or "1")
        title = announcements.of_meeting(meeting)["questions"][question.row.number]["title"]
        election = elections.load(session, owner, question.election.id)
    return election_file(replace(election, name=title), _FILES[name], "ballots")
