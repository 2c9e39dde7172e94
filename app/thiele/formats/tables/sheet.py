"""A table's cells as they were written, stored by column."""

import csv
import io
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, count, islice, zip_longest
from typing import Literal

import numpy as np

from thiele.base.errors import InvalidInput
from thiele.base.limits import check_shape
from thiele.base.numbers import Indexes
from thiele.formats.tables.cells import tidy
from thiele.formats.tables.column import Coded, Column
from thiele.formats.tables.worksheet import Worksheet
from thiele.formats.text import broken_quoting, numbered_rows

DELIMITERS = "\t;,|"
_SAMPLE_ROWS = 200
_MOST_OTHER_COLUMNS = 100
_CELLS_AT_ONCE = 100_000
"""About how many cells of a text file are held as Python lists at a time, which takes a few megabytes."""
_CHARACTERS_AT_ONCE = 2**18
_MANY_TEXTS = 20_000
"""A column with more distinct texts than this, and few repeats, is stored as a plain array of strings."""
_MOST_TEXTS = 60_000
"""A column with more distinct texts than this is always a plain array: it has too many for candidates."""

Chunk = tuple[Sequence[int], list[list[str]]]
"""Some rows of a table: their line numbers, and their cells."""


@dataclass(frozen=True, eq=False)
class Sheet:
    """The rows of a table that are not blank, stored by column. For a workbook, `delimiter` is empty."""

    columns: list[Coded]
    numbers: list[int]
    """The number by which a layout names each column."""
    lines: Indexes
    """The number by which a layout names each row, which is its line in the file."""
    widths: Indexes
    """How many cells each row was written with."""
    delimiter: str
    worksheet: Worksheet | None = None
    """The workbook's sheet that the cells came from, with its `rows` emptied."""
    is_transposed: bool = False
    crs: str | None = None
    """The reference system that the file names for its coordinates."""
    has_features: bool = False
    """Whether line n + 1 stands for feature n of a GeoJSON file."""
    points_are: Literal["clients", "sites"] | None = None
    """What every point is, where the clients and the sites have a file each."""

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def unit(self) -> str:
        """The word for a row in messages: "line", or "column" if the sheet is transposed."""
        return "column" if self.is_transposed else "line"

    def row(self, at: int) -> list[str]:
        """The tidied cells of a row, one for each of the sheet's columns."""
        return [tidy(column.cell(at)) for column in self.columns]

    @cached_property
    def top(self) -> list[list[str]]:
        """The first rows, as many as titles and headers could take."""
        return [self.row(at) for at in range(min(len(self), 30))]

    @cached_property
    def extents(self) -> Indexes:
        """For each row, the number of cells up to and including its last filled one."""
        extents = np.zeros(len(self), dtype=np.int32)
        for extent, column in enumerate(self.columns, 1):
            extents[column.filled()] = extent
        return extents

    def take(self, rows: Indexes | slice) -> "Sheet":
        columns = [column.take(rows) for column in self.columns]
        return replace(self, columns=columns, lines=self.lines[rows], widths=self.widths[rows])

    def body(self, headers: Sequence[int], rows: Indexes) -> list[Column]:
        """The cells of `rows` under the titles that the `headers` rows give."""
        is_one_run = len(rows) and rows[-1] - rows[0] + 1 == len(rows)
        taken = slice(rows[0], rows[-1] + 1) if is_one_run else rows
        titles, lines = (
            _titles([self.row(at) for at in headers], len(self.columns)),
            self.lines[taken],
        )
        return [
            Column(title, number, column.take(taken), lines, self.unit)
            for title, number, column in zip(titles, self.numbers, self.columns, strict=True)
        ]

    def transposed(self) -> "Sheet":
        check_shape(candidates=len(self) - _MOST_OTHER_COLUMNS)
        rows = ([each.cell(at) for at in range(len(self))] for each in self.columns)
        sheet = _gathered(_in_chunks(zip(self.numbers, rows, strict=True)), self.delimiter)
        return replace(
            sheet, numbers=self.lines.tolist(), worksheet=self.worksheet, is_transposed=True
        )


def _titles(headers: list[list[str]], width: int) -> Iterator[str]:
    """Each column's title, joined from its cells in the header rows.

    A blank in an upper row continues the cell to its left, as merged cells do.
    """
    above = [""] * len(headers)
    for at in range(width):
        parts = [cells[at] for cells in headers]
        if at and parts and parts[-1]:
            parts = above = [part or earlier for part, earlier in zip(parts, above, strict=True)]
        yield " ".join(dict.fromkeys(filter(None, parts)))


def workbook_sheet(worksheet: Worksheet) -> Sheet:
    sheet = _gathered(_in_chunks(worksheet.rows), "")
    return replace(sheet, worksheet=worksheet._replace(rows=[]))


def typed_sheet(rows: Iterable[tuple[int, list[str]]]) -> Sheet:
    """The sheet for a list that was typed or pasted. Each row comes with the number of its line."""
    return _gathered(_in_chunks(rows), "\t")


def text_sheet(text: str, delimiter: str | None = None) -> Sheet:
    # The strict CSV reader detects files that are cut off, but refuses a space after a closing quote.
    text = re.sub(r'(?<=[^"\t;,|]") ++(?=[\t;,|\n]|$)', "", text) if '" ' in text else text
    declared = re.match(r'"?sep=(.)"?\n', text)
    if declared and declared[1] in DELIMITERS:
        text, delimiter = text[declared.end() - 1 :], delimiter or declared[1]
    delimiter = delimiter or max(DELIMITERS, key=lambda each: _evenness(text, each))
    check_shape(ballots=text.count("\n"), cells=text.count(delimiter))
    return _gathered(_csv_chunks(text, delimiter), delimiter)


def _evenness(text: str, delimiter: str) -> tuple[int, bool]:
    """A sort key for how well this delimiter cuts the first rows into equally many cells.

    If no delimiter cuts any row, the comma wins.
    """
    widths: Counter[int] = Counter()
    with suppress(InvalidInput):
        for _, cells in islice(numbered_rows(text[:2_000_000], delimiter), _SAMPLE_ROWS):
            widths[len(cells)] += 1
    split = [rows for width, rows in widths.items() if width > 1]
    # Rows that are all cut, if unevenly, still count for more than a stray mark in a few.
    return max(split, default=0) + sum(split), not split and delimiter == ","


def _pieces(text: str) -> Iterator[io.StringIO]:
    """The text in parts of whole lines, since a `StringIO` takes four bytes for each character."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + _CHARACTERS_AT_ONCE) + 1 or len(text)
        yield io.StringIO(text[start:end])
        start = end


def _csv_chunks(text: str, delimiter: str) -> Iterator[Chunk]:
    lines = chain.from_iterable(_pieces(text))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    first, size = 1, _SAMPLE_ROWS
    while True:
        rows: list[list[str]] = []
        try:
            rows.extend(islice(reader, size))
        except csv.Error as error:
            raise broken_quoting(_starts(first, rows)[-1], error) from None
        if not rows:
            return
        has_line_breaks = reader.line_num - first + 1 > len(rows)
        yield (
            (_starts(first, rows) if has_line_breaks else range(first, reader.line_num + 2))[:-1],
            rows,
        )
        first, size = reader.line_num + 1, 1 + _CELLS_AT_ONCE // (1 + max(map(len, rows)))


def _starts(first: int, rows: list[list[str]]) -> list[int]:
    """The line on which each row starts, followed by the line after the last row."""
    starts = [first]
    for row in rows:
        starts.append(starts[-1] + 1 + "".join(row).count("\n"))
    return starts


def _in_chunks(numbered: Iterable[tuple[int, list[str]]]) -> Iterator[Chunk]:
    pairs = iter(numbered)
    while chunk := list(islice(pairs, _SAMPLE_ROWS)):
        yield [line for line, _ in chunk], [cells for _, cells in chunk]


class _Encoder:
    """Builds one `Coded` column from chunks of cells. It drops the codes if too many texts differ."""

    def __init__(self, blanks: int) -> None:
        self._codes: defaultdict[str, int] | None = defaultdict(count().__next__)
        self._parts: list[Indexes] = []
        self._length = 0
        if blanks:
            self.add([""] * blanks)

    def add(self, cells: Sequence[str]) -> None:
        self._length += len(cells)
        if self._codes is None:
            self._parts.append(np.array(cells, dtype=np.dtypes.StringDType()))
            return
        codes = np.fromiter(map(self._codes.__getitem__, cells), np.uint32, len(cells))
        self._parts.append(codes.astype(np.min_scalar_type(len(self._codes))))
        if len(self._codes) > min(max(_MANY_TEXTS, self._length // 2), _MOST_TEXTS):
            texts = np.array(list(self._codes), dtype=np.dtypes.StringDType())
            self._parts, self._codes = [texts[part] for part in self._parts], None

    def finish(self) -> Coded:
        whole, self._parts = np.concatenate(self._parts), []
        return Coded(None, whole) if self._codes is None else Coded(whole, list(self._codes))


def _gathered(chunks: Iterable[Chunk], delimiter: str) -> Sheet:
    encoders: list[_Encoder] = []
    lines, widths, length = [], [], 0
    for numbers, rows in chunks:
        lines.append(np.array(numbers, dtype=np.int32))
        widths.append(np.fromiter(map(len, rows), np.int32, len(rows)))
        width = max(len(encoders), int(widths[-1].max()))
        check_shape(cells=width * (length + len(rows)))
        encoders += [_Encoder(length) for _ in range(width - len(encoders))]
        for encoder, cells in zip_longest(encoders, zip_longest(*rows, fillvalue="")):
            encoder.add(cells or [""] * len(rows))
        length += len(rows)
    if not encoders:
        raise InvalidInput("the table is empty")
    columns, numbered = [each.finish() for each in encoders], list(range(1, len(encoders) + 1))
    sheet = Sheet(columns, numbered, np.concatenate(lines), np.concatenate(widths), delimiter)
    if not sheet.extents.any():
        raise InvalidInput("the table is empty")
    return sheet if sheet.extents.all() else sheet.take(np.flatnonzero(sheet.extents))
