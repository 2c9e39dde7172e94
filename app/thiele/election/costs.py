"""A committee's exact cost, straight from the definition."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from thiele.election.ballots import Ballots
from thiele.election.matrices.dense import DenseCosts
from thiele.election.matrices.matrix import CostMatrix, Nearest
from thiele.election.model import Election
from thiele.election.numbers import (
    Exact,
    Indexes,
    Ints,
    as_ints,
    dot,
    largest,
    multiply,
    sum_by,
    total,
    widen,
)
from thiele.election.profile import Profile
from thiele.election.request import Request
from thiele.election.rules import Rule, Weights


@dataclass(frozen=True, eq=False)
class Objective:
    """An election under a rule. Costs are integers here, in units of 1 / `denominator`."""

    profile: Profile
    weights: Weights
    """One for each seat of the largest committee."""
    spare: int = 0
    """How many of the seats may stay empty."""
    opening: Ints | None = None
    """If set, what each member adds to the cost."""

    @classmethod
    def of(cls, election: Election, rule: Rule, size: int) -> "Objective":
        # A requirement for each voter refers to the rows as given, so they stay unmerged.
        return cls(election.rows() if rule.per_voter else election.profile, rule.weights(size))

    @classmethod
    def asked(cls, election: Election, request: Request) -> "Objective":
        plain = cls.of(election, request.rule, request.size)
        profile, weights, opening = plain.profile, plain.weights, None
        if request.opening_costs:
            costs = Exact.of(request.costs(election), "candidates' costs")
            factor = costs.denominator // math.gcd(costs.denominator, plain.denominator)
            scaled = tuple(weight * factor for weight in weights.numerators)
            weights = Weights(scaled, weights.denominator * factor, weights.depths)
            opening = multiply(costs.numerators, plain.denominator * factor // costs.denominator)
        return cls(profile, weights, request.size - request.min_size, opening)

    @cached_property
    def empty(self) -> int | None:
        """What an empty seat costs a voter. None if no seat that may stay empty has any weight."""
        if self.size - self.spare >= self.weights.depth:
            return None
        content = self.profile.content
        return self.profile.top if isinstance(content, Ballots) else content.highest

    @property
    def table(self) -> CostMatrix:
        """Every row's costs. Ballots are spelt out for it."""
        content = self.profile.content
        if isinstance(content, CostMatrix):
            return content
        return DenseCosts(Exact(self.profile.cost_columns(np.arange(len(self.profile.ids)))))

    @property
    def size(self) -> int:
        return len(self.weights.numerators)

    @property
    def denominator(self) -> int:
        profile = self.profile
        return profile.denominator * profile.weights.denominator * self.weights.denominator

    def exact(self, cost: int | Fraction) -> Fraction:
        return Fraction(cost, self.denominator)

    def cost(self, members: Indexes) -> int:
        opening = 0 if self.opening is None else total(self.opening[members])
        return opening + self.voters_cost(members)

    def voters_cost(self, members: Indexes) -> int:
        voters, content = self.profile.weights.numerators, self.profile.content
        if isinstance(content, Ballots) and content.values is None:
            by_level = sum_by(approved_members(self.profile, members), voters, self.size + 1)
            return self.worst_cost() - dot(by_level, self.weights.sums)
        if isinstance(content, Ballots) and content.is_sparse and self.weights.depths is None:
            return self.worst_cost() - self._sparse_score(content, members)
        by_rank = np.zeros(self.weights.depth, dtype=object)
        for rows, _, costs in self.nearest(members):
            reach = (largest(costs) + 1) * (largest(voters[rows]) + 1) * len(rows)
            by_rank += (widen(voters[rows], reach) @ widen(costs, reach)).astype(object)
        return dot(by_rank, self.weights.numerators)

    def _sparse_score(self, ballots: Ballots, members: Indexes) -> int:
        """From the marks alone: a member whom a ballot leaves out ranks last there, and adds 0."""
        held = np.isin(ballots.entries, members, kind="table")
        owners, utilities = ballots.owners()[held], ballots.utilities()[held]
        order = np.lexsort((-utilities, owners))
        ranks = np.arange(len(owners)) - np.searchsorted(owners, owners)
        worth = multiply(self.profile.weights.numerators[owners], utilities[order])
        return dot(sum_by(ranks, worth, int(ranks.max(initial=0)) + 1), self.weights.numerators)

    def nearest(self, members: Indexes) -> Iterator[Nearest]:
        """Some rows at a time, their costs for the seats that carry weight, ascending."""
        profile, depth, rows = self.profile, self.weights.depth, np.arange(len(self.profile))
        count = min(depth, len(members))
        if not count:
            nothing = np.zeros((len(rows), 0), dtype=np.int64)
            pieces = iter([Nearest(rows, nothing, nothing)])
        elif isinstance(profile.content, CostMatrix):
            pieces = profile.content.nearest(rows, members, count)
        else:
            table = DenseCosts(Exact(profile.cost_columns(members)))
            pieces = table.nearest(rows, np.arange(len(members)), count)
        depths = None if self.weights.depths is None else np.array(self.weights.depths)
        for rows, slots, costs in pieces:
            if count < depth:
                empty = np.tile(as_ints([self.empty]), (len(rows), depth - count))
                costs = np.hstack([costs, empty])
            if depths is not None:
                costs[np.arange(depth) >= depths[rows, None]] = 0
            yield Nearest(rows, slots, costs)

    def worst_cost(self) -> int:
        """The cost of a committee that has utility 0 for everyone."""
        voters = self.profile.weights.numerators
        if self.weights.depths is not None:
            return self.profile.top * total(multiply(voters, np.array(self.weights.depths)))
        return self.profile.top * total(voters) * self.weights.sums[-1]

    def score(self, cost: int) -> Fraction | None:
        """The value in the maximisation form, which a cost matrix does not have."""
        if isinstance(self.profile.content, CostMatrix):
            return None
        return self.exact(self.worst_cost() - cost)


def approved_members(profile: Profile, members: Indexes) -> Indexes:
    """For each ballot, how many of the members it names."""
    assert isinstance(profile.content, Ballots)
    elected = np.zeros(len(profile.ids), dtype=np.int32)
    elected[members] = 1
    running = np.zeros(len(profile.content.entries) + 1, dtype=np.int32)
    np.cumsum(elected[profile.content.entries], out=running[1:])
    return np.diff(running[profile.content.starts])
