"""Branch and bound. Floats propose prices and branches; every region is closed on an exact bound."""

import logging
import math
from collections.abc import Callable
from dataclasses import replace
from enum import Enum, auto
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from thiele.base.limits import MAX_PRICES
from thiele.base.numbers import Floats, Indexes, Mask
from thiele.solver.clock import Clock
from thiele.solver.lp.flows import relax_flows
from thiele.solver.lp.primal_dual import Iterate, Report, relax
from thiele.solver.lp.refinement import refine_prices
from thiele.solver.model.lagrangian import LagrangianBound
from thiele.solver.model.problem import Problem
from thiele.solver.proof.log import ProofNode
from thiele.solver.search.areas import fractional_area
from thiele.solver.search.blocks.search import (
    BlockSearch,
    is_fractional_only_in_places,
    suits_blocks,
)
from thiele.solver.search.branching import Vertices, branching_column
from thiele.solver.search.incumbent import Incumbent
from thiele.solver.search.local_search import improve
from thiele.solver.search.node_queue import NodeQueue, Split, Subproblem
from thiele.solver.search.reduced_cost_fixing import fixed
from thiele.solver.search.sifting import LARGEST_HELD, LARGEST_UNSIFTED, seconds_to_hold, sift
from thiele.solver.search.stopping import (
    AT_A_NODE,
    AT_THE_ROOT,
    GIVING_UP,
    UNDER_LOADS,
    Costs,
    Effort,
    Stop,
    reason_to_stop,
)

log = logging.getLogger(__name__)


_SECONDS_TO_WRITE_A_NUMBER = 3e-8
"""Kept back from the time limit, for writing the certificate."""
_SECONDS_TO_CHECK_A_PAYMENT = 6e-6
"""The same for blocks, which the final check follows in plain Python."""
_BRIEF_NODES = 20
"""The committees between a few good ones differ in separate places, so their LP is nearly whole."""
_PASSES_AT_A_ZOOM = 8
"""Of swaps, as for the first committee. The next zoom depends on how good a committee they find."""


class Region(NamedTuple):
    """A part of the search space, and a bound on its costs."""

    elected: Indexes
    free: Indexes
    lowest: int


class _Next(Enum):
    """What to do with a region that is still open."""

    TIGHTEN = auto()
    BRANCH = auto()
    PUT_BACK = auto()


class Search:
    """Looks for committees that beat the incumbent, and proves that no others do.

    With `keep_ties`, every committee that equals the incumbent ends up in one of `tie_regions`.
    If the incumbent has no members, the first committee to beat its cost will do, and no proof is kept.
    """

    def __init__(
        self,
        incumbent: Incumbent,
        unit: int,
        clock: Clock,
        gap: Fraction = Fraction(0),
        keep_ties: bool = False,
        on_progress: Callable[[int, int, int], None] = lambda cost, bound, nodes: None,
        blocks: bool = False,
    ) -> None:
        self.incumbent, self.unit, self.clock, self.gap = incumbent, unit, clock, gap
        self.keep_ties, self.on_progress = keep_ties, on_progress
        self.first_will_do = incumbent.members is None
        self.root = ProofNode()
        self.nodes = 0
        self.keeps_proof, self.most_nodes = not self.first_will_do, math.inf
        self.blocks = BlockSearch(incumbent, unit, clock, self._search_briefly) if blocks else None
        self.lacked_blocks = False
        """Whether blocks would have been tried, had the certificate's format allowed them."""
        self.is_too_large = False
        """Whether the search gave up, because too many candidates stayed undecided to hold them."""
        self.tie_regions: list[Region] = []
        self._open, self._vertices = NodeQueue(), Vertices()
        self._proof_numbers, self._is_out_of_time = 0, False

    @property
    def proof_is_full(self) -> bool:
        return self._proof_numbers > MAX_PRICES

    @property
    def is_complete(self) -> bool:
        return not self._open

    def run(self, problem: Problem, chosen: Mask) -> None:
        """Search until proof, the gap or the time limit, starting the LP from the committee `chosen`."""
        start = Iterate(chosen.astype(np.float64), problem.initial_duals(chosen))
        self._search(Subproblem.whole(self.root, problem, start, LagrangianBound.zero(problem)))

    def run_sifted(self, problem: Problem, core: Mask, part: Problem, chosen: Mask) -> None:
        """As `run`, after sifting has decided enough candidates for the rest to be held."""
        nowhere = Iterate(np.zeros(len(core)), np.zeros(0))
        node = Subproblem.whole(self.root, problem, nowhere, LagrangianBound.zero(problem))
        for bound, node.start in sift(problem, core, part, chosen, self.incumbent, self.clock):
            self._adopt(node, bound)
            log.debug(
                "sifting at %.3f s: bound %d, best %d",
                self.clock.elapsed,
                bound.lowest,
                self.incumbent.cost,
            )
            if node.bound.exceeds(self._to_beat):
                break
            if self._should_leave(node.bound.lowest):
                self._open.add(node)
                return
            if problem.restrict(*fixed(node.bound, self._wanted))[0].size <= LARGEST_UNSIFTED:
                break
        self._fix(node)
        if not node.bound.exceeds(self._to_beat):
            node = node.entered()
            self.is_too_large = node.outer.size > LARGEST_HELD and not self.clock.ran_out
            if self.is_too_large or self.clock.expired(needing=seconds_to_hold(node.outer)):
                self._open.add(node)
                return
        self._search(node)

    def _search(self, root: Subproblem) -> None:
        self._explore(root)
        while not self.is_complete:
            lowest = self._lowest_open()
            if lowest <= self._to_beat and self._should_leave(lowest):
                break
            self._explore(self._open.pop())

    @property
    def _to_beat(self) -> int:
        """The highest cost that would be an improvement."""
        return self.incumbent.cost - self.unit

    @property
    def _wanted(self) -> int:
        """The highest cost of any interest."""
        return self.incumbent.cost if self.keep_ties else self._to_beat

    @property
    def _has_found_one(self) -> bool:
        return self.first_will_do and self.incumbent.members is not None

    def _lowest_open(self) -> int:
        return self._open.lowest(default=self.incumbent.cost)

    def _should_leave(self, lowest: int) -> bool:
        self.on_progress(self.incumbent.cost, max(lowest, 0), self.nodes)
        within_gap = self.gap > 0 and self.incumbent.cost <= lowest * (1 + self.gap)
        is_spent = self.proof_is_full or self._is_out_of_time or self.nodes > self.most_nodes
        return self._has_found_one or within_gap or is_spent or self.clock.expired()

    def _can_bound(self, problem: Problem) -> bool:
        """Whether there is time for one round of the LP and its exact bound, which cannot be cut short."""
        needed = problem.seconds_to_iterate + problem.seconds_to_price
        self._is_out_of_time |= not self.clock.has_time_for(needed)
        return not self._is_out_of_time

    def _explore(self, node: Subproblem) -> None:
        """Tighten and shrink one region, until it ends, branches, or is put back."""
        self.nodes += 1
        following = _Next.TIGHTEN
        while not self._try_to_end(node):
            if self._drop_too_dear(node):
                continue
            with self.clock.repeated_in_check():
                node = node.entered()
            is_stuck = following is _Next.TIGHTEN and not self._can_bound(node.outer)
            if is_stuck or following is _Next.PUT_BACK:
                self._open.add(node)
                return
            if following is _Next.BRANCH:
                self._branch(node)
                return
            self._zoom(node)
            following = self._tighten(node)

    def _zoom(self, node: Subproblem) -> None:
        """Under a lexicographic rule, swap at each level that floats can newly see, and go deeper."""
        problem, chosen = node.outer, None
        while (closer := problem.zoomed(self.incumbent.cost)) is not problem:
            problem = closer
            if chosen is None:
                chosen = problem.terms.best_choice(node.start.shares)
            chosen, _ = improve(problem, chosen, self.clock, _PASSES_AT_A_ZOOM)
            self.incumbent.consider(problem, chosen)
        if chosen is not None:
            node.outer = problem
            node.start = Iterate(node.start.shares, problem.initial_duals(chosen))

    def _try_to_end(self, node: Subproblem) -> bool:
        """A region ends if it is empty, if its bound is enough, or if it holds a single committee."""
        terms, lowest = node.bound.terms, node.bound.lowest
        if terms.is_impossible:
            return True
        if not node.bound.exceeds(self._to_beat):
            if not terms.is_decided:
                return False
            chosen = node.elect.copy()
            chosen[node.undecided] = terms.only_choice()
            lowest = self.incumbent.consider(node.outer, chosen)
            if not node.bound.exceeds(self._to_beat):
                node.proof.evaluated = node.outer.evidence(chosen)
        if self.keep_ties and lowest <= self.incumbent.cost:
            self._keep_for_ties(node, lowest)
        return True

    def _drop_too_dear(self, node: Subproblem) -> bool:
        """Whether there was any candidate for whom no money is left."""
        money = node.bound.terms.money
        if money is None or not (too_dear := money.too_dear()).any():
            return False
        columns = np.flatnonzero(node.undecided)[too_dear]
        node.proof.decide([], node.outer.free[columns].tolist())
        node.reject, node.bound = (
            node.reject.copy(),
            node.bound.after(np.zeros_like(too_dear), too_dear),
        )
        node.reject[columns] = True
        return True

    def _keep_for_ties(self, node: Subproblem, lowest: int) -> None:
        elected, free = node.outer.members(node.elect), node.outer.free[node.undecided]
        if not node.bound.terms.is_decided:
            elect, reject = fixed(node.bound, self.incumbent.cost)
            elected, free = np.append(elected, free[elect]), free[~(elect | reject)]
        self.tie_regions.append(Region(elected, free, lowest))

    def _tighten(self, node: Subproblem) -> _Next:
        """Iterate on the LP, make its prices exact, and fix the candidates that they decide."""
        with self.clock.keeping_back(seconds=node.outer.seconds_to_price):
            stop, report = self._relax(node)
        self._price(node, report)
        self._log(node, stop, report)
        # Floats may have seen the gap met where the exact bound does not.
        lowest = min(node.bound.lowest, self._lowest_open())
        if stop is Stop.SEARCH_IS_OVER and not self._should_leave(lowest):
            stop = Stop.FALLS_SHORT
        if stop in GIVING_UP and self._suits_blocks(node.outer, report.shares):
            return self._bound_by_blocks(node)
        has_shrunk = self._fix(node)
        if stop is Stop.SEARCH_IS_OVER:
            return _Next.PUT_BACK
        if node.outer.zoomed(self.incumbent.cost) is not node.outer:
            return _Next.TIGHTEN
        if stop is Stop.FALLS_SHORT:
            return _Next.BRANCH
        if not (has_shrunk or node.bound.exceeds(self._to_beat) or node.outer.flow_model):
            self._refine(node, report)
            has_shrunk = self._fix(node)
        return _Next.TIGHTEN if has_shrunk else _Next.BRANCH

    def _suits_blocks(self, problem: Problem, shares: Floats) -> bool:
        if self.blocks is None:
            if self.nodes == 1 and suits_blocks(problem, shares):
                self.lacked_blocks = is_fractional_only_in_places(problem, shares)
            return False
        return self.blocks.is_worth_trying and suits_blocks(problem, shares)

    def _bound_by_blocks(self, node: Subproblem) -> _Next:
        def is_over(report: Report) -> bool:
            stop = self._reason_to_stop(node, report, AT_THE_ROOT)
            return stop in (Stop.SEEMS_CLOSED, Stop.SEARCH_IS_OVER)

        assert self.blocks is not None
        for bound in self.blocks.bounds(node.outer, node.start, is_over):
            self._adopt(node, bound)
            lowest = min(node.bound.lowest, self._lowest_open())
            if node.bound.exceeds(self._to_beat) or self._should_leave(lowest):
                self.blocks.is_worth_trying = True
                return _Next.PUT_BACK
        node.start = self.blocks.point or node.start
        self._fix(node)
        return _Next.BRANCH if self.blocks.is_worth_trying else _Next.TIGHTEN

    def _search_briefly(self, problem: Problem, chosen: Mask) -> None:
        inner = Search(self.incumbent, self.unit, self.clock)
        inner.keeps_proof, inner.most_nodes = False, _BRIEF_NODES
        with self.clock.without_proof():
            inner.run(problem, chosen)

    def _relax(self, node: Subproblem) -> tuple[Stop, Report]:
        problem, next_rounding = node.outer, 0
        effort = AT_THE_ROOT if self.nodes == 1 else AT_A_NODE
        if problem.flow_model and self.nodes > 1:
            effort, next_rounding = UNDER_LOADS, UNDER_LOADS.iterations
        for report in (relax_flows if problem.flow_model else relax)(problem, node.start):
            has_room = report.bound <= problem.as_value(self._to_beat)
            if has_room and report.iterations >= next_rounding:
                next_rounding = effort.rounding_growth * report.iterations
                self.incumbent.round(problem, report.shares, self.clock)
            stop = self._reason_to_stop(node, report, effort)
            if stop is None:
                continue
            node.start = report.latest
            if stop not in GIVING_UP or self._suits_blocks(problem, report.shares):
                return stop, report
            # A better committee changes the picture, so look for one before giving up.
            if not self._finds_better(node, report):
                return stop, report
        raise AssertionError("the iteration never ends by itself")

    def _reason_to_stop(self, node: Subproblem, report: Report, effort: Effort) -> Stop | None:
        def is_over(lowest: int) -> bool:
            return self._should_leave(min(max(lowest, node.bound.lowest), self._lowest_open()))

        costs = Costs(self.incumbent.cost, self._to_beat, self._wanted)
        return reason_to_stop(node.outer, report, effort, costs, is_over)

    def _finds_better(self, node: Subproblem, report: Report) -> bool:
        problem, before, shares = node.outer, self.incumbent.cost, report.shares
        if (vertex := self._vertices.near(problem, shares, self.clock)) is not None:
            node.start, shares = replace(node.start, shares=vertex), vertex
        # The thorough search is dear, so it runs only at nodes 1, 2, 4, 8, ...
        is_power_of_two = self.nodes.bit_count() == 1
        if is_power_of_two:
            self.incumbent.search_near(problem, shares, self.clock)
        else:
            self.incumbent.round(problem, shares, self.clock)
        return self.incumbent.cost < before

    def _price(self, node: Subproblem, report: Report) -> None:
        """Short prices keep the certificate small, so rounding may cost what the bound can spare.

        That is a quarter of its lead if it closes the region, and else a trace of what is unsolved.
        """
        problem = node.outer
        lead = report.bound - problem.as_value(self._wanted)
        slack = lead / 4 if lead >= 0 else (report.value - report.bound) / 64
        with self.clock.repeated_in_check():
            bound = LagrangianBound.of(problem, problem.quantise(report.duals, float(slack)))
        self._adopt(node, bound)

    def _adopt(self, node: Subproblem, bound: LagrangianBound) -> None:
        if bound.prices is None or not bound.is_at_least(node.bound):
            return
        node.bound = bound
        if self.keeps_proof:
            blocks = {"blocks": bound.blocks} if bound.blocks else {}
            node.proof.price(node.outer.stated(bound.prices) | blocks)
            in_blocks = sum(
                len(step.get("sets", ())) for each in bound.blocks for step in each["steps"]
            )
            self._proof_numbers += bound.prices.ticks.size + 2 * in_blocks
            self.clock.reserve(bound.prices.ticks.size * _SECONDS_TO_WRITE_A_NUMBER)
            self.clock.reserve(in_blocks * _SECONDS_TO_CHECK_A_PAYMENT)

    def _refine(self, node: Subproblem, report: Report) -> None:
        """Floats cannot tell whether the region closes, so go on in exact arithmetic."""
        problem = node.outer
        best = LagrangianBound.of(problem, problem.quantise(report.duals, exact_ends=True))
        if not best.exceeds(self._to_beat):
            rounds = refine_prices(
                problem, best, report.shares, lambda: self.incumbent.cost, self.clock, lengthen=True
            )
            for best, shares in rounds:
                self.incumbent.consider(problem, problem.terms.best_choice(shares))
                node.start = replace(node.start, shares=shares)
                if best.exceeds(self._to_beat) or self._has_found_one:
                    break
        self._adopt(node, best)

    def _fix(self, node: Subproblem) -> bool:
        """Whether the bound decided any candidate."""
        if node.bound.exceeds(self._to_beat):
            return False
        elect, reject = fixed(node.bound, self._wanted)
        if not (elect.any() or reject.any()):
            return False
        free = node.outer.free
        node.proof.decide(free[elect].tolist(), free[reject].tolist())
        node.elect, node.reject, node.bound = elect, reject, node.bound.after(elect, reject)
        return True

    def _branch(self, node: Subproblem) -> None:
        problem = node.outer
        if self.nodes == 1:
            self._open.anchor = problem = problem.near(node.start.shares)
        group = fractional_area(problem, node.start)
        if group is not None and group.sum() > 1:
            self._split(node, group)
            return
        column = branching_column(problem, node.start) if group is None else int(group.argmax())
        candidate, share = int(problem.free[column]), node.start.shares[column]
        log.debug("node %d: branch on candidate %d, of share %.3f", self.nodes, candidate, share)
        one = np.arange(len(problem.free)) == column
        nobody = np.zeros_like(one)
        inside, outside = node.proof.branch(candidate)
        for proof, elect, reject in ((outside, nobody, one), (inside, one, nobody)):
            bound = node.bound.after(elect, reject)
            self._open.add(
                replace(node, proof=proof, outer=problem, elect=elect, reject=reject, bound=bound)
            )

    def _split(self, node: Subproblem, group: Mask) -> None:
        candidates, held = node.outer.free[group], node.start.shares[group].sum()
        log.debug(
            "node %d: split on %d candidates, who hold %.3f", self.nodes, len(candidates), held
        )
        more, fewer = node.proof.split(candidates.tolist(), int(held))
        self._open.add(node.within(Split(candidates, 0, int(held)), fewer))
        self._open.add(node.within(Split(candidates, int(held) + 1, len(candidates)), more))

    def _log(self, node: Subproblem, stop: Stop, report: Report) -> None:
        """Costs are whole numbers in the units of `Objective`."""
        log.debug(
            "node %d at %.3f s: bound %d, best %d, %d seats from %d free, %d open, %d iterations, %s",
            self.nodes,
            self.clock.elapsed,
            node.bound.lowest,
            self.incumbent.cost,
            node.bound.terms.seats,
            node.bound.terms.candidates,
            len(self._open),
            report.iterations,
            stop.name.lower().replace("_", " "),
        )
