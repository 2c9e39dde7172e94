"""From a sheet and its layout to an election. Nothing here guesses: what does not fit is refused."""

from collections.abc import Callable
from dataclasses import replace

from thiele.base.errors import Ambiguous
from thiele.election.model import Election
from thiele.formats.gaps import check_applies
from thiele.formats.reading import Reading
from thiele.formats.tables.apply import grid, long, names, points
from thiele.formats.tables.apply.repeats import without_repeats
from thiele.formats.tables.apply.table import Table
from thiele.formats.tables.apply.workbook_checks import check_cells
from thiele.formats.tables.layout import Layout
from thiele.formats.tables.sheet import Sheet

_READERS: dict[str, Callable[[Table], Election]] = {
    "grid": grid.read,
    "lists": names.read_choices,
    "checkbox": names.read_ticked,
    "long": long.read,
    "points": points.read,
}


def apply(sheet: Sheet, layout: Layout, sites: Table | None = None) -> Reading:
    """Read the election that the sheet holds under the layout.

    `sheet` must be transposed already if the layout says so. `sites` is the second file beside a table of
    points.
    """
    shape, table = layout.shape, Table(sheet, layout)
    if layout.kind is None:
        raise Ambiguous("the layout does not say what the values mean", "kind")
    check_applies(layout.gaps, layout.kind)
    check_cells(table)
    if shape not in ("long", "points") and not layout.escaped:
        without_repeats(table)
    election = _READERS[shape](table) if sites is None else points.read(table, sites)
    if layout.kind == "cost" and table.unit_in_cells:
        election = replace(election, unit=table.unit_in_cells)
    return reading_of(table, election, shape)


def reading_of(table: Table, election: Election, shape: str) -> Reading:
    """The election with a report of how the table was read. The table's notices replace the election's."""
    used = table.used(shape)
    is_used = {column.number for column in used}
    return Reading(
        election.with_notices(*table.notices),
        shape=shape,
        columns_used=tuple(column.label for column in used),
        columns_ignored=tuple(each.label for each in table.shown if each.number not in is_used),
        layout=table.layout.to_json(),
        left_out=tuple(table.left_out),
    )
