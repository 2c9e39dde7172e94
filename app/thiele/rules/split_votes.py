"""Votes that are split evenly among the approved candidates who remain, for rules that eliminate."""

import math

import numpy as np

from thiele.base.numbers import Indexes, Ints, as_ints
from thiele.rules.contest import Contest


class SplitVotes:
    def __init__(self, contest: Contest) -> None:
        self._contest, votes = contest, contest.votes
        self._lengths = votes.ballots.sizes.copy()
        """How many of the remaining candidates each row approves."""
        self._whole_vote = math.lcm(*range(1, int(self._lengths.max()) + 1))
        self.remaining = list(range(votes.count))
        self.points = votes.totals(votes.everyone, self._parts(self._lengths))
        """Each remaining candidate's share of the votes, as a whole number."""

    def remove(self, candidate: int) -> None:
        self._contest.deadline.check()
        self.remaining.remove(candidate)
        voters, _ = self._contest.votes.supporters(candidate)
        before = self._lengths[voters]
        gains = self._parts(before - 1) - self._parts(before)
        self.points += self._contest.votes.totals(voters, gains)
        self._lengths[voters] -= 1

    def _parts(self, lengths: Indexes) -> Ints:
        """What a ballot of each length gives to each candidate on it."""
        distinct, which = np.unique(np.maximum(lengths, 1), return_inverse=True)
        return as_ints([self._whole_vote // length for length in distinct.tolist()])[which]
