"""Rows that sum up the others, wherever they stand and whatever they are called."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from thiele.base.numbers import Floats, Indexes
from thiele.formats.listing import listed
from thiele.formats.tables import words
from thiele.formats.tables.cells import fault_in, is_mark, is_value, says_total, title_words
from thiele.formats.tables.column import Column
from thiele.formats.tables.propose import fact_rows, notes, total_columns
from thiele.formats.tables.propose.draft import Draft, holds_moments, is_moment
from thiele.formats.tables.propose.marks import has_words, is_word_mark

_MOST_SUSPECTS = 300
"""How many of the rows with the largest numbers are tested as totals or subtotals."""
_ENOUGH_CELLS = 8
"""A row that is the sum of fewer cells than this may be so by chance."""
_CLOSING_ROWS = 8
"""How many rows at the end are tested as totals, whatever their numbers."""
_FAR_OUT = 5
"""A closing row whose largest number is more than this many times the voters' gets a warning."""
_DOODLE_TOTAL = re.compile(r"\d+:\d+:\d+")


def _label(cells: list[str]) -> str:
    return next((cell for cell in cells if cell), "")


def _has_only_figures(cells: list[str]) -> bool:
    """Whether only figures, formulas or errors follow the row's label.

    A voter or a site may be called Count, but totals are never marks.
    """
    rest = [cell for cell in cells if cell][1:]
    return all(re.search(r"\d", cell) or cell.startswith("=") or fault_in(cell) for cell in rest)


def find_labelled(draft: Draft) -> None:
    """Find the rows of facts, totals and notes that their labels give away.

    The search for totals runs upwards from the end of the table, until the ballots begin.
    """
    fact_rows.find(draft)
    demands = fact_rows.demand_rows(draft)
    for distance, row in enumerate(reversed(draft.ballots[1:][-notes.LAST_ROWS :].tolist()), 1):
        cells = draft.sheet.row(row)
        if found := _role_by_label(draft, cells):
            draft.set_rows([row], *found)
        elif sum(map(bool, cells)) > 1 and row not in demands:
            is_result = words.RESULT.fullmatch(title_words(_label(cells)))
            if (is_value(_label(cells[1:])) and not is_result) or 2 * distance > notes.LAST_ROWS:
                break
    notes.find(draft)


def _role_by_label(draft: Draft, cells: list[str]) -> tuple[str, str] | None:
    label, figures = _label(cells), sum(map(bool, cells)) - 1
    if says_total(label) and _has_only_figures(cells):
        return "total", "it is labelled as a total"
    triples = sum(bool(_DOODLE_TOTAL.fullmatch(cell)) for cell in cells)
    if triples == figures > 1 and _are_marked(draft):
        return "total", "it counts yes, maybe and no"
    return None


def _are_marked(draft: Draft) -> bool:
    return any(is_mark(cell) for row in draft.sheet.top for cell in row)


def find_by_arithmetic(draft: Draft) -> None:
    columns = [each for each in draft.open_columns if _may_be_summed(each)]
    rows = draft.ballots
    if columns and len(rows) > 2:
        doubtful = []
        for at, reason, is_sure in _totals(draft, columns):
            if is_sure:
                draft.set_rows([int(rows[at])], "total", reason)
            else:
                doubtful.append(int(draft.sheet.lines[rows[at]]))
        notes.find(draft)
        if doubtful:
            _doubt(draft, doubtful, "may be totals")
    rows = draft.ballots
    has_labels = draft.headers and len(draft.columns) > 2 and len(rows) > 1
    if has_labels and draft.sheet.extents[rows[-1]] == 1 and not holds_moments(draft.columns[0]):
        line = int(draft.sheet.lines[rows[-1]])
        _doubt(draft, [line], "ends the table with no votes, and may be a note")


def _doubt(draft: Draft, lines: list[int], what: str) -> None:
    option = "ignore_columns" if draft.sheet.is_transposed else "ignore_rows"
    draft.notices.for_all(
        "row-in-doubt",
        f"{draft.sheet.unit.capitalize()} {listed(lines)} {what}, but was counted as a "
        f"{draft.worded('voter')}. The option `{option}` leaves it out.",
        rows=len(lines),
        options=[option],
    )


def _may_be_summed(column: Column) -> bool:
    if column.written.codes is None or not column.has_values:
        return False
    is_id = column.is_titled(words.NAMES_THE_ROW, words.VOTER, words.ABOUT_THE_VOTER)
    return not is_id or column.share(is_mark) > 0.5


class _Span(NamedTuple):
    """Some rows, added up column by column: the sums, the counts of numbers, and the number of rows."""

    sums: Floats
    filled: Floats
    rows: int

    def minus(self, other: "_Span") -> "_Span":
        return _Span(self.sums - other.sums, self.filled - other.filled, self.rows - other.rows)

    def plus(self, other: "_Span") -> "_Span":
        return _Span(self.sums + other.sums, self.filled + other.filled, self.rows + other.rows)


@dataclass(frozen=True)
class _Signs:
    """What speaks for one row being a total, apart from its arithmetic."""

    cells: int
    """How many numbers the row has."""
    peak: float
    """The row's largest number, in absolute value."""
    usual_peak: float
    """The largest number in the voters' rows."""
    cells_beyond: int
    """How many of the row's numbers are above any voter's."""
    is_last: bool
    """Whether the row is among the last `_CLOSING_ROWS`."""
    follows_total: bool
    is_named_total: bool
    may_be_a_name: bool
    """Whether the table holds costs, and the label only starts like a total's, as `Total Wine` does."""
    is_named_result: bool
    is_nameless: bool
    is_among_marks: bool
    """Whether the row holds numbers where the voters have marks such as x."""
    has_the_only_fractions: bool

    @property
    def stands_out(self) -> bool:
        return self.peak > max(self.usual_peak, 1)

    def prove(self, how: str, addends: int) -> bool | None:
        """Whether the row is a total, given that it equals the `how`, such as the sum, of `addends` rows.

        Returns None if only the arithmetic shows it, so that the user must be asked.
        """
        if self.is_named_total or self.is_nameless or self.is_among_marks:
            return True
        if how == "mean":
            return self.has_the_only_fractions
        is_unlikely = addends * self.cells >= _ENOUGH_CELLS and addends > 2
        if not (how == "sum" and is_unlikely and self.stands_out):
            return False
        is_off_the_scale = self.usual_peak <= 1 or 2 * self.cells_beyond > self.cells > 1
        return is_off_the_scale or self.is_named_result or None

    def prove_alone(self) -> bool:
        """Whether the row is a total although it does not add up, as after a late ballot was entered."""
        is_labelled = self.is_named_total or self.is_named_result or self.is_nameless
        if self.follows_total and is_labelled:
            return True
        if self.is_named_total:
            return self.stands_out or (self.is_last and not self.may_be_a_name)
        closes_marks = self.is_among_marks and self.is_last and self.cells > 1
        return closes_marks and (self.is_nameless or self.stands_out)

    def raise_doubt(self, adds_up: bool) -> bool:
        if adds_up:
            return self.is_last or (self.peak > 1 and self.cells > 1)
        is_far_out = self.cells > 1 and self.peak > _FAR_OUT * self.usual_peak > 0
        return self.is_named_total or self.is_named_result or (self.is_last and is_far_out)


def _totals(draft: Draft, columns: list[Column]) -> Iterator[tuple[int, str, bool]]:
    """Yield each row that may be a total: its index among the ballots, the reason, and whether it is sure."""
    figures = _Figures(draft, columns)
    # As rows turn out to be totals, they are taken out of the running sums.
    totals = before_last_total = _Span(np.zeros(len(columns)), np.zeros(len(columns)), 0)
    for at, row in enumerate(figures.rows.tolist()):
        above = figures.above(at).minus(totals)
        spans = [above, above.minus(before_last_total)] if row else [figures.below_the_first()]
        matches = [(how, span) for span in spans if (how := _how_summed(figures.values[at], *span))]
        signs = figures.signs(at, adds_up=bool(matches))
        if signs is None:
            continue
        if matches:
            how, span = matches[0]
            is_sure, reason = signs.prove(how, span.rows), f"it is the {how} of the other rows"
            if is_sure is None:
                place = f"{draft.sheet.unit} {columns[0].lines[row]}"
                is_sure = total_columns.skips_sums(draft, place, how, likely="skip")
        else:
            is_sure = signs.prove_alone()
            reason = "it looks like totals, although it is not the sum of the other rows"
        if is_sure or signs.raise_doubt(bool(matches)):
            yield row, reason, is_sure
        if is_sure:
            figures.is_total[at] = True
            totals, before_last_total = totals.plus(figures.alone(at)), above


class _Figures:
    """The numbers of the rows that may be totals, with the running sums and counts above each row.

    `rows` has these rows' indexes among the ballots, and the methods' `at` is an index into `rows`.
    `values` has the shape (rows, columns).
    """

    def __init__(self, draft: Draft, columns: list[Column]) -> None:
        self._columns, self._count = columns, len(columns[0])
        self._labels = None if draft.columns[0] in columns else draft.columns[0]
        self._has_labels = self._labels is not None and _labels_the_voters(self._labels)
        self._beside = [each for each in draft.columns if each not in columns]
        self._are_costs = draft.options.kind == "cost"
        self._are_marks = _are_words(columns)
        sizes = np.zeros(self._count)
        for column in columns:
            sizes += np.abs(np.nan_to_num(column.numbers()))
        largest = np.argpartition(sizes, max(self._count - _MOST_SUSPECTS, 0))[-_MOST_SUSPECTS:]
        last = range(max(self._count - _CLOSING_ROWS, 0), self._count)
        self.rows: Indexes = np.union1d(largest, [0, *last])
        self.is_total = np.zeros(len(self.rows), dtype=bool)
        parts = zip(*(self._of(column.numbers()) for column in columns), strict=True)
        self.values, self._sums, self._filled = (np.stack(each, axis=1) for each in parts)
        self._peaks = np.nanmax(np.abs(self.values), axis=1, initial=0)
        self._has_fraction = (np.nan_to_num(self.values) % 1 != 0).any(axis=1)
        others = (np.delete(column.numbers(), self.rows) for column in columns)
        self._peak_of_others = max(np.nanmax(each, initial=0) for each in others)

    def _of(self, numbers: Floats) -> tuple[Floats, Floats, Floats]:
        ends = np.append(self.rows, self._count)
        sums = np.append(0, np.cumsum(np.nan_to_num(numbers)))[ends]
        return numbers[self.rows], sums, np.append(0, np.cumsum(~np.isnan(numbers)))[ends]

    def above(self, at: int) -> _Span:
        return _Span(self._sums[at], self._filled[at], int(self.rows[at]))

    def alone(self, at: int) -> _Span:
        return _Span(np.nan_to_num(self.values[at]), 1.0 * ~np.isnan(self.values[at]), 1)

    def below_the_first(self) -> _Span:
        return _Span(self._sums[-1], self._filled[-1], self._count).minus(self.alone(0))

    def _tells_of_a_voter(self, row: int) -> bool:
        """Whether the row has a time of voting or an email address, which a total never has."""
        return any(is_moment(each.cell(row)) for each in self._beside)

    def signs(self, at: int, adds_up: bool) -> _Signs | None:
        """What speaks for the row being a total, or None if the row is plainly a ballot."""
        row, cells = int(self.rows[at]), int((~np.isnan(self.values[at])).sum())
        is_last = row >= self._count - _CLOSING_ROWS
        if not cells or not (adds_up or is_last or self._peaks[at] > 1):
            return None
        if any(is_word_mark(column.cell(row)) for column in self._columns):
            return None
        if self._tells_of_a_voter(row):
            return None
        voters = self._peaks[:at][~self.is_total[:at]] if at else self._peaks[1:]
        label = title_words(self._labels.cell(row)) if self._labels else ""
        fractions = self._has_fraction[~self.is_total].sum()
        usual_peak = float(max(self._peak_of_others, voters.max(initial=0)))
        return _Signs(
            cells=cells,
            peak=float(self._peaks[at]),
            usual_peak=usual_peak,
            cells_beyond=int((self.values[at] > usual_peak).sum()),
            is_last=is_last,
            follows_total=bool(at and self.is_total[at - 1] and self.rows[at - 1] == row - 1),
            is_named_total=words.LIKE_A_TOTAL.fullmatch(label) is not None,
            may_be_a_name=label.startswith("total ") and self._are_costs and not says_total(label),
            is_named_result=words.RESULT.fullmatch(label) is not None,
            is_nameless=self._has_labels and not any(each.cell(row) for each in self._beside),
            is_among_marks=self._are_marks,
            has_the_only_fractions=bool(self._has_fraction[at] and fractions == 1),
        )


def _labels_the_voters(column: Column) -> bool:
    """Whether the column labels nearly every row, so that a blank stands out.

    Up to three blanks are allowed, for two subtotals and a total.
    """
    blanks = len(column.cells) - column.answered
    return blanks <= min(3, column.answered) and not column.is_titled(words.COMMENT)


def _are_words(columns: list[Column]) -> bool:
    """Whether the voters use marks such as x, so that only a few cells hold anything else."""
    marks = sum(each.share(is_mark) * each.answered for each in columns)
    strays = max(sum(not is_mark(cell) for cell in each.answers) for each in columns)
    mostly_marks = 2 * marks >= sum(each.answered for each in columns) and strays <= 3
    return mostly_marks and any(map(has_words, columns))


def _how_summed(row: Floats, sums: Floats, filled: Floats, count: int) -> str | None:
    """Which total of `count` other rows the row equals: "sum", "mean", "percentage" or None.

    A blank cell may stand for a total of 0, or for a column that has no total.
    """
    given = ~np.isnan(row)
    if count < 2 or given.sum() < min(2, len(row)) or not row[given].any():
        return None
    if 2 * given.sum() < np.count_nonzero(sums):
        return None
    shown = row[given]
    # A mean is shown rounded, perhaps to one decimal.
    slack = np.where(shown % 1 == 0, 1e-9, 0.051)
    rivals = (
        ("sum", sums, 1e-6 * np.abs(shown)),
        ("mean", sums / np.maximum(filled, 1), slack),
        ("mean", sums / count, slack),
        ("percentage", 100 * sums / count, 0.51),
    )
    return next(
        (how for how, each, near in rivals if (np.abs(each[given] - shown) <= near).all()), None
    )
