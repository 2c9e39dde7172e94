"""Queries on a meeting's voters and their links. Whoever changes one has locked the meeting.

Only a token's SHA-256 is kept, so a link can be shown just once.
"""

import math
import time
from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from itertools import accumulate
from typing import NamedTuple

from sqlalchemy import ColumnElement, delete, func, insert, select
from sqlalchemy.orm import Session

from thiele.base.effort import PYTHON_STEP, expect
from thiele.base.errors import Conflict, InvalidInput, NotFound, quoted
from thiele.base.limits import MAX_INVITATIONS, check_limit
from thiele.base.numbers import Number
from thiele.store import ballots, keys
from thiele.store.meetings import Meeting
from thiele.store.tables import LinkRow, MailRow, MeetingRow, VoterRow, is_token, new_token

_EFFORT_OF_A_ROW = 20 * PYTHON_STEP
"""The driver and SQLAlchemy each take several steps for a row."""
_NUMBERS_AT_ONCE = 10_000
"""Both databases take this many parameters in one statement."""


class Voter(NamedTuple):
    label: str | None
    """By default the address, or else "Voter" and the voter's number."""
    weight: Number = 1
    email: str | None = None


class Link(NamedTuple):
    label: str
    email: str | None
    weight: Number
    token: str


class Turnout(NamedTuple):
    invited: Counter[Fraction]
    voted: Counter[Fraction]
    """Both say how many voters have each weight."""
    replaced: int
    """How many voters had their links replaced."""


def weight_of(voters: Counter[Fraction]) -> Fraction:
    return sum((weight * count for weight, count in voters.items()), Fraction(0))


def add(
    session: Session, meeting: Meeting, voters: Sequence[Voter], *, by_mail: bool
) -> list[VoterRow]:
    """Store the voters, who have no links yet. The first of them make the meeting's elections secret."""
    expect(_EFFORT_OF_A_ROW * len(voters))
    if meeting.ballots and not meeting.is_secret:
        raise Conflict("the election already has ballots that did not come through invitations")
    earlier = everyone(session, meeting.id)
    check_limit(len(earlier) + len(voters), MAX_INVITATIONS, "invitations")
    weights = [Fraction(each.weight) for each in earlier] + [each.weight for each in voters]
    # Refuse now what would otherwise turn a voter away.
    for denominator in accumulate({weight.denominator for weight in weights}, math.lcm):
        ballots.check_denominator(denominator, "weights")
    labels, rows = {each.label for each in earlier}, []
    for number, voter in enumerate(voters, earlier[-1].number + 1 if earlier else 1):
        label = voter.label or voter.email or f"Voter {number}"
        if label in labels:
            raise Conflict(f"{quoted(label)} is invited already. A lost link can be replaced.")
        labels.add(label)
        rows.append(
            {
                "meeting_id": meeting.id,
                "number": number,
                "label": label,
                "email": voter.email,
                "weight": str(voter.weight),
                "by_mail": by_mail and voter.email is not None,
            }
        )
    session.connection().execute(insert(VoterRow), rows)
    for _, election in meeting.questions:
        election.summary = election.summary | {"secret": True}
        ballots.fit_pages(session, election, len(earlier) + len(voters))
    return [VoterRow(**row) for row in rows]


def add_links(session: Session, voters: Sequence[VoterRow]) -> list[Link]:
    """One more link for each voter. Their earlier links go on working."""
    links = [Link(each.label, each.email, Fraction(each.weight), new_token()) for each in voters]
    rows = [
        {"digest": keys.digest(link.token), "meeting_id": voter.meeting_id, "number": voter.number}
        for voter, link in zip(voters, links, strict=True)
    ]
    if rows:
        session.connection().execute(insert(LinkRow), rows)
    return links


def end_link(session: Session, token: str) -> None:
    session.connection().execute(delete(LinkRow).where(LinkRow.digest == keys.digest(token)))


def yet_to_vote(
    session: Session, meeting_id: str, labels: Sequence[str] | None, *, refusal: str
) -> list[VoterRow]:
    """The voters with these labels, or with None all who have not voted.

    `refusal` says what cannot be done for a voter who is named and has voted.
    """
    by_label = {each.label: each for each in everyone(session, meeting_id)}
    if labels is None:
        return [each for each in by_label.values() if not each.has_voted]
    for label in labels:
        if label not in by_label:
            raise InvalidInput.at("labels", f"{quoted(label)} is not invited")
        if by_label[label].has_voted:
            raise Conflict(f"{quoted(label)} has voted, so {refusal}")
    return [by_label[label] for label in dict.fromkeys(labels)]


def end_links(session: Session, voters: Sequence[VoterRow]) -> None:
    """Every link that these voters have stops working, and the time of that is recorded."""
    _delete_rows_of(session, LinkRow, voters)
    for voter in voters:
        voter.replaced_at = [*(voter.replaced_at or ()), time.time()]


def remove(session: Session, voter: VoterRow) -> None:
    for table in (LinkRow, MailRow):
        _delete_rows_of(session, table, [voter])
    session.delete(voter)


def _delete_rows_of(
    session: Session, table: type[LinkRow] | type[MailRow], voters: Sequence[VoterRow]
) -> None:
    for first in range(0, len(voters), _NUMBERS_AT_ONCE):
        numbers = [each.number for each in voters[first : first + _NUMBERS_AT_ONCE]]
        theirs = (table.meeting_id == voters[0].meeting_id) & table.number.in_(numbers)
        session.connection().execute(delete(table).where(theirs))


def everyone(session: Session, meeting_id: str) -> list[VoterRow]:
    """The voters in the order of inviting, which says nothing of the order of voting."""
    ours = VoterRow.meeting_id == meeting_id
    expect(_EFFORT_OF_A_ROW * session.scalars(select(func.count()).where(ours)).one())
    return list(session.scalars(select(VoterRow).where(ours).order_by(VoterRow.number)))


def holders(session: Session, meeting_id: str) -> dict[str, VoterRow]:
    """The voter of each of the meeting's links, by the link's digest."""
    by_number = {each.number: each for each in everyone(session, meeting_id)}
    links = select(LinkRow.digest, LinkRow.number).where(LinkRow.meeting_id == meeting_id)
    return {digest: by_number[number] for digest, number in session.execute(links)}


def listed(
    session: Session, meeting_id: str, voted: bool | None, cursor: str | None, limit: int
) -> tuple[list[VoterRow], str | None]:
    if cursor and not (cursor.isascii() and cursor.isdecimal() and len(cursor) < 10):
        raise InvalidInput.at("cursor", f"{quoted(cursor)} did not come from this service")
    query = select(VoterRow).where(
        VoterRow.meeting_id == meeting_id, VoterRow.number > int(cursor or 0)
    )
    if voted is not None:
        query = query.where(VoterRow.has_voted == voted)
    rows = list(session.scalars(query.order_by(VoterRow.number).limit(limit + 1)))
    return rows[:limit], str(rows[limit - 1].number) if len(rows) > limit else None


def turnout(session: Session, meeting_id: str) -> Turnout:
    groups = (VoterRow.weight, VoterRow.has_voted)
    query = select(*groups, func.count(), func.count(VoterRow.replaced_at)).group_by(*groups)
    invited, voted, replaced = Counter[Fraction](), Counter[Fraction](), 0
    for weight, has_voted, voters, with_new_links in session.execute(
        query.where(VoterRow.meeting_id == meeting_id)
    ):
        invited[Fraction(weight)] += voters
        if has_voted:
            voted[Fraction(weight)] = voters
        replaced += with_new_links
    return Turnout(invited, voted, replaced)


def count_alike(session: Session, voter: VoterRow, at_most: int, *, voted: bool) -> int:
    """How many others have this voter's weight, counted up to `at_most`.

    With `voted`, only those count who have cast their ballot.
    """
    alike = [VoterRow.number != voter.number, VoterRow.weight == voter.weight]
    return _count_up_to(session, voter, at_most, *alike, *([VoterRow.has_voted.is_(True)] * voted))


def has_other_weights(session: Session, voter: VoterRow) -> bool:
    return _count_up_to(session, voter, 1, VoterRow.weight != voter.weight) > 0


def _count_up_to(
    session: Session, voter: VoterRow, at_most: int, *conditions: ColumnElement[bool]
) -> int:
    query = select(VoterRow.number).where(VoterRow.meeting_id == voter.meeting_id, *conditions)
    return len(session.scalars(query.limit(at_most)).all())


def by_token(session: Session, token: str) -> tuple[VoterRow, str]:
    """The link's voter, and the owner of the meeting."""
    is_holder = (LinkRow.meeting_id == VoterRow.meeting_id) & (LinkRow.number == VoterRow.number)
    query = select(VoterRow, MeetingRow.owner).join(MeetingRow).join(LinkRow, is_holder)
    query = query.where(LinkRow.digest == keys.digest(token))
    found = None
    if is_token(token):
        found = session.execute(query, execution_options={"populate_existing": True}).first()
    if found is None:
        raise NotFound("this voting link is unknown. It may be cut short, or have been replaced.")
    return found[0], found[1]
