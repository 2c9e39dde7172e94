"""Tables of points."""

import numpy as np

from thiele.base.errors import Ambiguous, InvalidInput
from thiele.formats.reading import TABLE_OPTIONS
from thiele.formats.tables import words
from thiele.formats.tables.apply.site_facts import SITE_FACTS
from thiele.formats.tables.cells import is_mark
from thiele.formats.tables.column import Column
from thiele.formats.tables.propose import side_columns
from thiele.formats.tables.propose.draft import Draft

_GLOBE, _PLANE = (words.LATITUDE, words.LONGITUDE), (words.X, words.Y)


def _axes(draft: Draft, names: tuple[tuple[str, ...], ...]) -> list[Column]:
    found = [[each for each in draft.open_columns if each.key in axis] for axis in names]
    return [each[0] for each in found] if all(found) else []


def axes_of(draft: Draft) -> list[Column]:
    return _axes(draft, _GLOBE) or _axes(draft, _PLANE)


def _other_numbers(draft: Draft, axes: list[Column]) -> list[Column]:
    weights = side_columns.weight_columns(draft)
    return [
        each
        for each in draft.open_columns
        if each not in (*axes, *weights) and each.has_values
        if not side_columns.is_about_the_row(each) and not each.is_titled(*SITE_FACTS.values())
    ]


def recognise(draft: Draft) -> bool:
    options, globe, plane = draft.options, _axes(draft, _GLOBE), _axes(draft, _PLANE)
    if (
        options.kind not in (None, "cost")
        or options.approve
        or options.column
        or not (globe or plane)
    ):
        return False
    others = _other_numbers(draft, [*globe, *plane])
    names_rows = sum(each.title in draft.columns[0].answers for each in others) > 1
    if globe and not options.metric and (names_rows or (options.kind and len(others) > 1)):
        raise Ambiguous(
            "the table has both coordinates and columns that may be costs",
            "shape",
            ["points", "grid"],
        )
    if globe or options.metric:
        return True
    # X and Y are also common names for made-up candidates.
    if options.kind is None and all(is_mark(cell) for each in plane for cell in each.answers):
        return False
    if others:
        raise Ambiguous(
            "x and y may be coordinates, or candidates like the other columns of numbers",
            "shape",
            ["points", "grid"],
        )
    return True


def propose(draft: Draft) -> None:
    options = draft.options
    usable = ("voter_column", "weight_column", "metric", "decimals", "rounding", *TABLE_OPTIONS)
    options.require_only(usable, "a table of points")
    globe, plane = _axes(draft, _GLOBE), _axes(draft, _PLANE)
    on_globe = options.metric in ("haversine", "chord") or (
        bool(globe) and not (options.metric and plane)
    )
    # On the globe x is the longitude, which comes second.
    axes = (globe or plane[::-1]) if on_globe else plane + _axes(draft, (words.Z,))
    if len(axes) < 2:
        raise InvalidInput("a table of points needs the columns x and y, or latitude and longitude")
    for axis, role in zip(axes, ("latitude", "longitude") if on_globe else "xyz", strict=False):
        draft.give(axis, role)
    draft.settings["kind"] = "cost"
    roles = words.VOTER_POINTS | words.SITE_POINTS
    site = next(
        (c for c in draft.open_columns if c.is_full and {a.lower() for a in c.answers} <= roles),
        None,
    )
    if site is not None:
        draft.give(site, "site")
    side_columns.take_named(draft)
    side_columns.propose_site_facts(draft, SITE_FACTS)
    side_columns.propose_weight(draft)
    if not draft.having("voter") and (label := _label(draft, site)) is not None:
        draft.give(label, "voter")
    draft.doubt(
        "numbers-left-out",
        "Some columns of numbers were not used",
        _other_numbers(draft, []),
        "`weight_column` can make one of them the voters' weights",
        options=["weight_column"],
    )


def _label(draft: Draft, site: Column | None) -> Column | None:
    """A column that tells the sites apart, with words if there is one."""
    columns = draft.open_columns
    if site is not None:
        is_site = [text.lower() in words.SITE_POINTS for text in site.texts]
        rows = np.flatnonzero(np.array(is_site)[site.codes])
        columns = [each.take(rows) for each in columns]
    usable = [
        each
        for each in columns
        if len(each.texts) == len(each) and "" not in each.texts
        if not each.holds_values or side_columns.is_about_the_row(each)
    ]
    return min(usable, key=lambda each: each.holds_values, default=None)


def give_axes(draft: Draft) -> bool:
    """Give the coordinate columns their roles, if the table has any."""
    globe, plane = _axes(draft, _GLOBE), _axes(draft, _PLANE)
    for axis, role in zip(
        globe or plane, ("latitude", "longitude") if globe else "xy", strict=False
    ):
        draft.give(axis, role)
    return bool(globe or plane)
