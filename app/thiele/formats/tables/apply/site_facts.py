"""Columns that say what a site costs, what it can hold, and whether it exists already."""

from dataclasses import replace
from functools import partial

from thiele.base.errors import InvalidInput, quoted
from thiele.base.numbers import Indexes, Number, parse_non_negative
from thiele.election.model import Election
from thiele.formats.tables import words
from thiele.formats.tables.apply.table import Table
from thiele.formats.tables.cells import folded
from thiele.formats.tables.numbers import amount

SITE_FACTS = {
    "capacity": words.CAPACITY,
    "cost": words.any_of(words.OPENING_COST.pattern, words.PRICE.pattern),
    "existing": words.EXISTING,
}
"""The role of each fact about a site, with the titles that its column may have."""


def site_fact(role: str, mark: str, cell: str, place: str) -> Number | bool | None:
    if not cell:
        return None
    if role != "existing":
        return parse_non_negative(amount(cell, mark, place), place)
    if (answer := words.MARKS.get(folded(cell))) not in ("yes", "no"):
        raise InvalidInput.at(place, f"{quoted(cell)} is neither yes nor no")
    return answer == "yes"


def with_site_facts(table: Table, election: Election, rows: Indexes, sites: Indexes) -> Election:
    """The election with its sites' facts. Row `rows[n]` describes the candidate at position `sites[n]`."""
    facts: dict[int, dict[str, Number | bool]] = {}
    for role in SITE_FACTS:
        if (column := table.the(role)) is None:
            continue
        column = column.take(rows)
        values = table.converted(column, partial(site_fact, role, table.mark))
        for site, code in set(zip(sites.tolist(), column.codes.tolist(), strict=True)):
            if (value := values[code]) is not None and facts.setdefault(site, {}).setdefault(
                role, value
            ) != value:
                raise InvalidInput(
                    f"{quoted(column.label)}: {quoted(election.ids[site])} has two different values"
                )
    if any(own.get("existing") for own in facts.values()):
        table.notices.for_all(
            "existing-sites",
            "The existing sites are part of every choice, unless a run excludes them.",
            level="note",
        )
    candidates = (
        each.with_facts(facts.get(at, {}), each.id) for at, each in enumerate(election.candidates)
    )
    return replace(election, candidates=tuple(candidates)) if facts else election
