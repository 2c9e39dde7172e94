"""What the cells of marks, ranks, scores or costs mean under a layout."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from thiele.base.errors import Ambiguous, InvalidInput, quoted
from thiele.base.numbers import Exact, Ints, Mask, Number, parse_non_negative, parse_number
from thiele.formats.listing import listed
from thiele.formats.tables.apply.table import Table, counted
from thiele.formats.tables.column import Column

MOST_CHOICES = 12
"""A question about marks offers at most this many of them."""
_NO_VALUE = ("blank", "overvote")


class Lookup(NamedTuple):
    """For each of a column's `texts`: whether it gives a value, and the value's numerator."""

    is_given: Mask
    values: Ints


def read_values(
    table: Table, columns: Sequence[Column], *, as_marks: bool
) -> tuple[list[Lookup], int]:
    """A lookup for each column, and their common denominator."""
    layout = table.layout

    def mark(cell: str, place: str) -> Number | None:
        meaning = layout.marks.get(cell, "blank" if not cell else None)
        if meaning not in ("yes", "no", *_NO_VALUE):
            choices = sorted({text for each in columns for text in each.answers})[:MOST_CHOICES]
            raise Ambiguous(f"{place}: {quoted(cell)} is not a known mark", "approve", choices)
        return 1 if meaning == "yes" else None

    def value(cell: str, place: str) -> Number | None:
        meaning = layout.marks.get(cell)
        if meaning in _NO_VALUE or not cell:
            return None
        found = table.number(cell, place) if meaning is None else parse_number(meaning, place)
        if layout.kind == "ranking" and found <= 0:
            raise InvalidInput.at(
                place, f"ranks start at 1, so {quoted(cell)} is not one; leave the unranked blank"
            )
        return parse_non_negative(found, place) if layout.kind == "cost" else found

    meanings = [table.converted(column, mark if as_marks else value) for column in columns]
    things = "costs" if layout.kind == "cost" else "scores"
    numbers = Exact.of([each or 0 for column in meanings for each in column], things)
    parts = np.split(numbers.numerators, np.cumsum([len(each) for each in meanings])[:-1])
    uses = [
        (text, int(np.count_nonzero(column.codes == code)))
        for column in columns
        for code, text in enumerate(column.texts)
        if layout.marks.get(text) in _NO_VALUE
    ]
    report_marker_uses(table, uses)
    lookups = [
        Lookup(np.array([each is not None for each in column], dtype=bool), part)
        for column, part in zip(meanings, parts, strict=True)
    ]
    return lookups, numbers.denominator


def report_marker_uses(table: Table, uses: Sequence[tuple[str, int]]) -> None:
    marks = table.layout.marks
    blanks = [pair for pair in uses if marks[pair[0]] == "blank"]
    if said := table.leave_out_cells(blanks, "they give no answer"):
        count = sum(times for _, times in blanks)
        cells = counted(
            count, "cell gives no answer, and counts", "cells give no answer, and count"
        )
        table.notices.for_owner(
            "cells-blank",
            f"{cells} as blank: {listed(said)}.",
            public=f"{cells} as blank.",
            level="note",
            cells=count,
        )
    overvotes = [pair for pair in uses if marks[pair[0]] == "overvote"]
    if said := table.leave_out_cells(overvotes, "they are overvotes"):
        count = sum(times for _, times in overvotes)
        effect = (
            "Each ends its ranking there"
            if table.layout.kind == "ranking"
            else "They count as blank"
        )
        cells = counted(count, "cell is an overvote", "cells are overvotes")
        table.notices.for_owner(
            "overvotes",
            f"{cells}. {effect}: {listed(said)}.",
            public=f"{cells}. {effect}.",
            cells=count,
        )
