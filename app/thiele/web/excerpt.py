"""An uploaded table's first and last rows, with the role of each row and column, for the preview."""

import re
from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from thiele.base.errors import InvalidInput
from thiele.base.numbers import Indexes
from thiele.election.kinds import KINDS
from thiele.formats.tables.cells import fault_in, tidy
from thiele.formats.tables.labels import Part
from thiele.formats.tables.layout import Layout, Span, with_role
from thiele.formats.tables.sheet import Sheet

_FIRST, _LAST, _OTHERS = 8, 4, 12
"""How many rows are shown from the start, from the end, and from between where a new role begins."""
_FIRST_COLUMNS, _LAST_COLUMNS = 40, 6
_RECORD_ROLES = {
    "ballot": "Ballot",
    "header": "Header",
    "title": "Title",
    "total": "Totals",
    "costs": "Costs",
    "capacities": "Capacities",
    "note": "Left out",
}
_FIELD_ROLES = {
    "voter": "Voter",
    "candidate": "Candidate",
    "choice": "Choice",
    "ticked": "List of names",
    "count": "Count",
    "weight": "Weight",
    "total": "Totals",
    "fact": "Left out",
    "name": "Candidate's name",
    "value": "Value",
    "x": "x",
    "y": "y",
    "capacity": "Capacity",
    "cost": "Opening cost",
    "existing": "Existing",
    "latitude": "Latitude",
    "longitude": "Longitude",
}
_COORDINATES = {name: _FIELD_ROLES[name] for name in ("latitude", "longitude", "x", "y")}
_FOR_PLANNERS = {
    "ballot": "Counted",
    "voter": "Client",
    "candidate": "Site",
    "name": "Site's name",
    "value": "Cost of the pair",
    "weight": "Demand",
}
"""The words for roles in a table of costs."""
_OF_A_SECOND_FILE: dict[Part, dict[str, str]] = {
    "projects": {"voter": "Project", "label": "Its name", "cost": "Cost", "selected": "Selected"},
    "sites": {"voter": "Site", **_COORDINATES}
    | {name: _FIELD_ROLES[name] for name in ("capacity", "cost", "existing")},
    "clients": {"voter": "Client", **_COORDINATES, "weight": "Demand"},
}
_OTHER_ROLES = {"geometry": "Geometry", "lat_lon": "Latitude, longitude", "site": "Client or site"}
"""The words for roles that the reader may propose, but that a user cannot choose."""


class Strip(NamedTuple):
    """A row or a column of the excerpt."""

    number: int
    role: str
    roles: Mapping[str, str]
    """The roles that the user may choose for the row or column, each with its label."""
    reason: str
    follows_gap: bool


class Excerpt(NamedTuple):
    columns: list[Strip]
    rows: list[tuple[Strip, list[str]]]
    is_transposed: bool


def of(sheet: Sheet, layout: Layout, part: Part | None = None) -> Excerpt:
    """The excerpt of a sheet. `part` names a second file, and is None for the main file."""
    down, across = layout.axes
    row_roles, column_roles = _roles(layout, part)
    rows = _shown(sheet.lines, down, _FIRST, _LAST)
    columns = _shown(sheet.numbers, across, _FIRST_COLUMNS, _LAST_COLUMNS)
    strips = _strips(sheet.lines, rows, down, row_roles)
    cells = [[tidy(sheet.columns[column].cell(row)) for column in columns] for row in rows]
    return Excerpt(
        _strips(sheet.numbers, columns, across, column_roles),
        [
            (strip, [fault_in(c) or c for c in row])
            for strip, row in zip(strips, cells, strict=True)
        ],
        layout.transpose,
    )


def _roles(layout: Layout, part: Part | None) -> tuple[Mapping[str, str], Mapping[str, str]]:
    """The roles that a click can give a row, and those that it can give a column, in words."""
    if part is not None:
        rows = {"ballot": "Counted", "header": "Header", "title": "Title", "note": "Left out"}
        budget = {"budget": "Budget"} if part == "projects" else {}
        return rows | budget, _OF_A_SECOND_FILE[part] | {"fact": "Left out"}
    records, fields = _RECORD_ROLES, _FIELD_ROLES
    if layout.kind is not None and KINDS[layout.kind].is_about_sites:
        records, fields = (
            {role: _FOR_PLANNERS.get(role, word) for role, word in each.items()}
            for each in (records, fields)
        )
    return (fields | {"title": "Title"}, records) if layout.transpose else (records, fields)


def _shown(
    numbers: Sequence[int] | Indexes, spans: Sequence[Span], first: int, last: int
) -> list[int]:
    """The indexes to show: the `first` and the `last` few, and some at which a span begins."""
    count = len(numbers)
    ends = {*range(min(first, count)), *range(max(count - last, 0), count)}
    starts = np.searchsorted(numbers, [span.first for span in spans]).tolist()
    return sorted(ends.union([at for at in starts if at < count and at not in ends][:_OTHERS]))


def _strips(
    numbers: Sequence[int] | Indexes,
    shown: list[int],
    spans: Sequence[Span],
    roles: Mapping[str, str],
) -> list[Strip]:
    firsts, strips = [span.first for span in spans], []
    for before, at in zip([-1, *shown], shown, strict=False):
        number = int(numbers[at])
        span = spans[max(bisect_right(firsts, number) - 1, 0)]
        offered = (
            roles
            if span.role in roles
            else {**roles, span.role: _OTHER_ROLES.get(span.role, span.role.capitalize())}
        )
        strips.append(Strip(number, span.role, offered, span.reason or "", at > before + 1))
    return strips


def edited(layout: Layout, edit: str, part: Part | None = None) -> Layout:
    """The layout with one role changed. `edit` is as in `column:3:weight`, or empty for no change."""
    if not edit:
        return layout
    found = re.fullmatch(r"(row|column):([1-9]\d{0,8}):(\w+)", edit)
    if found is None or found[3] not in _roles(layout, part)[found[1] == "column"]:
        raise InvalidInput("that is not a role for this row or column")
    span = Span(int(found[2]), int(found[2]), found[3])
    if (found[1] == "row") != layout.transpose:
        return replace(layout, records=with_role(layout.records, span))
    if span.role == "fact":
        # A column that is left out keeps its rank, so that a mark in it leaves no gap in a ranking.
        ranks = (each.rank for each in layout.fields if each.first <= span.first <= each.last)
        span = span._replace(rank=next(ranks, None))
    fields = layout.fields
    if part is not None and span.role != "fact":
        # In a second file a role belongs to one column, so the column that had the role loses it.
        fields = tuple(
            each._replace(role="fact") if each.role == span.role else each for each in fields
        )
    return replace(layout, fields=with_role(fields, span))
