"""A voter's pages: the ballot, its review, and the confirmation. They need no JavaScript.

Each posted form is answered with a redirect, so that going Back or reloading never posts it again. If the
browser refuses cookies, or the marks do not fit in one, the response is the next page itself.
"""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated, Any
from urllib.parse import parse_qsl

from fastapi import APIRouter, Depends, Request, Response
from fastapi.responses import RedirectResponse

from thiele.api.backend import Backend
from thiele.api.handling.links import Address, PublicAddress, came_by_https
from thiele.api.service import Shared
from thiele.api.voting import casting, votes
from thiele.base.errors import Conflict
from thiele.base.languages import speaking
from thiele.store import meetings
from thiele.store.tables import is_token, new_token
from thiele.store.voting_links import KnownLink
from thiele.web.ballot_cookies import BallotCookies
from thiele.web.ballot_form import BallotForm
from thiele.web.rendering import PageRoute, rendered

router = APIRouter(route_class=PageRoute)


async def _cookies(request: Request, service: Shared, token: str) -> BallotCookies:
    return BallotCookies(
        request.cookies, f"/vote/{token}", came_by_https(request, service.settings)
    )


Cookies = Annotated[BallotCookies, Depends(_cookies)]


@router.get("/vote/{token}")
async def ballot_page(
    request: Request, address: PublicAddress, cookies: Cookies, token: str
) -> Response:
    work, link = await votes.follow(request, token)
    return await work.run(_visit, link, time.time(), address, cookies, _Visit.ballot_page)


@router.get("/vote/{token}/review")
async def review_page(
    request: Request, address: PublicAddress, cookies: Cookies, token: str
) -> Response:
    work, link = await votes.follow(request, token)
    return await work.run(_visit, link, time.time(), address, cookies, _Visit.review_page)


@router.post("/vote/{token}")
async def ballot_step(
    request: Request, address: PublicAddress, cookies: Cookies, token: str
) -> Response:
    return await votes.receive(request, token, _step, address, cookies)


def _step(
    backend: Backend,
    link: KnownLink,
    body: bytes,
    arrived: float,
    address: Address,
    cookies: BallotCookies,
) -> Response:
    return _visit(backend, link, arrived, address, cookies, lambda visit: visit.step(body))


def _visit(
    backend: Backend,
    link: KnownLink,
    arrived: float,
    address: Address,
    cookies: BallotCookies,
    answer: Callable[["_Visit"], Response],
) -> Response:
    """Load the link's vote, and call `answer` in the vote's language. `arrived` is a Unix time."""
    with backend.database.reading() as session:
        holding = casting.Holding.of(session, link)
    with speaking(holding.meeting.row.details.get("language")):
        return answer(_Visit(backend, address, cookies, holding, arrived))


@dataclass(frozen=True)
class _Visit:
    """One request from a voter, with the current state of the vote and of the voter's link."""

    backend: Backend
    address: Address
    cookies: BallotCookies
    holding: casting.Holding
    arrived: float

    @cached_property
    def paper(self) -> Mapping[str, Any]:
        """The whole ballot paper. It is loaded on first use, because a redirect does not need it."""
        with self.backend.database.reading() as session:
            return self.holding.paper(session, self.address)

    @property
    def has_voted(self) -> bool:
        return self.holding.voter.has_voted

    @property
    def can_vote(self) -> bool:
        is_open = meetings.state_at(self.holding.meeting.row, self.arrived) == "open"
        return is_open and not self.has_voted

    def ballot_page(self) -> Response:
        return self._ballot(self._kept_form()) if self.can_vote else self._ended(200)

    def review_page(self) -> Response:
        form = self._kept_form()
        if self.can_vote and form.entries and not form.has_faults:
            return self._review(form)
        return self._to_the_link()

    def step(self, body: bytes) -> Response:
        """Answer a posted form, whose field `step` is "review", "change" or "cast"."""
        entries = dict(parse_qsl(body.decode("ascii", "replace")))
        form = BallotForm(self.holding.questions(), entries.get("shuffle", ""), entries)
        step, nonce = entries.get("step"), entries.get("nonce", "")
        is_ready = self.can_vote and not (form.has_faults or form.is_out_of_date)
        # A second press of the button must get its receipt, even if the vote was amended after the first
        # press.
        if step == "cast" and is_token(nonce) and (is_ready or self.has_voted):
            return self._cast(form, nonce, body)
        if not self.can_vote:
            return self._to_the_link() if self.cookies.are_accepted else self._ended(409)
        is_to_change = form.has_faults or step == "change"
        onward = RedirectResponse(self.cookies.link + ("" if is_to_change else "/review"), 303)
        if self.cookies.are_accepted and self.cookies.keep_marks(onward, form.fields, entries):
            return onward
        form = replace(form, paper=self.paper)
        response = self._ballot(form) if is_to_change else self._review(form)
        self.cookies.drop_marks(response)
        return response

    def _cast(self, form: BallotForm, nonce: str, body: bytes) -> Response:
        answers = [] if self.has_voted else form.answers()
        vote = casting.Vote(answers, nonce + self.cookies.secret(), amendments_seen=form.seen)
        if not self.cookies.are_accepted:
            # Load the paper before casting, so that no query can fail between storing the ballot and showing
            # its receipt.
            _ = self.paper
        try:
            receipt = casting.cast(self.backend, self.holding, vote, self.arrived)
            status, outcome = 201, "cast"
        except casting.AlreadyVoted as error:
            status, outcome, receipt = 409, "cast" if error.receipt else "repeated", error.receipt
        except Conflict:
            # The vote may have been closed or amended since it was loaded. If so, the form is handled again
            # against the new state.
            with self.backend.database.reading() as session:
                fresh = replace(self, holding=casting.Holding.of(session, self.holding.link))
            if fresh.can_vote and fresh.holding.questions() == self.holding.questions():
                raise
            return fresh.step(body)
        if not self.cookies.are_accepted:
            return self._page("outcome.html", status, outcome=outcome, receipt=receipt)
        response = self._to_the_link()
        self.cookies.keep_outcome(response, outcome, receipt)
        return response

    def _to_the_link(self) -> Response:
        return RedirectResponse(self.cookies.link, 303)

    def _kept_form(self) -> BallotForm:
        marks = self.cookies.marks(BallotForm.blank(self.paper).fields)
        return BallotForm(self.paper, self.cookies.shuffle(), marks)

    def _ballot(self, form: BallotForm) -> Response:
        has_faults = bool(form.entries) and form.has_faults
        status = 422 if has_faults else 200
        response = self._page("ballot.html", status, form=form, has_faults=has_faults)
        if is_token(form.shuffle):
            self.cookies.keep_shuffle(response, form.shuffle)
        return response

    def _review(self, form: BallotForm) -> Response:
        response = self._page("review.html", 200, form=form, nonce=new_token())
        self.cookies.keep_secret(response, self.cookies.secret())
        return response

    def _ended(self, status: int) -> Response:
        """The page for a link that has cast its ballot, or whose vote has closed."""
        outcome, receipt = self.cookies.outcome() if self.has_voted else ("closed", None)
        response = self._page("outcome.html", status, outcome=outcome or "used", receipt=receipt)
        self.cookies.forget(response)
        return response

    def _page(self, template: str, status: int, **context: Any) -> Response:
        context |= {"is_shared": True, "paper": self.paper, "link": self.cookies.link}
        return rendered(f"voting/{template}", status, **context)
