"""A workbook's sheet as the table reader gets it, and the details that calamine does not give."""

from dataclasses import dataclass, field
from typing import NamedTuple

from thiele.base.notices import Notice

FAULT = "\ufffd"
"""Starts the text of a cell that has no usable value. The rest says what the cell holds."""
NO_VALUE = "a formula with no stored value"


def error_named(code: str) -> str:
    # The longest code that Excel or LibreOffice writes is half as long.
    return f"the error {code.strip()[:30]}" if code.strip() else "an error"


@dataclass
class Details:
    """Rows are numbered from 1 and columns from 0. A span includes its first and its last."""

    faults: list[tuple[int, int, str]] = field(default_factory=list)
    """The row, the column, and what the cell holds."""
    hidden_rows: list[tuple[int, int]] = field(default_factory=list)
    hidden_columns: list[tuple[int, int]] = field(default_factory=list)
    merged: list[tuple[int, int, int, int]] = field(default_factory=list)


class Worksheet(NamedTuple):
    """Rows are numbered from 1, as the sheet shows them, and columns from A = 0."""

    name: str
    rows: list[tuple[int, list[str]]]
    """The number and the cells of each row that is not blank. All are equally wide."""
    first_column: int
    """The column of each row's first cell."""
    hidden_rows: frozenset[int]
    """Hidden or filtered out, as far as the last row used."""
    hidden_columns: frozenset[int]
    """As far as the last column used."""
    merged: tuple[tuple[int, int, int, int], ...]
    """First row, first column, last row, last column."""
    notices: tuple[Notice, ...]
