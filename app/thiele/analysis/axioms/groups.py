"""The search that PJR, EJR, FJR and the core share.

Each asks for a proposal, which is a set of candidates, and a group that deserves a seat for each of
them. A voter joins the group if the proposal has at least as many of their choices as they demand.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from thiele.analysis.axioms.instance import Instance
from thiele.base.deadline import Deadline
from thiele.base.numbers import Indexes, Mask, total

_STARTS = 4
"""Greedy runs, each from another first candidate. More would delay the solver for little gain."""


@dataclass(frozen=True, eq=False)
class Groups:
    voters: Instance
    """The voters who might join a group."""
    demands: Indexes
    """How many of the proposed candidates each row of `voters` must approve to join."""
    pool: Mask
    """The candidates who might be proposed."""
    fewest: int
    most: int
    """Bounds on the size of the proposal."""

    def joining(self, proposal: tuple[int, ...]) -> Mask:
        return self.voters.count(self.voters.mask(proposal)) >= self.demands

    def deserves(self, rows: Mask, seats: int) -> bool:
        return total(self.voters.weights[rows]) >= self.voters.weight_for(seats)

    def blocks(self, proposal: tuple[int, ...]) -> bool:
        return self.deserves(self.joining(proposal), len(proposal))


def short_of_level(instance: Instance, deadline: Deadline) -> Iterator[tuple[int, Instance]]:
    """Each level, with the rows that approve fewer members than that but enough candidates."""
    sizes = instance.ballots.sizes
    for level in range(1, min(instance.seats, int(sizes.max(initial=0))) + 1):
        deadline.check()
        voters = instance.among((instance.utilities < level) & (sizes >= level))
        if voters.seats_deserved >= level:
            yield level, voters


def cohesive(instance: Instance, deadline: Deadline) -> Iterator[Groups]:
    """For each level that counting cannot rule out, the groups that agree on that many candidates."""
    for level, voters in short_of_level(instance, deadline):
        while len(voters):
            deadline.check()
            pool = voters.support >= voters.weight_for(level)
            can_agree = voters.count(pool) >= level
            if can_agree.all():
                yield Groups(voters, np.full(len(voters), level), pool, level, level)
                break
            voters = voters.among(can_agree)


def greedy_proposals(groups: Groups, deadline: Deadline) -> Iterator[tuple[int, ...]]:
    """Proposals that block, found by adding the candidate who brings most voters closest to joining."""
    voters = groups.voters
    appeal = _appeal(groups, groups.demands, groups.most)
    for first in np.argsort(-appeal, kind="stable")[: min(_STARTS, int(groups.pool.sum()))]:
        proposal: tuple[int, ...] = (int(first),)
        while True:
            deadline.check()
            missing = groups.demands - voters.count(voters.mask(proposal))
            if groups.deserves(missing <= 0, len(proposal)):
                yield proposal
                break
            gains = _appeal(groups, missing, groups.most - len(proposal))
            gains[list(proposal)] = 0
            if gains.max() <= 0:
                break
            proposal = (*proposal, int(gains.argmax()))


def _appeal(groups: Groups, missing: Indexes, room: int) -> Indexes:
    """A row that can still join spreads its weight over the approvals that it is missing."""
    voters = groups.voters
    pull = np.where((missing > 0) & (missing <= room), voters.shares / np.maximum(missing, 1), 0)
    appeal = np.bincount(voters.entries, pull[voters.owners], minlength=len(groups.pool))
    return np.where(groups.pool, appeal, -1)
