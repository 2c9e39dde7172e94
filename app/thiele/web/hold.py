"""The page on which an organiser sets up a vote. Nothing is stored until the vote opens."""

from collections import Counter
from collections.abc import Mapping
from fractions import Fraction
from typing import Any, NamedTuple

from fastapi import APIRouter, Request, Response

from thiele.api.backend import Backend
from thiele.api.handling.access import Owner
from thiele.api.handling.bodies import RawBody, parse_body
from thiele.api.handling.links import Address, PublicAddress
from thiele.api.isolation.work import Work
from thiele.api.voting import casting, secrecy
from thiele.api.voting.invitations import issued
from thiele.api.voting.polls import checked_changes
from thiele.base.errors import InvalidInput
from thiele.base.notices import Notice
from thiele.election.model import Election, choice, known_fields
from thiele.formats.json_election import parse_election
from thiele.formats.typed_numbers import plain_terms
from thiele.store import elections, invitations, polls
from thiele.store.tables import PollRow
from thiele.web import typed_lists
from thiele.web.ballot_form import BallotForm
from thiele.web.rendering import PageRoute, page, rendered

router = APIRouter(route_class=PageRoute)

_OF_THE_ELECTION = ("name", "description", "min_approvals", "max_approvals")
_FIELDS = (*_OF_THE_ELECTION, "kind", "candidates", "poll", "voters", "have_weights", "count")


class Plan(NamedTuple):
    election: elections.Prepared
    poll: PollRow
    voters: list[invitations.Voter]


@router.get("/hold")
async def hold_page(request: Request, owner: Owner) -> Response:
    return page(request, "voting/hold.html")


@router.post("/hold/terms")
async def terms_part(work: Work, body: RawBody) -> Response:
    """The fields that depend on the candidates."""
    return await work.run(_terms_part, body)


@router.post("/hold/preview")
async def preview_part(work: Work, address: PublicAddress, body: RawBody) -> Response:
    return await work.run(_preview_part, work.owner, address, body)


@router.post("/hold")
async def open_vote(work: Work, address: PublicAddress, body: RawBody) -> Response:
    """The election, its poll and its links are stored together or not at all."""
    return await work.run(_open, work.owner, address, body)


def _terms_part(backend: Backend, body: bytes) -> Response:
    election, notices = _election(_given(body))
    summary = elections.summary(election, None)
    return rendered("voting/hold_terms.html", election=summary, notices=notices)


def _preview_part(backend: Backend, owner: str, address: Address, body: bytes) -> Response:
    plan = _plan(backend, owner, body)
    paper = casting.blank_paper(plan.election.row, plan.poll, address)
    weights = Counter(Fraction(voter.weight) for voter in plan.voters)
    return rendered(
        "voting/hold_preview.html",
        paper=paper,
        form=BallotForm.blank(paper),
        voters=plan.voters,
        total_weight=None if set(weights) == {1} else float(sum(weights.elements())),
        notices=[*address.notices, *secrecy.notices(weights, have_voted=False)],
    )


def _open(backend: Backend, owner: str, address: Address, body: bytes) -> Response:
    plan = _plan(backend, owner, body)
    with backend.database.writing() as session:
        row = plan.election.add(session)
        session.add(plan.poll)
        session.flush()
        links = issued(session, address, row.id, invitations.issue(session, row, plan.voters))
    return rendered("voting/links.html", election_id=row.id, links=links)


def _given(body: bytes) -> dict[str, Any]:
    return known_fields(parse_body(body), _FIELDS, "the request")


def _election(given: dict[str, Any]) -> tuple[Election, tuple[Notice, ...]]:
    kind = choice(given.get("kind"), ("approval", "ranking", "budget"), "kind")
    listed = typed_lists.candidates(given.get("candidates"), have_costs=kind == "budget")
    document = {name: given.get(name) for name in _OF_THE_ELECTION} | {
        "state": "open",
        "kind": "ranking" if kind == "ranking" else "approval",
        "candidates": listed.documents,
        "unit": listed.currency,
    }
    return parse_election(document), listed.notices


def _plan(backend: Backend, owner: str, body: bytes) -> Plan:
    given = _given(body)
    election, _ = _election(given)
    if election.max_approvals == 0:
        raise InvalidInput.at("max_approvals", "voters must be allowed at least one choice")
    changes = given.get("poll", {})
    if isinstance(changes, Mapping) and isinstance(changes.get("terms"), Mapping):
        changes = {**changes, "terms": plain_terms(changes["terms"])}
    prepared = elections.Prepared.of(owner, election)
    poll = polls.blank(prepared.row.id)
    polls.change(prepared.row, poll, checked_changes(backend, election, changes))
    return Plan(prepared, poll, typed_lists.invited(given))
