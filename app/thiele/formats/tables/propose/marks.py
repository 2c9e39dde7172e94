"""What the values in the columns of votes mean: their kind, and each mark."""

import re
from collections import Counter
from collections.abc import Collection, Sequence

import numpy as np

from thiele.base.errors import Ambiguous, InvalidInput, quoted
from thiele.election.kinds import Kind
from thiele.formats.listing import listed
from thiele.formats.tables import words
from thiele.formats.tables.apply.values import MOST_CHOICES
from thiele.formats.tables.cells import (
    fault_in,
    folded,
    is_mark,
    is_marker,
    is_numeric,
    is_value,
    ordinal,
)
from thiele.formats.tables.column import Column
from thiele.formats.tables.numbers import is_quantity
from thiele.formats.tables.propose.draft import Draft, numbers_of, ranking_share
from thiele.formats.tables.propose.side_columns import is_about_the_row

WITH_UNIT = re.compile(r"(\d[\d.]*) ?([^\W\d_]{1,10}\.?)|([$€£]) ?(\d[\d.]*)")
_LABELLED = re.compile(
    r"(\d{1,3})(?:st|nd|rd|th)?(?: ?\([^\d()]+\)| ?[-–=:] ?[^\W\d][^\d,;]*|[.°ºª])"
)
"""A point on a scale, as forms label it: `1 (best)` or `5 - Very good`."""
_WORDY_RANK = re.compile(r"(?=.*[^\W\d])(?:\D*[ (#])?(\d{1,3})(?:[^\d,;/]*)")
"""One number among words, as in `2nd pick` or `Most preferred (1)`."""
_MOST_POINTS = 200
_UNRANKED = frozenset("*._/·")


def is_word_mark(cell: str) -> bool:
    return is_mark(cell) and not is_numeric(cell)


def has_words(column: Column) -> bool:
    """Whether the column has marks such as x or yes, and not only numbers."""
    return any(map(is_word_mark, column.answers))


def approving(draft: Draft) -> set[str]:
    """The marks that an option, or the product that wrote the file, says are approvals."""
    by_default = draft.approving if draft.options.kind in (None, "approval") else ()
    return set(map(folded, draft.options.approve or by_default))


def _scale(cells: Collection[str], kind: str | None) -> dict[str, str]:
    """Map each labelled cell such as "1 (best)" to its number, and each sign for "unranked" to a blank."""
    scale = {cell: found[1] for cell in cells if (found := _LABELLED.fullmatch(cell))}
    if kind == "ranking":
        scale |= {cell: "" for cell in cells if cell in _UNRANKED}
        scale |= {cell: found[1] for cell in cells if (found := _WORDY_RANK.fullmatch(cell))}
    return scale


def find_scale(draft: Draft) -> None:
    """Let labelled ranks and scores pass for numbers, so that their columns are not taken for text."""
    options = draft.options
    if (
        options.kind in ("approval", "cost")
        or options.approve
        or options.shape not in (None, "grid")
    ):
        return
    columns = [each for each in draft.open_columns if len(each.answers) <= _MOST_POINTS]
    scales = {c: _scale(c.answers, options.kind) for c in columns if not c.is_titled(words.CHOICE)}
    scales = {
        c: own for c, own in scales.items() if all(map(is_value, c.answers.keys() - own.keys()))
    }
    uses = Counter(cell for own in scales.values() for cell in own)
    # The columns of one question share their scale.
    sharing = {c.number for c, own in scales.items() if any(uses[cell] > 1 for cell in own)}
    scales = {
        c: own
        for c, own in scales.items()
        if c.number in sharing
        or (
            own
            and sharing & {c.number - 1, c.number + 1}
            and not c.is_unique
            and not is_about_the_row(c)
        )
    }
    # Without a bare number among them, cells such as "1 - Ash" may name numbered candidates.
    is_sure = options.shape == "grid" or any(
        any(map(str.isdigit, each.answers)) or each.title.endswith("]") for each in scales
    )
    is_all = options.kind == "utility" and not any(
        each.has_values for each in draft.open_columns[1:]
    )
    if scales and (is_sure or is_all):
        draft.set_scale({cell: number for own in scales.values() for cell, number in own.items()})


def _zero_is_unranked(columns: Sequence[Column]) -> bool:
    """Whether 0 means "unranked", and is not the best rank.

    Ranks that start at 0 have one 0 in each row. Where 0 means unranked, rows have none or several, and
    their other numbers count from 1.
    """
    table = numbers_of(columns)
    zeros = (table == 0).sum(axis=1)[(table > 0).any(axis=1)]
    is_no_rank = len(zeros) and ((zeros == 0).any() or np.median(zeros) > 1)
    return bool(is_no_rank) and ranking_share(np.where(table == 0, np.nan, table)) >= 0.9


def propose_kind(draft: Draft, columns: Sequence[Column], named: Kind | None = None) -> None:
    """Set the kind of ballot, unless it is set already. `named` is the kind that the titles imply.

    Marks are approvals and "1st" is a rank. Numbers alone could be of any kind, and raise `Ambiguous`.
    """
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
        scale = {} if kind == "cost" else draft.scale | _scale(cells, kind)
        if kind == "ranking" and "0" in cells and len(columns) > 1 and _zero_is_unranked(columns):
            scale["0"] = ""
        marks |= {cell: scale[cell] or "blank" for cell in sorted(scale)}
        marks |= _numbers(draft, {c for c in cells - marks.keys() if not c.isdigit()}, kind)
    draft.settings["marks"] = marks | draft.settings.get("marks", {})


def _approvals(draft: Draft, cells: set[str]) -> dict[str, str]:
    """Map each mark to "yes" or "no". An unknown mark is left out, so applying the layout asks about it."""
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
    # Numbers in different units are converted or refused as the layout is applied.
    others = (each for each in cells - with_units.keys() if not is_numeric(each))
    if len(units) == 1 and not any(map(is_quantity, others)):
        meanings |= {cell: found[1] or found[4] for cell, found in with_units.items()}
        draft.notices.for_owner(
            "one-unit",
            f"All numbers were taken to be in one unit: {quoted(units.pop())}.",
            public="All numbers were taken to be in one unit.",
            level="note",
        )
    return meanings
