"""Columns that sum up the others, wherever they stand and whatever they are called."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from thiele.base.errors import Ambiguous, quoted
from thiele.base.numbers import Floats
from thiele.formats.tables import words
from thiele.formats.tables.column import Column
from thiele.formats.tables.propose.draft import Draft, numbers_of, ranking_share
from thiele.formats.tables.propose.marks import has_words

_ENOUGH_CELLS = 8
"""A column that is the sum of fewer cells than this may be so by chance."""
_MOST_TRIED = 200
"""The most columns that `summed_with` tries. A sheet with totals is made by hand, and has fewer."""


def without_totals(draft: Draft, plain: list[Column], others: list[Column]) -> list[Column]:
    """The `plain` columns, which seem to be candidates, without those that sum up the rest.

    Totals among `others` get their role too. Their titles are no candidate's, so for them matching numbers
    are enough.
    """
    table = numbers_of(plain)
    found = _subtotals(plain, table)
    doubtful: list[Column] = []
    is_ranking = draft.options.kind in (None, "ranking") and ranking_share(table) >= 0.9
    if len(plain) > 2 and not is_ranking and not found:
        found, doubtful = _among(draft, plain, table)
    base = _Sums.of(np.delete(table, list(found), axis=1))
    totals = [(plain[at], how) for at, how in found.items()]
    for column in others:
        is_titled = column.is_titled(words.LIKE_A_TOTAL, words.COUNT) or not column.title
        has_numbers = column.has_values and not has_words(column)
        if is_titled and has_numbers and (how := _how_summed(column.sample.numbers(), base)):
            totals.append((column, how))
    for column, how in totals:
        draft.leave_out(column, f"it is the {how} of the other columns", "total")
    draft.doubt(
        "sums-left-out",
        "Some columns only sum up the others, and were left out",
        [column for column, _ in totals],
        "If they are candidates, list the `candidates`",
        options=["candidates"],
    )
    draft.doubt_counting(
        "sums-counted",
        "Some columns were counted as candidates, but may only sum up the others",
        doubtful,
    )
    return [each for at, each in enumerate(plain) if at not in found]


def summed_with(plain: list[Column], others: list[Column]) -> list[Column]:
    """A list of at most one of `others` that a total includes, and so is a candidate whatever its title."""
    if not 1 < len(plain) <= _MOST_TRIED or len(plain) * len(plain[0]) < _ENOUGH_CELLS:
        return []
    table = np.nan_to_num(numbers_of(plain))
    numeric = [each for each in others[:_MOST_TRIED] if each.has_values]
    titled = [each for each in numeric if each.is_titled(words.LIKE_A_TOTAL)]
    sums = table.sum(axis=1)
    # For each column that may be a total: what the plain columns leave unexplained.
    remainders = [own - (sums - own) for own in table.T]
    remainders += [np.nan_to_num(each.sample.numbers()) - sums for each in titled]
    for column in numeric:
        own = np.nan_to_num(column.sample.numbers())
        if column not in titled and own.any() and any(np.allclose(own, r) for r in remainders):
            return [column]
    return []


def _subtotals(plain: list[Column], table: Floats) -> dict[int, str]:
    """Map the position of each column with a repeated title to "sum", if all of them are subtotals.

    A subtotal sums up either its own group of columns or all columns before it.
    """
    uses = Counter(each.title for each in plain if each.title)
    found: dict[int, str] = {}
    start = 0
    for at in (at for at, each in enumerate(plain) if uses[each.title] > 1):
        before = [left for left in range(at) if left not in found]
        groups = (table[:, start:at], table[:, before])
        own = np.nan_to_num(table[:, at])
        if not any(each.size and np.allclose(np.nansum(each, axis=1), own) for each in groups):
            return {}
        found[at], start = "sum", at + 1
    return found


class _Sums(NamedTuple):
    """Each row's totals over some columns.

    `parts` has the shape (3, rows): the sum of a row's numbers, how many there are, and how many are above
    0.
    """

    parts: Floats
    columns: int

    @classmethod
    def of(cls, table: Floats) -> "_Sums":
        parts = [np.nansum(table, axis=1), (~np.isnan(table)).sum(axis=1), (table > 0).sum(axis=1)]
        return cls(np.array(parts, dtype=np.float64), table.shape[1])

    def without(self, table: Floats) -> "_Sums":
        return _Sums(self.parts - _Sums.of(table).parts, self.columns - table.shape[1])


def _among(draft: Draft, plain: list[Column], table: Floats) -> tuple[dict[int, str], list[Column]]:
    """The totals among the `plain` columns, and the columns that may match a total only by chance.

    The totals map a column's position to "sum", "count" or "mean".
    """
    everything, last, doubtful = _Sums.of(table), len(plain) - 1, []
    # Two totals, such as a sum and a mean, hide each other unless both are taken out at once.
    pairs = [[last - 1, last], [0, last], [0, 1]] if len(plain) > 3 else []
    for taken in (*pairs, *([at] for at in reversed(range(len(plain))))):
        if any(has_words(plain[at]) for at in taken):
            continue
        rest = everything.without(table[:, taken])
        hows = [_how_summed(table[:, at], rest) for at in taken]
        if None not in hows:
            others = np.delete(table, taken, axis=1)
            found = {at: how for at, how in zip(taken, hows, strict=True) if how}
            if any(map(has_words, plain)) or all(
                _is_total(draft, plain[at], others, how, at_edge=at in (0, last) or len(taken) > 1)
                for at, how in found.items()
            ):
                return found, []
            doubtful += [plain[at] for at in taken if draft.options.sums is None]
    return {}, list(dict.fromkeys(doubtful))


def skips_sums(draft: Draft, what: str, how: str, *, likely: str) -> bool:
    """Whether to leave out a named row or column that equals the sum, count or mean of the others.

    Arithmetic alone removes nothing that has a name, so this raises `Ambiguous` unless the option `sums` is
    set.
    """
    if draft.options.sums is None:
        choices = sorted(("count", "skip"), key=lambda choice: choice != likely)
        cause = (
            f"{what} equals the {how} of the others, so it may be a total or may count like them"
        )
        raise Ambiguous(cause, "sums", choices)
    return draft.options.sums == "skip"


def _is_total(draft: Draft, column: Column, others: Floats, how: str, *, at_edge: bool) -> bool:
    """Whether a column that equals a total of the others is one, judged by its title and its scale."""
    own, highest = column.sample.numbers(), np.nanmax(others, initial=0)
    if draft.options.sums is not None:
        return draft.options.sums == "skip"
    if column.is_titled(words.RESULT) and len(own) > 2:
        return True
    has_fractions = (np.nan_to_num(own) % 1).any() and not (np.nan_to_num(others) % 1).any()
    is_larger = (own > highest).any() and len(own) > 2 and others.size >= _ENOUGH_CELLS
    if not (has_fractions or is_larger):
        return False
    # The other columns must be enough to show a scale, and this column must lie outside that scale.
    has_scale = np.nan_to_num(others).any(axis=0).sum() > 2
    is_off_the_scale = has_scale and (has_fractions or (own > highest).mean() > 0.5)
    are_ranks = draft.options.kind in (None, "ranking") and ranking_share(others) >= 0.9
    if not column.title or highest <= 1 or are_ranks or is_off_the_scale:
        return True
    return skips_sums(draft, quoted(column.label), how, likely="skip" if at_edge else "count")


def _how_summed(own: Floats, others: _Sums) -> str | None:
    """Which total of the other columns `own` equals in every row: "sum", "count", "mean" or None."""
    sums, filled, positive = others.parts
    shown = np.nan_to_num(own)
    if not shown.any():
        return None
    # A mean is shown rounded, perhaps to one decimal.
    slack = np.where(shown % 1 == 0, 1e-9, 0.051)
    rivals = (
        ("sum", sums, 1e-6 * np.abs(shown)),
        ("count", filled, 0),
        ("count", positive, 0),
        ("mean", sums / np.maximum(filled, 1), slack),
        ("mean", sums / others.columns, slack),
    )
    return next((how for how, each, near in rivals if (np.abs(each - shown) <= near).all()), None)
