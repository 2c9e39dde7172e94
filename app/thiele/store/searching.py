"""Finding an owner's elections by name, state and kind."""

import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from sqlalchemy import ColumnElement, select
from sqlalchemy.orm import Session

from thiele.base.effort import PYTHON_STEP, expect
from thiele.election.kinds import Kind
from thiele.election.model import State
from thiele.store.pages import older_than, page
from thiele.store.tables import ElectionRow

_NAMES_AT_ONCE = 500
"""Most owners' names come in one query, and a search that fills its page early reads few more."""


@dataclass(frozen=True, kw_only=True)
class Filters:
    text: str = ""
    """The name must hold each word of this text, in any order."""
    state: State | None = None
    kind: Kind | None = None


def elections_found(
    session: Session, owner: str, filters: Filters, cursor: str | None, limit: int
) -> tuple[list[ElectionRow], str | None]:
    """One page of the elections that pass the filters, newest first, and the next page's cursor."""
    conditions: list[ColumnElement[bool]] = []
    if filters.state is not None:
        conditions.append(ElectionRow.state == filters.state)
    if filters.kind is not None:
        conditions.append(ElectionRow.summary["kind"].as_string() == filters.kind)
    if words := set(_folded(filters.text).split()):
        names = _folded_names(session, [ElectionRow.owner == owner, *conditions], cursor)
        matching = (id_ for id_, name in names if all(word in name for word in words))
        conditions = [ElectionRow.id.in_(list(islice(matching, limit + 1)))]
    return page(session, ElectionRow, owner, cursor, limit, *conditions)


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
