"""The ballot as an HTML form: the order of its candidates, and what a voter filled in.

A candidate's field is named by its position in the election, wherever the shuffle puts it.
"""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from thiele.store.tables import new_token
from thiele.web.words import count

_LONGEST_NUMBER = 6
"""The most digits of an entry. No election has a million candidates to rank."""


class Line(NamedTuple):
    field: str
    candidate: Mapping[str, Any]
    entry: str
    """What the voter put there."""


class Fault(NamedTuple):
    field: str
    message: str


@dataclass(frozen=True)
class BallotForm:
    paper: Mapping[str, Any]
    shuffle: str
    """The seed of the order. It is not the link's token, or the organiser could derive the order,
    and find the ballot of a voter who went down the page."""
    entries: Mapping[str, str]

    @classmethod
    def blank(cls, paper: Mapping[str, Any]) -> "BallotForm":
        return cls(paper, new_token(), {})

    @cached_property
    def lines(self) -> list[Line]:
        """A line for each candidate who has not withdrawn."""
        withdrawn = set((self.paper["terms"] or {}).get("exclude", ()))
        lines = [
            Line(f"c{at}", candidate, self.entries.get(f"c{at}", "").strip())
            for at, candidate in enumerate(self.paper["candidates"])
            if candidate["id"] not in withdrawn
        ]
        return sorted(
            lines, key=lambda line: hashlib.sha256(f"{self.shuffle}:{line.field}".encode()).digest()
        )

    @property
    def highest(self) -> int:
        """The last rank, or the top score."""
        return int(self.paper["max_score"] or len(self.lines))

    @cached_property
    def marked(self) -> list[Line]:
        """Best first. Use it only when there are no faults, or the ballot is of approvals."""
        lines = [line for line in self.lines if line.entry]
        if self.paper["kind"] == "approval":
            return lines
        is_by_score = self.paper["kind"] == "utility"
        return sorted(lines, key=lambda line: int(line.entry), reverse=is_by_score)

    def faults(self) -> list[Fault]:
        return self._of_approvals() if self.paper["kind"] == "approval" else self._of_numbers()

    def _of_approvals(self) -> list[Fault]:
        ticked, first = len(self.marked), self.lines[0].field
        least, most = self.paper["min_approvals"] or 0, self.paper["max_approvals"]
        if ticked < least:
            return [Fault(first, f"You made {count(ticked, 'choice')}. Make at least {least}.")]
        if most is not None and ticked > most:
            return [Fault(first, f"You made {count(ticked, 'choice')}. Make at most {most}.")]
        return []

    def _of_numbers(self) -> list[Fault]:
        is_ranking = self.paper["kind"] == "ranking"
        allowed = range(1 if is_ranking else 0, self.highest + 1)
        faults, holder_of = [], dict[int, str]()
        for field, candidate, entry in self.lines:
            if not entry:
                continue
            name = candidate["name"]
            if not (entry.isdecimal() and len(entry) <= _LONGEST_NUMBER and int(entry) in allowed):
                wanted = f"a whole number from {allowed[0]} to {allowed[-1]}"
                faults.append(Fault(field, f"{name} needs {wanted}, or none."))
            elif is_ranking and int(entry) in holder_of:
                both = f"{holder_of[int(entry)]} and {name}"
                faults.append(Fault(field, f"{both} both have the number {entry}. Use it once."))
            else:
                holder_of[int(entry)] = name
        # A number that is wrong or used twice may be the missing one, so those are mended first.
        return self._of_gaps() if is_ranking and not faults else faults

    def _of_gaps(self) -> list[Fault]:
        """Only the order is stored, so closing a gap would decide for the voter what was meant."""
        for wanted, (field, candidate, entry) in enumerate(self.marked, 1):
            if int(entry) != wanted:
                skipped = f"{candidate['name']} has the number {entry}, but nobody has {wanted}."
                return [Fault(field, f"{skipped} Number your choices from 1, and skip no number.")]
        return []

    def marks(self) -> dict[str, Any]:
        """The marks as the API takes them."""
        ids = [line.candidate["id"] for line in self.marked]
        if self.paper["kind"] == "utility":
            return {"scores": {line.candidate["id"]: int(line.entry) for line in self.marked}}
        return {"approves" if self.paper["kind"] == "approval" else "ranking": ids}
