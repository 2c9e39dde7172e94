"""Adding a second table's facts to an election. Rows are matched to candidates or clients by label."""

from dataclasses import replace

import numpy as np

from thiele.base.errors import InvalidInput, quoted
from thiele.base.numbers import Indexes, Number
from thiele.election.locations import Location
from thiele.election.model import Election, check_text
from thiele.formats.listing import listed
from thiele.formats.reading import LeftOut
from thiele.formats.tables import numbers, words
from thiele.formats.tables.apply.points import locations
from thiele.formats.tables.apply.site_facts import with_site_facts
from thiele.formats.tables.apply.table import Table, counted
from thiele.formats.tables.cells import folded
from thiele.formats.tables.labels import Subject

_MOST_NAMED = 5


def with_facts(table: Table, election: Election, subject: Subject) -> Election:
    table.keep(_rows_in_order(table, subject))
    if subject.part == "projects":
        return _with_projects(table, election)
    places = locations(table)
    if subject.part == "clients":
        return _with_clients(table, election, places)
    everyone = np.arange(len(election.ids))
    election = with_site_facts(table, election, everyone, everyone)
    if places is None:
        return election
    pairs = zip(election.candidates, places, strict=True)
    located = (replace(each, location=place or each.location) for each, place in pairs)
    return replace(election, candidates=tuple(located))


def _rows_in_order(table: Table, subject: Subject) -> Indexes:
    """The row for each of the election's candidates or clients. Each of them needs one."""
    assert subject.labels is not None
    ids, lines = subject.labels.ids, table.lines
    if subject.is_unlabelled:
        if len(lines) != len(ids):
            raise InvalidInput(
                f"there are {len(lines):,} rows for {len(ids):,} {subject.part}, and the table of costs "
                "has no labels to join on"
            )
        text = (
            f"The table of costs has no labels, so its {subject.part} were joined in their order."
        )
        table.notices.for_all("joined-by-order", text)
        return np.arange(len(ids))
    key, rows, unknown = table.needed("voter"), np.full(len(ids), -1), []
    positions = list(map(subject.labels.position, key.texts))
    for row, code in enumerate(key.codes.tolist()):
        if (position := positions[code]) is None:
            unknown.append(quoted(key.texts[code]) if key.texts[code] else f"line {lines[row]}")
        elif rows[position] >= 0:
            both = f"lines {lines[rows[position]]} and {lines[row]}"
            raise InvalidInput(f"{both} both name {quoted(ids[position])}")
        else:
            rows[position] = row
    if missing := [quoted(ids[position]) for position in np.flatnonzero(rows < 0).tolist()]:
        problem = f"there is no row for {listed(missing, _MOST_NAMED)}"
        if unknown:
            problem += f". Not matched in {quoted(key.label)}: {listed(unknown, _MOST_NAMED)}"
        elif subject.part == "sites":
            problem += ". The first file's `ignore_columns` leaves out a column that is no site"
        raise InvalidInput(problem)
    if unknown:
        _tell_of_unknown(table, subject, unknown)
    return rows


def _tell_of_unknown(table: Table, subject: Subject, unknown: list[str]) -> None:
    are_projects = subject.part == "projects"
    where = "on the ballots" if are_projects else "in the table of costs"
    said = f"{counted(len(unknown), 'row is', 'rows are')} not {where}, and so left out"
    table.notices.for_owner(
        "projects-left-out" if are_projects else "places-left-out",
        f"{said}: {listed(unknown, _MOST_NAMED)}.",
        public=f"{said}.",
        rows=len(unknown),
    )
    table.left_out.append(LeftOut(f"rows {listed(unknown, _MOST_NAMED)}", f"they are not {where}"))


def project_costs(table: Table) -> list[Number]:
    """The cost in each row."""

    def cost(cell: str, place: str) -> Number:
        if not cell:
            raise InvalidInput.at(place, "the cost is missing")
        if (amount := table.amount(cell, place)) < 0:
            raise InvalidInput.at(place, "the cost is negative")
        return amount

    column = table.needed("cost")
    costs = table.converted(column, cost)
    return [costs[code] for code in column.codes.tolist()]


def _with_projects(table: Table, election: Election) -> Election:
    column, names, extras = table.needed("cost"), table.the("label"), election.extras()
    candidates = tuple(
        replace(
            each,
            cost=cost,
            name=(names and check_text(names.cell(row), f"line {names.lines[row]}")) or each.name,
        )
        for row, (each, cost) in enumerate(
            zip(election.candidates, project_costs(table), strict=True)
        )
    )
    mark = numbers.MARKS[table.spans[column.number].decimal_mark or table.layout.decimal_mark]
    for row in table.rows_with("budget").tolist():
        cell = table.sheet.row(row)[table.sheet.numbers.index(column.number)]
        extras["default_budget"] = numbers.amount(cell, mark, f"line {table.sheet.lines[row]}")
    extras["unit"] = numbers.units_of(column.texts).get("money") or election.unit
    if (won := table.the("selected")) is not None:
        is_won = np.array([words.MARKS.get(folded(text)) == "yes" for text in won.texts])
        extras["selected"] = election.named(np.flatnonzero(is_won[won.codes])) or None
    return replace(election, candidates=candidates).with_extras(extras)


def _with_clients(
    table: Table, election: Election, places: list[Location | None] | None
) -> Election:
    if places is not None:
        election = replace(election, voter_locations=tuple(places))
    if (column := table.the("weight")) is None:
        return election
    # A file that was added for its coordinates must not change the weights that the costs came with.
    if len(set(election.weights.numerators.tolist())) > 1:
        table.notices.for_owner(
            "demand-unused",
            f"The table of costs has a demand of its own, so the column {quoted(column.label)} was "
            "not used. To use it, set the first file's `weight_column` to none.",
            public="The table of costs has a demand of its own, and that counts.",
        )
        return election
    text = f"The column {quoted(column.label)} gives the demand."
    table.notices.for_owner("demand-column", text, "note", public="A column gives the demand.")
    return replace(election, weights=table.weights()).require_voters()
