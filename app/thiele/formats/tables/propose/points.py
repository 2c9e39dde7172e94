"""Recognising a table of points, and giving its columns their roles."""

import re

import numpy as np

from thiele.base.errors import Ambiguous, InvalidInput, quoted
from thiele.formats.reading import TABLE_OPTIONS
from thiele.formats.tables import words
from thiele.formats.tables.apply.coordinates import COORDINATE_ROLES, is_missing
from thiele.formats.tables.apply.site_facts import SITE_FACTS
from thiele.formats.tables.cells import is_mark, ordinal
from thiele.formats.tables.column import Column
from thiele.formats.tables.propose import axes, long, names, side_columns, site_rows
from thiele.formats.tables.propose.axes import Axes
from thiele.formats.tables.propose.draft import Draft

_OPTIONS = ("metric", "crs", "x_column", "y_column", "pair_order", "site_rows", "client_rows")
"""The options that, if given, say that the table holds points."""
_STARTS_A_FIGURE = re.compile(r"\W*\d")


def axes_of(draft: Draft) -> list[Column]:
    found = axes.find(draft)
    return found.columns if found and found.evidence.endswith("titles") else []


def give_axes(draft: Draft) -> bool:
    """Give the coordinate columns of a second table their roles. Returns whether it has any.

    Unclear coordinates are asked about only if distances are measured from them, and not if they only place
    a row on a map.
    """
    are_needed = draft.sheet.points_are == "sites"
    found = axes.find(draft)
    if found is None or found.evidence == "numbers":
        if are_needed:
            raise axes.which_axis(draft)
        return False
    if not (are_needed or len(axes.sample(found.columns))):
        return False
    axes.give(draft, found, may_ask=are_needed)
    return True


def _other_numbers(draft: Draft, used: list[Column]) -> list[Column]:
    weights = side_columns.weight_columns(draft)
    return [
        each
        for each in draft.open_columns
        if each not in (*used, *weights) and each.has_values
        if not side_columns.is_about_the_row(each) and not each.is_titled(*SITE_FACTS.values())
        if not each.is_titled(site_rows.FLAG) or each.share(is_mark) < 1
    ]


def _which_shape(cause: str, *, likely: str | None = "points") -> Ambiguous:
    return Ambiguous(cause, "shape", ["points", "grid"], likely)


def recognise(draft: Draft) -> bool:
    options = draft.options
    if options.kind not in (None, "cost") or options.approve or options.column:
        return False
    is_asked_for = draft.sheet.has_features or any(getattr(options, name) for name in _OPTIONS)
    if (found := axes.find(draft)) is None or found.evidence != "titles":
        return is_asked_for or (found is not None and _outweighs_votes(draft, found))
    others = _other_numbers(draft, [*found.columns, *axes.titled(draft, words.X, words.Y)])
    names_rows = sum(each.title in draft.columns[0].answers for each in others) > 1
    may_be_costs = names_rows or (options.kind and len(others) > 1)
    if found.is_on_the_globe and may_be_costs and not is_asked_for:
        cause = "the table has both coordinates and columns that may be costs"
        raise _which_shape(cause, likely=None)
    if found.is_on_the_globe or is_asked_for:
        return True
    # X and Y are also common names for made-up candidates.
    if options.kind is None and all(is_mark(c) for each in found.columns for c in each.answers):
        return False
    if others:
        raise _which_shape(
            "x and y may be coordinates, or candidates like the other columns of numbers"
        )
    return True


def _outweighs_votes(draft: Draft, found: Axes) -> bool:
    """Whether to read the table as points, when its coordinates have none of the usual titles.

    Ballots and tables of costs may also say where each row is, so coordinates alone do not settle it.
    """
    options = draft.options
    others = _other_numbers(draft, found.columns)
    if options.candidates or options.separator or options.missing_cost or long.recognise(draft):
        return False
    holds_ballots = options.kind is None and _seems_to_hold_ballots(draft, found)
    holds_costs = found.evidence == "cells" and options.kind and len(others) > 1
    if holds_ballots or holds_costs:
        what = "The table was not read as points, though it seems to have coordinates"
        remedy = "To measure between the points, set `shape` to points"
        doubted = [] if draft.is_survey else found.columns
        draft.doubt("coordinates-unused", what, doubted, remedy, options=["shape"])
        return False
    if found.evidence == "numbers":
        raise _which_shape(f"{found.named} look like coordinates, but may be costs")
    if len(others) > 1:
        raise _which_shape(
            f"the table has coordinates in {found.named}, and columns that may be costs"
        )
    return True


def _seems_to_hold_ballots(draft: Draft, found: Axes) -> bool:
    if draft.is_survey or draft.parts or draft.is_bare:
        return True
    columns = [
        each
        for each in draft.open_columns
        if each.answers and each not in found.columns and not side_columns.is_about_the_row(each)
        if not each.is_titled(words.WEIGHT, *SITE_FACTS.values())
    ]

    def is_vote(cell: str) -> bool:
        return is_mark(cell) or ordinal(cell) is not None or (cell.isdigit() and len(cell) == 1)

    def holds_names(column: Column) -> bool:
        is_choice = column.is_titled(words.CHOICE, words.VALUES[None], words.CHOSEN)
        is_list = names.is_ticked(column) and any(";" in cell for cell in column.answers)
        return column.title.endswith("?") or is_list or (is_choice and column.has_repeats)

    return sum(each.share(is_vote) == 1 for each in columns) > 1 or any(
        holds_names(each) for each in columns if not each.holds_values
    )


def propose(draft: Draft) -> None:
    usable = ("voter_column", "weight_column", "decimals", "rounding", *_OPTIONS, *TABLE_OPTIONS)
    draft.options.require_only(usable, "a table of points")
    found = axes.find(draft)
    if found is None or found.evidence == "numbers":
        raise axes.which_axis(draft)
    axes.give(draft, found, may_ask=True)
    axes.settle_system(draft, found)
    for column in (
        axes.titled(draft, words.Z) if draft.having("x") and not draft.sheet.points_are else ()
    ):
        draft.give(column, "z")
    draft.settings["kind"] = "cost"
    side_columns.take_named(draft)
    _propose_demand(draft)
    if draft.sheet.points_are is None:
        side_columns.propose_site_facts(draft, SITE_FACTS)
        site_rows.propose(draft)
    elif draft.options.site_rows or draft.options.client_rows:
        raise InvalidInput("beside a file of sites, every point of the first file is a client")
    labels = [
        each
        for each in telling_sites_apart(draft)
        if not each.holds_values or side_columns.is_about_the_row(each)
    ]
    if labels and not draft.having("voter"):
        draft.give(min(labels, key=lambda each: each.holds_values), "voter")
    unused = [
        each
        for each in draft.open_columns
        if each.has_values or side_columns.holds_figures(each)
        if not side_columns.is_about_the_row(each)
    ]
    draft.doubt(
        "numbers-left-out",
        "Some columns of numbers were not used",
        unused,
        "`weight_column` can make one of them the clients' demand",
        options=["weight_column"],
    )


def _propose_demand(draft: Draft) -> None:
    # Accept any cells that start with a figure, so that 3.6M is read, and 12 t is refused at its line.
    found = side_columns.weight_columns(draft) or [
        each
        for each in draft.open_columns
        if each.is_titled(words.WEIGHT) and each.answers and each.share(_STARTS_A_FIGURE.match) == 1
    ]
    if draft.options.weight_column is not None or not found:
        return
    column = found[0]
    if len(found) > 1 or set(column.answers) == {"0", "1"}:
        cause = f"{quoted(column.title)} may or may not be the clients' demand"
        choices = [*(each.title for each in found), "none"]
        raise Ambiguous(cause, "weight_column", choices, column.title)
    side_columns.weigh_by(draft, column)


def telling_sites_apart(draft: Draft) -> list[Column]:
    """The open columns in which each site that has coordinates has a text of its own."""
    columns = [each for each in draft.open_columns if not axes.holds_points(each)]
    is_site = np.ones(len(draft.ballots), dtype=bool)
    for site in draft.having("site"):
        marks = draft.settings.get("marks", {})
        meanings = [marks.get(text, text).lower() in words.SITE_POINTS for text in site.texts]
        is_site &= np.array(meanings)[site.codes]
    for axis in draft.having(*COORDINATE_ROLES):
        is_site &= ~np.array(list(map(is_missing, axis.texts)))[axis.codes]
    if not is_site.all():
        columns = [each.take(np.flatnonzero(is_site)) for each in columns]
    return [each for each in columns if len(each.texts) == len(each) and "" not in each.texts]
