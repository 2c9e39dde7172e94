"""The lists that an organiser types, or pastes from a spreadsheet.

A line is one entry, and a tab or a | ends a cell. A comma does not, since names hold commas.
"""

import csv
import io
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain, repeat
from typing import Any, NamedTuple

from thiele.base.effort import PYTHON_STEP, expect
from thiele.base.errors import Ambiguous, InvalidInput, quoted
from thiele.base.notices import Notice
from thiele.base.numbers import as_decimal, json_number
from thiele.formats.reading import ReadOptions
from thiele.formats.tables import numbers, words
from thiele.formats.tables.apply.facts import project_costs
from thiele.formats.tables.apply.table import Table
from thiele.formats.tables.cells import title_words
from thiele.formats.tables.labels import Subject
from thiele.formats.tables.layout import Layout, Span
from thiele.formats.tables.reader import FactsReader
from thiele.formats.tables.sheet import typed_sheet
from thiele.formats.typed_numbers import plain

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b"))
"""A table for `str.translate` that drops byte order marks and zero-width spaces.

These characters come along when text is copied, and would spoil a heading or an address.
"""


class Candidates(NamedTuple):
    documents: list[dict[str, Any]]
    """The candidates as in an election's JSON. Each id is the name, so that people can read certificates."""
    currency: str | None = None
    notices: tuple[Notice, ...] = ()


def candidates(text: object, *, have_costs: bool) -> Candidates:
    """Read a list in which each line has a name, then a cost if `have_costs`, then a description."""
    rows = cells_by_line(text, "candidates")
    for line, cells in rows.items():
        if not cells[0]:
            raise InvalidInput.at("candidates", f"line {line}: it starts with no name", joint=", ")
    if have_costs:
        return _projects(_table_of_projects(rows))
    refuse_repeats(((line, cells[0]) for line, cells in rows.items()), "candidates")
    return Candidates([_document(cells[0], cells[1:]) for cells in rows.values()])


def _document(name: str, description: list[str]) -> dict[str, Any]:
    return {"id": name, "description": " ".join(filter(None, description))}


def _table_of_projects(rows: dict[int, list[str]]) -> Table:
    """Read a list of projects as a table.

    With a header, the list is read like a file of projects. Without one, each line starts with a name and a
    cost.
    """
    sheet, first = typed_sheet(rows.items()), next(iter(rows.values()))
    has_header = len(rows) > 1 and len(first) > 1 and not re.search(r"\d", first[1])
    has_header &= any(words.PRICE.fullmatch(title_words(cell)) for cell in first[1:])
    options = ReadOptions.of(header=True) if has_header else ReadOptions()
    reader = FactsReader(sheet, options, Subject("projects", labels=None))
    if not has_header:
        for line, cells in rows.items():
            if not any(cells[1:2]):
                raise InvalidInput(
                    f"line {line}: {quoted(cells[0])} has no cost. Put it after a |."
                )
        roles = zip(sheet.numbers, chain(("voter", "cost"), repeat("fact")), strict=False)
        fields = tuple(Span(number, number, role) for number, role in roles)
        reader.start_from(Layout((Span(1, max(rows), "ballot"),), fields))
    try:
        return reader.table()
    except Ambiguous as question:
        # This form has no options, so the list itself must settle the question.
        remedy = "Keep one column of costs, and write them like 1000 or 99.50."
        raise InvalidInput.at("candidates", f"{question.cause}. {remedy}") from None


def _projects(table: Table) -> Candidates:
    costs = table.needed("cost")
    names = table.shown[0]
    # Under a header, a column of ids may stand before the names.
    if (titled := table.the("label") or table.the("voter")) and titled.is_titled(
        words.PROJECT_NAME
    ):
        names = titled
    lines = table.lines.tolist()
    refuse_repeats(zip(lines, names.cells, strict=True), "candidates")
    for line, name, cell in zip(lines, names.cells, costs.cells, strict=True):
        if not name:
            raise InvalidInput.at("candidates", f"line {line}: it has no name", joint=", ")
        # In a file that also has 99.50, the cost 1.500 is one and a half. A person may well type both and
        # mean 1500, so `plain` is called to refuse the doubtful number.
        if any(table.mark in each for each in numbers.evidence([cell]).unsure):
            plain(cell, f"line {line}, the cost")
    others = [each for each in table.shown if each.number > names.number and each is not costs]
    if table.headers:
        others = [each for each in others if not each.holds_values]
    documents = [
        _document(name, [each.cell(row) for each in others]) | {"cost": json_number(cost)}
        for row, (name, cost) in enumerate(zip(names.cells, project_costs(table), strict=True))
    ]
    for line in table.sheet.lines[table.rows_with("budget")].tolist():
        table.notices.for_all(
            "rows-skipped", f"Line {line} was skipped as the budget.", role="budget"
        )
    # A notice's full text names reading options, which this form lacks, so its public text is used.
    notices = tuple(replace(each, text=each.public or each.text) for each in table.notices)
    return Candidates(documents, numbers.units_of(costs.texts).get("money"), notices)


def as_typed(listed: Sequence[Mapping[str, Any]], unit: str | None, *, have_costs: bool) -> str:
    """The text that `candidates` takes, for a draft's candidates."""
    rows = []
    for each in listed:
        cost = [f"{beyond_doubt(each['cost'])} {unit or ''}".strip()] if have_costs else []
        rows.append([each["name"], *cost, each.get("description", "")])
    return as_lines(rows)


def beyond_doubt(number: int | str) -> str:
    """A number as text. Exactly three decimals could be taken for thousands, so a zero is added."""
    return re.sub(r"(\.\d{3})$", r"\g<1>0", str(as_decimal(number)))


def as_lines(rows: Sequence[Sequence[str]]) -> str:
    """The text that `cells_by_line` takes."""
    rows = [[" ".join(cell.split()) for cell in row] for row in rows]
    if not any("|" in cell for row in rows for cell in row):
        return "\n".join(" | ".join(row).rstrip("| ") for row in rows)
    text = io.StringIO()
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(rows)
    return text.getvalue()


def cells_by_line(text: object, place: str) -> dict[int, list[str]]:
    """The cells of each line that has any, by the line's number."""
    if not isinstance(text, str) or not text.strip():
        raise InvalidInput.at(place, "list them, one on each line")
    expect(PYTHON_STEP * len(text))
    found = {}
    for line, row in enumerate(_split(text.translate(_INVISIBLE)), 1):
        cells = [" ".join(cell.split()) for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            found[line] = cells
    if not found:
        raise InvalidInput.at(place, "list them, one on each line")
    return found


def _split(text: str) -> list[list[str]]:
    rows = [line.split("\t") for line in io.StringIO(text, newline=None)]
    if "\t" in text:
        # Text with tabs comes from a spreadsheet, which quotes a cell that holds a line break.
        with suppress(csv.Error):
            rows = list(csv.reader(io.StringIO(text, newline=None), delimiter="\t", strict=True))
    return [row if len(row) > 1 else "".join(row).split("|") for row in rows]


def refuse_repeats(names: Iterable[tuple[int, str]], place: str) -> None:
    """Raise if two names are equal but for case. `names` holds pairs of a line number and a name."""
    first_at: dict[str, int] = {}
    for line, name in names:
        if (earlier := first_at.get(name.casefold())) is not None:
            raise InvalidInput.at(
                place,
                f"{quoted(name)} is on both line {earlier} and line {line}. If they are "
                "not the same, add something that tells them apart.",
            )
        first_at[name.casefold()] = line
