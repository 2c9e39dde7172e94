"""The method of Phragmén and Eneström. Janson, "Phragmén's and Thiele's election methods", 2016,
section 18.5.

Each round elects the candidate whose supporters have the most voting power. They lose one Hare quota
between them, each in proportion to their power, or all that they have if that is less.

The exact powers can double their digits in every round. So the count keeps a lower and an upper
bound on each, and turns to fractions only where the bounds do not name the winner.
"""

import math
from collections import Counter
from fractions import Fraction

import numpy as np

from thiele.base.numbers import total
from thiele.rules.contest import Contest

_BITS, _BITS_PER_SEAT = 64, 2
"""The bounds have `_BITS` binary places, and `_BITS_PER_SEAT` more for each seat, since they drift apart with
each round. The precision affects only the speed."""


def phragmen_enestroem(contest: Contest) -> list[int]:
    quota = Fraction(total(contest.votes.weights), contest.budget)
    bits = _BITS + _BITS_PER_SEAT * contest.budget
    lows, highs = (_Bounds(contest, quota, bits, is_upper) for is_upper in (False, True))
    exact, running = _ExactCount(contest, quota), list(range(contest.votes.count))
    for _ in range(contest.budget):
        contest.deadline.check()
        assured = max(lows.support[each] for each in running)
        best, *rivals = (each for each in running if highs.support[each] >= assured)
        for rival in rivals:
            if highs.support[rival] > lows.support[best] and exact.lead(rival, best) > 0:
                best = rival
        running.remove(best)
        for count in (lows, highs, exact):
            count.elect(best)
    return exact.members


class _Bounds:
    """The count in fixed point, always rounded up or always rounded down.

    That gives bounds, since more power for some voters before a round leaves nobody less after it.
    """

    def __init__(self, contest: Contest, quota: Fraction, bits: int, is_upper: bool) -> None:
        self._votes, self._bits, self._is_upper = contest.votes, bits, is_upper
        self._quota = quota * (1 << bits)
        self._powers = contest.votes.weights.astype(object) << bits
        self.support = np.array(contest.votes.support, dtype=object) << bits

    def elect(self, candidate: int) -> None:
        voters, _ = self._votes.supporters(candidate)
        kept = _part_kept(self.support[candidate], self._quota) * (1 << self._bits)
        before = self._powers[voters]
        if self._is_upper:
            after = -(before * -math.ceil(kept) >> self._bits)
        else:
            after = before * math.floor(kept) >> self._bits
        ballots = self._votes.ballots.select(voters)
        np.subtract.at(self.support, ballots.entries, np.repeat(before - after, ballots.sizes))
        self._powers[voters] = after


class _ExactCount:
    """The count in fractions, worked out only as far as a close call needs it."""

    def __init__(self, contest: Contest, quota: Fraction) -> None:
        self._contest, self._quota = contest, quota
        self.members: list[int] = []
        self._histories = np.zeros(len(contest.votes.everyone), dtype=object)
        """For each row, bit r is set if it supported the winner of round r."""
        self._kept: list[Fraction] = []
        """For the first rounds, the part of their power that the winner's supporters kept."""

    def elect(self, candidate: int) -> None:
        voters, _ = self._contest.votes.supporters(candidate)
        self._histories[voters] |= 1 << len(self.members)
        self.members.append(candidate)

    def lead(self, candidate: int, other: int) -> Fraction:
        """How much more voting power the supporters of `candidate` have than the supporters of `other`.

        Supporters with the same history cancel, so most ties need no fractions at all.
        """
        difference = self._weights_by_history(candidate, len(self.members))
        difference.subtract(self._weights_by_history(other, len(self.members)))
        uneven = {history: weight for history, weight in difference.items() if weight}
        for round_ in range(len(self._kept), max(uneven, default=0).bit_length()):
            support = self._power(self._weights_by_history(self.members[round_], round_))
            self._kept.append(_part_kept(support, self._quota))
        return self._power(uneven)

    def _weights_by_history(self, candidate: int, rounds: int) -> Counter[int]:
        """The weight of the candidate's supporters, by their history over the first `rounds` rounds."""
        self._contest.deadline.check()
        votes, weights = self._contest.votes, Counter[int]()
        voters, _ = votes.supporters(candidate)
        histories = self._histories[voters] & ((1 << rounds) - 1)
        for history, weight in zip(histories, votes.weights[voters].tolist(), strict=True):
            weights[history] += weight
        return weights

    def _power(self, weights_by_history: dict[int, int]) -> Fraction:
        power = Fraction(0)
        for history, weight in weights_by_history.items():
            self._contest.deadline.check()
            parts = (kept for round_, kept in enumerate(self._kept) if history >> round_ & 1)
            power += weight * math.prod(parts)
        return power


def _part_kept(support: int | Fraction, quota: Fraction) -> Fraction:
    return 1 - quota / support if support > quota else Fraction(0)
