"""Phragmén's minimax rule. Brill, Freeman, Janson and Lackner, "Phragmén's Voting Methods and
Justified Representation", AAAI 2017.

Each member puts a load of 1 on its supporters, and the committee with the least greatest load wins.
That load is 1 over the support of the committee's bottleneck, which the search therefore maximises.
The solver sees no loads, only Benders cuts from the bottlenecks of the committees tried.
"""

import math
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from thiele.election.numbers import Mask, total
from thiele.rules.compared.av import approval_voting
from thiele.rules.compared.bottleneck import Bottleneck, approved_counts, bottleneck, grouped
from thiele.rules.compared.conditions import AtLeast, at_least, at_most, knapsack
from thiele.rules.compared.maximin_support import maximin_support
from thiele.rules.compared.minimax import minimax
from thiele.rules.compared.outcome import Outcome
from thiele.rules.contest import Contest


def minimax_phragmen(contest: Contest) -> Outcome:
    if sum(support > 0 for support in contest.votes.support) < contest.budget:
        note = "Too few candidates have any support. All of them win, and then the earliest others."
        return Outcome(approval_voting(contest), "exact", note)
    return minimax(contest, _LeastSupport(contest))


class _LeastSupport:
    def __init__(self, contest: Contest) -> None:
        self._contest, self._votes = contest, contest.votes
        self._bottlenecks: list[Bottleneck] = []
        self._blocs: list[tuple[int, list[int]]] = []
        """Sets of voters: the weight of each, and every candidate's support outside it."""

    def value(self, members: list[int]) -> Fraction:
        found = bottleneck(self._contest, members)
        self._bottlenecks.append(found)
        # Both cuts are tight here. One favours adding new supporters, the other keeping sole ones.
        counts = approved_counts(self._votes, found.members)
        self._blocs += [self._bloc(counts >= 1), self._bloc(counts >= 2)]
        return found.support

    def _bloc(self, is_inside: Mask) -> tuple[int, list[int]]:
        others = np.flatnonzero(~is_inside)
        outside = self._votes.totals(others, np.ones_like(others))
        return total(self._votes.weights[is_inside]), outside.tolist()

    def above(self, value: Fraction) -> Fraction:
        """A value is a whole weight over a number of members."""
        sizes = range(1, self._contest.budget + 1)
        return min(Fraction(math.floor(value * size) + 1, size) for size in sizes)

    def conditions(self, target: Fraction) -> Iterator[AtLeast]:
        support = self._votes.support
        strong = [each for each, own in enumerate(support) if own >= target]
        yield at_least(self._contest.budget, strong)
        if len(strong) < self._contest.budget:
            return
        yield from self._enough_covered(strong, target)
        # Unlike the cuts, these are never rounded, so no committee is tried twice.
        for known in self._bottlenecks:
            if known.support < target:
                yield at_most(len(known.members) - 1, known.members)
        # What the members cannot get outside a set of voters must come from inside it.
        needed, scale = target.as_integer_ratio()
        for weight, outside in self._blocs:
            lacking = {each: max(needed - outside[each] * scale, 0) for each in strong}
            yield knapsack(lacking, weight * scale)

    def _enough_covered(self, candidates: list[int], target: Fraction) -> Iterator[AtLeast]:
        """The whole committee is often the bottleneck, which cuts alone would be slow to learn."""
        weights, places, groups = grouped(self._votes, candidates)
        approved = np.split(np.array(candidates)[places], np.flatnonzero(np.diff(groups)) + 1)
        left_out = range(self._votes.count, self._votes.count + len(weights))
        for variable, own in zip(left_out, approved, strict=True):
            yield at_least(1, [variable, *own.tolist()])
        spare = math.floor(total(weights) - target * self._contest.budget)
        yield knapsack(dict(zip(left_out, weights.tolist(), strict=True)), spare)

    def first_tries(self) -> Iterator[list[int]]:
        yield approval_voting(self._contest)
        yield maximin_support(self._contest)

    def describe(self, value: Fraction) -> str:
        return f"The greatest load on a voter of weight 1 is {1 / self._votes.as_votes(value)}."
