"""Extending a finished proof, so that it also shows that no tie comes before the winner by priority.

The verifier looks at each region that is set aside at a bound no higher than the optimum, and wants the
region's first committee not to come before the winner. So such a region is divided along the winner's
own choices, in the order of priority. A part that drops one of the winner's members comes later, and
needs nothing. A part that adds an outsider comes earlier, and is searched until its bound is above the
optimum. docs/certificate.md has the argument.
"""

from dataclasses import dataclass

import numpy as np

from thiele.base.numbers import Indexes, Mask
from thiele.solver.model.lagrangian import LagrangianBound
from thiele.solver.model.problem import Problem
from thiele.solver.proof.log import ProofNode
from thiele.solver.search.branch_and_bound import Region, Search
from thiele.solver.search.state import SearchState


def prove_first(root: Problem, proof: Search, winner: Indexes, ranks: Indexes) -> None:
    """Extends `proof` to show that `winner` is the first optimal committee by priority.

    `ranks` is each candidate's place by priority.

    If the time or the room for the proof runs out, the proof stays valid and lacks the tie-break.
    """
    state, is_member = proof.state, np.zeros(len(ranks), dtype=bool)
    is_member[winner] = True
    for region in proof.tie_regions:
        if region.lowest <= state.incumbent.cost and region.leaf.evaluated is None:
            extension = _Descent(root, region, state, is_member, ranks).proof()
            if extension is None:
                return
            region.leaf.go_on_as(extension)


@dataclass(eq=False)
class _Descent:
    """Divides one region along the winner's choices, as the module's docstring describes."""

    root: Problem
    region: Region
    state: SearchState
    is_member: Mask
    """For every candidate, whether the winner holds it."""
    ranks: Indexes

    def proof(self) -> ProofNode | None:
        """The steps that continue the region's leaf, or None if they could not be finished."""
        region, top = self.region, ProofNode()
        if any(region.fixed):
            top.decide(*region.fixed)
        node, elected, free, bound = top, region.elected, region.free, region.bound
        while self._may_come_earlier(elected, free, bound):
            next_place = self.ranks[free].min(initial=len(self.ranks))
            if bound.seating.is_decided or self._first_difference(elected, free) < next_place:
                # What is decided already puts all of the region before the winner.
                return top if self._exceeds_optimum(node, elected, free, bound) else None
            one, nobody = self.ranks[free] == next_place, np.zeros(len(free), dtype=bool)
            candidate, free = free[one], free[~one]
            inside, outside = node.branch(int(candidate[0]))
            with_it = np.append(elected, candidate)
            if self.is_member[candidate[0]]:
                node, elected, bound = inside, with_it, bound.after(one, nobody)
            elif self._exceeds_optimum(inside, with_it, free, bound.after(one, nobody)):
                node, bound = outside, bound.after(nobody, one)
            else:
                return None
        return top

    def _first_difference(self, elected: Indexes, free: Indexes) -> int:
        """The earliest place by priority at which a decision goes against the winner."""
        differs = self.is_member.copy()
        differs[elected] ^= True
        differs[free] = False
        return int(self.ranks[differs].min(initial=len(self.ranks)))

    def _may_come_earlier(self, elected: Indexes, free: Indexes, bound: LagrangianBound) -> bool:
        """Whether the region may hold a tie, and its first committee comes before the winner."""
        if bound.seating.is_impossible or bound.exceeds(self.state.incumbent.cost):
            return False
        differs = self.is_member.copy()
        differs[elected] ^= True
        differs[free[np.argsort(self.ranks[free])[: bound.seating.seats]]] ^= True
        differing = np.flatnonzero(differs)
        return len(differing) > 0 and not self.is_member[differing[self.ranks[differing].argmin()]]

    def _exceeds_optimum(
        self, node: ProofNode, elected: Indexes, free: Indexes, bound: LagrangianBound
    ) -> bool:
        """Writes into `node` a proof that the whole region costs more than the winner.

        Returns False on failure.
        """
        outer = self.state
        if bound.seating.is_impossible or bound.exceeds(outer.incumbent.cost):
            return True
        if outer.clock.expired():
            return False
        problem = self.root
        for split in self.region.splits:
            problem = split.of(problem)
        problem = problem.narrowed(elected.tolist(), free.tolist())
        like_the_winner = self.is_member[free].astype(np.float64)
        with outer.seeking_a_tie(keeps_proof=True) as state:
            search = Search(state)
            search.run(problem, problem.seating.best_choice(like_the_winner), bound)
        node.go_on_as(search.root)
        return search.is_complete and state.incumbent.members is None
