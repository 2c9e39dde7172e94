"""A layout in the making, and the doubts that came up on the way."""

import re
from collections.abc import Iterable, Sequence
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from thiele.base.errors import Ambiguous, quoted
from thiele.base.notices import Level, Notices
from thiele.base.numbers import Floats, Indexes
from thiele.formats.listing import listed
from thiele.formats.reading import ReadOptions
from thiele.formats.tables import words
from thiele.formats.tables.apply.table import without_prefix
from thiele.formats.tables.cells import folded, title_words
from thiele.formats.tables.column import Column
from thiele.formats.tables.layout import Layout, Span, joined
from thiele.formats.tables.sheet import Sheet

_FOR_COSTS = {"voters' weights": "clients' demand", "voter": "client", "candidate": "site"}
_ELECTION_WORD = re.compile(rf"(?<![`\w])({'|'.join(_FOR_COSTS)})(?=s?\b)")


class Part(NamedTuple):
    """What a column's title says: the question that it belongs to, and its option there."""

    question: str
    option: str
    rank: int | None = None


class Draft:
    """The roles and settings that have been proposed so far, which each step changes in place.

    A row is a ballot, and a column holds no votes, until it is given another role. Rows are given by their
    index in the sheet, and columns by their number.
    """

    def __init__(self, sheet: Sheet, options: ReadOptions) -> None:
        self.sheet, self.options = sheet, options
        self.settings: dict[str, Any] = {"kind": options.kind}
        self.notices = Notices()
        self.parts: dict[int, Part] = {}
        """What each column's title says, by the column's number."""
        self.is_bare = False
        """Whether the rows are lists of names with no header."""
        self.is_upright = False
        """Whether the product that wrote the file is known to give each voter a row."""
        self.numbers_are_names = False
        """Whether the numbers in the cells name candidates, and are not ranks or scores."""
        self.approving: tuple[str, ...] = ()
        """The marks that the product means as approvals."""
        self.vote_counts: list[int] | None = None
        """How many candidates each row of the sample names."""
        self.scale: dict[str, str] = {}
        """The number, or the blank, that `columns` shows in place of a cell such as "1 (best)"."""
        self.is_survey = False
        """Whether every column that is not about the respondent answers a question."""
        self.row_roles: dict[int, tuple[str, str | None]] = {}
        """The role of each row that is no ballot, and the reason for the role."""
        self.row_marks: dict[int, str] = {}
        """The decimal mark of a row of costs or capacities, if its own figures show one."""
        self.spans: dict[int, Span] = {}
        """The span of each column that has a role, by the column's number."""
        self._columns: list[Column] | None = None

    def set_rows(self, rows: Iterable[int], role: str, reason: str | None = None) -> None:
        for row in rows:
            self.row_roles[row] = role, reason
            self._columns = None

    def set_scale(self, scale: dict[str, str]) -> None:
        self.scale, self._columns = scale, None

    def worded(self, text: str) -> str:
        """The text, with "client", "site" and "demand" for the words of elections if the table holds costs.

        The text must not quote the file, or the file's own words would be changed too.
        """
        if self.settings["kind"] != "cost":
            return text
        return _ELECTION_WORD.sub(lambda word: _FOR_COSTS[word[0]], text)

    @property
    def headers(self) -> list[int]:
        return sorted(row for row, (role, _) in self.row_roles.items() if role == "header")

    @property
    def ballots(self) -> Indexes:
        """The indexes of the sheet's rows that are ballots."""
        return np.delete(np.arange(len(self.sheet), dtype=np.int32), list(self.row_roles))

    @property
    def columns(self) -> list[Column]:
        """The ballots' cells by column, without any column that is blank from top to bottom."""
        if self._columns is None:
            columns = self.sheet.body(self.headers, self.ballots)
            if self.settings.get("count_prefix"):
                columns[0] = columns[0].changed(without_prefix)
            if self.scale:
                columns = [each.changed(lambda c: self.scale.get(c, c)) for each in columns]
            self._columns = [each for each in columns if each.title or each.written.filled().any()]
        return self._columns

    @property
    def open_columns(self) -> list[Column]:
        """The columns that have no role yet."""
        return [each for each in self.columns if each.number not in self.spans]

    def having(self, *roles: str) -> list[Column]:
        numbers = {number for number, span in self.spans.items() if span.role in roles}
        return [each for each in self.columns if each.number in numbers]

    def give(
        self, column: Column, role: str, name: str | None = None, rank: int | None = None
    ) -> None:
        name = None if name == column.title else name
        self.spans[column.number] = Span(column.number, column.number, role, name, rank)

    def leave_out(self, column: Column | int, reason: str, role: str = "fact") -> None:
        number = column if isinstance(column, int) else column.number
        self.spans[number] = Span(number, number, role, reason=reason)

    def doubt(
        self,
        code: str,
        what: str,
        columns: Sequence[Column],
        remedy: str,
        level: Level = "caution",
        **facts: Any,
    ) -> None:
        """Add a notice about these columns, if there are any.

        The public sees only `what`, since a column's title may name a voter.
        """
        if labels := [column.label for column in columns]:
            what, remedy = self.worded(what), self.worded(remedy)
            text = f"{what}: {listed(list(map(quoted, labels)))}. {remedy}."
            self.notices.for_owner(code, text, level, public=f"{what}.", columns=labels, **facts)

    def doubt_counting(self, code: str, what: str, columns: Sequence[Column]) -> None:
        """Add a notice that these columns were counted, which names the option that leaves them out."""
        self.doubt(
            code, what, columns, f"`{self.ignoring}` leaves them out", options=[self.ignoring]
        )

    @property
    def ignoring(self) -> str:
        """The option that leaves out one of `columns`."""
        return "ignore_rows" if self.sheet.is_transposed else "ignore_columns"

    def find(self, name: str, option: str) -> Column:
        return find_column(self.columns, name, option)

    def named_by(self, option: str) -> Column | None:
        """The column that this option names, or None if the option is not set."""
        name = getattr(self.options, option)
        return None if name is None else self.find(name, option)

    def layout(self) -> Layout:
        fields = (
            self.spans.get(number) or Span(number, number, "fact") for number in self.sheet.numbers
        )
        return Layout(
            joined(self._records()), joined(fields), self.sheet.is_transposed, **self.settings
        )

    def _records(self) -> Iterable[Span]:
        lines, start = self.sheet.lines, 0
        for row in (*sorted(self.row_roles), len(lines)):
            if start < row:
                yield Span(int(lines[start]), int(lines[row - 1]), "ballot")
            if row < len(lines):
                role, reason = self.row_roles[row]
                yield Span(
                    int(lines[row]),
                    int(lines[row]),
                    role,
                    reason=reason,
                    decimal_mark=self.row_marks.get(row),
                )
            start = row + 1


def find_column(columns: Sequence[Column], name: str, option: str) -> Column:
    """Find a column by its title, its number from 1, or a part that only one title has."""
    wanted = folded(name)
    for matches in (
        [each for each in columns if folded(each.label) == wanted],
        [each for each in columns if str(each.number) == wanted],
        [each for each in columns if wanted in folded(each.title)],
        [each for each in columns if folded(each.title).startswith(wanted + " ")],
    ):
        if len(matches) == 1:
            return matches[0]
    labels = [each.label for each in columns]
    raise Ambiguous(f"{quoted(name)} does not name exactly one column", option, labels)


def ranking_share(table: Floats) -> float:
    """The fraction of the rows with any numbers whose numbers are 1, 2, 3, ... in some order."""
    ordered = np.sort(table, axis=1)
    fits = np.isnan(ordered) | (ordered == np.arange(1, table.shape[1] + 1))
    ranked = ~np.isnan(ordered[:, 0])
    return float(fits.all(axis=1)[ranked].mean()) if ranked.any() else 0


def numbers_of(columns: Sequence[Column]) -> Floats:
    """The approximate numbers in the columns' samples, of shape (rows, columns), with NaN for no number."""
    return np.stack([each.sample.numbers() for each in columns], axis=1)


def unqualified(title: str) -> str:
    """The title's words without a unit or a year: `Demand 2030 (t)` gives `demand`."""
    return title_words(re.sub(r"\(.*\)|\[.*\]|(?<!\d)(19|20)\d\d(?!\d)", " ", title))


def is_moment(cell: str) -> bool:
    """Whether the cell is a date, a timestamp or an email address."""
    return bool(words.MOMENT.fullmatch(cell) or words.EMAIL.fullmatch(cell))


def holds_moments(column: Column) -> bool:
    """Whether the column holds dates, times or email addresses, one to a cell."""

    # Most columns fail at their first answer, which spares a pass over all.
    return any(map(is_moment, islice(column.answers, 20))) and column.share(is_moment) >= 0.9
