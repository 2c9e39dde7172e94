"""Every optimal committee, in order of priority.

One committee comes before another if it holds the highest-priority candidate on whom they differ. The walk
decides candidates in that order, and enters a branch only with a witness: an optimal committee that lies in
it. A search is needed only where no witness follows from the previous witness.
"""

import heapq
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby

import numpy as np

from thiele.base.deadline import OutOfTime
from thiele.base.numbers import Indexes, Mask, among
from thiele.solver.model.problem import Problem
from thiele.solver.model.seating import Seating
from thiele.solver.search.branch_and_bound import Region, Search
from thiele.solver.search.state import SearchState


def optimal_committees(root: Problem, proof: Search, ranks: Indexes) -> Iterator[Indexes]:
    """Yields every optimal committee once, in order of priority.

    `proof` is a search that has proved its incumbent optimal. `ranks` is each candidate's place by
    priority.
    """
    state = proof.state
    regions = [region for region in proof.tie_regions if region.lowest <= state.incumbent.cost]
    walks = [_Walk(root, region, state, ranks).committees() for region in regions]
    ordered = heapq.merge(
        *walks, key=lambda members: [*np.sort(ranks[members]).tolist(), len(ranks)]
    )
    # A walk takes no notice of its region's splits, so two walks may yield the same committee.
    return (next(same) for _, same in groupby(ordered, key=np.ndarray.tolist))


@dataclass(frozen=True, eq=False)
class _Branch:
    """The first `depth` candidates by priority are decided, as they are in `witness`."""

    depth: int
    witness: Mask
    proved: bool = True
    """Whether `witness` is optimal. If not, it gives only the decisions and a place to start."""
    barred: frozenset[int] = frozenset()
    """Groups of twins of whom no more can be elected."""


@dataclass(eq=False)
class _Walk:
    """Lists the optimal committees of one region, in order of priority."""

    root: Problem
    region: Region
    state: SearchState
    """The state of the search that proved the optimum."""
    ranks: Indexes

    @cached_property
    def problem(self) -> Problem:
        return self.root.narrowed(self.region.elected.tolist(), self.region.free.tolist())

    @cached_property
    def order(self) -> Indexes:
        return np.argsort(self.ranks[self.region.free])

    @cached_property
    def twins(self) -> Indexes:
        """For each free candidate, the number of its group of interchangeable candidates."""
        groups: dict[Hashable, int] = {}
        keys = self.problem.signatures()
        return np.array([groups.setdefault(each, len(groups)) for each in keys])

    def committees(self) -> Iterator[Indexes]:
        elected, free = self.region.elected, self.region.free
        members = self.state.incumbent.members
        assert members is not None
        start = among(free, members)
        known = start.sum() + len(elected) == len(members) and among(elected, members).all()
        stack = [_Branch(0, start, bool(known))]
        while stack:
            branch = self._proved(stack.pop())
            if branch is None:
                continue
            if self._terms_left(branch).is_decided:
                yield np.sort(np.concatenate([elected, free[branch.witness]]))
            else:
                stack += self._split(branch)

    def _terms_left(self, branch: _Branch) -> Seating:
        """The seats that are left after the branch's decisions. Quotas are left out."""
        taken = len(self.region.elected) + int(branch.witness[self.order[: branch.depth]].sum())
        taken -= len(self.root.elected)
        seating = self.root.seating
        return Seating.between(
            seating.fewest - taken, seating.seats - taken, len(self.order) - branch.depth
        )

    def _split(self, branch: _Branch) -> list[_Branch]:
        """The branch without the next candidate, then the one with it."""
        column, later = self.order[branch.depth], self.order[branch.depth + 1 :]
        group, is_member = int(self.twins[column]), branch.witness[column]
        same = replace(branch, depth=branch.depth + 1)
        if group in branch.barred:
            return [same]
        flipped = branch.witness.copy()
        flipped[column] = not is_member
        partners = later[(self.twins[later] == group) & (branch.witness[later] != is_member)]
        flipped[partners[-1:]] = is_member
        other = replace(same, witness=flipped, proved=len(partners) > 0)
        if is_member:
            return [other, same]
        entered = self._proved(other)
        return [replace(same, barred=same.barred | {group})] if entered is None else [same, entered]

    def _proved(self, branch: _Branch) -> _Branch | None:
        """The branch with an optimal witness, or None if it holds no optimal committee."""
        if branch.proved:
            return branch
        self.state.clock.check()
        decided = np.zeros(len(self.order), dtype=bool)
        decided[self.order[: branch.depth]] = True
        problem = self.problem.restrict(decided & branch.witness, decided & ~branch.witness)[0]
        start = problem.seating.best_choice(branch.witness[~decided].astype(np.float64))
        with self.state.seeking_a_tie(keeps_proof=False) as state:
            Search(state).run(problem, start)
        if (found := state.incumbent.members) is not None:
            return replace(branch, witness=among(self.problem.free, found), proved=True)
        if self.state.clock.ran_out:
            raise OutOfTime
        return None
