"""The search that the two minimax rules share.

The search asks CP-SAT for a better committee until there is none, and then for an equally good committee
that comes earlier. Each answer is valued exactly, and an answer that falls short gives further conditions.
So only the solver's "there is none" is taken on trust.
"""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import chain
from typing import NamedTuple, Protocol

from thiele.base.deadline import OutOfTime
from thiele.rules.contest import Contest
from thiele.rules.trace import Outcome

_ON_TRUST = "That no committee does better rests on the word of OR-Tools' solver."

_BITS = 40
"""The most bits in a number of a knapsack condition. CP-SAT needs every sum to fit in 64 bits, and a
condition can have millions of terms."""

Value = tuple[Fraction, ...]
"""Figures in ascending order. More is better, and each figure breaks the ties of those before it."""


class AtLeast(NamedTuple):
    """A condition on a committee: the factors of the variables that are 1 add up to `least` or more.

    Variable c is 1 if candidate c is elected. A rule may use higher numbers for its own variables.
    """

    variables: list[int]
    factors: list[int]
    least: int


def at_least(count: int, variables: list[int]) -> AtLeast:
    return AtLeast(variables, [1] * len(variables), count)


def at_most(count: int, variables: list[int]) -> AtLeast:
    return AtLeast(variables, [-1] * len(variables), -count)


def knapsack(sizes: dict[int, int], room: int) -> AtLeast:
    """The condition that the sizes of the variables that are 1 add up to at most `room`.

    Huge numbers lose their low bits. That may let more committees through, but shuts none out.
    """
    shift = max(max([abs(room), *sizes.values()]).bit_length() - _BITS, 0)
    return AtLeast(list(sizes), [-(size >> shift) for size in sizes.values()], -(room >> shift))


def earlier_than(members: list[int]) -> Iterator[AtLeast]:
    """The conditions for a committee to come before `members` in dictionary order.

    Some member is dropped, and each dropped member comes after some newcomer.
    """
    yield at_most(len(members) - 1, members)
    inside = set(members)
    for member in members:
        yield at_least(1, [member, *(each for each in range(member) if each not in inside)])


class Goal(Protocol):
    """What a minimax rule tells the shared search."""

    def value(self, members: list[int]) -> Value:
        """The committee's exact value. From now on, `conditions` shuts it out of any higher target."""

    def above(self, figure: Fraction) -> Fraction:
        """A higher figure, such that no committee has a figure between the two."""

    def conditions(self, target: Value) -> Iterator[AtLeast]:
        """Conditions that a committee meets if each of its figures reaches the target's in that place."""

    def first_tries(self) -> Iterator[list[int]]:
        """Committees to start from, the quickest first."""

    def describe(self, figure: Fraction) -> str:
        """A sentence for people about a value's first figure."""


def minimax(contest: Contest, goal: Goal) -> Outcome:
    """Of the best committees, the first in dictionary order."""
    best: list[int] | None = None
    value: Value = ()
    settled = 0  # No committee improves on so many of the leading figures.
    try:
        for members in map(sorted, goal.first_tries()):
            if (own := goal.value(members)) > value:
                best, value = members, own
        while settled < len(value):
            # To improve on any of several equal figures is to improve on the last of them.
            place = bisect_right(value, value[settled]) - 1 if settled else 0
            target = value[:place] + (goal.above(value[place]),) * (len(value) - place)
            if found := _reach(contest, goal, target):
                best, value = found
            else:
                settled = place + 1
        while found := _reach(contest, goal, value, before=best):
            best, value = found
    except OutOfTime:
        if best is None:
            raise
        return _cut_short(best, goal.describe(value[0]), settled, len(value))
    return Outcome(best, "solver", f"{goal.describe(value[0])} {_ON_TRUST}")


def _cut_short(best: list[int], described: str, settled: int, figures: int) -> Outcome:
    if settled == figures:
        ties = "Time ran out before ties were settled, so an earlier committee may do as well."
        return Outcome(best, "solver", f"{described} {_ON_TRUST} {ties}")
    doubt = "Time ran out. This is the best committee found, and a better one may exist."
    proved = " The solver says that no committee improves on that figure." if settled else ""
    return Outcome(best, "unfinished", f"{doubt} {described}{proved}")


def _reach(
    contest: Contest, goal: Goal, target: Value, before: list[int] | None = None
) -> tuple[list[int], Value] | None:
    """A committee whose value is `target` or more, with that value."""
    while True:
        conditions = chain(goal.conditions(target), earlier_than(before) if before else ())
        members = find_committee(contest, conditions, earliest=before is not None)
        if members is None:
            return None
        if (value := goal.value(members)) >= target:
            return members, value


def find_committee(
    contest: Contest, conditions: Iterable[AtLeast], *, earliest: bool = False
) -> list[int] | None:
    """A committee that meets the conditions, or None if CP-SAT says that there is none.

    With `earliest`, the solver tries early candidates first.
    """
    # OR-Tools loads only in a process that really solves.
    from thiele.base.cp_sat import Program

    program = Program(contest.deadline)
    elected = [program.choice() for _ in range(contest.votes.count)]
    program.require(program.sum(elected) == contest.budget)
    variables = defaultdict(program.choice, enumerate(elected))
    for numbers, factors, least in conditions:
        program.require(program.sum([variables[each] for each in numbers], factors) >= least)
    # A rule asks many times over, and presolving would take longer than most of the searches.
    if not program.is_feasible(presolve=False, in_order=elected if earliest else ()):
        return None
    return list(program.chosen(dict(enumerate(elected))))
