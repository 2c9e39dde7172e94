"""The consensus rule, after Perpetual Consensus in Lackner, "Perpetual Voting: Fairness in Long-Term
Decision Making", AAAI 2020.

Each round, every unit of weight earns 1. The candidate whose supporters hold the most credit wins,
and they pay back evenly what all voters earned. A voter without credit neither counts nor pays.
"""

from fractions import Fraction

import numpy as np

from thiele.base.numbers import Ints, largest, sum_by, total
from thiele.rules.contest import Contest, Votes

_LEADING_BITS = 32
"""The bits of each row's credit that make the shortlist. They are enough to tell most candidates apart, and
few enough for their sums to fit in 64 bits."""


def consensus(contest: Contest) -> list[int]:
    votes = contest.votes
    electorate, running, members = total(votes.weights), list(range(votes.count)), []
    # Each unit of a row's weight holds the credit `balances[row] / scale`.
    balances, scale = np.zeros(len(votes.everyone), dtype=object), 1
    for _ in range(contest.budget):
        contest.deadline.check()
        balances += scale
        best = _richest(votes, running, np.maximum(balances, 0) * votes.weights)
        running.remove(best)
        members.append(best)
        voters, _scores = votes.supporters(best)
        payers = voters[balances[voters] > 0]
        if len(payers):
            price = Fraction(electorate * scale, total(votes.weights[payers]))
            balances *= price.denominator
            scale *= price.denominator
            balances[payers] -= price.numerator
    return members


def _richest(votes: Votes, running: list[int], credit: Ints) -> int:
    """The running candidate whose supporters hold the most credit.

    The leading bits of each row's credit give a shortlist, and only the shortlist is summed in full.
    """
    shift = max(largest(credit).bit_length() - _LEADING_BITS, 0)
    leading = np.repeat((credit >> shift).astype(np.int64), votes.ballots.sizes)
    lows = sum_by(votes.ballots.entries, leading, votes.count)[running]
    # Each supporter's row lost less than 1 in the shift.
    highs = lows + votes.by_candidate.sizes[running]
    shortlist = [running[at] for at in np.flatnonzero(highs >= lows.max())]
    return max(shortlist, key=lambda each: total(credit[votes.supporters(each)[0]]))
