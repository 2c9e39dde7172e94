"""The rules in which the highest totals win.

Approval voting: Brams and Fishburn, "Approval Voting", American Political Science Review, 1978.
Satisfaction approval voting: Brams and Kilgour, "Satisfaction Approval Voting", 2014.
"""

import math

import numpy as np

from thiele.base.numbers import as_ints
from thiele.rules.contest import Contest


def approval_voting(contest: Contest) -> list[int]:
    return _highest(contest.votes.support, contest.budget)


def satisfaction_approval_voting(contest: Contest) -> list[int]:
    """Each voter's weight is split evenly among the candidates whom they approve."""
    votes = contest.votes
    lengths, which = np.unique(np.maximum(votes.ballots.sizes, 1), return_inverse=True)
    common = math.lcm(*lengths.tolist())
    parts = as_ints([common // length for length in lengths.tolist()])[which]
    return _highest(votes.totals(votes.everyone, parts).tolist(), contest.budget)


def _highest(scores: list[int], size: int) -> list[int]:
    """The `size` candidates with the highest scores. The sort is stable, so a tie goes to the earlier one."""
    return sorted(range(len(scores)), key=lambda candidate: -scores[candidate])[:size]
