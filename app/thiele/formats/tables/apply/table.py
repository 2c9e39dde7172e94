"""A sheet seen through its layout: the columns of each role, over the rows that are ballots."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager, nullcontext
from functools import cached_property
from typing import TypeVar

import numpy as np

from thiele.base.errors import InvalidInput, quoted
from thiele.base.notices import Notices
from thiele.base.numbers import (
    Exact,
    Indexes,
    Ints,
    Number,
    as_ints,
    multiply,
    parse_non_negative,
    parse_whole,
)
from thiele.formats.listing import MOST_NAMED, listed
from thiele.formats.reading import LeftOut
from thiele.formats.tables.cells import COUNT_PREFIX, is_numeric
from thiele.formats.tables.column import Column
from thiele.formats.tables.layout import LEFT_OUT, SHAPE_OF_ROLE, Layout, Span
from thiele.formats.tables.numbers import MARKS, amount, number, units_of, written
from thiele.formats.tables.sheet import Sheet

Value = TypeVar("Value")

_SKIPPED_AS = {"title": "a title", "total": "totals", "note": "a note"}
_EXCHANGED = str.maketrans(".,", ",.")


def counted(count: int, one: str, several: str) -> str:
    return f"{count:,} {one if count == 1 else several}"


def _span_of(spans: Sequence[Span], numbers: Indexes, unit: str) -> Indexes:
    """For each row or column, which span it is in."""
    firsts, lasts = (np.array([0, *(span[end] for span in spans)], np.int32) for end in (0, 1))
    found = np.searchsorted(firsts, numbers, side="right") - 1
    if (missed := numbers > lasts[found]).any():
        raise InvalidInput.at("layout", f"{unit} {numbers[missed][0]} has no role")
    return found - 1


class Table:
    def __init__(self, sheet: Sheet, layout: Layout, *, may_be_ragged: bool = False) -> None:
        """`may_be_ragged` skips the check for short rows, which otherwise detects a file that is cut off.

        A second table does not need the check: if it was cut off, a label or a number is found missing.
        """
        self.sheet, self.layout = sheet, layout
        self.notices = Notices()
        self.left_out: list[LeftOut] = []
        self.in_errors: Callable[[], AbstractContextManager[None]] = nullcontext
        """For a second file, a context in which errors are reworded to say which file they are about."""
        self._has_read_a_unit = False
        self.across = "line" if layout.transpose else "column"
        self.mark = MARKS[layout.decimal_mark]
        self._record_spans = _span_of(layout.records, sheet.lines, sheet.unit).astype(np.int32)
        self.headers = self.rows_with("header").tolist()
        ballots = self.rows_with("ballot")
        if not len(ballots):
            raise InvalidInput(
                f"{sheet.unit} {sheet.lines[-1]}: the table has a header but no voters, or the file "
                "is in no known format"
            )
        if not may_be_ragged:
            self._check_widths(ballots)
        self._note_skipped_rows()
        found = _span_of(layout.fields, np.array(sheet.numbers), self.across)
        self.spans: dict[int, Span] = {
            n: layout.fields[at] for n, at in zip(sheet.numbers, found, strict=True)
        }
        columns = sheet.body(self.headers, ballots)
        self._prefixes = columns[0] if layout.count_prefix else None
        if layout.count_prefix:
            columns[0] = columns[0].changed(without_prefix)
        self.shown = [
            self._with_the_tables_mark(each)
            for each in columns
            if each.title or self.role(each) not in LEFT_OUT or each.written.filled().any()
        ]
        """The columns over the ballots' rows, without any left-out column that has no title and no cells."""
        for column in self.having(*LEFT_OUT):
            span, title = self.spans[column.number], f" ({column.title})" if column.title else ""
            self.left_out.append(LeftOut(f"{self.across} {column.number}{title}", _why(span)))

    @property
    def lines(self) -> Indexes:
        return self.shown[0].lines

    def rows_with(self, role: str) -> Indexes:
        has_role = np.array([span.role == role for span in self.layout.records])
        return np.flatnonzero(has_role[self._record_spans])

    def role(self, column: Column) -> str:
        return self.spans[column.number].role

    def having(self, *roles: str) -> list[Column]:
        return [column for column in self.shown if self.role(column) in roles]

    def the(self, role: str) -> Column | None:
        """The column with this role, or None. A layout that gives the role to several is refused."""
        found = self.having(role)
        if len(found) > 1:
            raise InvalidInput.at("layout", f"more than one {self.across} has the role {role}")
        return found[0] if found else None

    def needed(self, role: str) -> Column:
        if (found := self.the(role)) is None:
            raise InvalidInput.at("layout", f"no {self.across} has the role {role}")
        return found

    def used(self, shape: str) -> list[Column]:
        names_count = shape in ("long", "points", "facts") or self.layout.escaped
        return [
            *self.having("voter" if names_count else ""),
            *self.having(*SHAPE_OF_ROLE),
            *self.having("site", "count", "weight", "time", "capacity", "cost", "existing"),
            *self.having("label", "selected"),
        ]

    def keep(self, rows: Indexes) -> None:
        self.shown = [column.take(rows) for column in self.shown]
        self._prefixes = self._prefixes and self._prefixes.take(rows)

    def converted(self, column: Column, convert: Callable[[str, str], Value]) -> list[Value]:
        """The result of `convert(text, place)` for each of the column's `texts`. `place` is for errors."""
        values = []
        for code, text in enumerate(column.texts):
            try:
                values.append(convert(text, ""))
            except InvalidInput:
                # Finding the place takes a pass over the column, so it is done only for an error.
                convert(text, f"{column.unit} {column.first_line_of(code)}, {quoted(column.label)}")
                raise
        return values

    def amount(self, cell: str, place: str) -> Number:
        return amount(cell, self.mark, place)

    def number(self, cell: str, place: str) -> Number:
        """The value of a voter's rank, score or cost. Unlike an `amount`, it may be a length or a time."""
        if cell.isdigit() or is_numeric(cell):
            return number(cell, self.mark, place)
        self._has_read_a_unit = True
        return number(cell, self.mark, place, self._units)

    @cached_property
    def _units(self) -> dict[str, str]:
        return units_of(cell for each in self.having("candidate", "value") for cell in each.texts)

    @property
    def unit_in_cells(self) -> str | None:
        """The unit that the costs were written with. It is known once they have been read."""
        units = self._units if self._has_read_a_unit else {}
        if units.keys() >= {"length", "time"}:
            raise InvalidInput("some of the costs are distances, and some are times")
        return units.get("length") or units.get("time") or units.get("money")

    def _with_the_tables_mark(self, column: Column) -> Column:
        """The column, with points and commas exchanged in its numbers if its decimal mark differs."""
        if self.spans[column.number].decimal_mark in (None, self.layout.decimal_mark):
            return column
        return column.changed(lambda cell: cell.translate(_EXCHANGED) if written(cell) else cell)

    def weights(self, rows: Indexes | slice = slice(None)) -> Exact:
        if (column := self.the("weight")) is None:
            return Exact.ones(len(self.lines[rows]))

        def weight(cell: str, place: str) -> Number:
            if not cell:
                raise InvalidInput.at(place, "the weight is missing")
            return parse_non_negative(self.amount(cell, place), place)

        column = column.take(rows)
        weights = Exact.of(self.converted(column, weight), "weights")
        return Exact(weights.numerators[column.codes], weights.denominator)

    def counts(self) -> Ints:
        """How many voters each row stands for."""
        counts = np.ones(len(self.lines), dtype=np.int64)
        sources = ((self.the("count"), self._count), (self._prefixes, _count_in_prefix))
        for column, count in sources:
            if column is not None:
                counts = multiply(counts, as_ints(self.converted(column, count))[column.codes])
        return counts

    def _count(self, cell: str, place: str) -> int:
        return parse_whole(self.amount(cell, place), place)

    def leave_out_cells(self, uses: Iterable[tuple[str, int]], reason: str) -> list[str]:
        """Record these cells in `left_out`. `uses` pairs each cell with how often it occurs.

        Returns a phrase for each distinct cell, with its count, for use in a notice.
        """
        counted: defaultdict[str, int] = defaultdict(int)
        for cell, times in uses:
            counted[cell] += times
        said = [f"{quoted(cell)} ({times:,})" for cell, times in sorted(counted.items())]
        self.left_out += [LeftOut(f"cells {each}", reason) for each in said[:MOST_NAMED]]
        return said

    def _note_skipped_rows(self) -> None:
        unit, skipped = self.sheet.unit, defaultdict(list)
        for at in np.flatnonzero(np.bincount(self._record_spans)).tolist():
            if (span := self.layout.records[at]).role in _SKIPPED_AS:
                lines = (
                    f"{span.first} to {span.last}" if span.last > span.first else f"{span.first}"
                )
                plural = "s" if span.last > span.first else ""
                self.left_out.append(LeftOut(f"{unit}{plural} {lines}", _why(span)))
                skipped[span.role].append(lines)
        for role, named in skipped.items():
            is_one = len(named) == 1 and named[0].isdecimal()
            subject = f"{unit} {named[0]} was" if is_one else f"{unit}s {listed(named)} were"
            self.notices.for_all(
                "rows-skipped", f"{subject.capitalize()} skipped as {_SKIPPED_AS[role]}.", role=role
            )

    def _check_widths(self, ballots: Indexes) -> None:
        sheet = self.sheet
        is_lists = not self.headers and self.layout.shape in ("lists", "checkbox")
        if is_lists or sheet.is_transposed or not sheet.delimiter:
            return
        width = int(sheet.extents[self.headers or ballots].max())
        short = ballots[sheet.widths[ballots] < width]
        # Some programs drop blank cells from the end of every row. One short row alone is damage.
        if len(short) == 1 or (len(short) and not self.headers):
            raise InvalidInput(
                f"line {sheet.lines[short[0]]}: {sheet.widths[short[0]]} cells where {width} are "
                "expected; the file may be cut off"
            )
        if len(short):
            self.notices.for_all(
                "rows-short",
                f"{len(short):,} rows are shorter than the header. The missing cells count as blank.",
                rows=len(short),
            )


def _why(span: Span) -> str:
    return span.reason or _SKIPPED_AS.get(span.role, "it holds no votes")


def without_prefix(cell: str) -> str:
    return found[2] if (found := COUNT_PREFIX.fullmatch(cell)) else cell


def _count_in_prefix(cell: str, place: str) -> int:
    return int(found[1]) if (found := COUNT_PREFIX.fullmatch(cell)) else 1
