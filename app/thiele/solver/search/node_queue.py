"""The regions that the search has yet to explore, in bounded memory."""

import heapq
from dataclasses import dataclass, replace
from itertools import count
from typing import NamedTuple

import numpy as np

from thiele.base.numbers import Floats, Indexes, Mask
from thiele.solver.lp.primal_dual import Iterate
from thiele.solver.model.lagrangian import LagrangianBound
from thiele.solver.model.problem import Problem
from thiele.solver.model.quotas import WithQuotas
from thiele.solver.model.sets.packed import PackedSets, Packing
from thiele.solver.proof.log import ProofNode

_MOST_HELD = 60_000_000
"""The most numbers that the open nodes' problems may hold in all, which is some 600 MB. Nodes that are added
beyond this give up their own problems, through `Subproblem.cooled`."""


class Split(NamedTuple):
    """The condition that at least `low` and at most `high` of `candidates` are members."""

    candidates: Indexes
    low: int
    high: int

    def of(self, problem: Problem) -> Problem:
        """The problem with this split as one more quota."""
        assert isinstance(problem, WithQuotas)
        return problem.with_count(np.isin(problem.free, self.candidates), self.low, self.high)


class Packed(NamedTuple):
    """The sets of a node in a deep tree. Until the node is relaxed, they are its parent's sets."""

    packing: Packing
    sets: PackedSets
    merging: int
    """The final check's work to merge the sets of the nearest wider region whose prices stay in the proof."""
    own_merging: int = 0
    """The final check's work to merge this region's own sets, once the node is relaxed."""
    merits: Floats | None = None
    """How good each column is to branch on, once the node is relaxed."""


@dataclass(eq=False, slots=True)
class Subproblem:
    """An open node: the committees of `outer` that hold all of `elect` and none of `reject`.

    Both masks, and the shares in `start`, have an entry for each column of `outer`. `bound` is the bound on
    the node's own region, and has a column for each undecided candidate.
    """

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
    packed: Packed | None = None
    """The node's sets, if it is in a deep tree. They then hold the duals, and those in `start` are stale."""
    seconds_to_check: float = 0
    """About how long the final check would take over prices for this region."""

    @classmethod
    def whole(
        cls, proof: ProofNode, problem: Problem, start: Iterate, bound: LagrangianBound
    ) -> "Subproblem":
        nobody = np.zeros(len(problem.free), dtype=bool)
        return cls(proof, problem, nobody, nobody, start, bound)

    @property
    def undecided(self) -> Mask:
        return ~(self.elect | self.reject)

    @property
    def size(self) -> int:
        """An estimate of the numbers that the node keeps in memory."""
        if self.packed is not None:
            return self.packed.sets.words.size + len(self.packed.sets.levels)
        return 0 if self.is_cold else self.outer.form.size

    def only_committee(self) -> Mask:
        """The chosen columns of `outer`, once the region's seating is decided."""
        return self.elect | self.undecided if self.bound.seating.seats > 0 else self.elect.copy()

    def decide(self, elect: Mask, reject: Mask) -> None:
        """Adds a `decide` step. The masks have an entry for each undecided candidate."""
        columns = self.undecided.nonzero()[0]
        elected, rejected, free = columns[elect], columns[reject], self.outer.free
        self.proof.decide(free[elected].tolist(), free[rejected].tolist())
        self.bound = self.bound.after(elect, reject)
        # Other nodes may share the masks.
        self.elect, self.reject = self.elect.copy(), self.reject.copy()
        self.elect[elected] = self.reject[rejected] = True

    def halves(self, column: int) -> tuple["Subproblem", "Subproblem"]:
        """Adds a `branch` step, and returns the region without the candidate and the one with it."""
        inside, outside = self.proof.branch(int(self.outer.free[column]))
        one = np.zeros(len(self.elect), dtype=bool)
        one[column] = True
        with_it, without = self.bound.branches(int(np.count_nonzero(self.undecided[:column])))
        return (
            self._part(outside, self.elect, self.reject | one, without),
            self._part(inside, self.elect | one, self.reject, with_it),
        )

    def _part(
        self, proof: ProofNode, elect: Mask, reject: Mask, bound: LagrangianBound
    ) -> "Subproblem":
        return Subproblem(
            proof,
            self.outer,
            elect,
            reject,
            self.start,
            bound,
            self.is_cold,
            self.splits,
            self.packed,
        )

    def entered(self) -> "Subproblem":
        """The same region, as a node whose `outer` is restricted to just the undecided candidates."""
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
        return replace(
            self, outer=anchor, elect=elect, reject=reject, start=start, is_cold=True, packed=None
        )


class NodeQueue:
    """The open nodes. The lowest bound comes first, since that raises the proved bound fastest.

    Among equal bounds, the newest node comes first.
    """

    def __init__(self) -> None:
        self.anchor: Problem | None = None
        """A problem that holds every open region. A cold node is stored as a part of this problem."""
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
        size = node.size
        self._held += size
        heapq.heappush(self._heap, (node.bound.lowest, -next(self._order), node, size))

    def pop(self) -> Subproblem:
        _, _, node, size = heapq.heappop(self._heap)
        self._held -= size
        return node
