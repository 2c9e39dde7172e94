"""The rules that eliminate candidates. Each vote is split evenly among its candidates who remain."""

import heapq
import math

import numpy as np

from thiele.base.numbers import Indexes, Ints, as_ints
from thiele.rules.contest import Contest
from thiele.rules.trace import Outcome

_TIE_FOR_THE_LAST_SEAT = "Some candidates tie for the last seat, and the earlier of them stay."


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


def reverse_sequential_pav(contest: Contest) -> list[int]:
    """Reverse sequential PAV, from Thiele, "Om Flerfoldsvalg", 1895.

    Each round removes the candidate whose loss lowers the PAV score least. A voter who approves r of the
    remaining candidates loses 1/r, so that loss is the candidate's share of the split votes.
    """
    split = SplitVotes(contest)
    while len(split.remaining) > contest.budget:
        latest_first = reversed(split.remaining)
        split.remove(min(latest_first, key=split.points.tolist().__getitem__))
    return split.remaining


def e_pluribus_hugo(contest: Contest, *, points_break_ties: bool = True) -> Outcome:
    """The Finalist Selection Process of the World Science Fiction Society's constitution.

    The two candidates with the least points are at risk, with any who tie with them. Of those at
    risk, the least approved goes out. A tie there goes against the lower points, and candidates who
    tie on both figures go out together. Quinn and Schneier analyse the rule in "A proportional voting
    system for awards nominations resistant to voting blocs", 2016.
    """
    split, approvals, note = SplitVotes(contest), contest.votes.support, None
    while (surplus := len(split.remaining) - contest.budget) > 0:
        points = split.points.tolist()
        _, second_least = heapq.nsmallest(2, (points[each] for each in split.remaining))
        at_risk = {
            each: (approvals[each], points[each] if points_break_ties else 0)
            for each in split.remaining
            if points[each] <= second_least
        }
        weakest = min(at_risk.values())
        losers = [each for each, strength in at_risk.items() if strength == weakest]
        # The Hugo Awards would then have more finalists, but a comparison has a fixed size.
        if len(losers) > surplus:
            note = _TIE_FOR_THE_LAST_SEAT
        for loser in losers[-surplus:]:
            split.remove(loser)
    return Outcome(split.remaining, "exact", note)


def hugo_as_in_abcvoting(contest: Contest) -> Outcome:
    """In this variant, all of the least approved candidates at risk go out together."""
    return e_pluribus_hugo(contest, points_break_ties=False)
