"""A workbook's sheet as the table reader gets it, and the details that calamine does not give."""

from dataclasses import dataclass, field
from typing import NamedTuple

from thiele.base.notices import Notice

FAULT = "\ufffd"
"""Starts the text of a cell that has no usable value. The rest says what the cell holds."""
NO_VALUE = "a formula with no stored value"


def error_named(code: str) -> str:
    # 30 characters is twice the longest code that Excel or LibreOffice writes.
    return f"the error {code.strip()[:30]}" if code.strip() else "an error"


@dataclass
class Details:
    """A sheet's faulty cells, hidden rows and columns, and merged cells.

    Rows are numbered from 1 and columns from 0. A span is a first and a last number, both included.
    """

    faults: list[tuple[int, int, str]] = field(default_factory=list)
    """The row and the column of each cell with no usable value, and what the cell holds."""
    hidden_rows: list[tuple[int, int]] = field(default_factory=list)
    hidden_columns: list[tuple[int, int]] = field(default_factory=list)
    merged: list[tuple[int, int, int, int]] = field(default_factory=list)


class Worksheet(NamedTuple):
    """The chosen sheet of a workbook. Rows are numbered from 1, as shown, and columns from A = 0."""

    name: str
    rows: list[tuple[int, list[str]]]
    """The number and the cells of each row that is not blank. All are equally wide."""
    first_column: int
    """The column of each row's first cell."""
    hidden_rows: frozenset[int]
    """The rows that are hidden or filtered out, up to the last row used."""
    hidden_columns: frozenset[int]
    """The hidden columns, up to the last column used."""
    merged: tuple[tuple[int, int, int, int], ...]
    """The first row, first column, last row and last column of each merged range."""
    notices: tuple[Notice, ...]
