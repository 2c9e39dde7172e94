"""Clients and sites in files of their own: beside a table of costs, or as two sets of points."""

import csv
import io
from dataclasses import replace
from typing import Any

from thiele.base.errors import InvalidInput, quoted
from thiele.base.notices import Notices
from thiele.base.numbers import Exact, as_decimal, json_number, parse_non_negative
from thiele.election.locations import Location
from thiele.election.model import Election
from thiele.formats.reading import Reading
from thiele.formats.side_table import SideTable, reading_part, side_table
from thiele.formats.tables import words
from thiele.formats.tables.apply.site_facts import SITE_FACTS, site_fact
from thiele.formats.tables.cells import decimal_mark, is_numeric, number

_AXES = (
    {"latitude": words.any_of(*words.LATITUDE), "longitude": words.any_of(*words.LONGITUDE)},
    {"x": words.any_of(*words.X), "y": words.any_of(*words.Y)},
)
_ANY_AXIS = words.any_of(*words.LATITUDE, *words.LONGITUDE, *words.X, *words.Y)
_COLUMNS = {"sites": SITE_FACTS, "clients": {"demand": words.WEIGHT}}
_LABELS = (words.PROJECT_NAME, words.CANDIDATE, words.VOTER, words.NAMES_THE_ROW)


def _axes(table: SideTable) -> dict[str, int]:
    for titles in _AXES:
        if len(found := table.columns(titles)) == len(titles):
            return found
    return {}


def _table(data: bytes, part: str) -> SideTable:
    columns = _COLUMNS[part]
    table = side_table(
        data, words.any_of(*(each.pattern for each in (_ANY_AXIS, *columns.values())))
    )
    if table is None:
        raise InvalidInput(
            f"the table needs a header with coordinates or with {', '.join(columns)}"
        )
    return table


def joined_points(clients: bytes, sites: bytes, mark: str | None) -> bytes | None:
    """One table of both, with decimal points. None if the first file holds no points."""
    first = side_table(clients, _ANY_AXIS)
    if first is None or not (axes := _axes(first)):
        return None
    with reading_part("sites"):
        second = _table(sites, "sites")
        if _axes(second).keys() != axes.keys():
            raise InvalidInput(f"like the clients, they need the columns {' and '.join(axes)}")
        rows = _as_rows(second, "site", second.columns(SITE_FACTS), mark)
    rows = _as_rows(first, "client", _possible_demands(first), mark) + rows
    file = io.StringIO()
    writer = csv.DictWriter(file, list(dict.fromkeys(title for row in rows for title in row)))
    writer.writeheader()
    writer.writerows(rows)
    return file.getvalue().encode()


def _is_of_numbers(table: SideTable, column: int) -> bool:
    return all(is_numeric(row[column]) for row in table.rows.values())


def _label_column(table: SideTable) -> int | None:
    """A column that names each row differently, if there is one."""
    others = [at for at in range(len(table.titles)) if at not in _axes(table).values()]
    named = [at for title in _LABELS for at in others if title.fullmatch(table.titles[at])]
    for at in (*named, *(at for at in others if not _is_of_numbers(table, at))):
        if len({row[at] for row in table.rows.values()} - {""}) == len(table.rows):
            return at
    return None


def _possible_demands(table: SideTable) -> dict[str, int]:
    """Any column of numbers may be named as the demand."""
    taken, reserved = (*_axes(table).values(), _label_column(table)), {"name", "role", *SITE_FACTS}
    return {
        table.labels[at]: at
        for at, title in enumerate(table.titles)
        if words.WEIGHT.fullmatch(title)
        or (at not in taken and title not in reserved and _is_of_numbers(table, at))
    }


def _as_rows(
    table: SideTable, role: str, others: dict[str, int], given_mark: str | None
) -> list[dict[str, object]]:
    """Numbers are read here, so that an error names the line in their own file."""
    columns, label = _axes(table) | others, _label_column(table)
    cells = (row[at] for row in table.rows.values() for at in columns.values())
    mark = decimal_mark(cells, table.delimiter, given_mark)

    def value(title: str, cell: str, line: int) -> object:
        place = f"line {line}, {quoted(title)}"
        found = (
            site_fact(title, mark, cell, place)
            if title in SITE_FACTS
            else number(cell, mark, place)
        )
        return found if found is None or isinstance(found, bool) else as_decimal(json_number(found))

    return [
        {"name": str(count) if label is None else row[label], "role": role}
        | {title: value(title, row[at], line) for title, at in columns.items()}
        for count, (line, row) in enumerate(table.rows.items(), 1)
    ]


def with_places(reading: Reading, data: bytes, part: str, mark: str | None) -> Reading:
    """Add a table of sites or of clients, as `part` says. It needs a row for each of them."""
    election = reading.election
    with reading_part(part):
        if election.kind != "cost":
            raise InvalidInput(f"they go with costs or points, not with the kind {election.kind}")
        table = _table(data, part)
        facts = _facts(table, election, part, mark)
        notices = Notices()
        if left_out := len(table.rows) - len(facts):
            text = f"{left_out:,} rows of the {part} have no costs, and were left out."
            notices.for_all("places-left-out", text, part=part, rows=left_out)
        if part == "sites":
            pairs = zip(election.candidates, facts, strict=True)
            election = replace(
                election, candidates=tuple(each.with_facts(own, each.id) for each, own in pairs)
            )
        elif (column := table.column(words.WEIGHT, "demand")) is not None:
            demand = Exact.of([own["demand"] for own in facts], "weights")
            election = _with_demand(election, demand, quoted(table.labels[column]), notices)
        if part == "clients" and "location" in facts[0]:
            located = (
                Location.parse(own["location"], election.voter_name(at))
                for at, own in enumerate(facts)
            )
            election = replace(election, voter_locations=tuple(located))
    return replace(reading, election=election).telling(*notices)


def _with_demand(election: Election, demand: Exact, column: str, notices: Notices) -> Election:
    """A file that was added for its coordinates must not change the weights that the costs came with."""
    if len(set(election.weights.numerators.tolist())) > 1:
        notices.for_owner(
            "demand-unused",
            f"The table of costs has weights of its own, so the clients' column {column} was not used. "
            "To use it, set `weight_column` to none.",
            public="The table of costs has weights of its own, and those count.",
            options=["weight_column"],
        )
        return election
    text = f"The clients' column {column} gives their demand."
    notices.for_owner("demand-column", text, "note", public="A column gives the clients' demand.")
    return replace(election, weights=demand).require_voters()


def _facts(
    table: SideTable, election: Election, part: str, given_mark: str | None
) -> list[dict[str, Any]]:
    """What the table says of each of the election's sites or clients, in the election's order."""
    axes = _axes(table)
    columns = table.columns(_COLUMNS[part])
    used = [*axes.values(), *columns.values()]
    ids, names = list(election.ids), [each.name for each in election.candidates]
    if part == "clients":
        ids = names = list(map(election.voter_name, range(len(election.counts))))
    _, positions = table.matched(ids, names, used)
    mark = decimal_mark(
        (row[at] for row in table.rows.values() for at in used), table.delimiter, given_mark
    )
    found: list[dict[str, Any]] = [{} for _ in ids]
    for line, position in positions.items():
        row, place = table.rows[line], f"line {line}"
        if axes:
            found[position]["location"] = {
                name: number(row[at], mark, place) for name, at in axes.items()
            }
        for name, at in columns.items():
            if name == "demand":
                found[position][name] = parse_non_negative(number(row[at], mark, place), place)
            elif (fact := site_fact(name, mark, row[at], place)) is not None:
                found[position][name] = fact
    return found
