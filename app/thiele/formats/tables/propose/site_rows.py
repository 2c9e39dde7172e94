"""Which rows of one table of points are the sites, and which the clients."""

import re

import numpy as np

from thiele.base.errors import Ambiguous, InvalidInput, quoted
from thiele.base.numbers import Mask
from thiele.formats.listing import listed
from thiele.formats.tables import words
from thiele.formats.tables.cells import folded, title_words
from thiele.formats.tables.column import Column
from thiele.formats.tables.propose.draft import Draft

_MOST_KINDS = 5
FLAG = re.compile(
    r"(is )?(candidate|potential)( site| facility| location)?|is (a )?(site|facility|depot|warehouse)"
)


def propose(draft: Draft) -> None:
    """Find the column that says which rows are sites.

    The columns of demand and of site facts must have their roles already, since they serve as evidence.
    """
    given = draft.options.site_rows
    if given is None and draft.options.client_rows == "others":
        raise InvalidInput("the option client_rows needs the option site_rows")
    if given is not None:
        if given.lower() != "all":
            _mark(draft, *_named(draft, given))
        return
    columns = [each for each in draft.open_columns if 1 < len(each.sample.texts) <= _MOST_KINDS]
    for column in draft.open_columns:
        said = {cell.lower() for cell in column.answers}
        are_roles = column.is_full and said <= words.VOTER_POINTS | words.SITE_POINTS
        if are_roles and said & words.VOTER_POINTS and said & words.SITE_POINTS:
            if draft.options.client_rows is None:
                draft.give(column, "site")
            else:
                _mark(draft, column, [c for c in column.texts if c.lower() in words.SITE_POINTS])
            return
    for column in columns:
        _consider(draft, column)
        if draft.having("site"):
            return


def _named(draft: Draft, given: str) -> tuple[Column, list[str]]:
    title, is_parted, values = given.partition("=")
    if not is_parted:
        raise InvalidInput.at("site_rows", f"{quoted(given)} is neither all nor like type=depot")
    try:
        column = draft.find(title, "site_rows")
    except Ambiguous as question:
        raise InvalidInput.at("site_rows", question.cause) from None
    wanted = set(map(folded, values.split("|")))
    if unknown := sorted(wanted - set(map(folded, column.texts))):
        raise InvalidInput.at(
            "site_rows", f"{quoted(column.label)} never says {quoted(unknown[0])}"
        )
    return column, [each for each in column.texts if folded(each) in wanted]


def _rows_with(column: Column, cells: list[str]) -> Mask:
    return np.array([each in cells for each in column.texts])[column.codes]


def _with_demand(draft: Draft) -> Mask | None:
    return next((each.numbers() > 0 for each in draft.having("weight")), None)


def _mark(draft: Draft, column: Column, sites: list[str]) -> None:
    demand, client_rows = _with_demand(draft), draft.options.client_rows
    is_flag = all(folded(each) in words.MARKS for each in column.answers)
    may_be_clients = is_flag if demand is None else demand[_rows_with(column, sites)].any()
    if client_rows is None and may_be_clients:
        raise Ambiguous("the sites may be clients too", "client_rows", ["all", "others"], "all")
    meaning = "both" if client_rows == "all" else "site"
    draft.settings["marks"] = {c: meaning if c in sites else "client" for c in column.texts}
    draft.give(column, "site")


def _says(cell: str, names: frozenset[str]) -> bool:
    return any(word in names or word[:-1] in names for word in title_words(cell).split())


def _consider(draft: Draft, column: Column) -> None:
    """Decide whether this column says which rows are sites.

    The column is used if its words agree with the rows' demands, capacities or costs. Weaker evidence leads
    to a question or a warning.
    """
    cells = column.texts
    if FLAG.fullmatch(column.key):
        by_words = [each for each in cells if words.MARKS.get(folded(each)) == "yes"]
    elif column.holds_values or column.is_unique:
        return
    elif clients := [each for each in cells if _says(each, words.VOTER_POINTS)]:
        by_words = [each for each in cells if each not in clients]
    else:
        by_words = [each for each in cells if _says(each, words.SITE_POINTS)]
    by_numbers = _kinds_like_sites(draft, column)
    if by_words and by_words == by_numbers and not column.holds_values:
        _mark(draft, column, by_words)
        return
    is_kind = column.key.endswith(("type", "role", "kind", "category", "class"))
    says_roles = (
        by_words == cells
        or any(_says(each, words.VOTER_POINTS) for each in cells)
        or (len(cells) == 2 and (is_kind or column.is_titled(FLAG)))
    )
    if (by_words and (says_roles or by_numbers)) or (by_numbers and is_kind):
        # Between two kinds such as stores and depots, the rarer kind is more likely to be the sites.
        singles = sorted(cells, key=lambda each: column.answers.get(each, 0))
        sets = [each for each in (by_numbers, by_words) if 0 < len(each) < len(cells)]
        sets += [[each] for each in singles]
        choices = list(dict.fromkeys(f"{column.label}={'|'.join(each)}" for each in sets))
        cause = f"the column {quoted(column.label)} may say which points are sites"
        raise Ambiguous(cause, "site_rows", [*choices, "all"], choices[0])
    if found := by_words or by_numbers:
        what = "Every point is a site, though a column may say which are"
        remedy = f"If only {listed(list(map(quoted, found)))} marks a site, set `site_rows`"
        draft.doubt("site-rows-unused", what, [column], remedy, options=["site_rows"])


def _kinds_like_sites(draft: Draft, column: Column) -> list[str]:
    """The column's texts that mark exactly the rows with no demand, or those with a capacity or a cost."""
    signs = [each.numbers() > 0 for each in draft.having("capacity", "cost")]
    if (demand := _with_demand(draft)) is not None:
        signs.insert(0, ~demand)
    for is_site in signs:
        cells = [column.texts[code] for code in np.unique(column.codes[is_site]).tolist()]
        if 0 < len(cells) < len(column.texts) and (_rows_with(column, cells) == is_site).all():
            return cells
    return []
