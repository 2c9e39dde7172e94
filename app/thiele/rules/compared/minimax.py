"""The search that the two minimax rules share.

It asks the solver for a better committee until there is none, and then for an equally good one that
comes earlier. Each answer is valued exactly, and one that falls short gives further conditions. So
only the solver's "there is none" is taken on trust.
"""

from collections.abc import Iterator
from fractions import Fraction
from itertools import chain
from typing import Protocol

from thiele.rules.compared.conditions import AtLeast, earlier_than
from thiele.rules.compared.outcome import Outcome, OutOfTime
from thiele.rules.contest import Contest

_ON_TRUST = "That no committee does better rests on the word of OR-Tools' solver."


class Goal(Protocol):
    def value(self, members: list[int]) -> Fraction:
        """More is better. From now on, `conditions` shuts this committee out of any higher target."""

    def above(self, value: Fraction) -> Fraction:
        """A higher value, such that no committee's lies between the two."""

    def conditions(self, target: Fraction) -> Iterator[AtLeast]:
        """Every committee whose value is `target` or more meets them."""

    def first_tries(self) -> Iterator[list[int]]:
        """Committees to start from, the quickest first."""

    def describe(self, value: Fraction) -> str:
        """A sentence for people."""


def minimax(contest: Contest, goal: Goal) -> Outcome:
    """Of the best committees, the first in dictionary order."""
    best, value, is_optimal = None, Fraction(0), False
    try:
        for members in map(sorted, goal.first_tries()):
            own = goal.value(members)
            if best is None or own > value:
                best, value = members, own
        assert best is not None
        while found := _reach(contest, goal, goal.above(value)):
            best, value = found
        is_optimal = True
        while found := _reach(contest, goal, value, before=best):
            best, value = found
    except OutOfTime:
        if best is None:
            raise
        if is_optimal:
            ties = "Time ran out before ties were settled, so an earlier committee may do as well."
            return Outcome(best, "solver", f"{goal.describe(value)} {_ON_TRUST} {ties}")
        doubt = "Time ran out. This is the best committee found, and a better one may exist."
        return Outcome(best, "unfinished", f"{doubt} {goal.describe(value)}")
    return Outcome(best, "solver", f"{goal.describe(value)} {_ON_TRUST}")


def _reach(
    contest: Contest, goal: Goal, target: Fraction, before: list[int] | None = None
) -> tuple[list[int], Fraction] | None:
    """A committee whose value is `target` or more, with that value."""
    # OR-Tools loads only in a process that really solves.
    from thiele.rules.compared.cp_sat import find_committee

    while True:
        conditions = chain(goal.conditions(target), earlier_than(before) if before else ())
        members = find_committee(contest, conditions, earliest=before is not None)
        if members is None:
            return None
        if (value := goal.value(members)) >= target:
            return members, value
