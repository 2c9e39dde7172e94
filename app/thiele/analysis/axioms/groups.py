"""The search that PJR, EJR, FJR and the core share.

Each asks for a proposal, which is a set of candidates, and a group that deserves a seat for each of
them. A voter joins the group if the proposal has at least as many of their choices as they demand.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from thiele.analysis.axioms.findings import Finding, Holds, Objection
from thiele.analysis.axioms.instance import Instance, positions
from thiele.analysis.axioms.solvers import integer_program
from thiele.base.deadline import Deadline
from thiele.base.numbers import Indexes, Mask, total

_STARTS = 4
"""The number of greedy runs, each from a different first candidate. More would delay the solver for little
gain."""


_FINEST = 2**24
"""The most units of weight to a seat in the integer program. Sums then stay far inside CP-SAT's 64 bits, and
exact in its floats."""


@dataclass(frozen=True, eq=False)
class Groups:
    """The voters and candidates among whom to look for a group and a proposal that block."""

    voters: Instance
    """The voters who might join a group."""
    demands: Indexes
    """How many of the proposed candidates each row of `voters` must approve to join."""
    pool: Mask
    """The candidates who might be proposed."""
    fewest: int
    most: int
    """The least and the greatest size of the proposal."""

    def joining(self, proposal: tuple[int, ...]) -> Mask:
        return self.voters.count(self.voters.mask(proposal)) >= self.demands

    def deserves(self, rows: Mask, seats: int) -> bool:
        return total(self.voters.weights[rows]) >= self.voters.weight_for(seats)

    def blocks(self, proposal: tuple[int, ...]) -> bool:
        """Whether the voters who would join this proposal deserve a seat for each of its candidates."""
        return self.deserves(self.joining(proposal), len(proposal))


def short_of_level(instance: Instance, deadline: Deadline) -> Iterator[tuple[int, Instance]]:
    """Each level l, with the rows that approve at least l candidates but fewer than l members.

    A level is left out if those rows together deserve fewer than l seats.
    """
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
    """Each candidate's appeal to the rows that can still join, or -1 for a candidate outside the pool.

    `missing` is how many more approvals each row needs, and `room` is how many candidates may still be
    added. A row spreads its weight over the approvals that it is missing.
    """
    voters = groups.voters
    pull = np.where((missing > 0) & (missing <= room), voters.shares / np.maximum(missing, 1), 0)
    appeal = np.bincount(voters.entries, pull[voters.owners], minlength=len(groups.pool))
    return np.where(groups.pool, appeal, -1)


class GroupProgram:
    """The search for a proposal that blocks, as an integer program.

    Weights that are too fine are rounded up. So no group that blocks is lost, and "infeasible"
    stays true, but a solution may be spurious and has to be weighed exactly.
    """

    def __init__(self, groups: Groups, deadline: Deadline) -> None:
        voters = groups.voters
        self._groups = groups
        self.program = program = integer_program(voters, deadline)
        self.proposed = {candidate: program.choice() for candidate in positions(groups.pool)}
        self.joins = [program.choice() for _ in range(len(voters))]
        size = program.sum(self.proposed.values())
        program.require(size >= groups.fewest)
        program.require(size <= groups.most)

        seat = min(voters.electorate, _FINEST)
        units = [
            -(-weight * voters.seats * seat // voters.electorate)
            for weight in voters.weights.tolist()
        ]
        program.require(program.sum(self.joins, units) >= seat * size)

        for row, demand in enumerate(groups.demands.tolist()):
            approved = [each for each in voters.ballot(row) if each in self.proposed]
            self._require_at_least(row, demand, approved)
            # This is implied, but it tightens the relaxation: the members alone cannot meet the demand.
            outsiders = [each for each in approved if not voters.is_member[each]]
            if members := len(approved) - len(outsiders):
                self._require_at_least(row, demand - members, outsiders)

    def _require_at_least(self, row: int, count: int, candidates: list[int]) -> None:
        choices = [self.proposed[each] for each in candidates]
        if count == len(choices):
            self.program.implies(self.joins[row], choices)
        else:
            self.program.require(self.program.sum(choices) >= count * self.joins[row])

    def blocking_proposal(self) -> tuple[int, ...] | None:
        """Candidates with whom some group blocks, or None if the solver says that there are none."""
        while self.program.is_feasible():
            proposal = self.program.chosen(self.proposed)
            if self._groups.blocks(proposal):
                return proposal
            self.program.forbid_last(self.proposed.values())
        return None


def try_greedily(levels: Iterable[Groups], why: str, deadline: Deadline) -> Finding:
    """An objection at the first level where a greedy proposal blocks.

    If counting has left no level to try, the axiom holds for the reason `why`.
    """
    is_ruled_out = True
    for groups in levels:
        is_ruled_out = False
        if proposal := next(greedy_proposals(groups, deadline), None):
            return Objection(proposal, groups.fewest)
    return Holds("exact", why) if is_ruled_out else None


def ask_solver(levels: Iterable[Groups], why: str, deadline: Deadline) -> Finding:
    """An objection at the first level where any proposal blocks, or else that the axiom holds."""
    for groups in levels:
        if proposal := GroupProgram(groups, deadline).blocking_proposal():
            return Objection(proposal, groups.fewest)
    return Holds("solver", why)
