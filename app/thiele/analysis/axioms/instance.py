"""A committee and its election, as the arrays that the searches share."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from thiele.base.numbers import (
    Floats,
    Indexes,
    Ints,
    Mask,
    as_ints,
    common_divisor,
    sum_by,
    to_floats,
    total,
)
from thiele.election.ballots import Ballots
from thiele.election.profile import Profile


@dataclass(frozen=True, eq=False)
class Instance:
    """Approval ballots and a committee.

    A row is a ballot with a positive whole weight, and an entry is one approval on one row.
    """

    ballots: Ballots
    weights: Ints
    is_member: Mask
    seats: int
    electorate: int
    """The weight of all voters, including any that `among` has left out."""

    @classmethod
    def of(cls, profile: Profile, members: Indexes, seats: int) -> "Instance":
        assert isinstance(profile.content, Ballots)
        is_member = np.zeros(len(profile.ids), dtype=bool)
        is_member[members] = True
        numerators = profile.weights.numerators
        weights = as_ints(numerators // common_divisor(numerators))
        return cls(profile.content, weights, is_member, seats, total(weights)).among(weights > 0)

    def among(self, rows: Mask) -> "Instance":
        ballots = self.ballots.select(np.flatnonzero(rows))
        return Instance(ballots, self.weights[rows], self.is_member, self.seats, self.electorate)

    def __len__(self) -> int:
        return len(self.weights)

    @property
    def entries(self) -> Indexes:
        return self.ballots.entries

    @cached_property
    def owners(self) -> Indexes:
        return self.ballots.owners()

    @cached_property
    def utilities(self) -> Indexes:
        """How many members each row approves."""
        return self.count(self.is_member)

    @cached_property
    def shares(self) -> Floats:
        """The seats that each row's weight is worth."""
        return to_floats(self.weights, self.electorate) * self.seats

    @cached_property
    def support(self) -> Ints:
        """The weight that approves each candidate."""
        return sum_by(self.entries, self.weights[self.owners], len(self.is_member))

    @cached_property
    def seats_deserved(self) -> int:
        """The whole seats that all these rows deserve together."""
        return total(self.weights) * self.seats // self.electorate

    def weight_for(self, seats: int) -> int:
        """The least whole weight that deserves `seats` seats."""
        return -(-seats * self.electorate // self.seats)

    def count(self, candidates: Mask) -> Indexes:
        """How many of these candidates each row approves."""
        return np.bincount(self.owners[candidates[self.entries]], minlength=len(self))

    def ballot(self, row: int) -> list[int]:
        return list(self.entries[self.ballots.starts[row] : self.ballots.starts[row + 1]].tolist())

    def mask(self, candidates: tuple[int, ...]) -> Mask:
        chosen = np.zeros_like(self.is_member)
        chosen[list(candidates)] = True
        return chosen


def positions(mask: Mask) -> tuple[int, ...]:
    return tuple(np.flatnonzero(mask).tolist())
