"""Equal Shares for a whole range of endowments at once, in 64-bit integers.

While the same projects win in the same order, more money makes every price lower and leaves every
voter more. So two counts, one with the least endowment and prices rounded up, and one with the most
and prices rounded down, bracket every exact count between them. A round is settled if its winner at
the high price beats all others at the low. Otherwise the bracket forks, with a branch for each
project that may win the round. Every exact count in the range follows one of the branches.
"""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from thiele.base.kernels import kernel, step_of_kernel
from thiele.base.numbers import INT64_SAFE, Floats, Indexes, Ints, Mask, as_ints, largest, total
from thiele.rules.contest import Contest

_MOST_VOTES = 2**40
"""Brackets are used only while the electorate, the scores and the votes are below this. Beyond it, prices
have too few digits, and floats might not tell two counts apart."""
_MARGIN = 1 + 1e-12
"""The safety factor for comparing two rates in floats. It is far above the error of their two divisions."""
_MOST_BRANCHES = 7
"""The most branches that one range may fork into. A range with more is settled sooner in halves. Limits from
5 to 9 did best on cities' budgets."""
_NO_PROJECT = -1


class _Projects(NamedTuple):
    """The projects in the order that wins a tie, each with the rows of its supporters."""

    starts: Indexes
    rows: Indexes
    scores: Ints
    weights: Ints
    """The weight of each entry of `rows`."""
    votes: Ints


class _Bracket(NamedTuple):
    """Bounds on all counts in a range that have funded the same projects in the same order."""

    costs: Ints
    """Each project's cost, in the fine unit of money that this bracket uses."""
    poorest: Ints
    """A floor on the money of each unit of a row's weight."""
    richest: Ints
    """A ceiling on the money of each unit of a row's weight."""
    funded: Mask
    prices: Ints
    """A floor on each project's price of a point, in this round and all later ones."""
    rates: Floats
    """A floor on the price over the cost, which is infinite for the funded and the unaffordable."""
    solvent: Ints
    """A ceiling on the effective votes, from the points of the supporters who have any money."""

    def copy(self) -> "_Bracket":
        return _Bracket._make(each.copy() for each in self)


class Bracketing:
    """Counts Equal Shares by brackets. An endowment is the contest's money for each unit of weight."""

    def __init__(self, contest: Contest) -> None:
        votes, support = contest.votes, contest.votes.support
        self._deadline = contest.deadline
        self._order = np.array(
            sorted(contest.standing, key=lambda each: (contest.costs[each], -support[each])),
            dtype=np.int64,
        )
        lists = votes.by_candidate.select(self._order)
        self._costs = as_ints([contest.costs[each] for each in self._order])
        self._dearest, self._electorate = largest(self._costs), total(votes.weights)
        self._highest_score = max(largest(lists.utilities()), 1)
        self._row_count = len(votes.weights)
        self._projects: _Projects | None = None
        if max(self._electorate, self._highest_score, *support) < _MOST_VOTES:
            self._projects = _Projects(
                lists.starts,
                lists.entries.astype(np.uint32),
                lists.utilities().astype(np.int64),
                votes.weights.astype(np.int64)[lists.entries],
                as_ints(support)[self._order],
            )

    def outcome(self, endowment: Fraction) -> list[int] | None:
        """The members at this endowment, or None if the bracket cannot settle every round."""
        bracket = self._opened(endowment, endowment)
        if bracket is None or self._advanced(bracket, _NO_PROJECT):
            return None
        return self._named(bracket.funded)

    def holds_throughout(
        self, least: Fraction, most: Fraction, test: Callable[[list[int]], bool]
    ) -> bool:
        """Whether the outcome of every endowment in this range is shown to pass the test.

        Whenever some projects pass the test, every subset of them must pass it too.
        """
        if (opened := self._opened(least, most)) is None:
            return False
        branches, branch_count = [(opened, _NO_PROJECT)], 1
        while branches:
            self._deadline.check()
            bracket, winner = branches.pop()
            contenders = self._advanced(bracket, winner)
            # Voters only lose money, so a project that is unaffordable now is never funded.
            if test(self._named(bracket.funded | (bracket.rates < np.inf))):
                continue
            branch_count += len(contenders)
            # With fewer than two contenders, the count has ended or there is nothing to fork on.
            if len(contenders) < 2 or branch_count > _MOST_BRANCHES:
                return False
            branches += [(bracket.copy(), each) for each in contenders]
        return True

    def _opened(self, least: Fraction, most: Fraction) -> _Bracket | None:
        """The bracket before the first round, or None if its numbers would not fit in 64 bits."""
        reach = max(math.ceil(most) * self._electorate, self._dearest, 1) * self._highest_score
        if self._projects is None or reach > INT64_SAFE:
            return None
        scale, votes = INT64_SAFE // reach, self._projects.votes
        costs = self._costs.astype(np.int64) * scale
        return _Bracket(
            costs=costs,
            poorest=np.full(self._row_count, int(least * scale)),
            richest=np.full(self._row_count, math.ceil(most * scale)),
            funded=np.zeros(len(costs), dtype=bool),
            prices=costs // votes,
            rates=1.0 / votes,
            solvent=votes.copy(),
        )

    def _advanced(self, bracket: _Bracket, winner: int) -> list[int]:
        """Runs `_advance` and returns the contenders. There are none once the count has ended."""
        assert self._projects is not None
        contenders = np.zeros(len(self._order), dtype=bool)
        _advance(self._projects, bracket, winner, contenders)
        return list(np.flatnonzero(contenders).tolist())

    def _named(self, projects: Mask) -> list[int]:
        return list(self._order[projects].tolist())


def warm_up() -> None:
    """Calls the kernel once on a tiny input, so that it is compiled ahead of need."""
    one, mask = np.ones(1, dtype=np.int64), np.zeros(1, dtype=bool)
    projects = _Projects(np.arange(2), np.zeros(1, np.uint32), one, one, one)
    bracket = _Bracket(one, one.copy(), one.copy(), mask, one.copy(), np.ones(1), one.copy())
    _advance(projects, bracket, _NO_PROJECT, mask.copy())


@kernel
def _advance(projects: _Projects, bracket: _Bracket, winner: int, contenders: Mask) -> None:
    """Funds `winner`, if one is given, and then the winner of each round that is settled.

    At a round that is not settled, it marks as `contenders` all projects that may win. If only the
    richer counts can pay for the leading project, it marks that project alone.
    """
    rates = bracket.rates
    if winner != _NO_PROJECT:
        _fund(projects, bracket, winner, _ceiling(projects, bracket, winner)[0])
    while len(rates):
        best = int(np.argmin(rates))
        if rates[best] == np.inf:
            return
        if _tighten(projects, bracket, best):
            continue
        ceiling, points = _ceiling(projects, bracket, best)
        if points == 0 or _mark_rivals(projects, bracket, best, ceiling, points, contenders):
            contenders[best] = True
            # This finds the projects that have become unaffordable, which may spare the fork.
            for each in range(len(rates)):
                if rates[each] < np.inf:
                    _tighten(projects, bracket, each)
            return
        _fund(projects, bracket, best, ceiling)


@step_of_kernel
def _mark_rivals(
    projects: _Projects, bracket: _Bracket, best: int, ceiling: int, points: int, rivals: Mask
) -> bool:
    """Marks the projects that may beat `best` at its high price, and returns whether there are any."""
    rates, solvent = bracket.rates, bracket.solvent
    # If all who have any money pay in full, the effective votes are whole, and a tie can be seen exactly.
    is_whole = points == solvent[best]
    rate = 1.0 / points if is_whole else ceiling / bracket.costs[best]
    has_rivals = False
    for other in range(len(rates)):
        can_tighten = True
        while other != best and rates[other] <= rate * _MARGIN:
            if is_whole and solvent[other] < points + (other > best):
                break
            if not can_tighten:
                rivals[other] = has_rivals = True
                break
            can_tighten = _tighten(projects, bracket, other)
    return has_rivals


@step_of_kernel
def _tighten(projects: _Projects, bracket: _Bracket, project: int) -> bool:
    """Raises the project's floors by one step of Newton's method, and returns whether they rose.

    What the supporters pay is concave in the price, so no step passes the true price.
    """
    cost, price = bracket.costs[project], bracket.prices[project]
    owed, points, solvent, held = _shared(projects, project, bracket.richest, cost, price)
    bracket.solvent[project] = solvent
    if held < cost:
        bracket.rates[project] = np.inf
        return True
    if points == 0 or owed // points <= price:
        return False
    bracket.prices[project] = owed // points
    bracket.rates[project] = max(1.0 / solvent, bracket.prices[project] / cost / _MARGIN)
    return True


@step_of_kernel
def _ceiling(projects: _Projects, bracket: _Bracket, project: int) -> tuple[int, int]:
    """A ceiling on the price of a point, and the points of the supporters who can surely pay it.

    If the poorest count cannot pay for the project, the ceiling is the whole cost, with no points.
    There are also no points if the supporters must give all that they hold.
    """
    cost, price = bracket.costs[project], bracket.prices[project]
    while True:
        owed, points, _, held = _shared(projects, project, bracket.poorest, cost, price)
        if held < cost:
            return cost, 0
        if owed <= price * points:
            return price, points
        price = -(-owed // points)


@step_of_kernel
def _fund(projects: _Projects, bracket: _Bracket, project: int, ceiling: int) -> None:
    bracket.funded[project], bracket.rates[project] = True, np.inf
    own = slice(projects.starts[project], projects.starts[project + 1])
    rows, scores = projects.rows[own], projects.scores[own]
    poorest, richest, floor = bracket.poorest, bracket.richest, bracket.prices[project]
    for at in range(len(rows)):
        row = rows[at]
        poorest[row] = max(poorest[row] - ceiling * scores[at], 0)
        richest[row] = max(richest[row] - floor * scores[at], 0)


@step_of_kernel
def _shared(
    projects: _Projects, project: int, money: Ints, cost: int, price: int
) -> tuple[int, int, int, int]:
    """How a project's supporters would share its cost at this price of a point. Returns four numbers.

    `owed` is the cost that is left once the supporters who cannot pay the price have given all their money.
    `points` are the points of the other supporters. `solvent` adds to `points` the points of the poor
    supporters who gave anything. `together` is all the supporters' money.
    """
    own = slice(projects.starts[project], projects.starts[project + 1])
    rows, scores, weights = projects.rows[own], projects.scores[own], projects.weights[own]
    owed, points, solvent, together = cost, 0, 0, 0
    for at in range(len(rows)):
        held, weight = money[rows[at]], weights[at]
        is_poor = held < price * scores[at]
        together += weight * held
        owed -= weight * held * is_poor
        points += weight * scores[at] * (not is_poor)
        solvent += weight * scores[at] * (held >= min(price, 1))
    return owed, points, solvent, together
