"""The regions that the search has yet to explore, in bounded memory."""

import heapq
from dataclasses import dataclass, replace
from itertools import count
from typing import NamedTuple

import numpy as np

from thiele.base.numbers import Indexes, Mask
from thiele.solver.lp.primal_dual import Iterate
from thiele.solver.model.lagrangian import LagrangianBound
from thiele.solver.model.problem import Problem
from thiele.solver.model.quotas import WithQuotas
from thiele.solver.proof.log import ProofNode

_MOST_HELD = 60_000_000
"""The open nodes' problems may hold so many numbers in all, which is some 600 MB."""


class Split(NamedTuple):
    """From `low` to `high` of these candidates are members."""

    candidates: Indexes
    low: int
    high: int

    def of(self, problem: Problem) -> Problem:
        assert isinstance(problem, WithQuotas)
        return problem.with_count(np.isin(problem.free, self.candidates), self.low, self.high)


@dataclass(eq=False)
class Subproblem:
    """An open node: the part of `outer` with `elect` in and `reject` out. `bound` is on that part."""

    proof: ProofNode
    outer: Problem
    elect: Mask
    reject: Mask
    start: Iterate
    bound: LagrangianBound
    is_cold: bool = False
    """Whether the node gave up its own problem to save memory. `start` then has no duals."""
    splits: tuple[Split, ...] = ()
    """The splits that `outer` has among its quotas."""

    @classmethod
    def whole(
        cls, proof: ProofNode, problem: Problem, start: Iterate, bound: LagrangianBound
    ) -> "Subproblem":
        nobody = np.zeros(len(problem.free), dtype=bool)
        return cls(proof, problem, nobody, nobody, start, bound)

    @property
    def undecided(self) -> Mask:
        return ~(self.elect | self.reject)

    def entered(self) -> "Subproblem":
        """The same region, as the whole of a smaller problem."""
        if self.undecided.all() and not self.is_cold:
            return self
        problem, carry = self.outer.restrict(self.elect, self.reject)
        shares = self.start.shares[self.undecided]
        if self.is_cold:
            duals = problem.initial_duals(problem.seating.best_choice(shares))
        else:
            duals = carry(self.start.duals)
        start = replace(self.start, shares=shares, duals=duals)
        return replace(Subproblem.whole(self.proof, problem, start, self.bound), splits=self.splits)

    def within(self, split: Split, proof: ProofNode) -> "Subproblem":
        """The part of an entered region that keeps to one more split."""
        problem = split.of(self.outer)
        assert problem.seating.quotas is not None
        first_multiplier = len(problem.dual_weights) - len(problem.seating.quotas.lows)
        start = replace(self.start, duals=np.insert(self.start.duals, first_multiplier, 0))
        bound = replace(self.bound, prices=None, seating=problem.seating)
        return Subproblem(
            proof, problem, self.elect, self.reject, start, bound, splits=(*self.splits, split)
        )

    def cooled(self, anchor: Problem) -> "Subproblem":
        """The same region as a part of `anchor`, so that its own problem can be freed."""
        elect = np.isin(anchor.free, self.outer.members(self.elect))
        reject = ~elect & ~np.isin(anchor.free, self.outer.free[~self.reject])
        shares = np.zeros(len(anchor.free))
        shares[np.searchsorted(anchor.free, self.outer.free)] = self.start.shares
        start = Iterate(shares, np.zeros(0))
        for split in self.splits:
            anchor = split.of(anchor)
        return replace(self, outer=anchor, elect=elect, reject=reject, start=start, is_cold=True)


class NodeQueue:
    """Gives the lowest bound first, which raises the proved bound fastest, and on a tie the newest."""

    def __init__(self) -> None:
        self.anchor: Problem | None = None
        """A problem that holds every region."""
        self._heap: list[tuple[int, int, Subproblem, int]] = []
        self._order = count()
        self._held = 0

    def __len__(self) -> int:
        return len(self._heap)

    def lowest(self, default: int) -> int:
        return self._heap[0][0] if self._heap else default

    def add(self, node: Subproblem) -> None:
        if self._held > _MOST_HELD and self.anchor is not None:
            node = node.cooled(self.anchor)
        size = 0 if node.is_cold else node.outer.form.size
        self._held += size
        heapq.heappush(self._heap, (node.bound.lowest, -next(self._order), node, size))

    def pop(self) -> Subproblem:
        _, _, node, size = heapq.heappop(self._heap)
        self._held -= size
        return node
