"""The lists of candidates and of voters that an organiser types, or pastes from a spreadsheet.

A line is one entry, and a tab or a | ends a cell. A comma does not, since names hold commas.
"""

import csv
import io
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple

from thiele.api.voting.invitations import parse_voters
from thiele.base.effort import PYTHON_STEP, expect
from thiele.base.errors import InvalidInput, quoted
from thiele.base.notices import Notice
from thiele.base.numbers import Number, json_number, parse_non_negative
from thiele.formats.tables import numbers
from thiele.formats.typed_numbers import plain
from thiele.store.invitations import Voter


class Candidates(NamedTuple):
    documents: list[dict[str, Any]]
    """The candidates as in an election's JSON. Each name is its id, so that the certificate can be read."""
    currency: str | None = None
    notices: tuple[Notice, ...] = ()


def candidates(text: object, *, have_costs: bool) -> Candidates:
    """Each line has a name, then a cost if candidates have costs, then a description."""
    rows = _rows(text, "candidates")
    _refuse_repeats({line: cells[0] for line, cells in rows.items()}, "candidates")
    described_from = 2 if have_costs else 1
    documents = {
        line: {"id": cells[0], "description": " ".join(filter(None, cells[described_from:]))}
        for line, cells in rows.items()
    }
    if not have_costs:
        return Candidates(list(documents.values()))
    for line, cells in rows.items():
        if not any(cells[1:2]):
            raise InvalidInput(f"line {line}: {quoted(cells[0])} has no cost. Put it after a |.")
    costs, notices = _costs({line: cells[1] for line, cells in rows.items()})
    return Candidates(
        [each | {"cost": json_number(costs[line])} for line, each in documents.items()],
        numbers.units_of(cells[1] for cells in rows.values()).get("money"),
        notices,
    )


def _costs(cells: Mapping[int, str]) -> tuple[dict[int, Number], tuple[Notice, ...]]:
    """As in a table of projects, 12.000 and 12,000 are thousands unless another line says otherwise."""
    (mark, unsure), notices = numbers.evidence(cells.values()), []
    if mark is None and unsure:
        if (mark := numbers.mark_of_thousands(unsure)) is None:
            raise InvalidInput("the costs mix 1,000 and 1.000; write them like 1000")
        text = f"A cost such as 12{numbers.other_mark(mark)}000 was read as twelve thousand."
        notices.append(Notice.for_all("thousands", text))
    costs = {}
    for line, cell in cells.items():
        place = f"line {line}, the cost"
        # Beside 99.50, a file's 1.500 is one and a half. A person may well type both and mean 1500.
        if any(mark in each for each in numbers.evidence([cell]).unsure if mark):
            plain(cell, place)
        costs[line] = parse_non_negative(numbers.number(cell, mark or ".", place), place)
    return costs, tuple(notices)


def invited(form: Mapping[str, Any]) -> list[Voter]:
    """The voters, from the fields `voters`, `have_weights` and `count`."""
    if "count" not in form:
        voters = _voters(form.get("voters"), have_weights=form.get("have_weights") is True)
        return parse_voters({"voters": voters})
    if "voters" in form:
        raise InvalidInput("either list the voters or give their number, not both")
    return parse_voters({"count": plain(form["count"], "the number of links")})


def _voters(text: object, *, have_weights: bool) -> list[dict[str, Any]]:
    """A last column of numbers may be anything, so it is not guessed."""
    labels, weights = {}, {}
    for line, cells in _rows(text, "voters").items():
        if have_weights:
            if len(cells) < 2:
                raise InvalidInput.at(
                    "voters", f"line {line}: it has no weight. Put that after a |.", joint=", "
                )
            weight, place = cells.pop(), f"voters, line {line}, the weight"
            weights[line] = parse_non_negative(plain(weight, place), place)
        labels[line] = " ".join(filter(None, cells))
    _refuse_repeats(labels, "voters")
    return [
        {"label": label, "weight": json_number(weights.get(line, 1))}
        for line, label in labels.items()
    ]


def _rows(text: object, place: str) -> dict[int, list[str]]:
    """The cells of each line that has any, by the line's number."""
    if not isinstance(text, str) or not text.strip():
        raise InvalidInput.at(place, "list them, one on each line")
    expect(PYTHON_STEP * len(text))
    found = {}
    for line, row in enumerate(_split(text), 1):
        cells = [" ".join(cell.split()) for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        if cells and not cells[0]:
            raise InvalidInput.at(place, f"line {line}: it starts with no name", joint=", ")
        if cells:
            found[line] = cells
    if not found:
        raise InvalidInput.at(place, "list them, one on each line")
    return found


def _split(text: str) -> list[list[str]]:
    rows = [line.split("\t") for line in io.StringIO(text, newline=None)]
    if "\t" in text:
        # From a spreadsheet, which quotes a cell that holds a line break.
        with suppress(csv.Error):
            rows = list(csv.reader(io.StringIO(text, newline=None), delimiter="\t", strict=True))
    return [row if len(row) > 1 else "".join(row).split("|") for row in rows]


def _refuse_repeats(names: dict[int, str], place: str) -> None:
    first_at: dict[str, int] = {}
    for line, name in names.items():
        if (earlier := first_at.setdefault(name.casefold(), line)) != line:
            raise InvalidInput.at(
                place,
                f"{quoted(name)} is on both line {earlier} and line {line}. If they are "
                "not the same, add something that tells them apart.",
            )
