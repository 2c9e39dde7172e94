"""Queries on voters' links. Whoever changes one holds its election's row lock.

Only a token's SHA-256 is kept, so a link can be shown just once.
"""

import math
import time
from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from itertools import accumulate
from typing import NamedTuple

from sqlalchemy import func, insert, select
from sqlalchemy.orm import Session

from thiele.base.effort import PYTHON_STEP, expect
from thiele.base.errors import Conflict, InvalidInput, NotFound, quoted
from thiele.base.limits import MAX_INVITATIONS, check_limit
from thiele.base.numbers import Number
from thiele.store import ballots, keys, polls
from thiele.store.tables import ElectionRow, InvitationRow, is_token, new_token

_EFFORT_OF_A_ROW = 20 * PYTHON_STEP
"""The driver and SQLAlchemy each take several steps for a row."""


class Voter(NamedTuple):
    label: str | None
    """By default "Voter" and its number."""
    weight: Number = 1


class Link(NamedTuple):
    label: str
    weight: Number
    token: str


class Turnout(NamedTuple):
    invited: Counter[Fraction]
    voted: Counter[Fraction]
    """Both say how many voters have each weight."""
    replaced: int
    """How many voters were given a new link."""


def issue(session: Session, election: ElectionRow, voters: Sequence[Voter]) -> list[Link]:
    """The first invitation opens the vote, and makes the election secret."""
    expect(_EFFORT_OF_A_ROW * len(voters))
    session.add(polls.require_open(session, election, "nobody can be invited"))
    if election.summary["voter_count"] and not election.is_secret:
        raise Conflict("the election already has ballots that did not come through invitations")
    earlier = everyone(session, election.id)
    check_limit(len(earlier) + len(voters), MAX_INVITATIONS, "invitations")
    weights = [Fraction(each.weight) for each in earlier] + [each.weight for each in voters]
    # Refuse now what would otherwise turn a voter away.
    for denominator in accumulate({weight.denominator for weight in weights}, math.lcm):
        ballots.check_denominator(denominator, "weights")
    labels, links, rows = {each.label for each in earlier}, [], []
    for number, voter in enumerate(voters, len(earlier) + 1):
        link = Link(voter.label or f"Voter {number}", voter.weight, new_token())
        if link.label in labels:
            raise Conflict(f"{quoted(link.label)} is invited already. A lost link can be replaced.")
        labels.add(link.label)
        links.append(link)
        rows.append(
            {
                "election_id": election.id,
                "number": number,
                "label": link.label,
                "weight": str(link.weight),
                "digest": keys.digest(link.token),
            }
        )
    session.connection().execute(insert(InvitationRow), rows)
    election.summary = election.summary | {"secret": True}
    return links


def replace(session: Session, election: ElectionRow, labels: Sequence[str] | None) -> list[Link]:
    """New links for these voters, or for all who have not voted. Their old ones stop working."""
    polls.require_open(session, election, "no link can be replaced")
    by_label = {each.label: each for each in everyone(session, election.id)}
    if labels is None:
        labels = [label for label, each in by_label.items() if not each.has_voted]
    links = []
    for label in dict.fromkeys(labels):
        if (row := by_label.get(label)) is None:
            raise InvalidInput.at("labels", f"{quoted(label)} is not invited")
        if row.has_voted:
            raise Conflict(f"{quoted(label)} has voted, so that link cannot be replaced")
        link = Link(label, Fraction(row.weight), new_token())
        row.digest = keys.digest(link.token)
        row.replaced_at = [*(row.replaced_at or ()), time.time()]
        links.append(link)
    return links


def everyone(session: Session, election_id: str) -> list[InvitationRow]:
    """The invitations in the order of inviting, which says nothing of the order of voting."""
    ours = InvitationRow.election_id == election_id
    expect(_EFFORT_OF_A_ROW * session.scalars(select(func.count()).where(ours)).one())
    return list(session.scalars(select(InvitationRow).where(ours).order_by(InvitationRow.number)))


def listed(
    session: Session, election_id: str, voted: bool | None, cursor: str | None, limit: int
) -> tuple[list[InvitationRow], str | None]:
    if cursor and not (cursor.isascii() and cursor.isdecimal() and len(cursor) < 10):
        raise InvalidInput.at("cursor", f"{quoted(cursor)} did not come from this service")
    query = select(InvitationRow).where(
        InvitationRow.election_id == election_id, InvitationRow.number > int(cursor or 0)
    )
    if voted is not None:
        query = query.where(InvitationRow.has_voted == voted)
    rows = list(session.scalars(query.order_by(InvitationRow.number).limit(limit + 1)))
    return rows[:limit], str(rows[limit - 1].number) if len(rows) > limit else None


def turnout(session: Session, election_id: str) -> Turnout:
    groups = (InvitationRow.weight, InvitationRow.has_voted)
    query = select(*groups, func.count(), func.count(InvitationRow.replaced_at)).group_by(*groups)
    invited, voted, replaced = Counter[Fraction](), Counter[Fraction](), 0
    for weight, has_voted, voters, with_new_links in session.execute(
        query.where(InvitationRow.election_id == election_id)
    ):
        invited[Fraction(weight)] += voters
        if has_voted:
            voted[Fraction(weight)] = voters
        replaced += with_new_links
    return Turnout(invited, voted, replaced)


def count_alike(session: Session, invitation: InvitationRow, at_most: int, *, voted: bool) -> int:
    """How many others have this voter's weight, counted up to `at_most`.

    With `voted`, only those count who have cast their ballot.
    """
    query = select(InvitationRow.number).where(
        InvitationRow.election_id == invitation.election_id,
        InvitationRow.number != invitation.number,
        InvitationRow.weight == invitation.weight,
        *([InvitationRow.has_voted] if voted else []),
    )
    return len(session.scalars(query.limit(at_most)).all())


def has_other_weights(session: Session, invitation: InvitationRow) -> bool:
    query = select(InvitationRow.number).where(
        InvitationRow.election_id == invitation.election_id,
        InvitationRow.weight != invitation.weight,
    )
    return session.scalar(query.limit(1)) is not None


def by_token(session: Session, token: str) -> tuple[InvitationRow, str]:
    """The invitation, and the owner of its election."""
    query = select(InvitationRow, ElectionRow.owner).join(ElectionRow)
    query = query.where(InvitationRow.digest == keys.digest(token))
    found = None
    if is_token(token):
        found = session.execute(query, execution_options={"populate_existing": True}).first()
    if found is None:
        raise NotFound("this voting link is unknown. It may be cut short, or have been replaced.")
    return found[0], found[1]
