"""A voter's pages: the ballot, its review, and the word that it was cast. They need no JavaScript."""

from typing import Any
from urllib.parse import parse_qsl

from fastapi import APIRouter, Response

from thiele.api.backend import Backend
from thiele.api.handling.links import Address, PublicAddress
from thiele.api.isolation.work import Work
from thiele.api.voting import casting, describing
from thiele.api.voting.votes import BallotBody, VotersWork
from thiele.base.errors import Conflict, NotFound
from thiele.election.kinds import KINDS
from thiele.store import meetings
from thiele.store.tables import is_token, new_token
from thiele.web.ballot_form import BallotForm
from thiele.web.rendering import PageRoute, is_signed_in, rendered

router = APIRouter(route_class=PageRoute)

_SHUFFLE_COOKIE = "thiele_shuffle"
"""Keeps a voter's order of candidates when the page is loaded again. Voting works without it."""
_CASTING_COOKIE = "thiele_casting"
"""Half of the secret from which a receipt is made. The review's form has the other half.

While the cookie lasts, a second press of the button gives the same receipt. It ends once the receipt
is shown, so that sending the form again from the browser's history gives none.
"""
_SECONDS_FOR_A_SECOND_PRESS = 5
"""The cookie outlasts the casting by so long, unless the page's script deletes it first."""


@router.get("/vote/{token}")
async def ballot_page(work: VotersWork, address: PublicAddress, token: str) -> Response:
    kept = work.request.cookies.get(_SHUFFLE_COOKIE, "")
    shuffle = kept if is_token(kept) else new_token()
    response = await work.run(_ballot_page, address, token, shuffle)
    response.set_cookie(_SHUFFLE_COOKIE, shuffle, path=f"/vote/{token}", httponly=True)
    return response


@router.post("/vote/{token}")
async def ballot_step(
    work: VotersWork, address: PublicAddress, token: str, body: BallotBody
) -> Response:
    kept = work.request.cookies.get(_CASTING_COOKIE, "")
    secret = kept if is_token(kept) else new_token()
    return await work.run(_ballot_step, address, token, body, secret)


@router.get("/elections/{id}/ballot")
async def ballot_preview(work: Work, address: PublicAddress, id: str) -> Response:
    return await work.run(_ballot_preview, work.owner, address, id, is_signed_in(work.request))


def _for_voter(template: str, status: int, paper: dict[str, Any], **context: Any) -> Response:
    return rendered(f"voting/{template}", status, is_shared=True, paper=paper, **context)


def _outcome(status: int, paper: dict[str, Any], outcome: str, receipt: str | None) -> Response:
    return _for_voter("outcome.html", status, paper, outcome=outcome, receipt=receipt)


def _ballot_page(backend: Backend, address: Address, token: str, shuffle: str) -> Response:
    paper = casting.paper(backend, address, token)
    if paper["voted"] or paper["state"] == "closed":
        return _outcome(200, paper, "used" if paper["voted"] else "closed", None)
    return _for_voter("ballot.html", 200, paper, form=BallotForm(paper, shuffle, {}), faults=[])


def _ballot_step(
    backend: Backend, address: Address, token: str, body: bytes, secret: str
) -> Response:
    paper = casting.paper(backend, address, token)
    entries = dict(parse_qsl(body.decode("ascii", "replace")))
    form = BallotForm(paper, entries.get("shuffle", ""), entries)
    step, nonce, faults = entries.get("step"), entries.get("nonce", ""), form.faults()
    if step == "cast" and is_token(nonce) and not faults:
        response = _cast(backend, token, paper, casting.Vote([form.marks()], nonce + secret))
        response.set_cookie(
            _CASTING_COOKIE, secret, _SECONDS_FOR_A_SECOND_PRESS, path=f"/vote/{token}"
        )
        return response
    if paper["voted"] or paper["state"] == "closed":
        return _outcome(409, paper, "used" if paper["voted"] else "closed", None)
    if faults or step == "change":
        return _for_voter("ballot.html", 422 if faults else 200, paper, form=form, faults=faults)
    response = _for_voter("review.html", 200, paper, form=form, nonce=new_token())
    response.set_cookie(_CASTING_COOKIE, secret, path=f"/vote/{token}")
    return response


def _cast(backend: Backend, token: str, paper: dict[str, Any], vote: casting.Vote) -> Response:
    try:
        return _outcome(201, paper, "cast", casting.cast(backend, token, vote)[0])
    except casting.AlreadyVoted as error:
        return _outcome(409, paper, "cast" if error.receipt else "repeated", error.receipt)
    except Conflict:
        return _outcome(409, paper, "closed", None)


def _ballot_preview(
    backend: Backend, owner: str, address: Address, id_: str, signed_in: bool
) -> Response:
    with backend.database.reading() as session:
        paper = describing.blank_paper(meetings.of_election(session, owner, id_), address)
    if not KINDS[paper["kind"]].has_votes:
        raise NotFound("an election of costs has no ballot")
    form = BallotForm.blank(paper)
    return rendered("voting/specimen.html", signed_in=signed_in, id=id_, paper=paper, form=form)
