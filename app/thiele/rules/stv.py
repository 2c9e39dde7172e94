"""The single transferable vote, as in the Scottish Local Government Elections Order 2007, rules 45 to 52."""

from fractions import Fraction
from functools import cache

import numpy as np

from thiele.base.notices import Notice
from thiele.base.numbers import (
    Indexes,
    as_decimal,
    as_number,
    multiply,
    starts_of,
    sum_by,
    total,
)
from thiele.election.ballots import Ballots
from thiele.rules.contest import Contest
from thiele.rules.trace import Round, Trace, pick

_WHOLE_BALLOT = 10**5
"""A whole ballot's value, in the units of the count. A ballot's value has five decimals."""
_COARSE_QUOTA = Notice.for_all(
    "coarse-quota",
    "The weights add up to so few whole ballots that the quota is above one seat's share, and a group "
    "may get too few seats. Multiply all weights by 100 or more for a finer count.",
)


def strict_orders(trace: Trace) -> Ballots:
    """Each ballot's standing candidates, the best first. A ballot ends at its first equal ranks.

    If any ballot ends early in that way, a notice is added to `trace`.
    """
    votes = trace.contest.votes
    ballots, standing = votes.ballots, np.isin(np.arange(votes.count), trace.contest.standing)
    kept = standing[ballots.entries]
    owners, entries, points = (
        ballots.owners()[kept],
        ballots.entries[kept],
        ballots.utilities()[kept],
    )
    order = np.lexsort((-points, owners))
    entries, points = entries[order], points[order]
    tied = np.flatnonzero((owners[1:] == owners[:-1]) & (points[1:] == points[:-1]))
    ends = np.full(len(ballots.sizes), len(owners))
    np.minimum.at(ends, owners[tied], tied)
    kept = np.arange(len(owners)) < ends[owners]
    starts = starts_of(np.bincount(owners[kept], minlength=len(ends)))
    if cut := total(votes.weights[ends < len(owners)]):
        count = as_number(Fraction(cut, votes.profile.weights.denominator))
        text = f"{count:,} ballots have equal ranks, and end there."
        trace.notices.append(Notice.for_all("equal-ranks", text, ballots=count))
    return Ballots(starts, entries[kept])


class _Piles:
    """Which candidate holds each ballot, and at what value.

    A row adds its value times its weight's numerator to `votes`, where a whole ballot's value is
    `_WHOLE_BALLOT`.
    """

    def __init__(self, contest: Contest, orders: Ballots) -> None:
        self._weights, self._count = contest.votes.weights, contest.votes.count
        self.continuing = np.isin(np.arange(self._count), contest.standing)
        self._orders = orders
        self._next = self._orders.starts[:-1].copy()
        self._holders = np.full(len(self._weights), -1)
        self._values = np.full(len(self._weights), _WHOLE_BALLOT)
        self.votes = np.zeros(self._count, dtype=object)
        self.lost_to_fractions = 0
        """What the surpluses so far have lost, as each ballot's value was cut to five decimals."""
        self._hand_on(contest.votes.everyone)

    def transfer(self, candidate: int, keeping: int) -> None:
        """Passes on the candidate's ballots. `keeping` is the quota for a surplus, and 0 for an exclusion."""
        rows, votes = np.flatnonzero(self._holders == candidate), self.votes[candidate]
        if keeping:
            self._values[rows] = self._values[rows].astype(object) * (votes - keeping) // votes
            moving = total(multiply(self._weights[rows], self._values[rows]))
            self.lost_to_fractions += votes - keeping - moving
        self.votes[candidate] = keeping
        self._hand_on(rows)

    def _hand_on(self, rows: Indexes) -> None:
        """Gives each of these rows to its next continuing candidate, if it has one."""
        self._holders[rows] = -1
        while len(rows := rows[self._next[rows] < self._orders.starts[rows + 1]]):
            wanted = self._orders.entries[self._next[rows]]
            self._next[rows] += 1
            takes = self.continuing[wanted]
            self._holders[rows[takes]] = wanted[takes]
            worth = multiply(self._weights[rows[takes]], self._values[rows[takes]])
            self.votes += sum_by(wanted[takes], worth, self._count).astype(object)
            rows = rows[~takes]


def stv(contest: Contest) -> Trace:
    """Counts STV. Weights that are not whole are first multiplied by the least number that makes them whole.

    The reason is that the quota is one ballot above an equal part of the votes. Among weights such as 0.76
    and 0.24, a ballot of weight 1 would be the whole electorate.
    """
    trace, scale = _count(contest, ballot=1), contest.votes.profile.weights.denominator
    if scale > 1:
        trace.uncorrected = lambda: _count(contest, ballot=scale)
        weight = as_decimal(f"1/{scale}")
        text = f"The weights are not whole, so the quota takes a weight of {weight} for one ballot."
        trace.notices.append(Notice.for_all("weights-scaled", text, "note", ballot=weight))
    return trace


def _count(contest: Contest, *, ballot: int) -> Trace:
    """The whole count, in which one ballot has a weight whose numerator is `ballot`."""
    trace, seats = Trace(contest), contest.budget
    piles = _Piles(contest, strict_orders(trace))
    weights = contest.votes.profile.weights
    valid, one_ballot = sum(piles.votes), _WHOLE_BALLOT * ballot
    quota = (valid // (one_ballot * (seats + 1)) + 1) * one_ballot
    if contest.has_fractional_voters and 0 < valid < quota * seats:
        trace.notices.append(_COARSE_QUOTA)

    unit = _WHOLE_BALLOT * weights.denominator
    # Most candidates' votes do not change from one stage to the next.
    shown = cache(lambda amount: as_number(Fraction(amount, unit)))
    hopeful, earlier = contest.standing, dict.fromkeys(contest.standing, 0)
    stage = Round("First preferences.")
    while True:
        votes = piles.votes.tolist()
        reached = [each for each in hopeful if votes[each] >= quota]
        stage.elected = sorted(reached, key=votes.__getitem__, reverse=True)
        stage.votes = {each: shown(votes[each]) for each in (*trace.members, *hopeful)}
        stage.figures = {
            "quota": Fraction(quota, unit),
            "not_transferable": Fraction(valid - sum(votes), unit),
            "lost_to_fractions": Fraction(piles.lost_to_fractions, unit),
        }
        trace.add(stage)
        if reached:
            piles.continuing[reached] = False
            hopeful = [each for each in hopeful if votes[each] < quota]
        if len(trace.members) == seats:
            if hopeful:
                trace.add(Round("No seat is left.", out=hopeful))
            return trace
        if len(trace.members) + len(hopeful) <= seats:
            trace.add(Round("The remaining candidates just fill the seats.", hopeful))
            return trace

        if over := [each for each in earlier if votes[each] > quota]:
            moved, tie = pick(over, votes.__getitem__, ("an earlier stage", earlier.__getitem__))
            stage = Round("The largest surplus moves on.", transferred=moved, tie=tie)
            piles.transfer(moved, keeping=quota)
        else:
            fewest = min(map(votes.__getitem__, hopeful))
            lowness = {each: -earlier[each] for each in hopeful[::-1] if votes[each] == fewest}
            moved, tie = pick(
                list(lowness), votes.__getitem__, ("an earlier stage", lowness.__getitem__)
            )
            stage = Round(
                "The lowest candidate is out, and its votes move on.", out=[moved], tie=tie
            )
            hopeful = [each for each in hopeful if each != moved]
            piles.continuing[moved] = False
            piles.transfer(moved, keeping=0)
        del earlier[moved]
        earlier = _ranks(votes, earlier)


def _ranks(votes: list[int], earlier: dict[int, int]) -> dict[int, int]:
    """The candidates' ranks from the lowest, by the latest stage at which their votes differed.

    That order is all that a tie needs of the stages so far. `earlier` has the ranks before this stage.
    """
    keys = [votes[each] * len(votes) + rank for each, rank in earlier.items()]
    rank_of = {key: rank for rank, key in enumerate(sorted(set(keys)))}
    return dict(zip(earlier, map(rank_of.__getitem__, keys), strict=True))
