"""Branch and bound. Floats propose prices and branches; every region is closed on an exact bound."""

from collections.abc import Callable
from dataclasses import replace
from enum import Enum, auto
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from thiele.election.numbers import Indexes, Mask
from thiele.solver.clock import Clock
from thiele.solver.lp.primal_dual import Iterate, Report, relax
from thiele.solver.lp.refinement import refine_prices
from thiele.solver.model.lagrangian import LagrangianBound
from thiele.solver.model.problem import Problem
from thiele.solver.proof.log import ProofNode
from thiele.solver.search.incumbent import Incumbent
from thiele.solver.search.node_queue import NodeQueue, Subproblem

_FLOAT_NOISE = 1e-12
_ROOT_ITERATIONS, _NODE_ITERATIONS = 4000, 600
_ROOT_ACCURACY, _NODE_ACCURACY = 0.05, 0.3
"""Branch once the LP is solved to this part of what separates its bound from the best cost."""
_WORTH_SHRINKING = 0.3
_PROOF_NUMBERS = 16_000_000
_SECONDS_TO_WRITE_A_NUMBER = 3e-8


class Region(NamedTuple):
    """A part of the search space, and a bound on its costs."""

    elected: Indexes
    free: Indexes
    lowest: int


class _Stop(Enum):
    CLOSE = auto()
    SHRINK = auto()
    BRANCH = auto()
    STALLED = auto()
    LEAVE = auto()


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
    ) -> None:
        self.incumbent, self.unit, self.clock, self.gap = incumbent, unit, clock, gap
        self.keep_ties, self.on_progress = keep_ties, on_progress
        self.first_will_do = incumbent.members is None
        self.root = ProofNode()
        self.nodes = 0
        self.tie_regions: list[Region] = []
        self._open = NodeQueue()
        self._proof_numbers = 0

    @property
    def proof_is_full(self) -> bool:
        return self._proof_numbers > _PROOF_NUMBERS

    @property
    def is_complete(self) -> bool:
        return not self._open

    def run(self, problem: Problem, chosen: Mask) -> None:
        """Search until proof, the gap or the time limit, starting the LP from the committee `chosen`."""
        nobody = np.zeros(len(problem.free), dtype=bool)
        start = Iterate(chosen.astype(np.float64), problem.initial_duals(chosen))
        self._explore(
            Subproblem(self.root, problem, nobody, nobody, start, LagrangianBound.zero(problem))
        )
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
        return self._has_found_one or within_gap or self.proof_is_full or self.clock.expired()

    def _explore(self, task: Subproblem) -> None:
        """Price and shrink one region until it closes or has to branch."""
        self.nodes += 1
        stop = _Stop.SHRINK
        while not self._settle(task):
            with self.clock.repeated_in_check():
                task = task.entered()
            problem = task.outer
            if stop is _Stop.LEAVE:
                return self._open.add(task)
            if stop is _Stop.BRANCH:
                return self._branch(task)
            stop, report = self._relax(problem, task.start, task.priced.lowest)
            task.start = report.latest
            self._price(task, report)
            # Floats may have seen the gap met where the exact bound does not.
            lowest = min(task.priced.lowest, self._lowest_open())
            if stop is _Stop.LEAVE and not self._should_leave(lowest):
                stop = _Stop.BRANCH
            if not self._decide(task) and stop is not _Stop.LEAVE:
                if stop is not _Stop.BRANCH and not task.priced.exceeds(self._to_beat):
                    self._refine(task, report)
                stop = _Stop.SHRINK if self._decide(task) else _Stop.BRANCH
        return None

    def _settle(self, task: Subproblem) -> bool:
        """End the region if its bound is enough, or if it holds a single committee."""
        outer, priced = task.outer, task.priced
        if outer.rules_out(task.elect, task.reject):
            return True
        undecided = ~(task.elect | task.reject)
        seats, free = outer.seats - int(task.elect.sum()), outer.free[undecided]
        lowest = priced.lowest
        if not priced.exceeds(self._to_beat):
            if 0 < seats < len(free):
                return False
            lowest = self.incumbent.consider(outer, task.elect | (undecided & (seats > 0)))
            task.node.evaluated = not priced.exceeds(self._to_beat)
        if self.keep_ties and lowest <= self.incumbent.cost:
            elected = outer.members(task.elect)
            if 0 < seats < len(free):
                elect, reject = priced.decided(seats, self.incumbent.cost)
                elected, free = np.append(elected, free[elect]), free[~(elect | reject)]
            self.tie_regions.append(Region(elected, free, lowest))
        return True

    def _relax(self, problem: Problem, start: Iterate, inherited: int) -> tuple[_Stop, Report]:
        at_root = self.nodes == 1
        limit = _ROOT_ITERATIONS if at_root else _NODE_ITERATIONS
        accuracy = _ROOT_ACCURACY if at_root else _NODE_ACCURACY
        next_rounding = 0
        for report in relax(problem, start):
            has_room = report.bound <= problem.as_value(self._to_beat)
            if has_room and report.iterations >= next_rounding:
                next_rounding = 2 * report.iterations if at_root else 4 * report.iterations
                self._round(problem, report)
            noise = _FLOAT_NOISE * max(abs(report.value), abs(report.bound))
            to_beat = problem.as_value(self._to_beat)
            if report.bound >= min(to_beat + noise, problem.as_value(self.incumbent.cost) - noise):
                return _Stop.CLOSE, report
            lowest = problem.offset + int(Fraction(report.bound - noise) * problem.magnitude)
            if self._should_leave(min(max(lowest, inherited), self._lowest_open())):
                return _Stop.LEAVE, report
            if _decidable(problem, report, problem.as_value(self._wanted)) >= _WORTH_SHRINKING:
                return _Stop.SHRINK, report
            unsolved, short = report.value - report.bound, to_beat - report.bound
            cannot_close = report.value < to_beat - 1000 * noise
            spent = unsolved <= noise or report.iterations >= limit
            if spent or (cannot_close and unsolved <= accuracy * short):
                # A better committee changes the picture, so look for one before giving up.
                cost = self.incumbent.cost
                if at_root or self.nodes.bit_count() == 1:
                    self.incumbent.search_near(problem, report.shares, self.clock)
                else:
                    self._round(problem, report)
                if self.incumbent.cost == cost:
                    return (_Stop.BRANCH if cannot_close else _Stop.STALLED), report
        raise AssertionError("the iteration never ends by itself")

    def _round(self, problem: Problem, report: Report) -> None:
        self.incumbent.search_from(problem, problem.top(report.shares), self.clock, passes=3)

    def _price(self, task: Subproblem, report: Report) -> None:
        problem = task.outer
        # Where the bound has room to spare, short prices keep the certificate small.
        spare = report.bound - problem.as_value(self._wanted)
        if spare < 0:
            spare = (report.value - report.bound) / 16
        with self.clock.repeated_in_check():
            priced = LagrangianBound.of(
                problem, problem.quantise(report.duals, slack=float(spare) / 4)
            )
        self._adopt(task, priced)

    def _adopt(self, task: Subproblem, priced: LagrangianBound) -> None:
        if priced.prices is not None and priced.improves_on(task.priced):
            task.priced = priced
            if self.first_will_do:
                return
            task.node.price(task.outer.stated(priced.prices))
            self._proof_numbers += priced.prices.ticks.size
            self.clock.reserve(priced.prices.ticks.size * _SECONDS_TO_WRITE_A_NUMBER)

    def _refine(self, task: Subproblem, report: Report) -> None:
        """Floats cannot tell whether the region closes, so go on in exact arithmetic."""
        problem = task.outer
        best = LagrangianBound.of(problem, problem.quantise(report.duals, exact_ends=True))
        if not best.exceeds(self._to_beat):
            rounds = refine_prices(
                problem, best, report.shares, lambda: self.incumbent.cost, self.clock, refine=True
            )
            for best, shares in rounds:
                self.incumbent.consider(problem, problem.top(shares))
                task.start = replace(task.start, shares=shares)
                if best.exceeds(self._to_beat) or self._has_found_one:
                    break
        self._adopt(task, best)

    def _decide(self, task: Subproblem) -> bool:
        problem = task.outer
        if task.priced.exceeds(self._to_beat):
            return False
        elect, reject = task.priced.decided(problem.seats, self._wanted)
        if not (elect.any() or reject.any()):
            return False
        task.node.decide(problem.free[elect].tolist(), problem.free[reject].tolist())
        task.elect, task.reject = elect, reject
        task.priced = task.priced.restrict(problem.seats, elect, reject)
        return True

    def _branch(self, task: Subproblem) -> None:
        problem, start = task.outer, task.start
        if self.nodes == 1:
            self._open.anchor = problem
        masses = problem.step_sizes(start.duals)[1]
        split = np.minimum(start.shares, 1 - start.shares) + 1e-6
        column = int(np.argmax(split * (masses + 1e-300)))
        one = np.arange(len(problem.free)) == column
        inside, outside = task.node.branch(int(problem.free[column]))
        for node, elect, reject in ((outside, task.elect, one), (inside, one, task.reject)):
            priced = task.priced.restrict(problem.seats, elect, reject)
            self._open.add(Subproblem(node, problem, elect, reject, start, priced))


def _decidable(problem: Problem, report: Report, wanted: float) -> float:
    """The part of the free candidates that the report's prices seem to decide."""
    ranked, room = np.sort(report.totals), wanted - report.bound
    last_member, first_outsider = ranked[-problem.seats], ranked[-problem.seats - 1]
    undecided = ranked.searchsorted(first_outsider + room, "right") - ranked.searchsorted(
        last_member - room
    )
    return 1 - float(undecided) / len(ranked)
