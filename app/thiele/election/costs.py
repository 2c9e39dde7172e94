"""A committee's exact cost, straight from the definition."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from thiele.election.model import Election
from thiele.election.numbers import (
    Exact,
    Indexes,
    Ints,
    dot,
    largest,
    multiply,
    sum_by,
    total,
    widen,
)
from thiele.election.profile import Ballots, Profile
from thiele.election.rules import Rule, Weights


@dataclass(frozen=True, eq=False)
class Objective:
    """An election under a rule. Costs are integers here, in units of 1 / `denominator`."""

    profile: Profile
    weights: Weights

    @classmethod
    def of(cls, election: Election, rule: Rule, size: int) -> "Objective":
        # A requirement for each voter refers to the rows as given, so they stay unmerged.
        return cls(election.rows() if rule.per_voter else election.profile, rule.weights(size))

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
        voters, content = self.profile.weights.numerators, self.profile.content
        if isinstance(content, Ballots) and content.values is None:
            by_level = sum_by(approved_members(self.profile, members), voters, self.size + 1)
            return self.worst_cost() - dot(by_level, self.weights.sums)
        if isinstance(content, Ballots) and content.is_sparse and self.weights.depths is None:
            return self.worst_cost() - self._sparse_score(content, members)
        nearest = self.nearest(members)
        voters = widen(voters, largest(nearest) * total(voters) + largest(voters))
        return dot(
            voters @ nearest.astype(np.result_type(voters, nearest)), self.weights.numerators
        )

    def _sparse_score(self, ballots: Ballots, members: Indexes) -> int:
        """From the marks alone: a member whom a ballot leaves out ranks last there, and adds 0."""
        held = np.isin(ballots.entries, members, kind="table")
        owners, utilities = ballots.owners()[held], ballots.utilities()[held]
        order = np.lexsort((-utilities, owners))
        ranks = np.arange(len(owners)) - np.searchsorted(owners, owners)
        worth = multiply(self.profile.weights.numerators[owners], utilities[order])
        return dot(sum_by(ranks, worth, int(ranks.max(initial=0)) + 1), self.weights.numerators)

    def nearest(self, members: Indexes) -> Ints:
        """Each row's costs for the members, ascending, as far as they carry weight."""
        nearest = np.sort(self.profile.cost_columns(members), axis=1)[:, : self.weights.depth]
        if self.weights.depths is not None:
            nearest[np.arange(nearest.shape[1]) >= np.array(self.weights.depths)[:, None]] = 0
        return nearest

    def worst_cost(self) -> int:
        """The cost of a committee that has utility 0 for everyone."""
        voters = self.profile.weights.numerators
        if self.weights.depths is not None:
            return self.profile.top * total(multiply(voters, np.array(self.weights.depths)))
        return self.profile.top * total(voters) * self.weights.sums[-1]

    def score(self, cost: int) -> Fraction | None:
        """The value in the maximisation form, which a cost matrix does not have."""
        if isinstance(self.profile.content, Exact):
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
