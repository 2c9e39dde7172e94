"""The ballot as a voter sees it, for the organiser. It casts nothing."""

from fastapi import APIRouter, Response

from thiele.api.backend import Backend
from thiele.api.handling.links import Address, PublicAddress
from thiele.api.isolation.work import Work
from thiele.api.voting import describing, drafts
from thiele.base.errors import InvalidInput, NotFound
from thiele.base.languages import speaking
from thiele.election.kinds import KINDS
from thiele.store import meetings
from thiele.store.meetings import Meeting
from thiele.web.ballot_form import BallotForm
from thiele.web.rendering import PageRoute, rendered

router = APIRouter(route_class=PageRoute)


@router.get("/meetings/{id}/ballot")
async def specimen_of_meeting(work: Work, address: PublicAddress, id: str) -> Response:
    return await work.run(_of_meeting, work.owner, address, id)


@router.get("/elections/{id}/ballot")
async def specimen_of_election(work: Work, address: PublicAddress, id: str) -> Response:
    return await work.run(_of_election, work.owner, address, id)


def _of_meeting(backend: Backend, owner: str, address: Address, id_: str) -> Response:
    with backend.database.reading() as session:
        meeting = meetings.get(session, owner, id_)
    if meeting.state == "draft":
        meeting = drafts.built(backend, meeting.row).meeting
    if not meeting.questions:
        raise InvalidInput("the draft has no question yet, so there is no ballot to show")
    return _page(meeting, address, f"/meetings/{id_}")


def _of_election(backend: Backend, owner: str, address: Address, id_: str) -> Response:
    with backend.database.reading() as session:
        meeting = meetings.of_election(session, owner, id_)
    if not KINDS[meeting.question_on(id_).election.summary["kind"]].has_votes:
        raise NotFound("an election of costs has no ballot")
    return _page(meeting, address, f"/elections/{id_}")


def _page(meeting: Meeting, address: Address, back: str) -> Response:
    paper = describing.blank_paper(meeting, address)
    form = BallotForm.blank(paper)
    with speaking(paper["language"]):
        return rendered("voting/specimen.html", is_shared=True, paper=paper, form=form, back=back)
