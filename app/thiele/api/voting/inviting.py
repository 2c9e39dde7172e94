"""Giving voters their links: by invitation, as a reminder, or in place of the links that they have.

Once the service has mailed a link to a voter, it mails all of that voter's later links too, and the
organiser is shown none of them. `invite`, `remind` and `replace` each make a plan, which `handing_out`
carries out.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from sqlalchemy.orm import Session

from thiele.api.backend import Backend
from thiele.api.handling.links import Address
from thiele.api.voting import amendments, drafts, secrecy, terms, voters
from thiele.api.voting.handing_out import Json, Plan
from thiele.base.addresses import check_address
from thiele.base.errors import Conflict, InvalidInput, Place, quoted
from thiele.base.iterables import as_list
from thiele.base.notices import Notice
from thiele.base.numbers import as_decimal, json_number
from thiele.election.model import check_id
from thiele.formats.exports import Exported, as_csv
from thiele.formats.tables.cells import as_text
from thiele.store import announcements, ballots, invitations
from thiele.store.invitations import Invited, Link
from thiele.store.meetings import Meeting
from thiele.store.tables import MailKind
from thiele.store.weights import Weights

_NO_TERMS = Notice.for_all(
    "no-terms",
    "No `terms` were announced, so voters are told no rule, and closing counts nothing.",
)


def invite(
    backend: Backend,
    address: Address,
    given: Json,
    session: Session,
    meeting: Meeting,
    *,
    may_show_links: bool = False,
) -> Plan:
    """Plan to invite the `voters`, a `count`, or a draft's voters. The first invitation opens the vote.

    With `may_show_links`, a voter who has no email does not stop `send`, and their link is in the answer.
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
    _require_room(meeting)
    built = None if draft is None else drafts.built(backend, meeting.row)
    if built is not None and not built.boxes:
        raise Conflict("the draft has no question yet")
    planned = meeting if built is None else built.meeting
    earlier = invitations.everyone(session, meeting.id)
    new = invitations.numbered(earlier, invited, by_mail=send)
    weight = Weights(each.weight for each in new).in_all()
    pages = [ballots.Repaging(row, len(earlier) + len(new)) for _, row in planned.questions]
    for repaging, (_, election) in zip(pages, planned.questions, strict=True):
        repaging.catch_up(session, election)

    def commit(session: Session, meeting: Meeting) -> set[int]:
        _require_room(meeting)
        if built is not None:
            meeting = built.open(session, meeting.row)
        meeting.add_to(session)
        if meeting.is_secret and "quorum" in meeting.row.details:
            # The quorum is a share of the invited weight, so the record must show how that changed.
            added = {"count": len(new), "weight": json_number(weight)}
            amendments.note(meeting, {"add_voters": added})
        announcements.fix(meeting, weight)
        invitations.add(session, meeting.id, new)
        for repaging, (_, election) in zip(pages, meeting.questions, strict=True):
            election.summary = election.summary | {"secret": True}
            repaging.apply(session, election)
        return set()

    return _plan("invitation", new, commit, _notices(planned, address, [*earlier, *new], new))


def _require_room(meeting: Meeting) -> None:
    if meeting.row.draft is None:
        meeting.require_open("nobody can be invited")
    elif meeting.row.is_overdue:
        raise Conflict("the draft's closing time has passed; move it or remove it first")
    if meeting.ballots and not meeting.is_secret:
        raise Conflict("the election already has ballots that did not come through invitations")


def remind(
    address: Address, given: Json, session: Session, meeting: Meeting, *, only_by_hand: bool = False
) -> Plan:
    """Plan a further link for each of the `labels`, or else for all who have yet to vote.

    With `only_by_hand`, voters who get their links by mail are left out.
    """
    closed, refusal = "nobody can be reminded", "they need no reminder"
    meeting.require_open(closed)
    labels = _labels(given) if "labels" in given else None
    everyone = invitations.everyone(session, meeting.id)
    chosen = invitations.yet_to_vote(everyone, labels, refusal=refusal)
    chosen = [each for each in chosen if not (only_by_hand and each.by_mail)]
    notices, newly_mailed = [], []
    if terms.checked_flag(given, "send"):
        if unreachable := sum(each.email is None for each in chosen):
            text = (
                f"Not reminded, for want of an email: {unreachable:,}. Remind them without `send`."
            )
            notices.append(Notice("no-email", text, facts={"voters": unreachable}))
        newly_mailed = [each for each in chosen if each.email is not None and not each.by_mail]
        chosen = [each._replace(by_mail=True) for each in chosen if each.email is not None]

    def commit(session: Session, meeting: Meeting) -> set[int]:
        meeting.require_open(closed)
        voted = _voted_meanwhile(session, meeting, chosen, labels, refusal)
        if changed := [each for each in newly_mailed if each.number not in voted]:
            invitations.change(session, meeting.id, changed, by_mail=True)
        return voted

    return _plan("reminder", chosen, commit, _notices(meeting, address, everyone, chosen, notices))


def replace(address: Address, given: Json, session: Session, meeting: Meeting) -> Plan:
    """Plan new links for the `labels`, or for `all_unused`. With one label, `email` corrects the address."""
    if ("labels" in given) == (given.get("all_unused") is True):
        raise InvalidInput("give either labels or all_unused")
    labels = _labels(given) if "labels" in given else None
    closed, refusal = "no link can be replaced", "that link cannot be replaced"
    meeting.require_open(closed)
    everyone = invitations.everyone(session, meeting.id)
    chosen = invitations.yet_to_vote(everyone, labels, refusal=refusal)
    if "email" in given:
        if labels is None or len(chosen) != 1:
            raise InvalidInput.at("email", "it goes with exactly one of labels")
        corrected = chosen[0]._replace(email=check_address(given["email"], "email"))
        everyone[everyone.index(chosen[0])] = chosen[0] = corrected

    def commit(session: Session, meeting: Meeting) -> set[int]:
        meeting.require_open(closed)
        voted = _voted_meanwhile(session, meeting, chosen, labels, refusal)
        unused = [each for each in chosen if each.number not in voted]
        invitations.end_links(session, meeting.id, unused)
        if "email" in given:
            invitations.change(session, meeting.id, unused, email=chosen[0].email)
        return voted

    notices = _notices(meeting, address, everyone, chosen)
    return _plan("invitation", chosen, commit, notices, is_replacement=True)


def _voted_meanwhile(
    session: Session,
    meeting: Meeting,
    chosen: Sequence[Invited],
    labels: Sequence[str] | None,
    refusal: str,
) -> set[int]:
    """The numbers of the voters who voted after planning. Raises `Conflict` if `labels` names one."""
    voted = invitations.have_voted(session, meeting.id, chosen)
    for each in chosen if labels is not None else ():
        if each.number in voted:
            invitations.yet_to_vote([each._replace(has_voted=True)], [each.label], refusal=refusal)
    return voted


def _labels(given: Json) -> list[str]:
    return [check_id(each, "labels") for each in as_list(given["labels"], "labels")]


def _plan(
    kind: MailKind,
    chosen: Sequence[Invited],
    commit: Callable[[Session, Meeting], set[int]],
    notices: Sequence[Notice],
    *,
    is_replacement: bool = False,
) -> Plan:
    """A plan that mails a link to each voter with `by_mail`, and shows the other voters' links."""
    links = [Link.new(each, is_replacement=is_replacement) for each in chosen if not each.by_mail]
    return Plan(kind, links, [each for each in chosen if each.by_mail], commit, notices)


def _notices(
    meeting: Meeting,
    address: Address,
    everyone: Sequence[Invited],
    chosen: Sequence[Invited],
    others: Sequence[Notice] = (),
) -> list[Notice]:
    weights = Weights(each.weight for each in everyone)
    notices = [*address.notices, *secrecy.notices(weights, have_voted=False), *others]
    if any(each.email for each in chosen):
        notices += voters.repeated_addresses(each.email for each in everyone)
    if any(each.row.terms is None and each.row.motion is None for each in meeting.questions):
        notices.append(_NO_TERMS)
    return notices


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
