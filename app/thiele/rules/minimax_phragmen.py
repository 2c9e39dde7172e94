"""Phragmén's minimax rule. Brill, Freeman, Janson and Lackner, "Phragmén's Voting Methods and
Justified Representation", AAAI 2017.

Each member puts a load of 1 on its supporters, and the committee with the least greatest load wins.
A tie goes to the least second greatest load, and so on, without which the rule would fail JR.

When the loads are as even as they can be, each voter's load is 1 over the support of the members whom
that voter carries. So the search maximises the members' supports, the least first. The solver sees no
loads, only Benders cuts from the committees tried.
"""

import math
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import accumulate

import numpy as np

from thiele.base.numbers import Mask, total
from thiele.rules.av import approval_voting
from thiele.rules.bottleneck import approved_counts, grouped, levels
from thiele.rules.contest import Contest, Votes
from thiele.rules.maximin_support import maximin_support
from thiele.rules.minimax import AtLeast, Value, at_least, at_most, knapsack, minimax
from thiele.rules.trace import Outcome


def minimax_phragmen(contest: Contest) -> Outcome:
    if sum(support > 0 for support in contest.votes.support) < contest.budget:
        note = "Too few candidates have any support. All of them win, and then the earliest others."
        return Outcome(approval_voting(contest), "exact", note)
    return minimax(contest, _Supports(contest))


@dataclass(frozen=True)
class _Weakest:
    """The least supported members of a committee that was tried."""

    votes: Votes
    members: tuple[int, ...]
    backing: Fraction
    """The weight of the voters who approve any of these members."""

    @cached_property
    def blocs(self) -> list[tuple[int, list[int]]]:
        """Two sets of voters: the weight of each, and every candidate's support outside it."""
        # Both sets give cuts that are tight for these members. The first favours adding new supporters, and
        # the second favours keeping the voters who approve only one member.
        counts = approved_counts(self.votes, list(self.members))
        return [self._bloc(counts >= 1), self._bloc(counts >= 2)]

    def _bloc(self, is_inside: Mask) -> tuple[int, list[int]]:
        others = np.flatnonzero(~is_inside)
        outside = self.votes.totals(others, np.ones_like(others))
        return total(self.votes.weights[is_inside]), outside.tolist()


class _Supports:
    """The goal of Phragmén's minimax rule. A committee's value is its members' supports.

    A committee reaches a target only if every n of its members together have the backing that the target's
    first n figures add up to. All the conditions follow from that.
    """

    def __init__(self, contest: Contest) -> None:
        self._contest, self._votes = contest, contest.votes
        self._tried: list[list[_Weakest]] = []
        """For each committee tried: the members of its first level, of its first two levels, and so on."""

    def value(self, members: list[int]) -> Value:
        supports: list[Fraction] = []
        so_far: list[int] = []
        nested = []
        for level in levels(self._contest, members):
            supports += [level.support] * len(level.members)
            so_far += level.members
            nested.append(_Weakest(self._votes, tuple(sorted(so_far)), Fraction(sum(supports))))
        self._tried.append(nested)
        return tuple(supports)

    def above(self, figure: Fraction) -> Fraction:
        """The next possible support above `figure`. A support is a whole weight over a number of members."""
        sizes = range(1, self._contest.budget + 1)
        return min(Fraction(math.floor(figure * size) + 1, size) for size in sizes)

    def conditions(self, target: Value) -> Iterator[AtLeast]:
        support, needs = self._votes.support, [Fraction(0), *accumulate(target)]
        for figure in dict.fromkeys(target):
            enough = [each for each, own in enumerate(support) if own >= figure]
            yield at_least(len(target) - bisect_left(target, figure), enough)
        strong = [each for each, own in enumerate(support) if own >= target[0]]
        if len(strong) < len(target):
            return
        yield from self._enough_covered(strong, needs[-1])
        for known in self._binding(needs):
            size = len(known.members)
            # Unlike the cuts, this condition is never rounded, so no committee is tried twice.
            if known.backing < needs[size]:
                yield at_most(size - 1, list(known.members))
            # What the members cannot get outside a set of voters must come from inside it. Each
            # member asks for the same figure here, so the target's lower figures leave some slack.
            figure = target[size - 1]
            slack = figure * size - needs[size]
            needed, scale = figure.as_integer_ratio()
            for weight, outside in known.blocs:
                lacking = {each: max(needed - outside[each] * scale, 0) for each in strong}
                yield knapsack(lacking, math.floor((weight + slack) * scale))

    def _binding(self, needs: list[Fraction]) -> list[_Weakest]:
        """The sets of weakest members that have no backing to spare, from each committee tried.

        A committee's sets are taken up to the first set that falls short.
        """
        found: dict[tuple[int, ...], _Weakest] = {}
        for nested in self._tried:
            for known in nested:
                spare = known.backing - needs[len(known.members)]
                if spare <= 0:
                    found.setdefault(known.members, known)
                if spare < 0:
                    break
        return list(found.values())

    def _enough_covered(self, candidates: list[int], needed: Fraction) -> Iterator[AtLeast]:
        """The conditions that voters of weight `needed` or more approve some member among `candidates`.

        The whole committee is often the bottleneck, which cuts alone would be slow to learn.
        """
        weights, places, groups = grouped(self._votes, candidates)
        approved = np.split(np.array(candidates)[places], np.flatnonzero(np.diff(groups)) + 1)
        left_out = range(self._votes.count, self._votes.count + len(weights))
        for variable, own in zip(left_out, approved, strict=True):
            yield at_least(1, [variable, *own.tolist()])
        spare = math.floor(total(weights) - needed)
        yield knapsack(dict(zip(left_out, weights.tolist(), strict=True)), spare)

    def first_tries(self) -> Iterator[list[int]]:
        yield approval_voting(self._contest)
        yield maximin_support(self._contest)

    def describe(self, figure: Fraction) -> str:
        return f"The greatest load on a voter of weight 1 is {1 / self._votes.as_votes(figure)}."
