"""Storing links and mails for many voters, whole or not at all, without holding a lock for long.

A change is planned with no lock. Its links and mails are then stored in short steps, where they have no
effect: nobody has been shown the links, and the mails are held back. One last transaction checks that the
plan still fits, and puts it into effect. If the voters have changed meanwhile, the change is planned
again.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple
from urllib.parse import urlsplit

from sqlalchemy.orm import Session

from thiele.api.backend import Backend
from thiele.api.handling.access import is_loopback
from thiele.api.handling.links import Address
from thiele.base.effort import PYTHON_STEP, expect
from thiele.base.errors import Conflict, InvalidInput, ThieleError
from thiele.base.notices import Notice, as_fields
from thiele.jobs import mailing
from thiele.store import bulk, invitations, mails, meetings
from thiele.store.idempotency import Attempt
from thiele.store.invitations import Invited, Link
from thiele.store.meetings import Meeting
from thiele.store.tables import MailKind

Json = dict[str, Any]
Load = Callable[[Session, bool], Meeting]
"""Loads the meeting, and locks it if the second argument is True."""


@dataclass(frozen=True)
class Plan:
    kind: MailKind
    links: Sequence[Link]
    """The links that the organiser is to be shown."""
    mailed: Sequence[Invited]
    commit: Callable[[Session, Meeting], set[int]]
    """Makes the change to the locked meeting. Returns the numbers of the voters who are left out."""
    notices: Sequence[Notice] = ()


class Handed(NamedTuple):
    meeting: Meeting
    answer: Json


def carry_out(
    backend: Backend,
    load: Load,
    address: Address,
    planner: Callable[[Session, Meeting], Plan],
    attempt: Attempt | None = None,
) -> Handed:
    """Make a plan with `planner` and store it, planning again if the meeting changed meanwhile."""
    while True:
        with backend.database.reading() as session:
            meeting = load(session, False)
            seen, is_stored = _revision(session, meeting), meeting.row in session
            if earlier := _earlier(session, attempt):
                return Handed(meeting, earlier)
            try:
                plan = planner(session, meeting)
                _check_mailing(backend, session, meeting, address, len(plan.mailed))
            except ThieleError:
                # An earlier request with the same Idempotency-Key may have finished just now.
                if earlier := _earlier(session, attempt):
                    return Handed(meeting, earlier)
                raise
        numbers = [each.number for each in plan.mailed]
        post = mails.Mailing(meeting.id, numbers, plan.kind, address.origin)
        items = {
            link.voter.number: link_json(link.voter, link.token, address) for link in plan.links
        }
        is_one_step = len(plan.links) + len(post.rows) <= bulk.STEP
        if not is_one_step:
            _store_ahead(backend, load, meeting, plan, post, is_stored=is_stored)
        with backend.database.writing() as session:
            if earlier := _earlier(session, attempt):
                return Handed(meeting, earlier)
            meeting = load(session, True)
            if _revision(session, meeting) != seen:
                continue
            left_out = plan.commit(session, meeting)
            if is_one_step:
                invitations.add_links(session, meeting.id, plan.links)
                mails.hold_back(session, post.rows)
            mailed = sum(number not in left_out for number in numbers)
            if numbers:
                _send(backend, session, meeting, post, mailed)
            shown = [item for number, item in items.items() if number not in left_out]
            answer = {"items": shown, "mailed": mailed, **as_fields(plan.notices)}
            if attempt is not None and attempt.key is not None:
                # Links are never stored, so an answer that shows any is recorded as an empty object.
                first = meetings.get(session, meeting.row.owner, meeting.id).questions[0]
                attempt.record(session, first.election.id, {} if shown else answer)
        return Handed(meeting, answer)


def _revision(session: Session, meeting: Meeting) -> tuple[Any, ...]:
    """Everything that a plan depends on, except who has voted. Removing a voter shows as an amendment."""
    row = meeting.row
    terms = [each.row.terms for each in meeting.questions]
    said = (row.draft, row.details, row.receipts_token, terms, len(row.amendments))
    return (*said, row.closes_at if row.draft else None, invitations.revision(session, row.id))


def _earlier(session: Session, attempt: Attempt | None) -> Json | None:
    earlier = None if attempt is None else attempt.earlier(session)
    if earlier == {}:
        raise Conflict("these links were made already, and are shown only once; replace them")
    return earlier


def _store_ahead(
    backend: Backend,
    load: Load,
    meeting: Meeting,
    plan: Plan,
    post: mails.Mailing,
    *,
    is_stored: bool,
) -> None:
    if not is_stored:
        # Links need a stored meeting to refer to. This meeting announces nothing, so storing it changes
        # nothing for its election.
        with bulk.step(backend.database) as session:
            load(session, True).add_to(session)
    for links in bulk.parts(plan.links):
        with bulk.step(backend.database) as session:
            meetings.hold(session, meeting)
            invitations.add_links(session, meeting.id, links)
    for rows in bulk.parts(post.rows):
        with bulk.step(backend.database) as session:
            meetings.hold(session, meeting)
            mails.hold_back(session, rows)


def _check_mailing(
    backend: Backend, session: Session, meeting: Meeting, address: Address, count: int
) -> None:
    if not count:
        return
    if backend.settings.smtp_url is None:
        raise InvalidInput.at(
            "send", "this service sends no mail, since THIELE_SMTP_URL is not set"
        )
    if backend.settings.public_url is None and not is_loopback(
        urlsplit(address.origin).hostname or ""
    ):
        # The address would come from the request's Host, so the organiser could lead the links to
        # a server of their own.
        raise InvalidInput.at(
            "send", "this service mails no links to other computers until THIELE_PUBLIC_URL is set"
        )
    expect(50 * PYTHON_STEP * count)
    mails.check_allowance(session, meeting.row.owner, count, backend.settings.max_mails_per_day)


def _send(
    backend: Backend, session: Session, meeting: Meeting, post: mails.Mailing, count: int
) -> None:
    """Release the mails and queue their jobs. A job cancels the mail to a voter who has voted meanwhile."""
    mails.use_allowance(session, meeting.row.owner, count, backend.settings.max_mails_per_day)
    post.release(session)
    for batch in post.first_batches:
        mailing.enqueue(backend.queue, session, batch)


def link_json(voter: Invited, token: str, address: Address) -> Json:
    said = {"label": voter.label, "email": voter.email, "weight": voter.json_weight}
    return said | {"token": token, "url": address.of(f"/vote/{token}")}
