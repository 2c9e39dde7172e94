"""A finished run, with all the facts from which its table of candidates is worded."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

from thiele.base.languages import gettext as _
from thiele.base.languages import ngettext
from thiele.base.numbers import Number
from thiele.election.kinds import KINDS, BallotKind
from thiele.request.rules import Rule
from thiele.wording.figures import money

Json = Mapping[str, Any]


class Purse(NamedTuple):
    """What one candidate's supporters had between them, under Equal Shares."""

    start: Fraction
    paid_for: Sequence[tuple[str, float]] = ()
    """For a loser, the ids of the winners on which its supporters spent most, each with the amount."""


def distinct_names(election: Json) -> dict[str, str]:
    """The candidates' names, by id. A name that several share gets the id added, to tell them apart."""
    names = {each["id"]: each["name"] for each in election["candidates"]}
    uses = Counter(names.values())
    return {id_: name if uses[name] == 1 else f"{name} ({id_})" for id_, name in names.items()}


def currency(election: Json) -> str | None:
    """The unit of the candidates' costs. None for sites, where the unit is one of distance or time."""
    return election.get("unit") if KINDS[election["kind"]].has_votes else None


@dataclass(frozen=True, eq=False)
class Run:
    """A finished run. `terms`, `result` and `election` are the API's JSON, of this or an earlier release."""

    terms: Json
    result: Json
    election: Json
    votes: Mapping[str, Number] = field(default_factory=dict)
    """Each candidate's approvals, points, scores or first preferences. Sites have none."""
    has_weights: bool = False
    """Whether some voter's weight is not 1."""
    purses: Mapping[str, Purse] = field(default_factory=dict)
    service: Json | None = None
    """For sites, the summary of who is served where."""

    @cached_property
    def rule(self) -> Rule:
        return Rule.parse(self.terms["rule"])

    @property
    def kind(self) -> BallotKind:
        return KINDS[self.election["kind"]]

    @property
    def has_approvals(self) -> bool:
        return bool(self.election["kind"] == "approval")

    @cached_property
    def names(self) -> dict[str, str]:
        return distinct_names(self.election)

    @cached_property
    def candidates(self) -> dict[str, Json]:
        return {each["id"]: each for each in self.election["candidates"]}

    @cached_property
    def winners(self) -> frozenset[str]:
        return frozenset(self.result["members"])

    @cached_property
    def included(self) -> frozenset[str]:
        return frozenset(self.terms.get("include", ()))

    @cached_property
    def excluded(self) -> frozenset[str]:
        return frozenset(self.terms.get("exclude", ()))

    @property
    def rounds(self) -> Sequence[Json]:
        return self.result.get("rounds") or ()

    @cached_property
    def budget(self) -> Fraction | None:
        budget = self.terms.get("budget")
        return None if budget is None else Fraction(budget)

    @property
    def most_seats(self) -> int:
        size = self.terms["size"]
        if isinstance(size, Mapping):
            return int(size["max"])
        return len(self.candidates) if size == "fewest" else int(size)

    @property
    def funds_projects(self) -> bool:
        return self.budget is not None and self.kind.has_votes

    @property
    def noun(self) -> str:
        """What one of the candidates is called in English. Other languages need whole messages."""
        if self.kind.is_about_sites:
            return "site"
        return "project" if self.funds_projects else "candidate"

    @property
    def counts_points(self) -> bool:
        """Whether `votes` holds points, as opposed to votes."""
        return not (self.has_approvals or self.rule.family.follows_ranks)

    def cost(self, id_: str) -> Fraction:
        return Fraction(self.candidates[id_].get("cost", 0))

    def price(self, id_: str) -> Fraction:
        """What a count pays for a candidate: its cost under a budget, and otherwise one seat."""
        return Fraction(1) if self.budget is None else self.cost(id_)

    def money(self, amount: Number | float | str) -> str:
        return money(amount, currency(self.election))

    def means(self, amount: Number | float) -> str:
        """An amount that a count pays, in words: money under a budget, and otherwise seats."""
        if self.budget is not None:
            return self.money(amount)
        if amount < 1:
            return _("%(part)s of a seat", part=money(amount))
        return ngettext("%(num)s seat", "%(num)s seats", amount, num=money(amount))
