"""The home page: the ways to begin, and an owner's elections with the open votes first."""

import re
from dataclasses import replace
from typing import Any, NamedTuple, get_args
from urllib.parse import urlencode

from fastapi import APIRouter, Response
from sqlalchemy.orm import Session

from thiele.api.backend import Backend
from thiele.api.isolation.work import Work
from thiele.election.kinds import KINDS
from thiele.election.model import State, choice
from thiele.store import committees, invitations, meetings
from thiele.store.searching import Filters, elections_found
from thiele.store.tables import ID_PATTERN, ElectionRow
from thiele.web.rendering import PageRoute, is_signed_in, rendered
from thiele.web.sizes import size_comparisons

router = APIRouter(route_class=PageRoute)

_LISTED = 20
_OPEN_AT_THE_TOP = 5
"""More would push the ways to begin off the first screen. A link leads to the rest."""
_RUNS_OF_EACH = 3


class Listing(NamedTuple):
    cards: list[dict[str, Any]]
    more: str | None
    """The address of the page that goes on from here."""


@router.get("/")
async def home(
    work: Work, q: str = "", state: str = "", kind: str = "", older: str = ""
) -> Response:
    """The filters are those of `GET /v1/elections`, but a form sends an empty one for "any"."""
    given: dict[str, Any] = {
        "state": choice(state, get_args(State), "state") if state else None,
        "kind": choice(kind, tuple(KINDS), "kind") if kind else None,
    }
    cursor = older if re.fullmatch(ID_PATTERN, older) else None
    filters = Filters(text=q.strip(), **given)
    return await work.run(_home, work.owner, filters, cursor, is_signed_in(work.request))


def _home(
    backend: Backend, owner: str, filters: Filters, cursor: str | None, signed_in: bool
) -> Response:
    open_votes = closed = Listing([], None)
    with backend.database.reading() as session:
        if filters.state == "open":
            open_votes = _listing(session, owner, filters, cursor, _LISTED)
        else:
            closed = _listing(session, owner, replace(filters, state="closed"), cursor, _LISTED)
        if filters.state is None and cursor is None:
            only_open = replace(filters, state="open")
            open_votes = _listing(session, owner, only_open, None, _OPEN_AT_THE_TOP)
    return rendered(
        "home.html",
        signed_in=signed_in,
        filters=filters,
        kinds=KINDS,
        is_search=filters != Filters() or cursor is not None,
        open_votes=open_votes,
        closed=closed,
    )


def _listing(
    session: Session, owner: str, filters: Filters, cursor: str | None, limit: int
) -> Listing:
    rows, older = elections_found(session, owner, filters, cursor, limit)
    query = {"q": filters.text, "state": filters.state, "kind": filters.kind, "older": older}
    more = older and f"/?{urlencode({name: value for name, value in query.items() if value})}"
    return Listing([_card(session, row) for row in rows], more)


def _card(session: Session, row: ElectionRow) -> dict[str, Any]:
    runs, _ = committees.listed(session, row.owner, row.id, None, _RUNS_OF_EACH)
    is_open = row.state == "open"
    invited = (
        invitations.turnout(session, row.id).invited.total() if is_open and row.is_secret else 0
    )
    return {
        "election": row.to_json(),
        "runs": [run.to_json() for run in runs],
        "comparisons": size_comparisons(session, row),
        "invited": invited,
        "closes_at": meetings.of_election(session, row.owner, row.id).row.closing_time
        if is_open
        else None,
    }
