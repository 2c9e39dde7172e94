"""XLSX, XLS and ODS: choosing a sheet, and its rows as text."""

import json
import re
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

from thiele.base.errors import Ambiguous, InvalidInput, TooLarge, quoted
from thiele.base.notices import Notices
from thiele.formats.tables.cells import folded
from thiele.formats.tables.worksheet import FAULT, Details, Worksheet

_MEMORY = 2 * 2**30
_MOST_CELLS = 10_000_000
_SECONDS = 120
_DOODLE_NOTES = "Comments"
_TOO_LARGE = (
    f"the workbook spans more than {_MOST_CELLS:,} cells, or takes too long to open; save it as CSV"
)


class _Sheet(NamedTuple):
    """A sheet as `workbook_main.py` prints it: a rectangle of values, with the faults in `details`."""

    name: str
    visible: bool
    first_row: int
    first_column: int
    rows: list[list[str]]
    details: Details
    checked: bool
    """Whether the sheet could be searched for faults and for hidden rows and columns."""


def open_worksheet(data: bytes, sheet: str | None) -> Worksheet:
    """The sheet of this name or number, or else the only visible one with content."""
    sheets = _sheets(data)
    chosen, skipped = _only_sheet(sheets) if sheet is None else (_named(sheets, sheet), [])
    notices = Notices()
    for name in skipped:
        text = f"The sheet {quoted(name)} was skipped as notes."
        notices.for_owner("sheet-skipped", text, "note", public="A sheet was skipped as notes.")
    if not chosen.checked:
        notices.for_all(
            "workbook-unchecked",
            "The workbook could not be checked for error cells, which count as blank, or for "
            "hidden rows. Save it again as XLSX to have it checked.",
        )
    first_column, rows = _rows_with_faults(chosen)
    last_row, width = (rows[-1][0], len(rows[-1][1])) if rows else (0, 0)
    return Worksheet(
        chosen.name,
        rows,
        first_column,
        _spanned(chosen.details.hidden_rows, last_row),
        _spanned(chosen.details.hidden_columns, first_column + width - 1),
        tuple(sorted((a, b, c, d) for a, b, c, d in chosen.details.merged)),
        tuple(notices),
    )


def _sheets(data: bytes) -> list[_Sheet]:
    program = [sys.executable, "-P", str(Path(__file__).with_name("workbook_main.py"))]
    try:
        run = subprocess.run(
            [*program, str(_MEMORY), str(_MOST_CELLS)],
            input=data,
            capture_output=True,
            timeout=_SECONDS,
        )
    except subprocess.TimeoutExpired:
        raise TooLarge(_TOO_LARGE) from None
    if run.returncode and (re.search(rb"(?i)memory|alloc|limit exceeded", run.stderr) is not None):
        raise TooLarge(_TOO_LARGE)
    if run.returncode:
        raise InvalidInput("the workbook is broken, cut off or protected by a password")
    return [
        _Sheet(**each | {"details": Details(**each["details"])}) for each in json.loads(run.stdout)
    ]


def _named(sheets: list[_Sheet], name: str) -> _Sheet:
    chosen = [each for each in sheets if folded(each.name) == folded(name)]
    chosen += [each for number, each in enumerate(sheets, 1) if name == str(number)]
    if not chosen:
        names = [each.name for each in sheets]
        raise Ambiguous(f"the workbook has no sheet {quoted(name)}", "sheet", names)
    return chosen[0]


def _only_sheet(sheets: list[_Sheet]) -> tuple[_Sheet, list[str]]:
    """The sheet with content, and the names of the sheets of notes beside it."""
    visible = [each for each in sheets if each.visible]
    filled = [each for each in visible if any(map(any, each.rows))]
    notes = [each.name for each in filled if each.name == _DOODLE_NOTES or _is_note(each.rows)]
    if len(filled) - len(notes) == 1:
        return next(each for each in filled if each.name not in notes), notes
    # A sheet that holds only faults is considered only if no sheet holds values.
    filled = filled or [each for each in visible if each.details.faults]
    if len(filled) > 1:
        names = [each.name for each in filled]
        raise Ambiguous("the workbook has several sheets with content", "sheet", names)
    if not filled:
        raise InvalidInput("the workbook is empty")
    return filled[0], []


def _is_note(rows: list[list[str]]) -> bool:
    """Whether a sheet looks like notes: a few different lines in one column, with no list of options."""
    lines = [cell for row in rows for cell in row if cell]
    return (
        len(rows[0]) == 1
        and len(set(lines)) == len(lines) <= 10
        and not any(";" in line for line in lines)
    )


def _rows_with_faults(sheet: _Sheet) -> tuple[int, list[tuple[int, list[str]]]]:
    """The first column, and the rows that are not blank, widened to hold every fault."""
    rows = {
        number: cells
        for number, cells in enumerate(sheet.rows, sheet.first_row)
        if any(map(str.strip, cells))
    }
    faults = sheet.details.faults
    if not faults:
        return sheet.first_column, list(rows.items())
    columns = {column for _, column, _ in faults}
    if sheet.rows:
        columns |= {sheet.first_column, sheet.first_column + len(sheet.rows[0]) - 1}
    first, width = min(columns), max(columns) - min(columns) + 1
    numbers = sorted(rows.keys() | {row for row, _, _ in faults})
    if len(numbers) * width > _MOST_CELLS:
        raise TooLarge(_TOO_LARGE)
    widened = {number: [""] * width for number in numbers}
    start = sheet.first_column - first
    for number, cells in rows.items():
        widened[number][start : start + len(cells)] = cells
    for row, column, holds in faults:
        widened[row][column - first] = FAULT + holds
    return first, list(widened.items())


def _spanned(spans: list[tuple[int, int]], last_used: int) -> frozenset[int]:
    """The numbers in the spans, up to `last_used`. Spans may overlap, and may run to the sheet's edge."""
    numbers: list[int] = []
    for first, last in sorted(spans):
        start = max(first, numbers[-1] + 1 if numbers else 0)
        if len(numbers) + min(last, last_used) - start > _MOST_CELLS:
            raise TooLarge(_TOO_LARGE)
        numbers += range(start, min(last, last_used) + 1)
    return frozenset(numbers)
