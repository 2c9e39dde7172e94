"""Voters who have more than one row."""

import numpy as np

from thiele.base.errors import Ambiguous
from thiele.base.numbers import Indexes
from thiele.formats.listing import listed
from thiele.formats.reading import LeftOut
from thiele.formats.tables.apply.table import Table, counted
from thiele.formats.tables.cells import folded, is_answer, natural_order
from thiele.formats.tables.column import Column

_MOST_SHOWN = 11
"""One more than the items that `listed` names, so that the notice can tell whether there are others."""


def without_repeats(table: Table) -> None:
    """Drop the rows that the layout's `repeats` leaves out, and add a notice of any repeated voters."""
    repeats, column = table.layout.repeats, table.the("voter")
    if column is None:
        if repeats != "all":
            choices = [each.label for each in table.shown]
            raise Ambiguous(
                "`repeats` needs the column that names the voter", "voter_column", choices
            )
        return
    rows, voters = _repeated(column)
    if not len(rows):
        return
    count, unit = len(np.unique(voters)), column.unit
    noun = "client" if table.layout.kind == "cost" else "voter"
    who = counted(count, f"{noun} has", f"{noun}s have")
    if repeats == "all":
        groups = [
            column.lines[rows[voters == each]].tolist() for each in np.unique(voters)[:_MOST_SHOWN]
        ]
        where = "; ".join(map(listed, groups[:-1] if len(groups) == _MOST_SHOWN else groups))
        more = "; and others" if len(groups) == _MOST_SHOWN else ""
        table.notices.for_owner(
            "repeats-counted",
            f"{who} more than one row, {len(rows):,} in all: {unit}s {where}{more}. Every row was "
            "counted. The option `repeats` keeps only the first or the last.",
            public=f"{who} more than one row, {len(rows):,} in all. Every row was counted.",
            voters=count,
            rows=len(rows),
            options=["repeats"],
        )
        return
    voter_of = np.zeros(len(column), dtype=np.int64)
    voter_of[rows] = voters
    rows = in_order_of_time(table, rows, latest_first=repeats == "last")
    dropped = np.setdiff1d(rows, rows[np.unique(voter_of[rows], return_index=True)[1]])
    lines = f"{unit}s {listed(column.lines[dropped].tolist())}"
    table.notices.for_owner(
        "repeats-left-out",
        f"{who} more than one row. Only the {repeats} counts, and not {lines}.",
        public=f"{who} more than one row. Only the {repeats} counts.",
        level="note",
        voters=count,
        rows=len(dropped),
    )
    table.left_out.append(LeftOut(lines, f"only a {noun}'s {repeats} row counts"))
    table.keep(np.setdiff1d(np.arange(len(column)), dropped))


def _repeated(column: Column) -> tuple[Indexes, Indexes]:
    """The rows of the voters who have several, and for each a number that stands for its voter."""
    suspects = np.arange(len(column))
    if column.written.codes is None:
        # Half a million names would take much memory, so hashes find the few that are worth a look.
        hashes = np.fromiter(map(hash, map(folded, column.written.texts)), np.int64, len(column))
        ordered = np.sort(hashes)
        suspects = np.flatnonzero(np.isin(hashes, ordered[1:][ordered[1:] == ordered[:-1]]))
    codes, names = column.written.take(suspects).mapped(folded)
    is_repeated = (np.bincount(codes, minlength=len(names)) > 1) & np.array(
        [is_answer(name) and name != "anonymous" for name in names], dtype=bool
    )
    return suspects[is_repeated[codes]], codes[is_repeated[codes]]


def in_order_of_time(table: Table, rows: Indexes, latest_first: bool) -> Indexes:
    """The rows sorted by the column with the role `time`, or left in their order if there is none."""
    if (times := table.the("time")) is not None:
        order = sorted(range(len(times.texts)), key=lambda code: natural_order(times.texts[code]))
        rows = rows[np.argsort(np.argsort(order)[times.codes[rows]], kind="stable")]
    return rows[::-1] if latest_first else rows
