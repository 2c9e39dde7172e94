"""Finding an owner's elections and meetings by name, state and kind."""

import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice

from sqlalchemy import ColumnElement, exists, select
from sqlalchemy.orm import Session

from thiele.base.effort import PYTHON_STEP, expect
from thiele.election.kinds import Kind
from thiele.election.model import State
from thiele.store.rows import older_than, page
from thiele.store.tables import ElectionRow, MeetingRow, MeetingState, QuestionRow

_NAMES_AT_ONCE = 500
"""The names read in one query. Most owners need one query, and a search that ends early wastes little."""
_EFFORT_OF_A_QUERY = 100 * PYTHON_STEP


@dataclass(frozen=True, kw_only=True)
class Filters:
    text: str = ""
    """The name must hold each word of this text, in any order."""
    state: State | None = None
    kind: Kind | None = None


def elections_found(
    session: Session,
    owner: str,
    filters: Filters,
    cursor: str | None,
    limit: int,
    *also: ColumnElement[bool],
) -> tuple[list[ElectionRow], str | None]:
    """One page of the elections that pass the filters, newest first, and the next page's cursor."""
    conditions = list(also)
    if filters.state is not None:
        conditions.append(ElectionRow.state == filters.state)
    if filters.kind is not None:
        conditions.append(ElectionRow.summary["kind"].as_string() == filters.kind)
    if words := set(_folded(filters.text).split()):
        names = _folded_names(session, [ElectionRow.owner == owner, *conditions], cursor)
        matching = (id_ for id_, name in names if all(word in name for word in words))
        conditions = [ElectionRow.id.in_(list(islice(matching, limit + 1)))]
    return page(session, ElectionRow, owner, cursor, limit, *conditions)


def everything_found(
    session: Session,
    owner: str,
    filters: Filters,
    state: MeetingState,
    cursor: str | None,
    limit: int,
) -> tuple[list[ElectionRow | MeetingRow], str | None]:
    """One page of the elections and meetings in `state`, newest first, and the next page's cursor.

    A meeting is listed once, in place of its questions' elections. A poll is listed as its election.
    """
    ids = list(islice(_meetings_found(session, owner, filters, state, cursor), limit + 1))
    rows: list[ElectionRow | MeetingRow] = []
    rows += page(session, MeetingRow, owner, cursor, limit + 1, MeetingRow.id.in_(ids))[0]
    if state != "draft":
        is_a_question = exists().where(
            QuestionRow.election_id == ElectionRow.id, QuestionRow.meeting_id != ElectionRow.id
        )
        in_state = replace(filters, state=state)
        rows += elections_found(session, owner, in_state, cursor, limit + 1, ~is_a_question)[0]
    rows.sort(key=lambda row: row.id, reverse=True)
    return rows[:limit], rows[limit - 1].id if len(rows) > limit else None


def _meetings_found(
    session: Session, owner: str, filters: Filters, state: MeetingState, cursor: str | None
) -> Iterator[str]:
    """The ids of the matching meetings, newest first. The names and kinds of their questions match too."""
    query = select(MeetingRow.id, MeetingRow.details["name"].as_string()).where(
        MeetingRow.owner == owner,
        MeetingRow.state == state,
        older_than(MeetingRow, cursor),
        ~exists().where(ElectionRow.id == MeetingRow.id),
    )
    words = set(_folded(filters.text).split())
    for at, (id_, name) in enumerate(session.execute(query.order_by(MeetingRow.id.desc())).all()):
        expect(_EFFORT_OF_A_QUERY * at)
        asked = _names_and_kinds(session, id_, state) if words or filters.kind else []
        text = _folded(" ".join([name or "", *(title for title, _ in asked)]))
        if all(word in text for word in words) and filters.kind in (None, *(k for _, k in asked)):
            yield id_


def _names_and_kinds(
    session: Session, meeting_id: str, state: MeetingState
) -> list[tuple[str, str | None]]:
    if state == "draft":
        drafted = select(MeetingRow.draft["questions"]).where(MeetingRow.id == meeting_id)
        return [(each["name"], each.get("kind")) for each in session.scalar(drafted) or ()]
    facts = (ElectionRow.summary[name].as_string() for name in ("name", "kind"))
    query = select(*facts).join(QuestionRow).where(QuestionRow.meeting_id == meeting_id)
    return [(name, kind) for name, kind in session.execute(query)]


def _folded_names(
    session: Session, conditions: list[ColumnElement[bool]], cursor: str | None
) -> Iterator[tuple[str, str]]:
    """The id and the folded name of each election, newest first.

    Names are matched in Python, because SQLite knows the case of ASCII letters only, and what
    PostgreSQL knows depends on the locale that the database was made with.
    """
    query = select(ElectionRow.id, ElectionRow.summary["name"].as_string()).where(*conditions)
    query = query.order_by(ElectionRow.id.desc()).limit(_NAMES_AT_ONCE)
    letters = 0
    while rows := session.execute(query.where(older_than(ElectionRow, cursor))).all():
        letters += sum(len(name) for _, name in rows)
        expect(PYTHON_STEP * letters)
        yield from ((id_, _folded(name)) for id_, name in rows)
        cursor = rows[-1].id


def _folded(text: str) -> str:
    """The text without case, and without the accents that Unicode can take off their letters."""
    letters = unicodedata.normalize("NFKD", text).casefold()
    return "".join(letter for letter in letters if not unicodedata.combining(letter))
