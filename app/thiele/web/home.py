"""The home page: the ways to begin, and an owner's open votes, drafts and earlier elections."""

import re
from typing import Any, NamedTuple
from urllib.parse import urlencode

from fastapi import APIRouter, Response
from sqlalchemy.orm import Session

from thiele.api.backend import Backend
from thiele.api.isolation.work import Work
from thiele.api.voting import describing
from thiele.election.kinds import KINDS
from thiele.election.model import choice
from thiele.store import committees, invitations, meetings
from thiele.store.searching import Filters, everything_found
from thiele.store.tables import ID_PATTERN, ElectionRow, MeetingRow, MeetingState
from thiele.web.rendering import PageRoute, is_signed_in, rendered
from thiele.web.sizes import size_comparisons

router = APIRouter(route_class=PageRoute)

_STATES: tuple[MeetingState, ...] = ("open", "draft", "closed")
_LISTED = 20
_AT_THE_TOP = 5
"""The most open votes, and the most drafts, at the top of the page. A link leads to the rest.

More would push the links that start a new election off the first screen.
"""
_RUNS_OF_EACH = 3


class Listing(NamedTuple):
    cards: list[dict[str, Any]]
    more: str | None
    """The address of the listing's next page, or None if there is no more."""


@router.get("/")
async def home(
    work: Work, q: str = "", state: str = "", kind: str = "", older: str = ""
) -> Response:
    """The filters are those of `GET /v1/elections`, but a form sends an empty one for "any"."""
    only = choice(state, _STATES, "state") if state else None
    given: dict[str, Any] = {"kind": choice(kind, tuple(KINDS), "kind") if kind else None}
    cursor = older if re.fullmatch(ID_PATTERN, older) else None
    filters = Filters(text=q.strip(), **given)
    return await work.run(_home, work.owner, filters, only, cursor, is_signed_in(work.request))


def _home(
    backend: Backend,
    owner: str,
    filters: Filters,
    only: MeetingState | None,
    cursor: str | None,
    signed_in: bool,
) -> Response:
    listings = dict.fromkeys(_STATES, Listing([], None))
    with backend.database.reading() as session:
        in_full = only or "closed"
        listings[in_full] = _listing(session, owner, filters, in_full, cursor, _LISTED)
        for state in _STATES[:2] if only is None and cursor is None else ():
            listings[state] = _listing(session, owner, filters, state, None, _AT_THE_TOP)
    return rendered(
        "home.html",
        signed_in=signed_in,
        filters=filters,
        only=only,
        kinds=KINDS,
        is_search=filters != Filters() or only is not None or cursor is not None,
        listings=listings,
    )


def _listing(
    session: Session,
    owner: str,
    filters: Filters,
    state: MeetingState,
    cursor: str | None,
    limit: int,
) -> Listing:
    rows, older = everything_found(session, owner, filters, state, cursor, limit)
    query = {"q": filters.text, "state": state, "kind": filters.kind, "older": older}
    more = older and f"/?{urlencode({name: value for name, value in query.items() if value})}"
    cards = [
        _meeting_card(session, row) if isinstance(row, MeetingRow) else _election_card(session, row)
        for row in rows
    ]
    return Listing(cards, more)


def _meeting_card(session: Session, row: MeetingRow) -> dict[str, Any]:
    meeting = meetings.get(session, row.owner, row.id)
    names = [each.election.summary["name"] for each in meeting.questions]
    return describing.in_brief(meeting) | {
        "questions": [each["name"] for each in row.draft["questions"]] if row.draft else names,
        "voted": meeting.ballots,
        "invited": invitations.counts(session, row.id).invited,
    }


def _election_card(session: Session, row: ElectionRow) -> dict[str, Any]:
    runs, _ = committees.listed(session, row.owner, row.id, None, _RUNS_OF_EACH)
    is_open = row.state == "open"
    invited = invitations.counts(session, row.id).invited if is_open and row.is_secret else 0
    return {
        "election": row.to_json(),
        "runs": [run.to_json() for run in runs],
        "comparisons": size_comparisons(session, row),
        "invited": invited,
        "closes_at": meetings.of_election(session, row.owner, row.id).row.closing_time
        if is_open
        else None,
    }
