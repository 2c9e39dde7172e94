"""XLSX, XLS and ODS: choosing a sheet, and its rows as text."""

import json
import re
import subprocess
import sys
from pathlib import Path

from thiele.election.errors import Ambiguous, InvalidInput, TooLarge, quoted
from thiele.formats.tables.cells import folded
from thiele.formats.tables.grid import Row, Rows

_MEMORY = 2 * 2**30
_MOST_CELLS = 10_000_000
_SECONDS = 120


def workbook_rows(data: bytes, sheet: str | None) -> Rows:
    program = [sys.executable, "-P", str(Path(__file__).with_name("workbook_main.py"))]
    too_large = TooLarge(
        f"the workbook spans more than {_MOST_CELLS:,} cells, or takes too long to open; save it as CSV"
    )
    try:
        run = subprocess.run(
            [*program, str(_MEMORY), str(_MOST_CELLS)],
            input=data,
            capture_output=True,
            timeout=_SECONDS,
        )
    except subprocess.TimeoutExpired:
        raise too_large from None
    if run.returncode and (re.search(rb"(?i)memory|alloc|limit exceeded", run.stderr) is not None):
        raise too_large
    if run.returncode:
        raise InvalidInput("the workbook is broken, cut off or protected by a password")

    sheets = json.loads(run.stdout)
    names = [name for name, *_ in sheets]
    filled = [name for name, visible, _, rows in sheets if visible and any(map(any, rows))]
    notes = [name for name, _, _, rows in sheets if name in filled and _is_note(rows)]
    skipped = notes if sheet is None and len(filled) - len(notes) == 1 else []
    filled = [name for name in filled if name not in skipped]
    if sheet is not None:
        chosen = [name for name in names if folded(name) == folded(sheet)]
        chosen += [name for number, name in enumerate(names, 1) if sheet == str(number)]
        if not chosen:
            raise Ambiguous(f"the workbook has no sheet {quoted(sheet)}", "sheet", names)
    elif len(chosen := filled) > 1:
        raise Ambiguous("the workbook has several sheets with content", "sheet", filled)
    if not chosen:
        raise InvalidInput("the workbook is empty")
    _, _, first_line, rows = sheets[names.index(chosen[0])]
    numbered = [Row(*pair) for pair in enumerate(rows, first_line) if any(map(str.strip, pair[1]))]
    return Rows(
        numbered, "", tuple(f"The sheet {quoted(name)} was skipped as notes." for name in skipped)
    )


def _is_note(rows: list[list[str]]) -> bool:
    """A few different lines in one column, with no list of options among them."""
    lines = [cell for row in rows for cell in row if cell]
    return (
        len(rows[0]) == 1
        and len(set(lines)) == len(lines) <= 10
        and not any(";" in line for line in lines)
    )
