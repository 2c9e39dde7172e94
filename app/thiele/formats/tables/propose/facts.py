"""The layout of a second table, whose rows give facts about the projects, the sites or the clients."""

import re
from collections import Counter
from contextlib import suppress

import numpy as np

from thiele.base.errors import Ambiguous, InvalidInput, quoted
from thiele.base.numbers import Number
from thiele.formats.tables import numbers, words
from thiele.formats.tables.cells import count_up, folded, is_marker, says_total, title_words
from thiele.formats.tables.column import Column
from thiele.formats.tables.labels import Labels, Part, Subject
from thiele.formats.tables.propose import decimals, points
from thiele.formats.tables.propose.draft import Draft, unqualified
from thiele.formats.tables.propose.side_columns import holds_figures, is_serial

_OPTIONS = {"cost": "cost_column", "capacity": "capacity_column", "weight": "weight_column"}
"""The option that names each role's column."""
_NOUNS = {"cost": "cost", "capacity": "capacity", "weight": "demand"}
_TITLES: dict[Part, dict[str, re.Pattern[str]]] = {
    "projects": {"cost": words.PRICE, "selected": re.compile("selected")},
    "sites": {
        "capacity": words.CAPACITY,
        "cost": re.compile(f"{words.OPENING_COST.pattern}|{words.PRICE.pattern}"),
        "existing": words.EXISTING,
    },
    "clients": {"weight": words.WEIGHT},
}
_AFTER_A_COST = re.compile(
    "(euro|pound|peso|zloty|yuan|kron[ae]|franc|rupee|rand|real|lira|dinar|ruble|naira|total|rent)s?"
)
_LABELS = (words.PROJECT_NAME, words.CANDIDATE, words.VOTER, words.NAMES_THE_ROW)
_USABLE = (
    *("sheet", "header", "decimal_mark", "ignore_rows", "ignore_columns", "layout"),
    *("candidate_column", "voter_column"),
)
_OF_PLACES = ("crs", "x_column", "y_column", "pair_order")


def outline(draft: Draft, subject: Subject) -> None:
    """Find the header, and take any rows above it for titles."""
    usable = [_OPTIONS[role] for role in _TITLES[subject.part] if role in _OPTIONS]
    usable += () if subject.part == "projects" else _OF_PLACES
    if others := draft.options.given_beyond(("format", "encoding", *_USABLE, *usable)):
        raise InvalidInput(f"the option {others[0]} does not apply to this table")
    draft.settings["kind"] = "cost"
    top = draft.sheet.top
    widths = [sum(map(bool, cells)) for cells in top]
    titles = (*_TITLES[subject.part].values(), *_LABELS)
    # The header is the first row of several cells with a known title, or else the first row that is more than
    # half as full as the fullest.
    known = (
        row
        for row, cells in enumerate(top)
        if widths[row] > 1 and not any(map(numbers.is_quantity, cells))
        if any(title.fullmatch(title_words(cell)) for cell in cells for title in titles)
    )
    full = next(row for row, width in enumerate(widths) if 2 * width > max(widths))
    first = next((row for row in known if row <= full or not _is_data(top[full], subject)), full)
    draft.set_rows(range(first), "title")
    given = draft.options.header
    if given == "true" or (given is None and not _is_data(top[first], subject)):
        draft.set_rows([first], "header")


def _is_data(cells: list[str], subject: Subject) -> bool:
    """Whether the row holds data, and is no header.

    A header may hold a number, such as a year, but it does not also name a candidate or a client.
    """
    labels = subject.labels
    is_named = labels is None or any(labels.position(cell) is not None for cell in cells)
    return is_named and any(map(numbers.is_quantity, cells)) and not _has_words_over_numbers(cells)


def _has_words_over_numbers(cells: list[str]) -> bool:
    return {"x", "y"} <= {*map(title_words, cells)} or any(
        title_words(cell) in words.LATITUDE for cell in cells
    )


def fill_in(draft: Draft, subject: Subject) -> None:
    """Give the columns their roles, and then the rows that name nobody."""
    if not len(draft.ballots):
        raise InvalidInput("the table has a header, but no rows")
    has_axes = subject.part != "projects" and points.give_axes(draft)
    if subject.are_the_sites and not has_axes:
        raise InvalidInput(
            "like the clients, they need coordinates; `x_column` and `y_column` name them"
        )
    named = {role: getattr(draft.options, option) for role, option in _OPTIONS.items()}
    if subject.part == "projects" and (named["cost"] or "").lower() == "none":
        raise InvalidInput.at("cost_column", "projects need their costs, so name a column")
    _refuse_split_numbers(draft)
    for role, name in named.items():
        if name is not None and name.lower() != "none":
            draft.give(draft.find(name, _OPTIONS[role]), role)
    key = draft.named_by("candidate_column") or draft.named_by("voter_column")
    if key is not None:
        draft.give(key, "voter")
    open_roles = [role for role in _TITLES[subject.part] if named.get(role) is None]
    for role in open_roles:
        _give_by_title(draft, role, _TITLES[subject.part][role])
    if key is None and (key := _key(draft, subject)) is not None:
        draft.give(key, "voter")
    _set_rows_aside(draft, subject)
    open_roles = [role for role in open_roles if role in _OPTIONS and not draft.having(role)]
    # If no column gives any fact yet, the table must have been added for one of the open roles.
    is_empty = len(draft.having("voter")) == len(draft.spans) - len(draft.having("fact"))
    if open_roles and (is_empty or subject.part == "projects"):
        _give_by_content(draft, open_roles, subject.part)
    if subject.part == "projects":
        for column in [each for each in draft.open_columns if each.is_titled(words.PROJECT_NAME)][
            :1
        ]:
            draft.give(column, "label")
    complete(draft, subject)
    _choose_the_budget(draft)
    options = [_OPTIONS[role] for role in _TITLES[subject.part] if role in _OPTIONS]
    draft.doubt(
        "numbers-left-out",
        "Some columns of numbers were not used",
        _other_numbers(draft),
        " or ".join(f"`{option}`" for option in options) + " can name one",
        "caution" if any(not draft.having(role) for role in open_roles) else "note",
        options=options,
    )
    for column in draft.open_columns:
        draft.leave_out(column, "it was not used" if column.answers else "it is empty")


def _refuse_split_numbers(draft: Draft) -> None:
    """Refuse a number beyond the header's last cell: without quotes, 12,000 falls into two cells."""
    if not draft.headers or draft.sheet.delimiter != ",":
        return
    width = draft.sheet.widths[draft.headers[0]]
    for column in draft.open_columns:
        if column.number > width and (cell := next(filter(str.isdigit, column.texts), None)):
            raise InvalidInput.at(
                f"line {column.first_line_of(column.texts.index(cell))}",
                "it has more cells than the header; put a number such as 12,000 in quotes",
            )


def complete(draft: Draft, subject: Subject) -> None:
    """Propose the kind and the decimal marks, once every row and column has its role."""
    draft.settings["kind"] = "cost"
    decimals.settle(
        draft, cost_is_money=subject.part == "projects", doubts_the_option=subject.shares_its_mark
    )


def _is_of_numbers(column: Column) -> bool:
    return bool(column.answers) and column.share(numbers.is_quantity) >= 0.5


def _other_numbers(draft: Draft) -> list[Column]:
    """The open columns of numbers that are no ids."""
    return [
        each
        for each in draft.open_columns
        if holds_figures(each) and not is_serial(each)
        if not each.is_titled(words.NAMES_THE_ROW, words.VOTER, words.CANDIDATE)
    ]


def _give_by_title(draft: Draft, role: str, title: re.Pattern[str]) -> None:
    found = [each for each in draft.open_columns if each.is_titled(title)]
    if role == "cost":
        # "Cost code" and "Price band" have a cost's title before a word that is no currency.
        found = [each for each in found if not _has_a_qualifier(each)]
        if [each.key for each in found] in (["price"], ["amount"]):
            # Beside a total, a price may be that of one piece.
            found[:0] = [c for c in _other_numbers(draft) if c.is_titled(words.LIKE_A_TOTAL)][:1]
    if len(found) > 1:
        labels = [each.label for each in found]
        if role not in _OPTIONS:
            raise InvalidInput(
                f"both {quoted(labels[0])} and {quoted(labels[1])} say what is {role}"
            )
        raise _question(role, _choices(draft, found), may_be_none=role != "cost")
    for column in found:
        draft.give(column, role)


def _has_a_qualifier(column: Column) -> bool:
    """Whether the title ends in a word that is no currency. A word in brackets is taken for a unit."""
    *first, last = unqualified(column.title).split() or [""]
    is_money = words.PRICE.fullmatch(last) or _AFTER_A_COST.fullmatch(last)
    is_no_code = len(last) > 3 or words.NAMES_THE_ROW.fullmatch(last) is not None
    return bool(first) and is_no_code and last.isalpha() and not is_money


def _choices(draft: Draft, columns: list[Column]) -> list[str]:
    """The columns as answers to a question: each by its label, or by its number if two share a label."""
    uses = Counter(folded(each.label) for each in draft.columns)
    return [c.label if uses[folded(c.label)] == 1 else str(c.number) for c in columns]


def _question(role: str, labels: list[str], *, may_be_none: bool) -> Ambiguous:
    choices = [*labels, "none"] if may_be_none else labels
    return Ambiguous(f"which column gives the {_NOUNS[role]} is open", _OPTIONS[role], choices)


def _give_by_content(draft: Draft, roles: list[str], part: Part) -> None:
    """Find the column for a role that no title names.

    If just one role and one column of numbers are left, the column gets the role. Otherwise this asks, with
    the likeliest columns first.
    """
    found = _other_numbers(draft)
    if not found:
        needs = " or ".join(_NOUNS[role] for role in roles)
        raise InvalidInput(
            f"no column holds a {needs}" + ("" if part == "projects" else ", or coordinates")
        )
    if len(found) == len(roles) == 1 and not found[0].is_titled(words.COUNT, words.RESULT):
        draft.give(found[0], roles[0])
        what = f"The only column of numbers was taken for the {_NOUNS[roles[0]]}"
        draft.doubt("role-by-content", what, found, "No title says so")
        return

    def hints_at(role: str, column: Column) -> bool:
        return any(map(_TITLES[part][role].fullmatch, column.key.split())) and (
            role != "cost" or not _has_a_qualifier(column) or not column.is_titled(words.PRICE)
        )

    def largest(column: Column) -> float:
        return float(np.nanmax(column.changed(numbers.bare).numbers(), initial=0))

    role = max(roles, key=lambda role: any(hints_at(role, each) for each in found))
    found.sort(key=lambda each: (hints_at(role, each), largest(each)), reverse=True)
    raise _question(role, _choices(draft, found), may_be_none=part != "projects")


def _key(draft: Draft, subject: Subject) -> Column | None:
    """The column that tells whom each row is about."""
    if subject.labels is None:
        usable = points.telling_sites_apart(draft)
        named = [each for title in _LABELS for each in usable if each.is_titled(title)]
        return next(iter(named or [each for each in usable if not _is_of_numbers(each)]), None)
    if subject.is_unlabelled:
        _refuse_other_orders(draft, subject.labels)
        return None
    matches = {each: _positions(each, subject.labels) for each in draft.open_columns}
    counts = {each: len(set(found) - {None}) for each, found in matches.items()}
    if not any(counts.values()):
        first = quoted(subject.labels.ids[0])
        raise InvalidInput(f"no column names the {subject.part}, such as {first}")
    best = [each for each in matches if counts[each] == max(counts.values())]
    rivals = [each for each in best if matches[each] != matches[best[0]]]
    option = "voter_column" if subject.part == "clients" else "candidate_column"
    if rivals and counts[best[0]] == len(subject.labels.ids):
        # Row numbers match any labels that are 1, 2, 3, and so are the less likely answer.
        best.sort(key=lambda each: (not each.is_titled(*_LABELS), count_up(each.cells)))
        raise Ambiguous("two columns name them all, but differently", option, _choices(draft, best))
    key = best[0]
    if _is_of_numbers(key) and key.number > 1 and key.title and not _may_label(key):
        draft.doubt(
            "joined-on-numbers",
            "The rows were joined on a column whose numbers may match by chance",
            [key],
            f"`{option}` names the column of labels",
            options=[option],
        )
    return key


def _may_label(column: Column) -> bool:
    return column.is_titled(*_LABELS) or column.key.endswith(("id", "code", "number"))


def _positions(column: Column, labels: Labels) -> list[int | None]:
    found = list(map(labels.position, column.texts))
    return [found[code] for code in column.codes.tolist()]


def _refuse_other_orders(draft: Draft, labels: Labels) -> None:
    """Refuse to join the rows by their order if some column numbers them in another order."""
    for column in draft.open_columns:
        positions = _positions(column, labels)
        if set(positions) == set(range(len(labels.ids))) and positions != list(range(len(column))):
            raise InvalidInput(
                f"the column {quoted(column.label)} numbers them in another order, but the table of "
                "costs has no labels to join on; give it labels, or name this in `ignore_columns`"
            )


def _set_rows_aside(draft: Draft, subject: Subject) -> None:
    """Give the role `budget` or `total` to the rows so labelled that name no candidate or client."""
    keys, rows = draft.having("voter"), draft.ballots
    if keys and subject.labels is not None:
        rows = rows[[each is None for each in _positions(keys[0], subject.labels)]]
    else:
        rows = rows[-1:]
    for row in rows.tolist():
        cells = draft.sheet.row(row)
        # With no labels to match, only the first cell can mark a total: a site's brand may be Total.
        naming = cells if subject.labels else list(filter(None, cells))[:1]
        if subject.part == "projects" and any(
            words.BUDGET.fullmatch(title_words(c)) for c in cells
        ):
            draft.set_rows([row], "budget")
        elif any(map(says_total, naming)):
            draft.set_rows([row], "total")


def _choose_the_budget(draft: Draft) -> None:
    """Leave at most one row with the role `budget`, or ask which row to use.

    A "total budget" that equals the sum of the costs is what all projects ask for together, and so is only
    a total.
    """
    rows = [row for row, (role, _) in draft.row_roles.items() if role == "budget"]
    if not rows:
        return
    [costs] = draft.having("cost")
    mark = numbers.MARKS[draft.spans[costs.number].decimal_mark or draft.settings["decimal_mark"]]

    def amount(cell: str) -> Number:
        return 0 if is_marker(cell) else numbers.amount(cell, mark, "")

    at = draft.sheet.numbers.index(costs.number)
    # A cell that is no number is reported with its line once the layout is applied.
    with suppress(InvalidInput):
        together = sum(amount(costs.cell(row)) for row in range(len(costs)))
        for row in [each for each in rows if amount(draft.sheet.row(each)[at]) == together]:
            if len(rows) > 1 or any(
                title_words(c).startswith("total") for c in draft.sheet.row(row)
            ):
                draft.set_rows([row], "total", "it is the sum of the costs, and so no budget")
                rows.remove(row)
    if len(rows) > 1:
        lines = [str(draft.sheet.lines[row]) for row in rows]
        others = [",".join(other for other in lines if other != line) for line in lines]
        raise Ambiguous(f"lines {' and '.join(lines)} each give a budget", "ignore_rows", others)
