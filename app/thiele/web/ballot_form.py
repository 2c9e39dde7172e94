"""The ballot as an HTML form: the order of its candidates, and what a voter filled in.

A candidate's field is named by its position in the election, wherever the shuffle puts it.
"""

import hashlib
from bisect import bisect
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from thiele.api.voting.motions import CHOICES
from thiele.base.languages import gettext as _
from thiele.base.languages import ngettext
from thiele.store.tables import new_token

_LONGEST_NUMBER = 6
"""The most digits of an entry. No election has a million candidates to rank."""
SEEN = "seen"
"""The name of the field that says how many amendments the voter's page showed."""


class Line(NamedTuple):
    field: str
    candidate: Mapping[str, Any]
    entry: str
    """What the voter entered in the field."""


class Fault(NamedTuple):
    field: str
    message: str


def _number(entry: str) -> int | None:
    return int(entry) if entry.isdecimal() and len(entry) <= _LONGEST_NUMBER else None


@dataclass(frozen=True)
class MotionForm:
    question: Mapping[str, Any]
    prefix: str
    """Goes before the name of each field."""
    entries: Mapping[str, str]

    @property
    def field(self) -> str:
        return f"{self.prefix}choice"

    @property
    def fields(self) -> list[str]:
        return [self.field]

    @property
    def choice(self) -> str | None:
        entry = self.entries.get(self.field)
        return entry if entry in CHOICES else None

    @property
    def filled(self) -> dict[str, str]:
        return {self.field: self.choice} if self.choice else {}

    @property
    def faults(self) -> list[Fault]:
        """A missing choice is a fault. It is no abstention, which would count towards the quorum."""
        return [] if self.choice else [Fault(self.field, _("Choose yes, no or abstain."))]

    def answer(self) -> dict[str, Any]:
        return {"choice": self.choice}


@dataclass(frozen=True)
class ElectionForm:
    question: Mapping[str, Any]
    prefix: str
    """Goes before the name of each field."""
    entries: Mapping[str, str]
    shuffle: str

    @cached_property
    def fields(self) -> list[str]:
        """The name of each candidate's field, withdrawn or not, in the election's order."""
        return [f"{self.prefix}c{at}" for at in range(len(self.question["candidates"]))]

    @cached_property
    def lines(self) -> list[Line]:
        """A line for each candidate who has not withdrawn, in this voter's shuffled order."""
        withdrawn = set((self.question["terms"] or {}).get("exclude", ()))
        everyone = [
            Line(field, candidate, self.entries.get(field, "").strip())
            for field, candidate in zip(self.fields, self.question["candidates"], strict=True)
        ]
        lines = [line for line in everyone if line.candidate["id"] not in withdrawn]
        if self.question["kind"] == "ranking":
            lines = _moved_up(lines, everyone)
        return sorted(
            lines, key=lambda line: hashlib.sha256(f"{self.shuffle}:{line.field}".encode()).digest()
        )

    @property
    def filled(self) -> dict[str, str]:
        return {line.field: line.entry for line in self.lines if line.entry}

    @cached_property
    def marked(self) -> list[Line]:
        """The lines with an entry, best first. Ranks and scores must already be known to be numbers."""
        lines = [line for line in self.lines if line.entry]
        if self.question["kind"] == "approval":
            return lines
        is_by_score = self.question["kind"] == "utility"
        return sorted(lines, key=lambda line: int(line.entry), reverse=is_by_score)

    @cached_property
    def faults(self) -> list[Fault]:
        return self._of_approvals() if self.question["kind"] == "approval" else self._of_numbers()

    def _of_approvals(self) -> list[Fault]:
        ticked = len(self.marked)
        least, most = self.question["min_approvals"] or 0, self.question["max_approvals"]
        if ticked < least:
            message = ngettext(
                "You made %(num)s choice. Make at least %(least)s.",
                "You made %(num)s choices. Make at least %(least)s.",
                ticked,
                least=least,
            )
        elif most is not None and ticked > most:
            message = ngettext(
                "You made %(num)s choice. Make at most %(most)s.",
                "You made %(num)s choices. Make at most %(most)s.",
                ticked,
                most=most,
            )
        else:
            return []
        return [Fault(self.lines[0].field, message)]

    def _of_numbers(self) -> list[Fault]:
        is_ranking = self.question["kind"] == "ranking"
        least, most = (1, len(self.lines)) if is_ranking else (0, self.question["max_score"])
        faults, holder_of = [], dict[int, str]()
        for field, candidate, entry in self.lines:
            if not entry:
                continue
            name, number = candidate["name"], _number(entry)
            if number is None or not least <= number <= most:
                message = _(
                    "%(name)s needs a whole number from %(least)s to %(most)s, or none.",
                    name=name,
                    least=least,
                    most=most,
                )
                faults.append(Fault(field, message))
            elif is_ranking and number in holder_of:
                message = _(
                    "%(one)s and %(other)s both have the number %(number)s. Use it once.",
                    one=holder_of[number],
                    other=name,
                    number=number,
                )
                faults.append(Fault(field, message))
            else:
                holder_of[number] = name
        # A wrong or repeated number may be meant for the gap, so a gap is reported only when there is no
        # other fault.
        return self._of_gaps() if is_ranking and not faults else faults

    def _of_gaps(self) -> list[Fault]:
        """The first skipped number in a ranking, as a fault.

        Only the order is stored, so accepting a gap would mean guessing what the voter meant.
        """
        for wanted, (field, candidate, entry) in enumerate(self.marked, 1):
            if int(entry) != wanted:
                message = _(
                    "%(name)s has the number %(number)s, but nobody has %(skipped)s. "
                    "Number your choices from 1, and skip no number.",
                    name=candidate["name"],
                    number=entry,
                    skipped=wanted,
                )
                return [Fault(field, message)]
        return []

    def answer(self) -> dict[str, Any]:
        """The marks as the API takes them."""
        ids = [line.candidate["id"] for line in self.marked]
        if self.question["kind"] == "utility":
            return {"scores": {line.candidate["id"]: int(line.entry) for line in self.marked}}
        return {"approves" if self.question["kind"] == "approval" else "ranking": ids}


def _moved_up(standing: list[Line], everyone: list[Line]) -> list[Line]:
    """Renumber the `standing` lines, so that a ranked candidate who then withdrew leaves no gap."""
    given, in_use = ({_number(line.entry) for line in lines} for lines in (everyone, standing))
    if not (freed := sorted(number for number in given - in_use if number)):
        return standing
    return [
        line._replace(entry=str(number - bisect(freed, number)))
        if (number := _number(line.entry))
        else line
        for line in standing
    ]


@dataclass(frozen=True)
class BallotForm:
    paper: Mapping[str, Any]
    shuffle: str
    """The seed of the candidates' order.

    The link's token cannot be the seed. The organiser could then derive the order, and recognise the ballot
    of a voter who ranked the candidates as they were listed.
    """
    entries: Mapping[str, str]

    @classmethod
    def blank(cls, paper: Mapping[str, Any]) -> "BallotForm":
        return cls(paper, new_token(), {})

    @cached_property
    def parts(self) -> list[MotionForm | ElectionForm]:
        """The form of each question.

        The first question's fields have no prefix. A page that an earlier release served names its fields
        that way, and posting such a page must not cast a blank ballot.
        """
        prefixes = (
            f"q{number}" if number else "" for number in range(len(self.paper["questions"]))
        )
        return [
            MotionForm(question, prefix, self.entries)
            if question["motion"]
            else ElectionForm(question, prefix, self.entries, self.shuffle)
            for question, prefix in zip(self.paper["questions"], prefixes, strict=True)
        ]

    @property
    def fields(self) -> list[str]:
        """The names of the fields that the cookie of marks keeps. No amendment changes this list."""
        return [SEEN, *(field for part in self.parts for field in part.fields)]

    @property
    def has_faults(self) -> bool:
        return any(part.faults for part in self.parts)

    @property
    def seen(self) -> int:
        """How many of the amendments had been made when the voter's page was loaded."""
        return _number(self.entries.get(SEEN, "")) or 0

    @property
    def is_out_of_date(self) -> bool:
        return self.seen < len(self.paper["amendments"])

    def answers(self) -> list[dict[str, Any]]:
        return [part.answer() for part in self.parts]
