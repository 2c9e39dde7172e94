"""Raising the bound of one node, by the LP, by exact refinement or by blocks.

The LP's shares are rounded on the way, so this stage also finds most of the better committees.
"""

import logging
from dataclasses import replace

from thiele.base.numbers import Floats
from thiele.solver.clock import Stopwatch
from thiele.solver.lp.flows import relax_flows
from thiele.solver.lp.primal_dual import Iterate, Report, relax
from thiele.solver.lp.refinement import refine_prices
from thiele.solver.model.lagrangian import LagrangianBound
from thiele.solver.model.problem import Problem
from thiele.solver.search.blocks.search import (
    BlockSearch,
    is_fractional_only_in_places,
    suits_blocks,
)
from thiele.solver.search.branching import Vertices
from thiele.solver.search.local_search import improve
from thiele.solver.search.node_queue import Subproblem
from thiele.solver.search.state import Next, SearchState
from thiele.solver.search.stopping import (
    AT_A_NODE,
    AT_THE_ROOT,
    GIVING_UP,
    UNDER_LOADS,
    Stop,
    reason_to_stop,
)

log = logging.getLogger(__name__)

_PASSES_AT_A_ZOOM = 8
"""The most passes of swaps after each zoom. The first committee gets as many. They are worth their time,
since a better committee lets the search zoom further."""
_PATIENCE = 4
"""After this many nodes in a row without a better committee, diffuse shares are rounded only rarely."""
_DIFFUSE = 0.6
"""Shares are diffuse if their variances add up to this part of the seats or more. Such shares say little
about who should be elected."""


class Bounding:
    """Raises the bounds of one search's nodes. `blocks` is None if the proof may not use blocks."""

    def __init__(self, search: SearchState, blocks: BlockSearch | None) -> None:
        self._search, self._incumbent, self._clock = search, search.incumbent, search.clock
        self._blocks, self._vertices = blocks, Vertices()
        self._best_cost, self._best_since = search.incumbent.cost, 0
        """The incumbent's cost when `tighten` last looked, and the node at which that cost was first seen."""
        self.lacked_blocks = False
        """Whether blocks would have been tried, had the certificate's format allowed them."""

    def tighten(self, node: Subproblem) -> Next:
        """Iterates on the LP, makes its prices exact, and fixes the candidates that they decide."""
        search = self._search
        self._zoom(node)
        with self._clock.keeping_back(seconds=node.outer.form.seconds_to_price):
            stop, report = self._relax(node)
        self._price(node, report)
        if self._incumbent.cost < self._best_cost:
            self._best_cost, self._best_since = self._incumbent.cost, search.nodes
        self._log(node, stop, report)
        # Floats may have seen the gap met where the exact bound does not.
        if stop is Stop.SEARCH_IS_OVER and not search.should_end_with(node.bound.lowest):
            stop = Stop.FALLS_SHORT
        if stop in GIVING_UP and self._suits_blocks(node.outer, report.shares):
            return self._bound_by_blocks(node)
        has_shrunk = search.fix(node)
        if stop is Stop.SEARCH_IS_OVER:
            return Next.PUT_BACK
        if node.outer.zoomed(self._incumbent.cost) is not node.outer:
            return Next.TIGHTEN
        if stop is Stop.FALLS_SHORT:
            return Next.BRANCH
        if not (has_shrunk or search.is_closed(node) or node.outer.form.has_loads):
            self._refine(node, report)
            has_shrunk = search.fix(node)
        return Next.TIGHTEN if has_shrunk else Next.BRANCH

    def _zoom(self, node: Subproblem) -> None:
        """Zooms the node as far as the incumbent allows. Only a lexicographic rule zooms.

        Each zoom shows floats further levels of the rule, so a search by swaps follows each zoom.
        """
        problem, chosen = node.outer, None
        while (closer := problem.zoomed(self._incumbent.cost)) is not problem:
            problem = closer
            if chosen is None:
                chosen = problem.seating.best_choice(node.start.shares)
            chosen, _ = improve(problem, chosen, self._clock, _PASSES_AT_A_ZOOM)
            self._incumbent.consider(problem, chosen)
        if chosen is not None:
            node.outer = problem
            node.start = Iterate(node.start.shares, problem.initial_duals(chosen))

    def _relax(self, node: Subproblem) -> tuple[Stop, Report]:
        """Iterates on the node's LP and rounds its shares now and then.

        Returns why it stopped, and the last report.
        """
        search, problem, next_rounding = self._search, node.outer, 0
        effort = AT_THE_ROOT if search.nodes == 1 else AT_A_NODE
        if problem.form.has_loads and search.nodes > 1:
            effort, next_rounding = UNDER_LOADS, UNDER_LOADS.iterations
        for report in (relax_flows if problem.form.has_loads else relax)(problem, node.start):
            has_room = report.bound <= problem.as_value(search.to_beat)
            if has_room and report.iterations >= next_rounding and self._may_gain(report):
                next_rounding = effort.rounding_growth * report.iterations
                self._incumbent.round(problem, report.shares, self._clock)
            stop = reason_to_stop(search, node, report, effort)
            if stop is None:
                continue
            node.start = report.latest
            if stop not in GIVING_UP or self._suits_blocks(problem, report.shares):
                return stop, report
            # A better committee may let the LP close or shrink the region, so look for one before giving
            # up.
            if not self._finds_better(node, report):
                return stop, report
        raise AssertionError("the iteration never ends by itself")

    def _may_gain(self, report: Report) -> bool:
        """Whether rounding may repay its swaps, which cost several times as much as the node's LP."""
        shares, is_new = report.shares, self._incumbent.cost < self._best_cost
        if is_new or self._search.nodes - self._best_since <= _PATIENCE:
            return True
        return bool((shares * (1 - shares)).sum() < _DIFFUSE * shares.sum())

    def _finds_better(self, node: Subproblem, report: Report) -> bool:
        """Looks for a committee near the LP's shares, and returns whether the incumbent improved."""
        problem, before, shares = node.outer, self._incumbent.cost, report.shares
        if (vertex := self._vertices.near(problem, shares, self._clock)) is not None:
            node.start, shares = replace(node.start, shares=vertex), vertex
        # The thorough search is dear, so it runs only at nodes 1, 2, 4, 8, ...
        if self._search.nodes.bit_count() == 1:
            self._incumbent.search_near(problem, shares, self._clock)
        elif self._may_gain(report):
            self._incumbent.round(problem, shares, self._clock)
        return self._incumbent.cost < before

    def _price(self, node: Subproblem, report: Report) -> None:
        """Rounds the duals to prices with few digits, and offers their exact bound to the node.

        Few digits keep the certificate small.

        A bound that closes the region may lose a quarter of its lead. Any other bound may lose only a trace
        of the LP's gap.
        """
        problem = node.outer
        lead = report.bound - problem.as_value(self._search.wanted)
        slack = lead / 4 if lead >= 0 else (report.value - report.bound) / 64
        stopwatch = Stopwatch()
        bound = LagrangianBound.of(problem, problem.quantise(report.duals, slack=float(slack)))
        node.seconds_to_check += stopwatch.seconds_to_repeat * problem.form.part_repeated_in_check
        self._search.adopt(node, bound)

    def _refine(self, node: Subproblem, report: Report) -> None:
        """Refines the prices in exact arithmetic, for when floats cannot tell whether the region closes."""
        search, problem, incumbent = self._search, node.outer, self._incumbent
        best = LagrangianBound.of(problem, problem.quantise(report.duals, exact_ends=True))
        if not best.exceeds(search.to_beat):
            rounds = refine_prices(
                problem, best, report.shares, lambda: incumbent.cost, self._clock, lengthen=True
            )
            for best, shares in rounds:
                incumbent.consider(problem, problem.seating.best_choice(shares))
                node.start = replace(node.start, shares=shares)
                if best.exceeds(search.to_beat) or search.has_found_one:
                    break
        search.adopt(node, best)

    def _suits_blocks(self, problem: Problem, shares: Floats) -> bool:
        """Whether to try blocks on this problem. At the root, this also sets `lacked_blocks`."""
        if self._blocks is None:
            if self._search.nodes == 1 and suits_blocks(problem, shares):
                self.lacked_blocks = is_fractional_only_in_places(problem, shares)
            return False
        return self._blocks.is_worth_trying and suits_blocks(problem, shares)

    def _bound_by_blocks(self, node: Subproblem) -> Next:
        def is_over(report: Report) -> bool:
            stop = reason_to_stop(search, node, report, AT_THE_ROOT)
            return stop in (Stop.SEEMS_CLOSED, Stop.SEARCH_IS_OVER)

        search, blocks = self._search, self._blocks
        assert blocks is not None
        for bound in blocks.bounds(node.outer, node.start, is_over):
            search.adopt(node, bound)
            if search.is_closed(node) or search.should_end_with(node.bound.lowest):
                blocks.is_worth_trying = True
                return Next.PUT_BACK
        node.start = blocks.point or node.start
        search.fix(node)
        return Next.BRANCH if blocks.is_worth_trying else Next.TIGHTEN

    def _log(self, node: Subproblem, stop: Stop, report: Report) -> None:
        """The costs in the line are whole numbers, in the units of `Objective`."""
        log.debug(
            "node %d at %.3f s: bound %d, best %d, %d seats from %d free, %d open, %d iterations, %s",
            self._search.nodes,
            self._clock.elapsed,
            node.bound.lowest,
            self._incumbent.cost,
            node.bound.seating.seats,
            node.bound.seating.candidates,
            len(self._search.open),
            report.iterations,
            stop.name.lower().replace("_", " "),
        )
