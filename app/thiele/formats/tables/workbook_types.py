"""A workbook's sheet, as the table reader gets it."""

from typing import NamedTuple

from thiele.base.notices import Notice

FAULT = "\ufffd"
"""Starts the text of a cell that has no usable value. The rest says what the cell holds."""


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
