"""Equal Shares for a whole range of endowments at once, in 64-bit integers.

More money makes every price lower and leaves every voter more. So two counts, one with the least
endowment and prices rounded up, and one with the most and prices rounded down, bracket every exact
count between them. A round is settled if its winner at the high price beats all others at the low.
"""

import math
from fractions import Fraction

import numpy as np

from thiele.base.kernels import kernel
from thiele.base.numbers import INT64_SAFE, Indexes, Ints, Mask, as_ints, largest, total
from thiele.rules.contest import Contest

_MOST_VOTES = 2**40
"""Prices have too few digits beyond this, and floats might not tell two counts apart."""
_MARGIN = 1 + 1e-12
"""Far above the error of the two divisions whose results are compared."""


class Bracketing:
    def __init__(self, contest: Contest) -> None:
        votes, support = contest.votes, contest.votes.support
        self._order = np.array(
            sorted(contest.standing, key=lambda each: (contest.costs[each], -support[each])),
            dtype=np.int64,
        )
        lists = votes.by_candidate.select(self._order)
        self._costs = as_ints([contest.costs[each] for each in self._order])
        self._dearest, self._electorate = largest(self._costs), total(votes.weights)
        self._highest_score = max(largest(lists.utilities()), 1)
        self._arrays: tuple[Indexes, Indexes, Ints, Ints, Ints] | None = None
        if max(self._electorate, self._highest_score, *support) < _MOST_VOTES:
            self._arrays = (
                lists.starts,
                lists.entries.astype(np.uint32),
                lists.utilities().astype(np.int64),
                votes.weights.astype(np.int64),
                as_ints(support)[self._order],
            )

    def outcome(self, least: Fraction, most: Fraction) -> list[int] | None:
        """The members at every endowment in this range, or None if that cannot be told."""
        reach = max(math.ceil(most) * self._electorate, self._dearest, 1) * self._highest_score
        if self._arrays is None or reach > INT64_SAFE:
            return None
        scale, funded = INT64_SAFE // reach, np.zeros(len(self._order), dtype=bool)
        costs = self._costs.astype(np.int64) * scale
        is_settled = _settle(
            *self._arrays, costs, int(least * scale), math.ceil(most * scale), funded
        )
        return list(self._order[funded].tolist()) if is_settled else None


def warm_up() -> None:
    one = np.ones(1, dtype=np.int64)
    _settle(np.arange(2), np.zeros(1, np.uint32), one, one, one, one, 1, 1, np.zeros(1, dtype=bool))


@kernel
def _settle(
    starts: Indexes,
    rows: Indexes,
    scores: Ints,
    weights: Ints,
    votes: Ints,
    costs: Ints,
    low: int,
    high: int,
    funded: Mask,
) -> bool:
    """Projects come in the order that wins a tie. Returns whether every round was settled."""
    poorest, richest = np.full(len(weights), low), np.full(len(weights), high)
    # Floors on the price of a point and on that price over the cost, and a ceiling on the effective votes.
    prices, rates, solvent = costs // votes, 1.0 / votes, votes.copy()
    while len(rates):
        best = np.argmin(rates)
        if rates[best] == np.inf:
            break
        own, cost = slice(starts[best], starts[best + 1]), costs[best]
        owed, points, solvent[best] = _shared(
            rows[own], scores[own], weights, richest, cost, prices[best]
        )
        if points == 0 and owed > 0:
            rates[best] = np.inf
            continue
        if points and owed // points > prices[best]:
            prices[best] = owed // points
            rates[best] = max(1.0 / solvent[best], prices[best] / cost / _MARGIN)
            continue
        ceiling = prices[best]
        while True:
            owed, points, _ = _shared(rows[own], scores[own], weights, poorest, cost, ceiling)
            if owed <= ceiling * points:
                break
            if points == 0:
                return False
            ceiling = -(-owed // points)
        # If all who have any money pay in full, the effective votes are whole, and ties can be told.
        is_whole = points == solvent[best]
        rate = 1.0 / points if is_whole else ceiling / cost
        funded[best], rates[best] = True, np.inf
        for other in range(len(rates)):
            if rates[other] <= rate * _MARGIN and not (
                is_whole and solvent[other] < points + (other > best)
            ):
                return False
        for at in range(starts[best], starts[best + 1]):
            poorest[rows[at]] = max(poorest[rows[at]] - ceiling * scores[at], 0)
            richest[rows[at]] = max(richest[rows[at]] - prices[best] * scores[at], 0)
    return True


@kernel
def _shared(
    rows: Indexes, scores: Ints, weights: Ints, money: Ints, cost: int, price: int
) -> tuple[int, int, int]:
    """What is owed once those who cannot pay this price have given all, and the points of the rest.

    The third number adds the points of those who gave anything.
    """
    owed, points, solvent = cost, 0, 0
    for at in range(len(rows)):
        held, weight = money[rows[at]], weights[rows[at]]
        is_poor = held < price * scores[at]
        owed -= weight * held * is_poor
        points += weight * scores[at] * (not is_poor)
        solvent += weight * scores[at] * (held >= min(price, 1))
    return owed, points, solvent
