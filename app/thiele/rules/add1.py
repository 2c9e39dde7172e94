"""Completing Equal Shares by raising each voter's endowment, one step of money at a time.

Faliszewski et al., "Participatory Budgeting: Data, Tools, and Analysis", IJCAI 2023.
"""

from collections.abc import Callable, Iterator
from fractions import Fraction
from itertools import count
from typing import NamedTuple

from thiele.base.effort import SMALL, expect
from thiele.rules.contest import Contest

_PAUSE = 3
"""After a range of endowments proved too wide, this many ranges go by before the width doubles again, since
an earlier try would likely fail too."""
_RANGES_PER_EXACT_COUNT = 1000
"""One turn in this many uses exact counts in place of a range. Projects that are all but tied can keep the
ranges narrow for millions of steps, which exact counts pass over at once. This many ranges take several times
as long as those counts, and few cities need them."""


class ExactCount(NamedTuple):
    members: list[int]
    decisions: object
    """Who could pay in full for each project that was priced, and which project won each round.

    While these stay the same, all money and prices are linear in the endowment. So if two counts
    made the same decisions, every count between them does too.
    """


class Ending(NamedTuple):
    steps: int
    """The last endowment, as a number of steps from 0."""
    first_exhaustive: tuple[int, set[int]] | None
    """The first outcome on the way that left no money for any further project, as (steps, members)."""


def ending_of_add1(
    contest: Contest,
    first: int,
    step: Fraction,
    count_exactly: Callable[[Fraction], ExactCount],
    *,
    stops_when_exhaustive: bool,
) -> Ending:
    """The last endowment before the outcome exceeds the budget, or the first that funds everything.

    The endowment starts at `first` steps. Each step gives `step` of the contest's money to each unit of
    weight.
    """
    exhaustive: tuple[int, set[int]] | None = None

    def is_passed(members: list[int]) -> bool:
        """Whether add1 goes past this outcome with nothing to note. It then goes past every subset too."""
        left, unfunded = _left_over(contest, members)
        if exhaustive is None:
            return any(cost <= left for cost in unfunded)
        return left >= 0 and bool(unfunded)

    for steps, members in _outcomes(contest, first, step, count_exactly, is_passed):
        left, unfunded = _left_over(contest, members)
        if left < 0:
            return Ending(steps - 1, exhaustive)
        if exhaustive is None and all(cost > left for cost in unfunded):
            exhaustive = steps, set(members)
        if not unfunded or (stops_when_exhaustive and exhaustive is not None):
            break
    return Ending(steps, exhaustive)


def _left_over(contest: Contest, members: list[int]) -> tuple[int, list[int]]:
    """The money that these members leave of the budget, and the costs of the other projects."""
    left = contest.budget - sum(contest.costs[each] for each in members)
    return left, [contest.costs[each] for each in set(contest.standing).difference(members)]


def _outcomes(
    contest: Contest,
    first: int,
    step: Fraction,
    count_exactly: Callable[[Fraction], ExactCount],
    is_passed: Callable[[list[int]], bool],
) -> Iterator[tuple[int, list[int]]]:
    """Rising numbers of steps, each with its outcome.

    At a step that is left out, the outcome is the last one listed or one for which `is_passed` holds.
    """
    # Bracketing needs numba, which only a solver process loads. So the work is declared as not small.
    expect(SMALL + 1)
    from thiele.rules.bracketing import Bracketing

    def count_at(steps: int) -> ExactCount:
        return count_exactly(steps * step)

    bracketing = Bracketing(contest)
    steps, stride, pause, previous = first, 1, 0, None
    for tried in count(1):
        contest.deadline.check()
        if tried % _RANGES_PER_EXACT_COUNT == 0:
            counted = count_at(steps)
            yield steps, counted.members
            steps = _last_alike(steps, counted, count_at) + 1
        elif bracketing.holds_throughout(steps * step, (steps + stride - 1) * step, is_passed):
            steps += stride
            stride, pause = (stride, pause - 1) if pause else (2 * stride, 0)
        elif stride > 1:
            stride, pause = stride // 2, _PAUSE
        elif (members := bracketing.outcome(steps * step)) is not None:
            yield steps, members
            steps += 1
        else:
            counted = count_at(steps)
            yield steps, counted.members
            # Tied projects, or numbers beyond 64 bits, can defeat the brackets for billions of steps.
            if counted == previous:
                steps = _last_alike(steps, counted, count_at)
            steps, previous = steps + 1, counted


def _last_alike(steps: int, counted: ExactCount, count_at: Callable[[int], ExactCount]) -> int:
    """The most steps at which the count makes the same decisions, found by doubling and halving."""
    stride = 1
    while count_at(steps + stride) == counted:
        steps, stride = steps + stride, 2 * stride
    while stride := stride // 2:
        if count_at(steps + stride) == counted:
            steps += stride
    return steps
