"""The reduction to fault-tolerant k-median, and each client's view of the shares."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from thiele.base.numbers import Exact, Indexes, Ints
from thiele.objective.costs import Objective


class Client(NamedTuple):
    """A voter who needs `requirement` members, and pays the distance to each."""

    voter: int
    requirement: int


def reduction(objective: Objective) -> Iterator[tuple[Client, int]]:
    """Each client with its multiplicity: the voter's weight times the drop in the rule's weights."""
    rule = objective.weights
    for voter, weight in enumerate(objective.profile.weights.numerators.tolist()):
        for rank, drop in rule.drops.items() if weight else ():
            yield Client(voter, rank if rule.depths is None else rule.depths[voter]), weight * drop


class Slice(NamedTuple):
    """One unit of volume, with its greatest distance from a voter as `radius`, and its `mean` distance.

    The means are multiplied by the shares' denominator, so they are whole.
    """

    radius: int
    mean: int
    mean_so_far: int
    """The sum of the means of this slice and the nearer ones."""


@dataclass(frozen=True, eq=False)
class Space:
    costs: Ints
    volumes: dict[int, int]
    """The shares above zero, as numerators over `whole`."""
    whole: int
    nearest: dict[int, list[tuple[int, int]]]
    """For each voter, (distance, site) for every site with volume, nearest first."""
    requirements: dict[int, list[int]]
    """For each voter with any weight, the requirements of its clients, ascending."""

    @classmethod
    def of(cls, objective: Objective, shares: Exact) -> "Space":
        costs = objective.profile.cost_columns(np.arange(len(shares.numerators)))
        sites = np.flatnonzero(shares.numerators).tolist()
        requirements: dict[int, list[int]] = {}
        for (voter, requirement), _ in reduction(objective):
            requirements.setdefault(voter, []).append(requirement)
        nearest = {
            voter: sorted(zip(costs[voter, sites].tolist(), sites, strict=True))
            for voter in requirements
        }
        volumes = {site: int(shares.numerators[site]) for site in sites}
        return cls(costs, volumes, shares.denominator, nearest, requirements)

    def slices(self, voter: int) -> list[Slice]:
        """The voter's nearest volume, cut into as many units as its highest requirement."""
        slices: list[Slice] = []
        filled = mean = so_far = 0
        for distance, site in self.nearest[voter]:
            taken = min(self.volumes[site], self.whole - filled)
            filled, mean = filled + taken, mean + taken * distance
            if filled == self.whole:
                so_far += mean
                slices.append(Slice(distance, mean, so_far))
                if len(slices) == self.requirements[voter][-1]:
                    break
                filled = self.volumes[site] - taken
                mean = filled * distance
        return slices

    def distances(self, voter: int, others: Indexes) -> Ints:
        """The distance from `voter` to each of the `others`, as the shortest way through one site."""
        return np.where(others == voter, 0, (self.costs[others] + self.costs[voter]).min(axis=1))
