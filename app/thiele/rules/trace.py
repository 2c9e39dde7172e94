"""What a count answers: who was elected or put out in each round and why, or only who won."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, Literal, NamedTuple

from thiele.base.languages import translatable
from thiele.base.notices import Notice
from thiele.base.numbers import Number
from thiele.rules.contest import Contest

Criterion = tuple[str, Callable[[int], Any]]
"""A way to break a tie: its name, and a function that gives a candidate's merit. More merit is better."""


class Outcome(NamedTuple):
    """A rule's committee in a comparison. `members` is None if time ran out before it had one."""

    members: list[int] | None
    basis: Literal["certificate", "exact", "solver", "unfinished"]
    note: str | None = None


class Tie(NamedTuple):
    picked: int
    among: list[int]
    by: str
    left_to_priority: list[int]
    """The candidates whom no other criterion told apart. It is empty if a criterion settled the tie."""


@dataclass(eq=False)
class Round:
    reason: str
    elected: list[int] = field(default_factory=list)
    out: list[int] = field(default_factory=list)
    votes: dict[int, float] = field(default_factory=dict)
    """The votes are rounded for showing, and no decision rests on them."""
    tie: Tie | None = None
    transferred: int | None = None
    """In STV, the elected candidate whose surplus moved."""
    left: dict[int, Fraction] = field(default_factory=dict)
    """In Equal Shares, the money that each loser's supporters had left."""
    figures: dict[str, Fraction] = field(default_factory=dict)


class Trace:
    """The rounds of a count so far. The included candidates are elected in a first round of their own."""

    def __init__(self, contest: Contest) -> None:
        self.contest = contest
        self.rounds: list[Round] = []
        self.members: list[int] = []
        """The elected, in the order of their election."""
        self.spent = 0
        self.endowment: Number | None = None
        """The endowment at which add1 ended, or None if the count does not use add1."""
        self.uncorrected: Callable[[], Trace] | None = None
        """Counts again as certificate format 2 defines the rule, if that definition differs here."""
        self.notices: list[Notice] = []
        if contest.included:
            self.add(Round(translatable("Included whatever the votes."), list(contest.included)))

    @property
    def money_left(self) -> int:
        return self.contest.budget - self.spent

    def running(self) -> list[int]:
        """The standing candidates who are not yet elected, in the order of priority."""
        elected = set(self.members)
        return [each for each in self.contest.standing if each not in elected]

    def add(self, round_: Round) -> None:
        self.contest.deadline.check()
        self.rounds.append(round_)
        self.members += round_.elected
        self.spent += sum(self.contest.costs[each] for each in round_.elected)


def pick(
    candidates: Sequence[int], merit: Callable[[int], Any], *criteria: Criterion
) -> tuple[int, Tie | None]:
    """The candidate of most merit. A tie goes by each criterion in turn, and then to the first given."""
    among = left = _best(candidates, merit)
    for name, criterion in criteria:
        if len(left) > 1 and len(left := _best(left, criterion)) == 1:
            return left[0], Tie(left[0], among, name, [])
    return left[0], Tie(left[0], among, "priority", left) if len(left) > 1 else None


def _best(candidates: Sequence[int], merit: Callable[[int], Any]) -> list[int]:
    merits = list(map(merit, candidates))
    highest = max(merits)
    return [each for each, own in zip(candidates, merits, strict=True) if own == highest]
