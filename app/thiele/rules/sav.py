"""Satisfaction approval voting. Brams and Kilgour, "Satisfaction Approval Voting", 2014.

Each voter's weight is split evenly among those they approve, and the highest totals win.
"""

import math

import numpy as np

from thiele.base.numbers import as_ints
from thiele.rules.av import highest
from thiele.rules.contest import Contest


def satisfaction_approval_voting(contest: Contest) -> list[int]:
    votes = contest.votes
    lengths, which = np.unique(np.maximum(votes.ballots.sizes, 1), return_inverse=True)
    common = math.lcm(*lengths.tolist())
    parts = as_ints([common // length for length in lengths.tolist()])[which]
    return highest(votes.totals(votes.everyone, parts).tolist(), contest.budget)
