"""Finding the candidate or the client that a cell of a second table names."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple

from thiele.election.model import Election
from thiele.formats.tables.cells import folded
from thiele.formats.tables.numbers import is_quantity

Part = Literal["projects", "sites", "clients"]
PARTS: tuple[Part, ...] = ("projects", "sites", "clients")

_NUMBERING = ("json", "pmed", "cap", "tsplib")
"""The formats that define a number for each row, on which a second file can be joined."""
_WHOLE_NUMBER = re.compile(r"0*(\d+?)(?:\.0+)?")
_WITH_A_PRICE = re.compile(r"(.+?)(?: \(([^()]+)\)| [-–] (.+)|: (.+))")


def _in_any_number_form(label: str) -> str:
    """A key under which 01001, 1001 and 1001.0 are equal.

    A spreadsheet drops the 0 from 01001, and a data frame adds .0 to it.
    """
    return found[1] if (found := _WHOLE_NUMBER.fullmatch(label)) else folded(label)


def _without_a_price(label: str) -> str:
    """A key without any price: a ballot may offer "Park ($12,000)" for the project "Park"."""
    found = _WITH_A_PRICE.fullmatch(label)
    has_price = found is not None and is_quantity(found[2] or found[3] or found[4])
    return folded(found[1] if found and has_price else label)


class Labels:
    """The ids and names by which an election knows its candidates, or its clients."""

    def __init__(self, ids: Sequence[str], names: Sequence[str] = ()) -> None:
        self.ids = ids
        self._lookups = [
            (form, _unambiguous(texts, form))
            for form in (str, folded, _in_any_number_form, _without_a_price)
            for texts in (ids, names)
        ]

    def position(self, cell: str) -> int | None:
        """The position of the candidate or client that the cell names, or None.

        An exact match is tried first, and then ever looser forms. A form counts only if it matches exactly
        one label.
        """
        found = (lookup.get(form(cell)) for form, lookup in self._lookups if cell and lookup)
        return next((each for each in found if each is not None), None)


def _unambiguous(texts: Sequence[str], form: Callable[[str], str]) -> dict[str, int]:
    positions = defaultdict(list)
    for position, text in enumerate(texts):
        positions[form(text)].append(position)
    return {key: found[0] for key, found in positions.items() if len(found) == 1}


class Subject(NamedTuple):
    """What the rows of a second table are about."""

    part: Part
    labels: Labels | None
    """None if the rows are themselves the candidates, as in a file of sites or a pasted list."""
    is_unlabelled: bool = False
    """Whether the first file has no labels for these clients or sites, so that only their order is known."""
    shares_its_mark: bool = False
    """Whether the option `decimal_mark` was given for the first file, and may not suit this table."""

    @property
    def are_the_sites(self) -> bool:
        return self.part == "sites" and self.labels is None

    @classmethod
    def of(cls, part: Part, election: Election, file_format: str | None) -> "Subject":
        if part != "clients":
            labels = Labels(election.ids, [each.name for each in election.candidates])
            return cls(part, labels, is_unlabelled=file_format == "router")
        names = list(map(election.voter_name, range(len(election.counts))))
        is_unlabelled = election.voters is None and file_format not in _NUMBERING
        return cls(part, Labels(names), is_unlabelled)
