"""Meek's single transferable vote, as in the Proportional Representation Foundation's reference rule.

Each candidate has a keep factor: the part that it keeps of whatever a ballot still has to give. The
factors of the elected are lowered until each holds just a quota, so that their surpluses move on.
Factors and votes are whole numbers here, in units of 10^-9.
"""

from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from thiele.base.numbers import Ints, as_number, multiply, starts_of, sum_by, total
from thiele.election.ballots import Ballots
from thiele.rules.contest import Contest
from thiele.rules.stv import strict_orders
from thiele.rules.trace import Round, Trace, pick

_ONE = 10**9
_NEGLIGIBLE_SURPLUS = 10**3
"""The reference rule's omega, which is a millionth of a vote."""


class _Standings(NamedTuple):
    votes: list[int]
    quota: int
    surplus: int


class _Sharing:
    """Shares out the ballots by the keep factors. It is valid until a candidate is elected or put out."""

    def __init__(self, trace: Trace, orders: Ballots, hopeful: list[int]) -> None:
        self._trace, self._weights = trace, trace.contest.votes.weights
        is_hopeful, is_in = np.zeros((2, trace.contest.votes.count), dtype=bool)
        is_hopeful[hopeful] = is_in[[*hopeful, *trace.members]] = True
        kept = is_in[orders.entries]
        rows, candidates = orders.owners()[kept], orders.entries[kept]
        firsts = starts_of(np.bincount(rows, minlength=len(self._weights)))[rows]
        # A hopeful keeps all that is left, so nothing after a ballot's first hopeful gets any.
        hopefuls_before = np.cumsum(is_hopeful[candidates]) - is_hopeful[candidates]
        reached = np.flatnonzero(hopefuls_before == hopefuls_before[firsts])
        places = reached - firsts[reached]
        by_place = reached[np.argsort(places, kind="stable")]
        self._rows, self._candidates = rows[by_place], candidates[by_place]
        self._cuts = starts_of(np.bincount(places)).tolist()

    def standings(self, keep: Ints) -> _Standings:
        left, parts = np.full(len(self._weights), _ONE), np.zeros(len(self._rows), dtype=np.int64)
        for start, end in pairwise(self._cuts):
            rows = self._rows[start:end]
            parts[start:end] = -(-left[rows] * keep[self._candidates[start:end]] // _ONE)
            left[rows] -= parts[start:end]
        worth = multiply(self._weights[self._rows], parts)
        votes = sum_by(self._candidates, worth, len(keep)).tolist()
        quota = sum(votes) // (self._trace.contest.budget + 1) + 1
        surplus = sum(votes[member] - quota for member in self._trace.members)
        return _Standings(votes, quota, max(surplus, 0))


def meek(contest: Contest) -> Trace:
    """Counts by Meek's method.

    As in `stv`, weights that are not whole count as the least whole numbers of ballots.
    """
    trace, seats, hopeful = Trace(contest), contest.budget, contest.standing
    orders, keep = strict_orders(trace), np.full(contest.votes.count, _ONE)
    sharing = _Sharing(trace, orders, hopeful)
    valid = total(contest.votes.weights[orders.sizes > 0]) * _ONE
    stage = Round("First preferences.")
    while len(trace.members) + len(hopeful) > seats:
        standings, reached = _iterate(trace, sharing, keep, hopeful)
        votes = standings.votes
        # Rounding can leave the elected a hair short, and so lift one hopeful too many to the quota.
        if len(trace.members) + len(reached) <= seats:
            stage.elected = sorted(reached, key=votes.__getitem__, reverse=True)
        _add_stage(trace, stage, standings, hopeful=hopeful, valid=valid)
        if stage.elected:
            leaving, stage = stage.elected, Round("The surpluses move on.")
        else:
            lowest = min(votes[each] for each in hopeful) + standings.surplus
            loser, tie = pick(
                [each for each in hopeful[::-1] if votes[each] <= lowest], lambda _: 0
            )
            leaving = [loser]
            stage = Round(
                "The lowest candidate is out, and its votes move on.", out=leaving, tie=tie
            )
        hopeful = [each for each in hopeful if each not in leaving]
        if len(trace.members) == seats:
            trace.add(Round("No seat is left.", out=hopeful))
            return trace
        sharing = _Sharing(trace, orders, hopeful)
    _add_stage(trace, stage, sharing.standings(keep), hopeful=hopeful, valid=valid)
    trace.add(Round("The remaining candidates just fill the seats.", hopeful))
    return trace


def _iterate(
    trace: Trace, sharing: _Sharing, keep: Ints, hopeful: list[int]
) -> tuple[_Standings, list[int]]:
    """Lowers the keep factors in place, until some hopefuls reach the quota or the surplus is spent.

    Returns the standings, and the hopefuls who reached the quota.
    """
    earlier_surplus = None
    while True:
        trace.contest.deadline.check()
        votes, quota, surplus = standings = sharing.standings(keep)
        reached = [each for each in hopeful if votes[each] >= quota]
        has_stalled = earlier_surplus is not None and surplus >= earlier_surplus
        if reached or surplus < _NEGLIGIBLE_SURPLUS or has_stalled:
            return standings, reached
        earlier_surplus = surplus
        for member in trace.members:
            product = -(-int(keep[member]) * quota // _ONE)
            # Rounding can leave a member short of the quota, but nobody keeps more than everything.
            keep[member] = min(-(-product * _ONE // max(votes[member], 1)), _ONE)


def _add_stage(
    trace: Trace, stage: Round, standings: _Standings, *, hopeful: list[int], valid: int
) -> None:
    votes, unit = standings.votes, _ONE * trace.contest.votes.profile.weights.denominator
    stage.votes = {
        each: as_number(Fraction(votes[each], unit)) for each in (*trace.members, *hopeful)
    }
    stage.figures = {
        "quota": Fraction(standings.quota, unit),
        "not_transferable": Fraction(valid - sum(votes), unit),
        # Whatever one choice does not keep goes on to the next, so rounding loses nothing.
        "lost_to_fractions": Fraction(0),
    }
    trace.add(stage)
