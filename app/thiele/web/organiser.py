"""The pages on which an organiser brings in ballots and starts runs."""

from fastapi import APIRouter, Response
from fastapi.responses import RedirectResponse

from thiele.api.backend import Backend
from thiele.api.handling.links import Address, PublicAddress
from thiele.api.isolation.work import Work
from thiele.api.voting import describing
from thiele.base.errors import NotFound
from thiele.store import committees, elections, meetings
from thiele.web.rendering import PageRoute, is_signed_in, page, rendered
from thiele.web.sizes import size_comparisons
from thiele.web.terms_form import form_terms

router = APIRouter(route_class=PageRoute)

_RUNS_LISTED = 100
"""The most runs on an election's page: enough for several comparisons of sizes. The API lists the rest."""


@router.get("/sites")
async def sites_page(work: Work) -> Response:
    return page(work.request, "sites.html")


@router.get("/check")
async def check_page() -> Response:
    """For anyone, with no key: a certificate never leaves the browser."""
    return rendered("check.html", is_shared=True)


@router.get("/elections/{id}")
async def election_page(work: Work, address: PublicAddress, id: str, again: str = "") -> Response:
    """The form for a new run starts from the run `again`, or else from the latest."""
    signed_in = is_signed_in(work.request)
    return await work.run(_election_page, work.owner, address, id, again, signed_in)


def _election_page(
    backend: Backend, owner: str, address: Address, id_: str, again: str, signed_in: bool
) -> Response:
    with backend.database.reading() as session:
        row = elections.get(session, owner, id_)
        runs, more = committees.listed(session, owner, id_, None, _RUNS_LISTED)
        earlier = committees.get(session, owner, again) if again else next(iter(runs), None)
        if earlier is not None and earlier.election_id != id_:
            raise NotFound("that run is of another election")
        meeting = meetings.of_election(session, owner, id_)
        stored = meeting.row in session
        poll = describing.poll(session, meeting, id_, address)
        comparisons = size_comparisons(session, row)
    terms = earlier.request if earlier else poll["terms"]
    return rendered(
        "election.html",
        signed_in=signed_in,
        election=row.to_json(),
        runs=[run.to_json() for run in runs],
        more=more,
        comparisons=comparisons,
        earlier_terms=terms and form_terms(terms),
        poll=poll if stored or row.state == "open" else None,
        meeting=describing.in_brief(meeting),
        is_motion=meeting.question_on(id_).row.motion is not None,
    )


@router.get("/elections/{id}/count")
async def count_page(work: Work, id: str) -> Response:
    """Leads to the count that closing started, if there is one."""
    meeting = await work.service.read(lambda session: meetings.of_election(session, work.owner, id))
    run = meeting.question_on(id).row.committee_id
    return RedirectResponse(f"/runs/{run}" if run else f"/elections/{id}", 303)
