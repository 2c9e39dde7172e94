"""Checks for cells that a spreadsheet does not store as it shows them: errors, hidden and merged cells."""

import numpy as np

from thiele.base.errors import InvalidInput
from thiele.formats.listing import listed
from thiele.formats.tables.apply.table import Table
from thiele.formats.tables.cells import fault_in, tidy
from thiele.formats.tables.column import Column
from thiele.formats.tables.layout import LEFT_OUT
from thiele.formats.tables.worksheet import FAULT, Worksheet


def check_cells(table: Table) -> None:
    """Refuse errors, and warn of hidden and merged cells, among the cells that are counted.

    Other cells do not matter: an error in a column of averages does no harm.
    """
    used = [each for each in table.shown if table.role(each) not in (*LEFT_OUT, "voter")]
    for column in used:
        _refuse_faults(table, column)
    if (worksheet := table.sheet.worksheet) is not None:
        _warn_of_hidden(table, worksheet, used)
        _warn_of_merged(table, worksheet, used)


def _refuse_faults(table: Table, column: Column) -> None:
    faulty = []
    if FAULT in column.title:
        faulty = [(int(table.sheet.lines[table.headers[-1]]), fault_in(column.title) or "an error")]
    texts = column.written.texts if column.written.codes is not None else column.texts
    if any(fault_in(text.strip()) for text in texts):
        faulty += [
            (column.first_line_of(code), fault)
            for code, fault in enumerate(map(fault_in, column.texts))
            if fault
        ]
    if faulty:
        line, fault = min(faulty)
        raise InvalidInput(
            f"cell {_address(table, line, column.number)} holds {fault}, and so no vote. Mend or "
            "clear it, or open and save the workbook so that its formulas are computed"
        )


def _address(table: Table, record: int, field: int) -> str:
    line, number = (field, record) if table.layout.transpose else (record, field)
    return f"{_letters(number + _offset(table))}{line}"


def _offset(table: Table) -> int:
    return table.sheet.worksheet.first_column if table.sheet.worksheet else 0


def _letters(number: int) -> str:
    """A, B, ..., Z, AA, ... for 1, 2, ..."""
    letters = ""
    while number:
        number, digit = divmod(number - 1, 26)
        letters = chr(ord("A") + digit) + letters
    return letters


def _counted(table: Table, used: list[Column]) -> tuple[set[int], set[int]]:
    """The file's lines and columns that hold votes."""
    records, fields = set(table.lines.tolist()), {column.number for column in used}
    return (fields, records) if table.layout.transpose else (records, fields)


def _warn_of_hidden(table: Table, worksheet: Worksheet, used: list[Column]) -> None:
    lines, numbers = _counted(table, used)
    if hidden := sorted(lines & worksheet.hidden_rows):
        table.notices.for_all(
            "hidden-rows",
            f"Hidden rows were counted: {listed(hidden)}. The option `ignore_rows` leaves rows out.",
            rows=len(hidden),
            options=["ignore_rows"],
        )
    hidden = [
        at + 1 for at in sorted(worksheet.hidden_columns) if at + 1 - _offset(table) in numbers
    ]
    if hidden:
        table.notices.for_all(
            "hidden-columns",
            f"Hidden columns were counted: {listed(list(map(_letters, hidden)))}. "
            "The option `ignore_columns` leaves columns out.",
            options=["ignore_columns"],
        )


def _warn_of_merged(table: Table, worksheet: Worksheet, used: list[Column]) -> None:
    lines, numbers = _counted(table, used)
    sheet, offset, marks = table.sheet, _offset(table), []
    cells = dict(zip(sheet.numbers, sheet.columns, strict=True))
    for top, left, bottom, right in worksheet.merged:
        number = left + 1 - offset
        if top in lines and number in numbers:
            record, field = (number, top) if sheet.is_transposed else (top, number)
            if tidy(cells[field].cell(int(np.searchsorted(sheet.lines, record)))):
                marks.append(f"{_letters(left + 1)}{top}:{_letters(right + 1)}{bottom}")
    if marks:
        table.notices.for_all(
            "merged-cells",
            f"Some marks are in merged cells, and count only for the first cell of each: "
            f"{listed(marks)}.",
            cells=len(marks),
        )
