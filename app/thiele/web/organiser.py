"""The pages on which an organiser brings in ballots and starts runs."""

import re
from typing import Annotated, Any

from fastapi import APIRouter, Query, Response
from fastapi.responses import RedirectResponse
from sqlalchemy.orm import Session

from thiele.analysis.sizes import MOST_SIZES, by_size
from thiele.api.backend import Backend
from thiele.api.handling.links import Address, PublicAddress
from thiele.api.isolation.work import Work
from thiele.api.voting.casting import blank_paper
from thiele.api.voting.polls import described
from thiele.base.errors import NotFound
from thiele.request.request import Request
from thiele.store import committees, elections, invitations, polls
from thiele.store.tables import ID_PATTERN, UNFINISHED
from thiele.web import charts, words
from thiele.web.rendering import PageRoute, is_signed_in, page, rendered
from thiele.web.terms_form import form_terms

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
        runs, more = committees.listed(session, owner, id_, None, 100)
        earlier = committees.get(session, owner, again) if again else next(iter(runs), None)
        if earlier is not None and earlier.election_id != id_:
            raise NotFound("that run is of another election")
        stored = polls.find(session, id_)
        poll = described(session, row, stored or polls.blank(id_), address)
        invited = [each.to_json() for each in invitations.everyone(session, id_)]
    terms = earlier.request if earlier else poll["terms"]
    return rendered(
        "election.html",
        signed_in=signed_in,
        election=row.to_json(),
        runs=[run.to_json() for run in runs],
        more=more,
        earlier_terms=terms and form_terms(terms),
        poll=poll if stored or row.state == "open" else None,
        paper=blank_paper(row, stored, address) if stored else None,
        invited=invited,
    )


@router.get("/elections/{id}/count")
async def count_page(work: Work, id: str) -> Response:
    """Leads to the count that closing started, if there is one."""

    def count_of(session: Session) -> str | None:
        return polls.of(session, elections.require(session, work.owner, id).id).committee_id

    run = await work.service.read(count_of)
    return RedirectResponse(f"/runs/{run}" if run else f"/elections/{id}", 303)


@router.get("/elections/{id}/sizes")
async def sizes_page(
    work: Work, id: str, run: Annotated[list[str] | None, Query()] = None, too_few: int = 0
) -> Response:
    return await work.run(
        _sizes_page, work.owner, id, (run or [])[:MOST_SIZES], too_few, is_signed_in(work.request)
    )


def _sizes_page(
    backend: Backend, owner: str, id_: str, run_ids: list[str], too_few: int, signed_in: bool
) -> Response:
    with backend.database.reading() as session:
        summary = elections.get(session, owner, id_).to_json()
        runs = [committees.get(session, owner, each) for each in run_ids]
        if not words.kind(summary).is_about_sites or {run.election_id for run in runs} != {id_}:
            raise NotFound("these are not runs that choose sites in this election")
        election = elections.load(session, owner, id_)
    rows = by_size(
        election, [(Request.of(election, **run.request), run.result) for run in runs if run.result]
    )
    context: dict[str, Any] = {
        "election": summary,
        "runs": [run.to_json() for run in runs],
        "waiting": sum(run.status in UNFINISHED for run in runs),
        "ids": {len(run.result["members"]): run.id for run in runs if run.result},
        "rows": rows,
        "too_few": too_few,
    }
    if rows:
        sizes, means, shares = (
            [row[name] for row in rows] for name in ("size", "mean", "coverage")
        )
        context |= {
            "cost": charts.line(sizes, means, max(means)),
            "coverage": charts.line(sizes, shares, 1),
        }
    return rendered("sizes.html", signed_in=signed_in, **context)
