"""The returning officer's table of a transferable count: the transfers and totals at each stage."""

from collections.abc import Callable, Iterator
from decimal import Decimal
from functools import partial
from typing import NamedTuple

from thiele.wording.run import Json, Run

_DECIMALS = 5
"""The Scottish rules count to five decimals, and their official reports print all five."""


class Entry(NamedTuple):
    transfer: Decimal | None
    """What was gained or lost since the stage before. None if nothing was."""
    total: Decimal | None
    """None for a candidate who is out."""
    mark: str = ""


class Line(NamedTuple):
    title: str
    entries: list[Entry]
    id: str | None = None
    """None for the lines under the candidates."""


class Stages:
    """Stages are numbered from 1, and a `range` of such numbers selects a part of the table."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._stages = [each for each in run.rounds if "quota" in each]
        self.numbers = range(1, len(self._stages) + 1)
        # Weights can be tiny, and the quota must still show a few digits.
        self._decimals = max(_DECIMALS, 3 - _decimal(self._stages[0]["quota"]).adjusted())

    def round(self, number: int) -> Json:
        return self._stages[number - 1]

    def action(self, number: int) -> tuple[str, str]:
        """What was done at this stage, and the name of the candidate whose votes moved, if just one's did."""
        stage, names = self.round(number), self._run.names
        if stage.get("transferred") is not None:
            return "Surplus of", names[stage["transferred"]]
        if stage["out"]:
            return "Exclusion of", names[stage["out"][0]]
        return "First preferences" if number == 1 else "Transfer of surpluses", ""

    def title(self, number: int) -> str:
        return f"Stage {number}: {' '.join(self.action(number)).rstrip()}"

    def standing_before(self, number: int) -> Json:
        """The votes of the candidates who were not yet out when this stage began."""
        votes: Json = self.round(max(number - 1, 1))["votes"]
        return votes

    def lines(self, numbers: range) -> Iterator[Line]:
        """A line for each candidate who is still in at the first of these stages, and then the sums."""
        first_preferences = self._run.votes
        for id_ in sorted(
            self.standing_before(numbers[0]), key=lambda id_: -first_preferences[id_]
        ):
            entries = self._entries(numbers, partial(_votes_of, id_))
            marked = [
                entry._replace(mark=mark) if (mark := self._mark(id_, number)) else entry
                for number, entry in zip(numbers, entries, strict=True)
            ]
            yield Line(self._run.names[id_], marked, id_)
        if "lost_to_fractions" in self._stages[0]:
            yield Line("Non-transferable", self._entries(numbers, _exhausted))
            yield Line("Loss to fractions", self._entries(numbers, _lost_to_fractions))
        else:
            # Earlier releases stored only the sum of the two.
            yield Line("Non-transferable or lost to fractions", self._entries(numbers, _exhausted))
        yield Line("Total", [Entry(None, _total(self.round(number))) for number in numbers])
        yield Line("Quota", [Entry(None, _decimal(self.round(each)["quota"])) for each in numbers])

    def _entries(self, numbers: range, amount: Callable[[Json], Decimal | None]) -> list[Entry]:
        before, entries = amount(self.round(max(numbers[0] - 1, 1))), []
        for number in numbers:
            total = amount(self.round(number))
            entries.append(Entry(Decimal((total or 0) - (before or 0)) or None, total))
            before = total
        return entries

    def _mark(self, id_: str, number: int) -> str:
        stage = self.round(number)
        # Those who just fill the seats are elected in a last round that is no stage.
        if id_ in stage["elected"] or (
            number == self.numbers[-1] and id_ in self._run.rounds[-1]["elected"]
        ):
            return "Elected"
        return "Excluded" if id_ in stage["out"] else ""

    def worded(self, amount: Decimal | None, *, is_transfer: bool = False) -> str:
        return "" if amount is None else f"{amount:{'+' * is_transfer},.{self._decimals}f}"


def _decimal(number: float) -> Decimal:
    """The shortest decimal that gives this float, so that differences have no stray digits."""
    return Decimal(repr(number))


def _votes_of(id_: str, stage: Json) -> Decimal | None:
    votes = stage["votes"].get(id_)
    return None if votes is None else _decimal(votes)


def _lost_to_fractions(stage: Json) -> Decimal:
    return _decimal(stage.get("lost_to_fractions", 0))


def _exhausted(stage: Json) -> Decimal:
    return _decimal(stage["not_transferable"]) - _lost_to_fractions(stage)


def _total(stage: Json) -> Decimal:
    return sum(map(_decimal, stage["votes"].values()), _decimal(stage["not_transferable"]))
