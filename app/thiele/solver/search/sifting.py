"""The LP of a map whose rows are too long to hold: solved on a core of sites, and priced on all.

Those whom the prices pay most then join the core. This is sifting, as in Bixby et al., "Very
Large-Scale Linear Programming", Operations Research 40(5), 1992.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from thiele.base.numbers import Mask
from thiele.solver.clock import Clock
from thiele.solver.lp.primal_dual import Iterate, relax
from thiele.solver.model.lagrangian import LagrangianBound
from thiele.solver.model.problem import Problem
from thiele.solver.search.incumbent import Incumbent

LARGEST_UNSIFTED = 4_000_000
"""Fewer numbers than this are read and sorted in about the time of one round of sifting."""
LARGEST_HELD = 80_000_000
"""A problem may hold so many numbers. Each takes 12 bytes, and a search holds a few copies."""
_CORE_PER_SEAT = 12
"""With so many sites for each member, the core's optimum is within a few percent of the true one."""
_CROWDED = 400
"""Sites for each member. With fewer, the rounds of sifting take longer than reading every row does."""
_SECONDS_TO_HOLD_A_NUMBER = 3e-7
"""To read it, to price it once, and to check that. None of this can be cut short."""
_CORE_SIZE = 2_000_000
"""A core with few seats takes more sites, until it holds so many numbers."""
_FIRST_ACCURACY, _ACCURACY = 2e-3, 0.1
"""The core's LP is solved to this relative gap at first, and then to this part of the whole's."""
_ITERATIONS = 400
"""After so many iterations in one round, new sites gain more than further iterations do."""
_SECONDS_TO_PRICE_A_NUMBER = 2e-8
_PART_FOR_PRICING = 0.33
"""Pricing all sites may take this part of the time that is left, since the final check repeats it."""


def needs_sifting(problem: Problem, time_limit: float) -> bool:
    if problem.form.is_held or problem.form.size <= LARGEST_UNSIFTED:
        return False
    per_seat = len(problem.free) / max(problem.seating.fewest, 1)
    can_be_held = problem.form.size <= LARGEST_HELD and seconds_to_hold(problem) <= time_limit / 2
    return per_seat >= (_CROWDED if can_be_held else 3 * _CORE_PER_SEAT)


def seconds_to_hold(problem: Problem) -> float:
    return problem.form.size * _SECONDS_TO_HOLD_A_NUMBER


def first_core(problem: Problem) -> Mask:
    """A sample of the free candidates."""
    count = len(problem.free)
    wanted = max(
        _CORE_PER_SEAT * problem.seating.fewest, count * _CORE_SIZE // problem.form.size, 2
    )
    return np.random.default_rng(0).permutation(count) < wanted


def sift(
    problem: Problem, core: Mask, part: Problem, chosen: Mask, incumbent: Incumbent, clock: Clock
) -> Iterator[tuple[LagrangianBound, Iterate]]:
    """Yield a bound on the whole problem after each round, until no site is worth adding.

    `part` is the problem within the core, and `chosen` a committee of that.
    """
    start = Iterate(chosen.astype(np.float64), part.initial_duals(chosen))
    accuracy, batch = _FIRST_ACCURACY, int(core.sum())
    while True:
        with clock.keeping_back(2 * _PART_FOR_PRICING):
            for report in relax(part, start):
                is_solved = report.value - report.bound <= accuracy * abs(report.value)
                if is_solved or report.iterations >= _ITERATIONS or clock.expired():
                    break
            incumbent.round(part, report.shares, clock)
        work = max(clock.remaining * _PART_FOR_PRICING, 0.1) / _SECONDS_TO_PRICE_A_NUMBER
        duals = problem.form.within_reach(report.duals, work)
        slack = max(report.value - report.bound, 0) / 16
        started = clock.elapsed
        with clock.repeated_in_check(longest_only=True):
            bound = LagrangianBound.of(problem, problem.quantise(duals, slack=slack))
        shares = np.zeros(len(core))
        shares[core] = report.latest.shares
        yield bound, replace(report.latest, shares=shares)

        cut = part.seating.cut(bound.totals[core])[0]
        paid = np.flatnonzero(~core & np.asarray(bound.totals > cut))
        if (not len(paid) and accuracy < 1e-6) or clock.expired(
            needing=2 * (clock.elapsed - started)
        ):
            return
        # The best paid crowd in a few places, so a sample of all who pass the cut does more.
        best = paid[np.argsort(-bound.totals[paid], kind="stable")[: batch // 4]]
        core = core.copy()
        core[best] = core[np.random.default_rng(0).permutation(paid)[: batch // 2]] = True
        part = problem.within(core)
        if part.form.size > LARGEST_HELD:
            return
        start = replace(report.latest, shares=shares[core])
        gap = (report.value - problem.as_value(bound.lowest)) / (abs(report.value) or 1)
        accuracy = min(accuracy / 2, _ACCURACY * gap)
