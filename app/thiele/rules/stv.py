"""The single transferable vote, as in the Scottish Local Government Elections Order 2007, rules 45 to 52."""

from fractions import Fraction

import numpy as np

from thiele.election.ballots import Ballots
from thiele.election.numbers import Indexes, Mask, multiply, starts_of, sum_by, total
from thiele.election.result import as_number
from thiele.rules.contest import Contest
from thiele.rules.trace import Round, Trace, pick

_WHOLE_BALLOT = 10**5
"""A ballot's value has five decimals."""


def strict_orders(ballots: Ballots, standing: Mask) -> tuple[Ballots, Mask]:
    """Each ballot's entries from the best, up to its first equal ranks, and whether it had those."""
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
    return Ballots(starts, entries[kept]), ends < len(owners)


class _Piles:
    """Votes are in units of the least value of a ballot, times the numerators of the weights."""

    def __init__(self, contest: Contest) -> None:
        self._weights, self._count = contest.votes.weights, contest.votes.count
        self.continuing = np.isin(np.arange(self._count), contest.standing)
        self._orders, self.is_cut = strict_orders(contest.votes.ballots, self.continuing)
        self._next = self._orders.starts[:-1].copy()
        self._holders = np.full(len(self._weights), -1)
        self._values = np.full(len(self._weights), _WHOLE_BALLOT)
        self.votes = np.zeros(self._count, dtype=object)
        self._hand_on(contest.votes.everyone)

    def transfer(self, candidate: int, keeping: int) -> None:
        rows, votes = np.flatnonzero(self._holders == candidate), self.votes[candidate]
        if keeping:
            self._values[rows] = self._values[rows].astype(object) * (votes - keeping) // votes
        self.votes[candidate] = keeping
        self._hand_on(rows)

    def _hand_on(self, rows: Indexes) -> None:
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
    trace, piles, seats = Trace(contest), _Piles(contest), contest.budget
    weights = contest.votes.profile.weights
    vote, valid = _WHOLE_BALLOT * weights.denominator, sum(piles.votes)
    quota = (valid // (vote * (seats + 1)) + 1) * vote
    if cut := Fraction(total(weights.numerators[piles.is_cut]), weights.denominator):
        trace.warnings.append(f"{as_number(cut):,} ballots have equal ranks, and end there.")
    history: dict[int, tuple[int, ...]] = dict.fromkeys(contest.standing, ())
    """The earlier stages' votes, the latest first."""
    stage = Round("First preferences.")
    while True:
        votes = piles.votes.tolist()
        hopeful = [each for each in contest.standing if piles.continuing[each]]
        stage.elected = sorted(
            (each for each in hopeful if votes[each] >= quota), key=votes.__getitem__, reverse=True
        )
        stage.votes = {each: Fraction(votes[each], vote) for each in (*trace.members, *hopeful)}
        stage.figures = {
            "quota": Fraction(quota, vote),
            "not_transferable": Fraction(valid - sum(votes), vote),
        }
        trace.add(stage)
        piles.continuing[stage.elected] = False
        hopeful = [each for each in hopeful if piles.continuing[each]]
        if len(trace.members) == seats:
            if hopeful:
                trace.add(Round("No seat is left.", out=hopeful))
            return trace
        if len(trace.members) + len(hopeful) <= seats:
            trace.add(Round("The remaining candidates just fill the seats.", hopeful))
            return trace
        if over := [each for each in contest.standing if votes[each] > quota]:
            moved, tie = pick(over, votes.__getitem__, ("an earlier stage", history.__getitem__))
            stage = Round("The largest surplus moves on.", transferred=moved, tie=tie)
            piles.transfer(moved, keeping=quota)
        else:
            lowness = {each: [-past for past in history[each]] for each in hopeful}
            moved, tie = pick(
                hopeful[::-1], (-piles.votes).__getitem__, ("an earlier stage", lowness.__getitem__)
            )
            stage = Round(
                "The lowest candidate is out, and its votes move on.", out=[moved], tie=tie
            )
            piles.continuing[moved] = False
            piles.transfer(moved, keeping=0)
        history = {each: (votes[each], *past) for each, past in history.items()}
