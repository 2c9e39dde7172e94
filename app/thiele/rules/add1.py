"""Completing Equal Shares by raising each voter's endowment, one unit of money at a time.

Faliszewski et al., "Participatory Budgeting: Data, Tools, and Analysis", IJCAI 2023.
"""

from collections.abc import Callable
from fractions import Fraction

from thiele.election.effort import SMALL, expect
from thiele.rules.contest import Contest

_PAUSE = 6
"""After a range was too wide to settle, so many go by before a wider one is tried."""


def last_endowment(
    contest: Contest,
    first: int,
    per_voter: Fraction,
    count_exactly: Callable[[Fraction], list[int]],
) -> int:
    """The last before the outcome exceeds the budget, or the first that funds everything.

    An endowment of 1 gives each unit of weight `per_voter` of the contest's money.
    """
    # Only a solver process loads the compiler.
    expect(SMALL + 1)
    from thiele.rules.bracketing import Bracketing

    bracketing = Bracketing(contest)
    endowment, stride, pause = first, 1, 0
    while True:
        contest.on_step()
        members = bracketing.outcome(endowment * per_voter, (endowment + stride - 1) * per_voter)
        if members is None and stride > 1:
            stride, pause = 2 * stride // 3, _PAUSE
            continue
        if members is None:
            members = count_exactly(endowment * per_voter)
        if sum(contest.costs[each] for each in members) > contest.budget:
            return endowment - 1
        if len(members) == len(contest.standing):
            return endowment
        endowment += stride
        if pause:
            pause -= 1
        else:
            stride += stride // 3 + 1
