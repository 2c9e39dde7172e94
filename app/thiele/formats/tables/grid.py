"""From rows of cells to named columns: the delimiter, titles, header rows and totals."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from typing import NamedTuple, TypeVar

from thiele.election.errors import Ambiguous, InvalidInput, quoted
from thiele.election.limits import check_shape
from thiele.formats.reading import ReadOptions
from thiele.formats.tables.cells import (
    MARKS,
    NO_ANSWER,
    count_up,
    folded,
    is_mark,
    is_numeric,
    ordinal,
    says_total,
    tidy,
)
from thiele.formats.text import numbered_rows

Value = TypeVar("Value")

_DELIMITERS = "\t;,|"
_SAMPLE_ROWS = 200
_MOST_TITLE_ROWS = 20
_MOST_OTHER_COLUMNS = 100
_SECOND_HEADER_LABELS = ("", "to", "bis", "end", "time")


class Row(NamedTuple):
    line: int
    cells: list[str]


class Rows(NamedTuple):
    """The rows that are not blank. A workbook has no delimiter."""

    rows: list[Row]
    delimiter: str
    warnings: tuple[str, ...] = ()


def text_rows(text: str) -> Rows:
    # A space after a closing quote is an error to the strict reader, which we want for cut-off
    # files.
    text = re.sub(r'(?<=[^"\t;,|]") ++(?=[\t;,|\n]|$)', "", text) if '" ' in text else text
    declared = re.match(r'"?sep=(.)"?\n', text)
    if declared and declared[1] in _DELIMITERS:
        text, delimiter = text[declared.end() - 1 :], declared[1]
    else:
        delimiter = max(_DELIMITERS, key=lambda each: _evenness(text, each))
    check_shape(ballots=text.count("\n"), cells=text.count(delimiter))
    rows = (Row(*pair) for pair in numbered_rows(text, delimiter))
    return Rows([row for row in rows if any(map(str.strip, row.cells))], delimiter)


def _evenness(text: str, delimiter: str) -> tuple[int, bool]:
    """How many of the first rows this delimiter cuts into equally many cells, more than one."""
    widths: Counter[int] = Counter()
    with suppress(InvalidInput):
        for _, cells in islice(numbered_rows(text[:2_000_000], delimiter), _SAMPLE_ROWS):
            widths[len(cells)] += 1
    split = [rows for width, rows in widths.items() if width > 1]
    # Rows that are all cut, if unevenly, still count for more than a stray mark in a few.
    return max(split, default=0) + sum(split), not split and delimiter == ","


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    number: int
    cells: Sequence[str]
    lines: Sequence[int]

    @cached_property
    def key(self) -> str:
        """The name in lower-case words: both `voterID` and `Voter_id` give `voter id`."""
        spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", self.name)
        return " ".join(re.findall(r"[^\W_]+|#", folded(spaced)))

    @property
    def label(self) -> str:
        return self.name or f"column {self.number}"

    @cached_property
    def answers(self) -> dict[str, int]:
        """How often each cell occurs, without the blank ones."""
        return {
            cell: uses
            for cell, uses in Counter(self.cells).items()
            if cell.casefold() not in NO_ANSWER
        }

    def share(self, test: Callable[[str], object]) -> float:
        """The part of the answers that pass. With no answers, all do."""
        answered = sum(self.answers.values())
        return (
            sum(uses for cell, uses in self.answers.items() if test(cell)) / answered
            if answered
            else 1
        )

    @cached_property
    def holds_values(self) -> bool:
        return self.share(is_value) >= 0.5

    def converted(self, convert: Callable[[str, str], Value]) -> list[Value]:
        """`convert` gets each different cell once, with its first place for error messages."""
        first = dict(zip(reversed(self.cells), reversed(self.lines), strict=True))
        places = sorted(first.items(), key=lambda pair: pair[1])
        values = {
            cell: convert(cell, f"line {line}, {quoted(self.label)}") for cell, line in places
        }
        return [values[cell] for cell in self.cells]


def is_value(cell: str) -> bool:
    return is_numeric(cell) or is_mark(cell) or ordinal(cell) is not None


@dataclass(eq=False)
class Table:
    columns: list[Column]
    delimiter: str
    warnings: list[str] = field(default_factory=list)

    def find(self, name: str, option: str) -> Column:
        """By name, by its number from 1, or by a part that only one name has."""
        wanted = folded(name)
        for matches in (
            [each for each in self.columns if folded(each.label) == wanted],
            [each for each in self.columns if str(each.number) == wanted],
            [each for each in self.columns if wanted in folded(each.name)],
        ):
            if len(matches) == 1:
                return matches[0]
        raise Ambiguous(
            f"{quoted(name)} does not name exactly one column",
            option,
            [each.label for each in self.columns],
        )


def tidied(given: Rows) -> list[Row]:
    known: dict[str, str] = {}
    rows = [
        Row(
            line,
            [
                known[cell] if cell in known else known.setdefault(cell, tidy(cell))
                for cell in cells
            ],
        )
        for line, cells in given.rows
    ]
    rows = [row for row in rows if any(row.cells)]
    if not rows:
        raise InvalidInput("the table is empty")
    return rows


def _extent(cells: list[str]) -> int:
    return next((at for at in range(len(cells), 0, -1) if cells[at - 1]), 0)


def make_table(rows: list[Row], delimiter: str, options: ReadOptions) -> Table:
    warnings = []
    titles = 0 if options.header == "false" else _title_rows(rows)
    if titles:
        warnings.append(
            f"Lines {rows[0].line} to {rows[titles - 1].line} were skipped as a title."
            if titles > 1
            else f"Line {rows[0].line} was skipped as a title."
        )
    rows = rows[titles:]
    headers = _header_rows(rows) if _has_header(rows, options.header) else 0
    if headers > 1:
        warnings.append(f"The column names were put together from {headers} header rows.")
    body = rows[headers:]
    if headers and len(body) > 1 and not body[0].cells[0] and set(body[0].cells) == {"", "-"}:
        warnings.append(f"Line {body.pop(0).line} was skipped as a row of units.")
    width = max(_extent(row.cells) for row in rows[: headers or None])
    check_shape(candidates=width - _MOST_OTHER_COLUMNS, cells=width * len(body))
    while len(body) > 1 and _is_totals(body, width):
        warnings.append(f"Line {body.pop().line} was skipped as totals.")
    if not body:
        raise InvalidInput(
            f"line {rows[-1].line}: the table has a header but no voters, or the file is in no "
            "known format"
        )
    warnings += _check_widths(body, width, strict=not headers)

    names = list(_names([row.cells for row in rows[:headers]], width))
    lines = [row.line for row in body]
    cells = zip(
        *((row.cells + [""] * (width - len(row.cells)))[:width] for row in body), strict=True
    )
    columns = [
        Column(name, at, each, lines)
        for at, (name, each) in enumerate(zip(names, cells, strict=True), 1)
    ]
    return Table(
        [column for column in columns if column.name or any(column.cells)], delimiter, warnings
    )


def _title_rows(rows: list[Row]) -> int:
    """Leading rows with one cell of text, or a short `Exported:, date` above a much wider table."""
    filled = [[cell for cell in row.cells if cell] for row in rows[: _MOST_TITLE_ROWS + 2]]
    widest = max(map(len, filled))
    for count, cells in enumerate(filled[:-1]):
        is_note = (
            cells[0].startswith("# ")
            or cells[0].endswith(":")
            or 2 * _extent(rows[count].cells) < widest
        )
        below = rows[count + 1].cells
        is_note |= (
            bool(rows[count].cells[0])
            and _extent(rows[count].cells) < _extent(below)
            and not any(map(is_value, below))
        )
        if is_numeric(cells[0]) or len(cells) == widest or not (len(cells) == 1 or is_note):
            return count
        if len(cells) == 1 and not rows[count].cells[0] and widest == 2:
            return count
    return 0


def _has_header(rows: list[Row], given: str | None) -> bool:
    if given is not None:
        return given == "true"
    first = rows[0].cells[: _extent(rows[0].cells)]
    if not all(map(is_numeric, first[1:])) or not first[0]:
        return True
    if len(first) == 1:
        return not is_numeric(first[0])
    labels = first if is_numeric(first[0]) else first[1:]
    counts_up = len(labels) > 1 and count_up(labels)
    if not is_numeric(first[0]):
        from_ids = [row.cells[0] for row in rows[1:]] == labels
        is_word = re.fullmatch(
            r"(?i)id|name|voter|participant|from|origin|client|customer|node|.*[/\\].*", first[0]
        )
        if from_ids or is_word:
            return True
        if not counts_up and len(set(labels)) < len(labels):
            return False
    elif (
        not counts_up
        or all(row.cells[at : at + 1] == ["0"] for at, row in enumerate(rows))
        or set(labels) == {"0", "1"}
    ):
        return False
    raise Ambiguous(
        f"line {rows[0].line} may name the columns or be the first voter",
        "header",
        ["true", "false"],
    )


def _header_rows(rows: list[Row]) -> int:
    """A poll puts dates above times. Such a row names no voter, and its cells are not answers."""
    count = 1
    while count < min(len(rows) - 1, 4):
        label, *cells = rows[count].cells
        texts = [cell for cell in cells if cell]
        if len(texts) < 2 or label.casefold() not in _SECOND_HEADER_LABELS:
            break
        answers = {
            cell
            for row in rows[count + 2 : count + _SAMPLE_ROWS] or rows[-1:]
            for cell in row.cells[1:]
            if cell
        }
        is_answer = any(is_value(cell) or cell.casefold() in NO_ANSWER for cell in texts)
        if is_answer or not all(is_value(cell) or cell.casefold() in NO_ANSWER for cell in answers):
            break
        count += 1
    return count


def _names(headers: list[list[str]], width: int) -> Iterator[str]:
    """A blank in an upper row continues the cell to its left, as merged cells do."""
    above = [""] * len(headers)
    for at in range(width):
        parts = [cells[at] if at < len(cells) else "" for cells in headers]
        if at and parts and parts[-1]:
            parts = above = [part or earlier for part, earlier in zip(parts, above, strict=True)]
        yield " ".join(dict.fromkeys(filter(None, parts)))


def _is_totals(body: list[Row], width: int) -> bool:
    cells = body[-1].cells
    filled = [cell for cell in cells if cell]
    if says_total(filled[0]):
        # A voter or a site may be called Count. Totals have numbers in them, and never marks.
        return all(re.search(r"\d", cell) or cell.startswith("=") for cell in filled[1:])
    if (
        len(body) < 3
        or not all(cell.isdecimal() and len(cell) < 9 for cell in filled)
        or max(map(int, filled)) < 2
    ):
        return False
    # With no label, only the exact counts of approvals are taken for totals.
    for at in (at for at, cell in enumerate(cells[:width]) if cell):
        marks = [
            MARKS.get(row.cells[at].casefold()) if at < len(row.cells) and row.cells[at] else "no"
            for row in body[:-1]
        ]
        if None in marks or marks.count("yes") != int(cells[at]):
            return False
    return True


def _check_widths(body: list[Row], width: int, strict: bool) -> list[str]:
    for line, cells in body:
        if any(cells[width:]):
            raise InvalidInput(f"line {line}: {_extent(cells)} cells, but the header has {width}")
    short = [row for row in body if len(row.cells) < width]
    # Some programs drop blank cells from the end of every row. One short row alone is damage.
    if len(short) == 1 or (short and strict):
        raise InvalidInput(
            f"line {short[0].line}: {len(short[0].cells)} cells where {width} are expected; the "
            "file may be cut off"
        )
    return [
        f"{len(short):,} rows are shorter than the header. The missing cells count as blank."
    ] * bool(short)
