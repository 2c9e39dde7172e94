"""The returning officer's table of a transferable count: the transfers and totals at each stage."""

from collections.abc import Callable, Iterator
from decimal import Decimal
from functools import partial
from typing import Literal, NamedTuple

from thiele.base.languages import gettext as _
from thiele.base.languages import localised
from thiele.wording.run import Json, Run

_DECIMALS = 5
"""The Scottish rules count to five decimals, and their official reports print all five."""


class Entry(NamedTuple):
    transfer: Decimal | None
    """What was gained or lost since the stage before. None if nothing was."""
    total: Decimal | None
    """None for a candidate who is out."""
    mark: Literal["", "elected", "excluded"] = ""

    @property
    def mark_in_words(self) -> str:
        return self.mark and (_("Elected") if self.mark == "elected" else _("Excluded"))


class Line(NamedTuple):
    title: str
    entries: list[Entry]
    id: str | None = None
    """The candidate's id. None for the lines of sums under the candidates."""


class Stages:
    """The table of a count's stages. They are numbered from 1, and a `range` selects a part of them."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._stages = [each for each in run.rounds if "quota" in each]
        self.numbers = range(1, len(self._stages) + 1)
        # Weights can be tiny, and the quota must still show a few digits.
        self._decimals = max(_DECIMALS, 3 - _decimal(self._stages[0]["quota"]).adjusted())

    def round(self, number: int) -> Json:
        return self._stages[number - 1]

    def action(self, number: int, *, longest_name: int | None = None) -> str:
        """What was done at this stage."""

        def name(id_: str) -> str:
            whole = self._run.names[id_]
            return whole if whole[:longest_name] == whole else f"{whole[:longest_name]}…"

        stage = self.round(number)
        if stage.get("transferred") is not None:
            return _("Surplus of %(name)s", name=name(stage["transferred"]))
        if stage["out"]:
            return _("Exclusion of %(name)s", name=name(stage["out"][0]))
        return _("First preferences") if number == 1 else _("Transfer of surpluses")

    def title(self, number: int) -> str:
        """A stage's heading for the command and the CSV file, which are in English."""
        return f"Stage {number}: {self.action(number)}"

    @property
    def last_one_left(self) -> str | None:
        """The candidate who alone could still receive votes at the last stage, if there was just one.

        A stored ballot that ranks a candidate last of all equals one that leaves the candidate out. Only
        this candidate could have received votes through such a last place, and is elected either way.
        """
        elected_before = {id_ for each in self._stages[:-1] for id_ in each["elected"]}
        left = self._stages[-1]["votes"].keys() - elected_before
        return left.pop() if len(left) == 1 else None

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
            yield Line(_("Non-transferable"), self._entries(numbers, _exhausted))
            yield Line(_("Loss to fractions"), self._entries(numbers, _lost_to_fractions))
        else:
            # Earlier releases stored only the sum of the two.
            yield Line(
                _("Non-transferable or lost to fractions"), self._entries(numbers, _exhausted)
            )
        yield Line(_("Total"), [Entry(None, _total(self.round(number))) for number in numbers])
        yield Line(
            _("Quota"), [Entry(None, _decimal(self.round(each)["quota"])) for each in numbers]
        )

    def _entries(self, numbers: range, amount: Callable[[Json], Decimal | None]) -> list[Entry]:
        before, entries = amount(self.round(max(numbers[0] - 1, 1))), []
        for number in numbers:
            total = amount(self.round(number))
            entries.append(Entry(Decimal((total or 0) - (before or 0)) or None, total))
            before = total
        return entries

    def _mark(self, id_: str, number: int) -> Literal["", "elected", "excluded"]:
        stage = self.round(number)
        # When only as many candidates are left as seats, they are elected in a last round that is not a
        # stage. The last stage shows their marks.
        if id_ in stage["elected"] or (
            number == self.numbers[-1] and id_ in self._run.rounds[-1]["elected"]
        ):
            return "elected"
        return "excluded" if id_ in stage["out"] else ""

    def worded(self, amount: Decimal | None, *, is_transfer: bool = False) -> str:
        if amount is None:
            return ""
        return localised(f"{amount:{'+' * is_transfer},.{self._decimals}f}")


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
