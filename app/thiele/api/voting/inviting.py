"""Giving voters their links: by invitation, as a reminder, or in place of the links that they have.

A voter whose links the service has mailed gets every later one by mail too. So the organiser never
sees a link of theirs.
"""

from collections.abc import Mapping, Sequence
from typing import Any
from urllib.parse import urlsplit

from sqlalchemy.orm import Session

from thiele.api.backend import Backend
from thiele.api.handling.access import is_loopback
from thiele.api.handling.links import Address
from thiele.api.voting import amendments, drafts, secrecy, terms, voters
from thiele.base.addresses import check_address
from thiele.base.effort import PYTHON_STEP, expect
from thiele.base.errors import Conflict, InvalidInput, Place, quoted
from thiele.base.iterables import as_list
from thiele.base.notices import Notice, as_fields
from thiele.base.numbers import as_decimal, json_number
from thiele.election.model import check_id
from thiele.formats.exports import Exported, as_csv
from thiele.formats.tables.cells import as_text
from thiele.jobs import mailing
from thiele.store import announcements, invitations, mails
from thiele.store.invitations import Link
from thiele.store.meetings import Meeting
from thiele.store.tables import MailKind, VoterRow

Json = dict[str, Any]

_NO_TERMS = Notice.for_all(
    "no-terms",
    "No `terms` were announced, so voters are told no rule, and closing counts nothing.",
)


def invite(
    backend: Backend,
    session: Session,
    meeting: Meeting,
    address: Address,
    given: Json,
    *,
    may_show_links: bool = False,
) -> tuple[Meeting, Json]:
    """Invite the `voters`, or a `count`, or else a draft's own. The first invitation opens the vote.

    The meeting is locked. Returns it as it now is, and the answer. With `may_show_links`, a voter
    who has no email does not stop `send`, and their link is in the answer.
    """
    draft, send = meeting.row.draft, terms.checked_flag(given, "send")
    if draft is not None and draft["voters"] and not given.keys() & {"voters", "count"}:
        given = {"voters": draft["voters"]}
    invited = voters.parse_voters(given)
    for at, voter in enumerate(invited if send and not may_show_links else ()):
        if voter.email is None:
            raise InvalidInput.at(
                Place("voters", at),
                f"{quoted(voter.label or 'a voter')} has no email, so nothing can be sent. Invite "
                "those who have none separately.",
            )
    if draft is not None:
        meeting = _opened(backend, session, meeting)
    meeting.require_open("nobody can be invited")
    meeting.add_to(session)
    weight = sum(voter.weight for voter in invited)
    if meeting.is_secret and "quorum" in meeting.row.details:
        # The quorum is a share of the invited weight, so the record must show how that changed.
        added = {"count": len(invited), "weight": json_number(weight)}
        amendments.note(meeting, {"add_voters": added})
    announcements.fix(meeting, weight)
    rows = invitations.add(session, meeting, invited, by_mail=send)
    return meeting, _hand_out(backend, session, meeting, address, rows, "invitation")


def _opened(backend: Backend, session: Session, draft: Meeting) -> Meeting:
    if draft.row.is_overdue:
        raise Conflict("the draft's closing time has passed; move it or remove it first")
    built = drafts.built(backend, draft.row)
    if not built.boxes:
        raise Conflict("the draft has no question yet")
    return built.open(session)


def remind(
    backend: Backend, session: Session, meeting: Meeting, address: Address, given: Json
) -> Json:
    """A further link for each of the `labels`, or else for all who have yet to vote."""
    meeting.require_open("nobody can be reminded")
    labels = _labels(given) if "labels" in given else None
    rows = invitations.yet_to_vote(session, meeting.id, labels, refusal="they need no reminder")
    notices = []
    if terms.checked_flag(given, "send"):
        if unreachable := sum(each.email is None for each in rows):
            text = (
                f"Not reminded, for want of an email: {unreachable:,}. Remind them without `send`."
            )
            notices.append(Notice("no-email", text, facts={"voters": unreachable}))
        rows = [each for each in rows if each.email is not None]
        for each in rows:
            each.by_mail = True
    return _hand_out(backend, session, meeting, address, rows, "reminder", notices)


def replace(
    backend: Backend, session: Session, meeting: Meeting, address: Address, given: Json
) -> Json:
    """New links for the `labels`, or for `all_unused`. With one label, an `email` corrects its address."""
    if ("labels" in given) == (given.get("all_unused") is True):
        raise InvalidInput("give either labels or all_unused")
    labels = _labels(given) if "labels" in given else None
    meeting.require_open("no link can be replaced")
    rows = invitations.yet_to_vote(
        session, meeting.id, labels, refusal="that link cannot be replaced"
    )
    if "email" in given:
        if labels is None or len(rows) != 1:
            raise InvalidInput.at("email", "it goes with exactly one of labels")
        rows[0].email = check_address(given["email"], "email")
    invitations.end_links(session, rows)
    return _hand_out(backend, session, meeting, address, rows, "invitation")


def _labels(given: Json) -> list[str]:
    return [check_id(each, "labels") for each in as_list(given["labels"], "labels")]


def _hand_out(
    backend: Backend,
    session: Session,
    meeting: Meeting,
    address: Address,
    rows: Sequence[VoterRow],
    kind: MailKind,
    notices: Sequence[Notice] = (),
) -> Json:
    """Mail the links of those who get theirs by mail, and answer with the others'."""
    mailed = [each for each in rows if each.by_mail]
    send(backend, session, meeting, address, mailed, kind)
    links = invitations.add_links(session, [each for each in rows if not each.by_mail])
    invited = invitations.turnout(session, meeting.id).invited
    notices = [*address.notices, *secrecy.notices(invited, have_voted=False), *notices]
    if any(each.email for each in rows):
        everyone = invitations.everyone(session, meeting.id)
        notices += voters.repeated_addresses(each.email for each in everyone)
    if any(each.row.terms is None and each.row.motion is None for each in meeting.questions):
        notices.append(_NO_TERMS)
    items = [link_json(link, address) for link in links]
    return {"items": items, "mailed": len(mailed), **as_fields(notices)}


def send(
    backend: Backend,
    session: Session,
    meeting: Meeting,
    address: Address,
    rows: Sequence[VoterRow],
    kind: MailKind,
) -> None:
    """Queue a mail to each of these voters, in the caller's transaction."""
    if not rows:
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
    expect(50 * PYTHON_STEP * len(rows))
    mails.use_allowance(session, meeting.row.owner, len(rows), backend.settings.max_mails_per_day)
    for batch in mails.add(session, rows, kind, address.origin):
        mailing.enqueue(backend.queue, session, batch)


def link_json(link: Link, address: Address) -> Json:
    url = address.of(f"/vote/{link.token}")
    return link._asdict() | {"weight": json_number(link.weight), "url": url}


def mail_merge(items: Sequence[Mapping[str, Any]]) -> Exported:
    rows = (
        [
            as_text(each["label"]),
            as_text(each["email"] or ""),
            each["url"],
            as_decimal(each["weight"]),
        ]
        for each in items
    )
    return as_csv([["name", "email", "link", "weight"], *rows])
