"""Queries on a meeting's voters and their links. Whoever changes a voter has locked the meeting.

Only a token's SHA-256 is kept, so a link can be shown just once. A link that was stored and never
shown is therefore harmless, and storing one needs no lock.
"""

import json
import math
import time
from collections.abc import Sequence
from itertools import accumulate
from typing import Any, NamedTuple

from sqlalchemy import JSON, ColumnElement, Select, cast, delete, func, literal, select, update
from sqlalchemy.dialects.postgresql import JSONB
from sqlalchemy.orm import Session

from thiele.base.effort import PYTHON_STEP, SMALL, expect, is_limited
from thiele.base.errors import Conflict, InvalidInput, quoted
from thiele.base.limits import MAX_INVITATIONS, check_limit
from thiele.base.numbers import Number, json_number
from thiele.store import ballots, bulk, keys, weights
from thiele.store.tables import LinkRow, MailRow, VoterRow, moment, new_token
from thiele.store.weights import Weights

_EFFORT_OF_A_ROW = 20 * PYTHON_STEP
"""The driver and SQLAlchemy each take several steps for a row."""

_GENERATION = func.coalesce(func.json_array_length(VoterRow.replaced_at), 0)
_IS_HOLDER = (LinkRow.meeting_id == VoterRow.meeting_id) & (LinkRow.number == VoterRow.number)
HOLDS_LINK = _IS_HOLDER & (LinkRow.generation >= _GENERATION)
"""The condition that a link is a voter's, and was not replaced."""


class Voter(NamedTuple):
    """Someone who is to be invited."""

    label: str | None
    """With no label, the voter is called by the email address, or else "Voter" and a number."""
    weight: Number = 1
    email: str | None = None


class Invited(NamedTuple):
    """A `VoterRow` as plain values, which load several times quicker."""

    number: int
    label: str
    email: str | None
    weight: str
    by_mail: bool
    has_voted: bool = False
    replaced_at: list[float] | None = None

    @property
    def json_weight(self) -> int | str:
        return self.weight if "/" in self.weight else json_number(int(self.weight))

    def to_json(self) -> dict[str, Any]:
        return {
            "label": self.label,
            "email": self.email,
            "weight": self.json_weight,
            "voted": self.has_voted,
            "replaced_at": list(map(moment, self.replaced_at or ())),
        }


INVITED = [getattr(VoterRow, name) for name in Invited._fields]


class Link(NamedTuple):
    voter: Invited
    token: str
    generation: int

    @classmethod
    def new(cls, voter: Invited, *, is_replacement: bool = False) -> "Link":
        return cls(voter, new_token(), len(voter.replaced_at or ()) + is_replacement)


class Counts(NamedTuple):
    invited: int
    voted: int
    replaced: int
    """How many voters had their links replaced."""


class Turnout(NamedTuple):
    invited: Weights
    voted: Weights
    replaced: int


def numbered(
    earlier: Sequence[Invited], voters: Sequence[Voter], *, by_mail: bool
) -> list[Invited]:
    """The new voters as they would be stored after the `earlier` ones."""
    expect(_EFFORT_OF_A_ROW * len(voters))
    check_limit(len(earlier) + len(voters), MAX_INVITATIONS, "invitations")
    labels, new = {each.label for each in earlier}, []
    for number, voter in enumerate(voters, earlier[-1].number + 1 if earlier else 1):
        label = voter.label or voter.email or f"Voter {number}"
        if label in labels:
            raise Conflict(f"{quoted(label)} is invited already. A lost link can be replaced.")
        labels.add(label)
        is_mailed = by_mail and voter.email is not None
        new.append(Invited(number, label, voter.email, str(voter.weight), is_mailed))
    # Refuse these weights now, or a voter's ballot would be refused later for its denominator.
    denominators = weights.denominators(each.weight for each in (*earlier, *new))
    for denominator in accumulate(denominators, math.lcm):
        ballots.check_denominator(denominator, "weights")
    return new


def add(session: Session, meeting_id: str, voters: Sequence[Invited]) -> None:
    columns = ("meeting_id", *Invited._fields[:-1])
    bulk.insert(session, VoterRow, columns, [(meeting_id, *each[:-1]) for each in voters])


def add_links(session: Session, meeting_id: str, links: Sequence[Link]) -> None:
    """Store the links, and delete those of the same voters that a replacement has ended."""
    if replaced := [each.voter.number for each in links if each.voter.replaced_at]:
        is_ended = LinkRow.generation < select(_GENERATION).where(_IS_HOLDER).scalar_subquery()
        theirs = (LinkRow.meeting_id == meeting_id) & bulk.among(session, LinkRow.number, replaced)
        session.connection().execute(delete(LinkRow).where(theirs, is_ended))
    rows = [(keys.digest(token), meeting_id, voter.number, age) for voter, token, age in links]
    bulk.insert(session, LinkRow, ("digest", "meeting_id", "number", "generation"), rows)


def end_link(session: Session, token: str) -> None:
    session.connection().execute(delete(LinkRow).where(LinkRow.digest == keys.digest(token)))


def end_links(session: Session, meeting_id: str, voters: Sequence[Invited]) -> None:
    """Record a replacement for these voters. Only the links made for the replacement then work."""
    now, before = time.time(), VoterRow.replaced_at
    longer: ColumnElement[Any]
    if bulk.is_sqlite(session):
        so_far = func.coalesce(before, literal("[]"))
        longer = func.json_insert(so_far, "$[#]", func.json(json.dumps(now)))
    else:
        so_far = func.coalesce(cast(before, JSONB), func.jsonb_build_array())
        longer = cast(so_far.op("||")(cast(literal(json.dumps(now)), JSONB)), JSON)
    change(session, meeting_id, voters, replaced_at=longer)


def change(session: Session, meeting_id: str, voters: Sequence[Invited], **values: Any) -> None:
    these = bulk.among(session, VoterRow.number, [each.number for each in voters])
    changed = update(VoterRow).where(VoterRow.meeting_id == meeting_id, these)
    session.connection().execute(changed.values(**values))


def remove(session: Session, meeting_id: str, voter: Invited) -> None:
    for table in (LinkRow, MailRow, VoterRow):
        theirs = (table.meeting_id == meeting_id) & (table.number == voter.number)
        session.connection().execute(delete(table).where(theirs))


def yet_to_vote(
    voters: Sequence[Invited], labels: Sequence[str] | None, *, refusal: str
) -> list[Invited]:
    """The voters with these labels, or with None all who have not voted.

    `refusal` says what cannot be done for a voter who is named and has voted.
    """
    if labels is None:
        return [each for each in voters if not each.has_voted]
    by_label = {each.label: each for each in voters}
    for label in labels:
        if label not in by_label:
            raise InvalidInput.at("labels", f"{quoted(label)} is not invited")
        if by_label[label].has_voted:
            raise Conflict(f"{quoted(label)} has voted, so {refusal}")
    return [by_label[label] for label in dict.fromkeys(labels)]


def _in_order(meeting_id: str, *conditions: ColumnElement[bool]) -> Select[Any]:
    query = select(*INVITED).where(VoterRow.meeting_id == meeting_id, *conditions)
    return query.order_by(VoterRow.number)


def _loaded(session: Session, query: Select[Any]) -> list[Invited]:
    return list(map(Invited._make, session.connection().execute(query).all()))


def _expect_rows(session: Session, query: Select[Any]) -> None:
    """Call `effort.expect` for loading the query's rows, counting no more rows than it takes to decide."""
    if is_limited():
        first = query.limit(SMALL // _EFFORT_OF_A_ROW + 1).subquery()
        expect(_EFFORT_OF_A_ROW * session.scalars(select(func.count()).select_from(first)).one())


def everyone(session: Session, meeting_id: str) -> list[Invited]:
    """The voters in the order of inviting, which says nothing of the order of voting."""
    _expect_rows(session, _in_order(meeting_id))
    return _loaded(session, _in_order(meeting_id))


def those(session: Session, meeting_id: str, **values: object) -> list[Invited]:
    """The voters whose columns have these values, such as a `number` or a `label`."""
    return _loaded(session, _in_order(meeting_id).filter_by(**values))


def have_voted(session: Session, meeting_id: str, voters: Sequence[Invited]) -> set[int]:
    """The numbers of those among these voters who have voted by now."""
    these = bulk.among(session, VoterRow.number, [each.number for each in voters])
    query = select(VoterRow.number).where(VoterRow.meeting_id == meeting_id, VoterRow.has_voted)
    return set(session.connection().scalars(query.where(these)).all())


def revision(session: Session, meeting_id: str) -> tuple[Any, ...]:
    """A value that changes with each invitation, replacement or switch to mail, but not with a ballot."""
    query = select(func.count(), func.sum(_GENERATION), func.count().filter(VoterRow.by_mail))
    return tuple(session.connection().execute(query.where(VoterRow.meeting_id == meeting_id)).one())


def holders(session: Session, meeting_id: str, tokens: Sequence[str]) -> list[tuple[Invited, str]]:
    """A pair of voter and token for each of the tokens that is a working link of this meeting."""
    expect(_EFFORT_OF_A_ROW * len(tokens))
    found: list[tuple[Invited, str]] = []
    for part in bulk.parts(tokens):
        digests = list(map(keys.digest, part))
        # The meeting is checked in Python. As a condition of the query, it could make the database scan
        # all of the meeting's links for each part.
        query = select(LinkRow.digest, LinkRow.meeting_id, *INVITED).join(VoterRow, HOLDS_LINK)
        rows = session.connection().execute(query.where(LinkRow.digest.in_(digests)))
        voters = {digest: Invited(*voter) for digest, id_, *voter in rows if id_ == meeting_id}
        pairs = zip(digests, part, strict=True)
        found += ((voters[digest], token) for digest, token in pairs if digest in voters)
    return found


def listed(
    session: Session, meeting_id: str, voted: bool | None, cursor: str | None, limit: int
) -> tuple[list[Invited], str | None]:
    if cursor and not (cursor.isascii() and cursor.isdecimal() and len(cursor) < 10):
        raise InvalidInput.at("cursor", f"{quoted(cursor)} did not come from this service")
    query = _in_order(meeting_id, VoterRow.number > int(cursor or 0))
    if voted is not None:
        query = query.where(VoterRow.has_voted == voted)
    rows = _loaded(session, query.limit(limit + 1))
    return rows[:limit], str(rows[limit - 1].number) if len(rows) > limit else None


def counts(session: Session, meeting_id: str) -> Counts:
    voted, replaced = func.count().filter(VoterRow.has_voted), func.count(VoterRow.replaced_at)
    query = select(func.count(), voted, replaced).where(VoterRow.meeting_id == meeting_id)
    return Counts(*session.connection().execute(query).one())


def turnout(session: Session, meeting_id: str) -> Turnout:
    """The invited and cast weights. Unlike `counts`, this is large work if thousands of weights differ."""
    ours = select(VoterRow.weight).where(VoterRow.meeting_id == meeting_id)
    _expect_rows(session, ours.distinct())
    query = ours.add_columns(
        func.count(), func.count().filter(VoterRow.has_voted), func.count(VoterRow.replaced_at)
    )
    rows = session.connection().execute(query.group_by(VoterRow.weight)).all()
    return Turnout(
        Weights({weight: invited for weight, invited, _, _ in rows}),
        Weights({weight: voted for weight, _, voted, _ in rows if voted}),
        sum(replaced for _, _, _, replaced in rows),
    )
