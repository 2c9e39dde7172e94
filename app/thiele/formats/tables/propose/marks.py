"""What the values in the columns of votes mean: their kind, and each mark."""

import re
from collections.abc import Sequence

from thiele.base.errors import Ambiguous, InvalidInput, quoted
from thiele.election.kinds import Kind
from thiele.formats.tables import words
from thiele.formats.tables.apply.table import listed
from thiele.formats.tables.apply.values import MOST_CHOICES
from thiele.formats.tables.cells import fault_in, folded, is_mark, is_marker, is_numeric, ordinal
from thiele.formats.tables.column import Column
from thiele.formats.tables.propose.draft import Draft

WITH_UNIT = re.compile(r"(\d[\d.]*) ?([^\W\d_]{1,10}\.?)|([$€£]) ?(\d[\d.]*)")


def is_word_mark(cell: str) -> bool:
    return is_mark(cell) and not is_numeric(cell)


def has_words(column: Column) -> bool:
    """Whether it has marks such as x or yes, and not only numbers."""
    return any(map(is_word_mark, column.answers))


def approving(draft: Draft) -> set[str]:
    """The marks that an option, or the product that wrote the file, says are approvals."""
    by_default = draft.approving if draft.options.kind in (None, "approval") else ()
    return set(map(folded, draft.options.approve or by_default))


def propose_kind(draft: Draft, columns: Sequence[Column], named: Kind | None = None) -> None:
    """Marks are approvals and "1st" is a rank, but numbers alone say nothing."""
    if draft.settings["kind"] is not None:
        return
    answers = {cell for column in columns for cell in column.answers}
    has_numbers = any(is_numeric(cell) and not is_mark(cell) for cell in answers)
    if approving(draft):
        named = "approval"
    elif named is None and any(map(ordinal, answers)):
        named = "ranking"
    elif named is None and has_numbers and not any(map(has_words, columns)):
        raise Ambiguous(
            "the numbers may be ranks (1 is best), scores (higher is better) or costs",
            "kind",
            ["ranking", "utility", "cost"],
        )
    draft.settings["kind"] = named or "approval"


def marker_meanings(cells: set[str]) -> dict[str, str]:
    return {
        cell: "overvote" if cell.casefold() in words.OVERVOTE else "blank"
        for cell in sorted(cells)
        if cell and is_marker(cell)
    }


def propose_marks(draft: Draft, columns: Sequence[Column], *, as_marks: bool = False) -> None:
    kind = draft.settings["kind"]
    if draft.options.approve and kind != "approval":
        raise InvalidInput(f"the option approve does not apply to the kind {kind}")
    cells = {cell for column in columns for cell in column.texts if cell and not fault_in(cell)}
    marks = marker_meanings(cells)
    if kind == "approval" or as_marks:
        marks |= _approvals(draft, cells - marks.keys())
    else:
        marks |= _numbers(draft, {c for c in cells - marks.keys() if not c.isdigit()}, kind)
    draft.settings["marks"] = marks | draft.settings.get("marks", {})


def _approvals(draft: Draft, cells: set[str]) -> dict[str, str]:
    """A mark that is not known gets no meaning here, so applying the layout asks about it."""
    cells -= draft.settings.get("marks", {}).keys()
    choices, yeses = sorted(cells)[:MOST_CHOICES], approving(draft)
    if draft.options.approve and not yeses & set(map(folded, cells)):
        raise Ambiguous("no cell holds a mark that `approve` names", "approve", choices)
    known = {cell: words.MARKS.get(cell.casefold()) for cell in sorted(cells)}
    if yeses:
        meanings = {cell: "yes" if folded(cell) in yeses else "no" for cell in known}
    else:
        meanings = {cell: "yes" if mark == "yes" else "no" for cell, mark in known.items() if mark}
        # Beside a tick, a cross may just as well mean no.
        if cells & {"x", "X"} and cells & words.TICKS:
            raise Ambiguous(
                "the table has both ticks and x, so x may mean yes or no", "approve", choices
            )
    unsure = [quoted(c) for c, meaning in meanings.items() if meaning == "no" and known[c] != "no"]
    if unsure:
        draft.notices.for_owner(
            "marks-not-approval",
            f"Not counted as approval: {listed(unsure)}. The option `approve` lists what is.",
            public="Some answers were not counted as approval.",
            options=["approve"],
        )
    return meanings


def _numbers(draft: Draft, cells: set[str], kind: Kind) -> dict[str, str]:
    if kind == "ranking":
        return {cell: str(rank) for cell in sorted(cells) if (rank := ordinal(cell))}
    meanings = {}
    if kind == "cost":
        meanings = {c: "blank" for c in sorted(cells) if words.NO_ROUTE.fullmatch(c.casefold())}
    with_units = {c: found for c in sorted(cells) if (found := WITH_UNIT.fullmatch(c))}
    units = {(found[2] or found[3]).casefold() for found in with_units.values()}
    # Numbers in different units are refused, each at its place.
    if len(units) == 1:
        meanings |= {cell: found[1] or found[4] for cell, found in with_units.items()}
        draft.notices.for_owner(
            "one-unit",
            f"All numbers were taken to be in one unit: {quoted(units.pop())}.",
            public="All numbers were taken to be in one unit.",
            level="note",
        )
    return meanings
