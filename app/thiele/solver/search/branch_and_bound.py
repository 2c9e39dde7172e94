"""The walk through the search tree. Floats only propose, and every region closes on an exact bound."""

import logging
from functools import partial
from typing import NamedTuple

import numpy as np

from thiele.base.limits import MAX_PRICES
from thiele.base.numbers import Indexes, Mask
from thiele.solver.clock import Clock, Stopwatch
from thiele.solver.lp.primal_dual import Iterate
from thiele.solver.model.lagrangian import LagrangianBound
from thiele.solver.model.problem import Problem
from thiele.solver.model.transport import Transport
from thiele.solver.proof.log import ProofNode
from thiele.solver.search import deep_trees
from thiele.solver.search.blocks.search import BlockSearch
from thiele.solver.search.bounding import Bounding
from thiele.solver.search.branching import branch
from thiele.solver.search.incumbent import Incumbent
from thiele.solver.search.node_queue import Split, Subproblem
from thiele.solver.search.sifting import LARGEST_HELD, LARGEST_UNSIFTED, seconds_to_hold, sift
from thiele.solver.search.state import Next, SearchState

log = logging.getLogger(__name__)

_BRIEF_NODES = 20
"""The most nodes for a brief search among the committees that lie between a few good ones. Those committees
differ in separate places, so their LP is nearly whole."""
_WORTH_PACKING_AT_ONCE = 3000
"""A search for ties packs its root once the problem's size, times the run's nodes so far, reaches this.
A tiny election may take a few dozen such searches, and should still need no compiled kernel."""
_MANY_TIES = 64
"""`gather_ties` stops branching once it has kept this many regions. With more ties, it is quicker to list
only the first few by priority."""
_TIE_NODES_PER_NODE = 20
"""`gather_ties` may branch at this many nodes for each node of the search. On random ballots, the ties take
up to a few times as many nodes as the optimum did."""


class Region(NamedTuple):
    """A leaf of the proof whose bound leaves room for a committee as good as the incumbent."""

    elected: Indexes
    free: Indexes
    lowest: int
    """No committee of the region costs less."""
    leaf: ProofNode
    bound: LagrangianBound
    """The bound that the leaf's prices give for `elected` and `free`."""
    splits: tuple[Split, ...]
    fixed: tuple[list[int], list[int]]
    """The candidates whom the prices elect, and those whom they reject, in any tie. `elected` and `free`
    allow for them, but the leaf has no step yet that decides them."""


class Search:
    """Looks for committees that beat the incumbent, and proves that no others do."""

    def __init__(self, state: SearchState, *, blocks: bool = False) -> None:
        """`blocks` says whether the proof may use blocks."""
        self.state, self.root = state, ProofNode()
        # A method in place of this function would make a cycle, and leave the tree to the collector.
        briefly = partial(_search_briefly, state.incumbent, state.unit, state.clock)
        by_blocks = (
            BlockSearch(state.incumbent, state.unit, state.clock, briefly) if blocks else None
        )
        self.bounding = Bounding(state, by_blocks)
        self.is_too_large = False
        """Whether the search gave up, because too many candidates stayed undecided to hold them."""
        self.tie_regions: list[Region] = []
        """The regions that may hold a committee as good as the incumbent. If the state keeps ties, the list
        is complete after `gather_ties`."""
        self._may_tie: list[Subproblem] = []
        """The packed nodes that hold no better committee than the incumbent, but may hold a tie."""

    @property
    def is_complete(self) -> bool:
        return not self.state.open

    def run(self, problem: Problem, chosen: Mask, bound: LagrangianBound | None = None) -> None:
        """Searches until proof, the gap or the time limit. The LP starts from the committee `chosen`.

        `bound` is from the prices that are in force where this search's proof will be put.
        """
        start = Iterate(chosen.astype(np.float64), problem.initial_duals(chosen))
        bound = bound or LagrangianBound.zero(problem)
        node = Subproblem.whole(self.root, problem, start, bound)
        if problem.form.size * self.state.other_nodes >= _WORTH_PACKING_AT_ONCE:
            deep_trees.pack(self.state, node)
        if node.packed is not None:
            self.state.open.anchor = problem
        self._search(node)

    def run_sifted(self, problem: Problem, core: Mask, part: Problem, chosen: Mask) -> None:
        """Sifts until so few candidates are undecided that their rows can be held, and then searches.

        `part` is the problem within the `core`, and `chosen` is a committee of that part.
        """
        state, clock = self.state, self.state.clock
        nowhere = Iterate(np.zeros(len(core)), np.zeros(0))
        node = Subproblem.whole(self.root, problem, nowhere, LagrangianBound.zero(problem))
        for bound, node.start in sift(problem, core, part, chosen, state):
            state.adopt(node, bound)
            best = state.incumbent.cost
            log.debug("sifting at %.3f s: bound %d, best %d", clock.elapsed, bound.lowest, best)
            if state.is_closed(node):
                break
            if state.should_end(node.bound.lowest):
                state.open.add(node)
                return
            if problem.restrict(*node.bound.fixed(state.wanted))[0].form.size <= LARGEST_UNSIFTED:
                break
        state.fix(node)
        if not state.is_closed(node):
            node = node.entered()
            self.is_too_large = node.outer.form.size > LARGEST_HELD and not clock.ran_out
            if self.is_too_large or clock.expired(needing=seconds_to_hold(node.outer)):
                state.open.add(node)
                return
        self._search(node)

    def _search(self, root: Subproblem) -> None:
        state = self.state
        self._explore(root)
        while not self.is_complete:
            state.judge_tree()
            if state.lowest_open <= state.to_beat and state.should_end(state.lowest_open):
                break
            self._explore(state.open.pop())

    def _explore(self, node: Subproblem) -> None:
        """Tightens and shrinks one region, until it ends, branches, or is put back."""
        state, following = self.state, Next.TIGHTEN
        state.nodes += 1
        while not self._try_to_end(node):
            if node.packed is not None:
                if following is Next.BRANCH:
                    for half in deep_trees.halves(node):
                        state.open.add(half)
                    return
                following = deep_trees.tighten(state, node)
                continue
            if _drop_too_dear(node):
                continue
            stopwatch = Stopwatch()
            node = node.entered()
            part = node.outer.form.part_repeated_in_check
            node.seconds_to_check += stopwatch.seconds_to_repeat * part
            is_stuck = following is Next.TIGHTEN and not state.can_bound(node.outer)
            if is_stuck or following is Next.PUT_BACK:
                state.open.add(node)
                return
            if following is Next.BRANCH:
                branch(state, node)
                return
            following = self.bounding.tighten(node)

    def _try_to_end(self, node: Subproblem) -> bool:
        """Ends the region if it is empty, closed by its bound, or a single committee.

        Returns whether it ended.
        """
        state, seating, lowest = self.state, node.bound.seating, node.bound.lowest
        if seating.is_impossible:
            return True
        if not state.is_closed(node):
            if not seating.is_decided:
                return False
            chosen, form = node.only_committee(), node.outer.form
            lowest = state.incumbent.consider(node.outer, chosen)
            if not state.is_closed(node):
                node.proof.evaluated = form.evidence(chosen) if isinstance(form, Transport) else {}
        if state.keeps_ties and lowest <= state.incumbent.cost:
            if node.packed is None or node.proof.evaluated is not None:
                self._keep_for_ties(node, lowest)
            else:
                self._may_tie.append(node)
        return True

    def gather_ties(self) -> None:
        """Completes `tie_regions` once the search is complete, or raises `OutOfTime`.

        A deep tree leaves many regions that may hold a tie, and few of them do. Branching on until each
        closes or is a single committee serves both the list of ties and the proof of the tie-break, which
        would otherwise search each region once. Where ties abound, the branching would never end, so the
        remaining regions are then kept whole.
        """
        state, stack, cost = self.state, self._may_tie, self.state.incumbent.cost
        most_regions = len(self.tie_regions) + _MANY_TIES
        most_numbers = (state.proof_numbers + MAX_PRICES) // 2
        nodes_left = _TIE_NODES_PER_NODE * state.nodes
        while stack:
            node = stack.pop()
            if node.bound.exceeds(cost):
                continue
            state.clock.check()
            nodes_left -= 1
            has_room = len(self.tie_regions) < most_regions and state.proof_numbers < most_numbers
            if node.bound.seating.is_decided:
                self._evaluate_for_ties(node)
            elif has_room and nodes_left > 0:
                stack += deep_trees.narrowed_for_ties(state, node)
            else:
                self._keep_for_ties(node, node.bound.lowest)

    def _evaluate_for_ties(self, node: Subproblem) -> None:
        node.proof.evaluated, cost = {}, node.outer.cost(node.only_committee())
        if cost <= self.state.incumbent.cost:
            self._keep_for_ties(node, cost)

    def _keep_for_ties(self, node: Subproblem, lowest: int) -> None:
        elected, free = node.outer.members(node.elect), node.outer.free[node.undecided]
        elect = reject = np.zeros(len(free), dtype=bool)
        if not node.bound.seating.is_decided:
            elect, reject = node.bound.fixed(self.state.incumbent.cost)
        region = Region(
            elected=np.append(elected, free[elect]),
            free=free[~(elect | reject)],
            lowest=lowest,
            leaf=node.proof,
            bound=node.bound.after(elect, reject),
            splits=node.splits,
            fixed=(free[elect].tolist(), free[reject].tolist()),
        )
        self.tie_regions.append(region)


def _search_briefly(
    incumbent: Incumbent, unit: int, clock: Clock, problem: Problem, chosen: Mask
) -> None:
    brief = SearchState(incumbent, unit, clock, keeps_proof=False, most_nodes=_BRIEF_NODES)
    with clock.without_proof():
        Search(brief).run(problem, chosen)


def _drop_too_dear(node: Subproblem) -> bool:
    """Rejects the candidates for whom no money is left, and returns whether there were any."""
    money = node.bound.seating.money
    if money is None or not (too_dear := money.too_dear()).any():
        return False
    node.decide(np.zeros_like(too_dear), too_dear)
    return True
