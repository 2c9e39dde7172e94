"""The regions that the search has yet to explore, in bounded memory."""

import heapq
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from thiele.election.numbers import Mask
from thiele.solver.lp.primal_dual import Iterate
from thiele.solver.model.lagrangian import LagrangianBound
from thiele.solver.model.problem import Problem
from thiele.solver.proof.log import ProofNode

_MOST_HELD = 60_000_000
"""How large the problems that open regions keep alive may be, all together."""


@dataclass(eq=False)
class Subproblem:
    """An open region: the part of `outer` with `elect` in and `reject` out."""

    node: ProofNode
    outer: Problem
    elect: Mask
    reject: Mask
    start: Iterate
    priced: LagrangianBound
    is_cold: bool = False
    """If so, `start` has no duals."""

    def entered(self) -> "Subproblem":
        """The same region, as the whole of a smaller problem."""
        undecided = ~(self.elect | self.reject)
        if undecided.all():
            return self
        problem, carry = self.outer.restrict(self.elect, self.reject)
        shares = self.start.shares[undecided]
        duals = (
            problem.initial_duals(problem.top(shares)) if self.is_cold else carry(self.start.duals)
        )
        nobody = np.zeros(len(problem.free), dtype=bool)
        return Subproblem(
            self.node,
            problem,
            nobody,
            nobody,
            replace(self.start, shares=shares, duals=duals),
            self.priced,
        )

    def cooled(self, anchor: Problem) -> "Subproblem":
        """The same region as a part of `anchor`, so that its own problem can be freed."""
        elect = np.isin(anchor.free, self.outer.members(self.elect))
        reject = ~elect & ~np.isin(anchor.free, self.outer.free[~self.reject])
        shares = np.zeros(len(anchor.free))
        shares[np.searchsorted(anchor.free, self.outer.free)] = self.start.shares
        return Subproblem(
            self.node, anchor, elect, reject, Iterate(shares, np.zeros(0)), self.priced, True
        )


class NodeQueue:
    """Lowest bound first, which raises the proved bound fastest."""

    def __init__(self) -> None:
        self.anchor: Problem | None = None
        """A problem that holds every region."""
        self._heap: list[tuple[int, int, Subproblem]] = []
        self._order = count()
        self._held = 0

    def __bool__(self) -> bool:
        return bool(self._heap)

    def lowest(self, default: int) -> int:
        return self._heap[0][0] if self._heap else default

    def add(self, task: Subproblem) -> None:
        if self._held > _MOST_HELD and self.anchor is not None:
            task = task.cooled(self.anchor)
        self._held += 0 if task.is_cold else task.outer.size
        heapq.heappush(self._heap, (task.priced.lowest, -next(self._order), task))

    def pop(self) -> Subproblem:
        task = heapq.heappop(self._heap)[2]
        self._held -= 0 if task.is_cold else task.outer.size
        return task
