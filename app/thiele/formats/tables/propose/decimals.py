"""Which mark separates the decimals: one for the table, and another for a column that differs."""

import re
from collections.abc import Iterable
from contextlib import suppress

from thiele.base.errors import Ambiguous, InvalidInput, quoted
from thiele.formats.tables import numbers
from thiele.formats.tables.column import Column
from thiele.formats.tables.propose.draft import Draft
from thiele.formats.tables.propose.side_columns import is_about_the_row

_COORDINATES = ("x", "y", "z", "latitude", "longitude")
_AMOUNTS = ("weight", "count", "cost", "capacity")
"""The roles whose numbers often run to thousands, and seldom have three decimals."""
_NAMES = {mark: name for name, mark in numbers.MARKS.items()}


def settle(draft: Draft, *, cost_is_money: bool = False, doubts_the_option: bool = False) -> None:
    """Set the table's decimal mark, and that of each column whose mark differs.

    With `cost_is_money`, a cost such as 1.125 is read as thousands. Otherwise that reading needs round
    figures such as 1.120. With `doubts_the_option`, figures that read two ways get a notice even if the
    option `decimal_mark` was given.
    """
    given = numbers.MARKS.get(draft.options.decimal_mark or "")
    values = [] if draft.settings["kind"] == "approval" else draft.having("candidate", "value")
    axes, amounts = draft.having(*_COORDINATES), draft.having(*_AMOUNTS)
    marks = {each: numbers.evidence(_cells([each])).mark for each in amounts}
    marks |= dict.fromkeys(axes, numbers.evidence(_cells(axes)).mark)
    for column in amounts:
        if marks[column] is None and given is None:
            marks[column] = _of_thousands(draft, column, cost_is_money=cost_is_money)
    mark = given or _of_the_table(draft, [*values, *axes], [c for c in amounts if not marks[c]])
    draft.settings["decimal_mark"] = _NAMES[mark]
    for column, own in marks.items():
        if own not in (None, mark):
            span = draft.spans[column.number]
            draft.spans[column.number] = span._replace(decimal_mark=_NAMES[own or mark])
        elif own is None and (given is None or doubts_the_option) and column in amounts:
            _doubt_decimals(draft, column, mark)


def _cells(columns: Iterable[Column]) -> list[str]:
    return [cell for each in columns for cell in each.texts if not cell.isdigit()]


def _of_the_table(draft: Draft, main: list[Column], undecided: list[Column]) -> str:
    """The decimal mark that these columns show, or else the mark that the table's other numbers show."""
    cells, delimiter = _cells([*main, *undecided]), draft.sheet.delimiter
    # A workbook's real numbers come with a point. Only those typed as text can have commas.
    if not delimiter and not any("," in cell for cell in cells):
        return "."
    if (mark := numbers.evidence(cells).mark) is not None:
        return mark
    with suppress(InvalidInput):
        if mark := numbers.evidence(_cells(draft.having(*_AMOUNTS))).mark:
            return mark
    try:
        return numbers.decimal_mark(cells, delimiter)
    except Ambiguous:
        others = [c for c in draft.columns if c.holds_values and not is_about_the_row(c)]
        return numbers.decimal_mark([*cells, *_cells(others)], delimiter)


def _of_thousands(draft: Draft, column: Column, *, cost_is_money: bool) -> str | None:
    """The column's decimal mark if all signs say that its figures such as 12.500 are thousands, or None.

    Where it returns a mark, it also adds a notice.
    """
    unsure = numbers.evidence(_cells([column])).unsure
    has_commas = any("," in each for each in unsure)
    if not unsure or (_has_real_numbers(draft) and not has_commas):
        return None
    # A figure that is already in millions, such as 1.250m, is seldom in thousands too.
    if any(re.search(r"\d ?(?i:m|bn)", cell) for cell in column.texts):
        return None
    is_cost, are_round = draft.spans[column.number].role == "cost", [e[-1] == "0" for e in unsure]
    # A program that writes 12.500 for a decimal also writes 850.000, and not 850.
    has_hundreds = any(
        len(cell) == 3 and cell.isdigit() for cell in map(numbers.bare, column.texts)
    )
    # In a comma-delimited file a point is mostly a decimal point, so the figures must end in 00.
    may_group = has_commas or draft.sheet.delimiter != "," or all(e[-2:] == "00" for e in unsure)
    is_round = all(are_round) and may_group and not _has_fixed_decimals(draft)
    is_money = is_cost and (cost_is_money or is_round)
    if not (is_money or (has_hundreds and any(are_round))):
        return None
    if (mark := numbers.mark_of_thousands(unsure)) is not None:
        what = f"A {'cost' if is_cost else 'number'} such as 12{unsure[0][-4]}000"
        draft.doubt(
            "thousands",
            f"{what} was read as twelve thousand",
            [column],
            "`decimal_mark` changes that",
            options=["decimal_mark"],
        )
    return mark


def _has_real_numbers(draft: Draft) -> bool:
    """Whether the file is a workbook or GeoJSON, whose stored numbers always arrive with a decimal point."""
    return not draft.sheet.delimiter or draft.sheet.has_features


def _has_fixed_decimals(draft: Draft) -> bool:
    """Whether the coordinates all have three decimals, as when a program writes every number so."""
    cells = [cell for each in draft.having(*_COORDINATES) for cell in each.texts]
    return bool(cells) and all(cell[-4:-3] in (".", ",") for cell in cells)


def _doubt_decimals(draft: Draft, column: Column, mark: str) -> None:
    unsure = [each for each in numbers.evidence(_cells([column])).unsure if mark in each]
    if unsure and not _has_real_numbers(draft):
        draft.doubt(
            "three-decimals",
            "Some numbers were read with three decimals, but may be thousands",
            [column],
            f"If {quoted(unsure[0])} is thousands, set `decimal_mark` to "
            f"{_NAMES[numbers.other_mark(mark)]}",
            options=["decimal_mark"],
        )
