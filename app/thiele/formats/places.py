"""Clients and sites in files of their own: beside a table of costs, or as two sets of points."""

import csv
import io
import re
from dataclasses import replace
from typing import Any

from thiele.election.errors import InvalidInput
from thiele.election.locations import Location
from thiele.election.model import Election
from thiele.election.numbers import Exact, parse_non_negative
from thiele.formats.reading import Reading
from thiele.formats.side_table import SideTable, header_of, reading_part, sheet_of
from thiele.formats.tables import words
from thiele.formats.tables.apply.site_facts import SITE_FACTS, site_fact
from thiele.formats.tables.cells import decimal_mark, is_numeric, number


def _titled(names: tuple[str, ...]) -> re.Pattern[str]:
    return re.compile("|".join(names))


_AXES = {
    ("latitude", "longitude"): (_titled(words.LATITUDE), _titled(words.LONGITUDE)),
    ("x", "y"): (_titled(words.X), _titled(words.Y)),
}
_ANY_AXIS = _titled((*words.LATITUDE, *words.LONGITUDE, *words.X, *words.Y))
_COLUMNS = {"sites": SITE_FACTS, "clients": {"demand": words.WEIGHT}}
_LABELS = (words.PROJECT_NAME, words.CANDIDATE, words.VOTER, words.NAMES_THE_ROW)


def _axes(table: SideTable) -> dict[str, int]:
    for names, titles in _AXES.items():
        found = {name: table.column(title, name) for name, title in zip(names, titles, strict=True)}
        if None not in found.values():
            return {name: at or 0 for name, at in found.items()}
    return {}


def _table(data: bytes, part: str) -> SideTable:
    sheet, columns = sheet_of(data), _COLUMNS[part]
    header = header_of(
        sheet, re.compile("|".join(each.pattern for each in (_ANY_AXIS, *columns.values())))
    )
    if header is None:
        raise InvalidInput(
            f"the table needs a header with coordinates or with {', '.join(columns)}"
        )
    return SideTable(sheet, header)


def joined_points(clients: bytes, sites: bytes) -> bytes | None:
    """One table of both, for the reader of tables. None if the first file holds no points."""
    sheet = sheet_of(clients)
    header = header_of(sheet, _ANY_AXIS)
    if header is None or not (axes := _axes(first := SideTable(sheet, header))):
        return None
    with reading_part("sites"):
        second = _table(sites, "sites")
        if _axes(second).keys() != axes.keys():
            raise InvalidInput(f"like the clients, they need the columns {' and '.join(axes)}")
        rows = _as_rows(second, "site", SITE_FACTS)
    # The clients keep all their other columns, since any of them may be named as the demand.
    rows = _as_rows(first, "client", None) + rows
    file = io.StringIO()
    titles = (
        list(dict.fromkeys(title for row in (rows[0], rows[-1]) for title in row)) if rows else []
    )
    writer = csv.DictWriter(
        file, titles, delimiter=";" if ";" in (first.delimiter, second.delimiter) else ","
    )
    writer.writeheader()
    writer.writerows(rows)
    return file.getvalue().encode()


def _as_rows(
    table: SideTable, role: str, facts: dict[str, re.Pattern[str]] | None
) -> list[dict[str, str]]:
    columns = _axes(table)
    others = [at for at in range(len(table.titles)) if at not in columns.values()]
    named = [at for title in _LABELS for at in others if title.fullmatch(table.titles[at])]
    in_words = [at for at in others if not all(is_numeric(row[at]) for row in table.rows.values())]
    label = next(
        (
            at
            for at in (*named, *in_words)
            if len({row[at] for row in table.rows.values()} - {""}) == len(table.rows)
        ),
        None,
    )
    if facts is None:
        own = {"name", "role", *SITE_FACTS}
        columns |= {
            table.labels[at]: at
            for at in others
            if at not in (label, *in_words) and table.titles[at] not in own
        }
        columns |= {
            table.labels[at]: at for at in others if words.WEIGHT.fullmatch(table.titles[at])
        }
    else:
        columns |= {
            name: at
            for name, title in facts.items()
            if (at := table.column(title, name)) is not None
        }
    return [
        {"name": str(count) if label is None else row[label], "role": role}
        | {title: row[at] for title, at in columns.items()}
        for count, row in enumerate(table.rows.values(), 1)
    ]


def with_places(reading: Reading, data: bytes, part: str, mark: str | None) -> Reading:
    """`part` is sites or clients. Each of the election's needs a row."""
    election = reading.election
    with reading_part(part):
        if election.kind != "cost":
            raise InvalidInput(f"they go with costs or points, not with the kind {election.kind}")
        table = _table(data, part)
        facts = _facts(table, election, part, mark)
        left_out = len(table.rows) - len(facts)
        warnings = (
            [f"{left_out:,} rows of the {part} have no costs, and were left out."]
            if left_out
            else []
        )
        if part == "sites":
            pairs = zip(election.candidates, facts, strict=True)
            election = replace(
                election, candidates=tuple(each.with_facts(own, each.id) for each, own in pairs)
            )
        elif "demand" in facts[0]:
            if len(set(election.weights.numerators.tolist())) > 1:
                warnings.append("The clients' demand replaces the weights in the table of costs.")
            election = replace(
                election, weights=Exact.of([own["demand"] for own in facts], "weights")
            ).require_voters()
        if part == "clients" and "location" in facts[0]:
            located = (
                Location.parse(own["location"], election.voter_name(at))
                for at, own in enumerate(facts)
            )
            election = replace(election, voter_locations=tuple(located))
    return replace(reading, election=election).warn(*warnings)


def _facts(
    table: SideTable, election: Election, part: str, given_mark: str | None
) -> list[dict[str, Any]]:
    """For each of the election's sites or clients, in its order."""
    axes = _axes(table)
    columns = {
        name: at
        for name, title in _COLUMNS[part].items()
        if (at := table.column(title, name)) is not None
    }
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
