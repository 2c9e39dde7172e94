"""The ballots of an open election, which are in pages until closing packs them into its blob.

Every change holds the lock of the election's meeting, so a ballot is either in before the close or
refused. The slow part of a change comes before it takes that lock.
"""

import json
import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

from sqlalchemy import bindparam, delete, func, insert, select, update
from sqlalchemy.orm import Session

from thiele.base.effort import PYTHON_STEP, expect
from thiele.base.errors import TooLarge
from thiele.base.limits import MAX_DENOMINATOR_DIGITS, check_totals
from thiele.election.model import Election
from thiele.formats.json_election import with_ballots
from thiele.formats.json_export import ballot_documents
from thiele.store import ballot_pages
from thiele.store.tables import BallotPageRow, ElectionRow
from thiele.store.withdrawals import without_withdrawn

EMPTY_TALLY = {"ballots": 0, "cells": 0, "weights": "1", "scores": "1", "is_dense": False}
"""The running totals of an election with no ballots.

The totals are enough to refuse, on arrival, any ballot with which the election could not be closed.
`weights` and `scores` are common denominators, as text.
"""
_MOST_MERGED_UNDER_LOCK = 1000
"""The most pages that a batch merges under the lock.

With a million ballots stored, this many pages take about a tenth of a second.
"""
_MARKS_ON_A_SECRET_PAGE = 20_000
"""The target size of a secret election's page. Each ballot rewrites its page, in a few milliseconds."""
_MARKS_OF_A_LINE = 20
"""A ballot's line on a page, with its receipt, costs as much as this many marks."""

_IS_THE_PAGE = (BallotPageRow.election_id == bindparam("election")) & (
    BallotPageRow.number == bindparam("page")
)
_PAGE = select(BallotPageRow.number, BallotPageRow.version, BallotPageRow.content)
_ONE_PAGE = _PAGE.where(_IS_THE_PAGE)
_CHANGE_PAGE = update(BallotPageRow).where(_IS_THE_PAGE)
"""Each single ballot runs `_ONE_PAGE` and `_CHANGE_PAGE`, which take longer to build than to run."""


class Overtaken(Exception):
    """Another large batch came first, so this one should catch up before it takes the lock again."""


class _Merged(NamedTuple):
    """A page with a batch merged into it. `ballots`, `voters` and `cells` count what the batch replaced."""

    over_version: int
    """The version of the stored page that the batch was merged into, or 0 if there was no such page."""
    content: bytes
    ballots: int
    voters: int
    cells: int


class Batch:
    """New ballots, at most one for each voter, merged into the pages that they belong on."""

    def __init__(
        self, election_id: str, ballots: Election, pages: int = ballot_pages.PAGES
    ) -> None:
        self._election_id, self._ballots = election_id, ballots
        self._new = ballot_pages.paged(ballot_documents(ballots), pages)
        self._merged: dict[int, _Merged] = {}

    def merge_into_nothing(self) -> None:
        """Make the pages of an election that is not stored yet."""
        for number in self._new:
            self._merge(number, 0, None)

    def catch_up(self, session: Session) -> None:
        """Merge with the stored pages. This needs no lock."""
        self._merge_stored(session, self._stale(session))

    def add(self, session: Session, row: ElectionRow) -> dict[str, int]:
        """Store the batch in the election `row`, which must be open and locked.

        Returns the counts `accepted`, `replaced` and `voter_count`.
        """
        assert row.tally is not None
        stale = self._stale(session)
        if len(stale) > _MOST_MERGED_UNDER_LOCK:
            raise Overtaken
        self._merge_stored(session, stale)
        accepted, pages = len(self._ballots.counts), self._merged.values()
        replaced = sum(page.ballots for page in pages)
        row.tally = self._tally(row.tally, replaced, sum(page.cells for page in pages))
        voters = row.summary["voter_count"] + self._ballots.voter_count
        voters -= sum(page.voters for page in pages)
        row.summary = row.summary | {"voter_count": voters}
        self._write(session)
        return {"accepted": accepted, "replaced": replaced, "voter_count": voters}

    def _these(self, numbers: Collection[int]) -> Any:
        return (BallotPageRow.election_id == self._election_id) & BallotPageRow.number.in_(numbers)

    def _stale(self, session: Session) -> list[int]:
        """The pages that were never merged, or have changed since."""
        if not self._merged:
            return list(self._new)
        versions = select(BallotPageRow.number, BallotPageRow.version).where(self._these(self._new))
        return [
            number
            for number, version in session.connection().execute(versions)
            if version != self._merged[number].over_version
        ]

    def _merge_stored(self, session: Session, numbers: list[int]) -> None:
        if not numbers:
            return
        if len(numbers) == 1:
            page = {"election": self._election_id, "page": numbers[0]}
            rows = session.connection().execute(_ONE_PAGE, page)
        else:
            rows = session.connection().execute(_PAGE.where(self._these(numbers)))
        stored = {number: (version, content) for number, version, content in rows}
        for number in numbers:
            self._merge(number, *stored.get(number, (0, None)))

    def _merge(self, number: int, version: int, stored: bytes | None) -> None:
        content, gone = ballot_pages.merged(stored, self._new[number])
        voters = sum(int(ballot.get("count", 1)) for ballot in gone)
        self._merged[number] = _Merged(version, content, len(gone), voters, sum(map(_marks, gone)))

    def _tally(self, before: Mapping[str, Any], replaced: int, cells_gone: int) -> dict[str, Any]:
        batch, tally = self._ballots, dict(before)
        assert batch.ballots is not None
        tally["ballots"] += len(batch.counts) - replaced
        tally["cells"] += len(batch.ballots.entries) - cells_gone
        tally["is_dense"] |= not batch.ballots.is_sparse
        cells = tally["ballots"] * len(batch.ids) if tally["is_dense"] else tally["cells"]
        check_totals(ballots=tally["ballots"], cells=cells)
        for name, numbers in (("weights", batch.weights), ("scores", batch.ballots.values)):
            tally[name] = str(math.lcm(int(tally[name]), numbers.denominator if numbers else 1))
            check_denominator(int(tally[name]), name)
        return tally

    def _write(self, session: Session) -> None:
        existing = [number for number, page in self._merged.items() if page.over_version]
        if len(existing) == len(self._merged) == 1:
            # A new row would get the next row id, and so show the order of casting.
            [page] = self._merged.values()
            changed = {"version": page.over_version + 1, "content": page.content}
            where = {"election": self._election_id, "page": existing[0]}
            session.connection().execute(_CHANGE_PAGE, changed | where)
            return
        if existing:
            session.connection().execute(delete(BallotPageRow).where(self._these(existing)))
        rows = [
            {
                "election_id": self._election_id,
                "number": number,
                "version": page.over_version + 1,
                "content": page.content,
            }
            for number, page in sorted(self._merged.items())
        ]
        if rows:
            session.connection().execute(insert(BallotPageRow), rows)


def pages_of(row: ElectionRow) -> int:
    return int((row.tally or {}).get("pages", ballot_pages.PAGES))


class Repaging:
    """Keeps the ballots of `voters` invited voters on the fewest pages that are still quick to rewrite.

    A database shows which rows were written together. A ballot that was alone on its page could therefore
    be tied to its voter, and to that voter's other answers. Most votes have one page for each question.
    """

    def __init__(self, row: ElectionRow, voters: int) -> None:
        marks = voters * (len(row.summary["candidates"]) + _MARKS_OF_A_LINE)
        self._pages = min(2 ** (marks // _MARKS_ON_A_SECRET_PAGE).bit_length(), ballot_pages.PAGES)
        self._split: dict[bytes, dict[int, bytes]] = {}
        """The new pages that each stored page becomes, by its content."""

    def _is_needed(self, row: ElectionRow) -> bool:
        return row.tally is not None and self._pages > row.tally.get("pages", 0)

    def catch_up(self, session: Session, row: ElectionRow) -> dict[int, bytes]:
        """Split the stored pages with no lock, so that `apply` splits only the pages changed since."""
        filled: dict[int, bytes] = {}
        if self._is_needed(row):
            expect_reading(row)
            expect(20 * PYTHON_STEP * self._pages)
            # Both counts of pages are powers of two, so no two stored pages share a new one.
            for content in _contents(session, row.id):
                if content not in self._split:
                    self._split[content] = ballot_pages.split(content, self._pages)
                filled |= self._split[content]
        return filled

    def apply(self, session: Session, row: ElectionRow) -> None:
        """Store the new pages. `row` must be open and locked, and hold only the ballots of invited voters."""
        assert row.tally is not None
        if not self._is_needed(row):
            return
        filled, empty = self.catch_up(session, row), ballot_pages.merged(None, {})[0]
        clear(session, row.id)
        rows = [
            {"election_id": row.id, "number": at, "version": 1, "content": filled.get(at, empty)}
            for at in range(self._pages)
        ]
        session.connection().execute(insert(BallotPageRow), rows)
        row.tally = row.tally | {"pages": self._pages}


def version(session: Session, id_: str) -> int:
    """A number that each new or replaced ballot raises."""
    versions = select(func.sum(BallotPageRow.version)).where(BallotPageRow.election_id == id_)
    return session.scalar(versions) or 0


def check_denominator(denominator: int, things: str) -> None:
    """Refuse weights or scores with which the election could not be closed."""
    if denominator >= 10**MAX_DENOMINATOR_DIGITS:
        raise TooLarge(
            f"the {things} would need a common denominator of more than "
            f"{MAX_DENOMINATOR_DIGITS} digits"
        )


def _marks(ballot: Mapping[str, Any]) -> int:
    named = ballot.get("approves") or ballot.get("scores") or ballot.get("ranking") or ()
    return sum(len(each) if isinstance(each, list) else 1 for each in named)


def expect_reading(row: ElectionRow, pages: int = ballot_pages.PAGES) -> None:
    """Call `effort.expect` for reading this many of the election's pages."""
    if row.tally is not None:
        stored = row.tally["ballots"] + row.tally["cells"]
        expect(PYTHON_STEP * stored * min(pages, ballot_pages.PAGES) // ballot_pages.PAGES)


def so_far(session: Session, row: ElectionRow, empty: Election) -> Election:
    """The election with its ballots so far. One query sees each batch whole or not at all."""
    documents = _documents(session, row.id)
    if row.tally is not None and (withdrawn := row.tally.get("withdrawn")):
        return without_withdrawn(empty, documents, withdrawn, is_borda=row.tally["is_borda"])
    return with_ballots(empty, documents)


def withdraw(row: ElectionRow, candidate: str, *, is_borda: bool) -> None:
    """From now on the ballots are read without this candidate. `row` is open and locked."""
    assert row.tally is not None
    withdrawn = [*row.tally.get("withdrawn", ()), candidate]
    row.tally = row.tally | {"withdrawn": withdrawn, "is_borda": is_borda}


def _contents(session: Session, id_: str) -> Sequence[bytes]:
    query = select(BallotPageRow.content).where(BallotPageRow.election_id == id_)
    return session.scalars(query.order_by(BallotPageRow.number)).all()


def _documents(session: Session, id_: str) -> list[Any]:
    pages = _contents(session, id_)
    documents = (document for page in pages for document in ballot_pages.documents(page))
    return list(json.loads(f"[{','.join(documents)}]"))


def has_voter(session: Session, row: ElectionRow, voter: str) -> bool:
    page = session.get(BallotPageRow, (row.id, ballot_pages.number_for(voter, pages_of(row))))
    return page is not None and ballot_pages.has_voter(page.content, voter)


def clear(session: Session, id_: str) -> None:
    session.connection().execute(delete(BallotPageRow).where(BallotPageRow.election_id == id_))
