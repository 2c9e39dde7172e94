"""The LP of a map whose rows are too long to hold: solved on a core of sites, and priced on all.

The sites that the prices pay most then join the core. This is sifting, as in Bixby et al., "Very
Large-Scale Linear Programming", Operations Research 40(5), 1992.
"""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

import numpy as np

from thiele.base.numbers import Indexes, Mask
from thiele.solver.lp.primal_dual import Iterate, Report, relax
from thiele.solver.model.lagrangian import LagrangianBound
from thiele.solver.model.problem import Problem
from thiele.solver.search.state import SearchState

LARGEST_UNSIFTED = 4_000_000
"""A problem with at most this many numbers is not sifted. They are read and sorted in about the time of one
round of sifting."""
LARGEST_HELD = 80_000_000
"""The most numbers that a problem may hold. Each takes 12 bytes, and a search holds a few copies."""
_CORE_PER_SEAT = 12
"""The first core has at least this many sites for each member. The core's optimum is then within a few
percent of the true optimum."""
_CROWDED = 400
"""A problem that can be held is sifted only if it has this many sites for each member. With fewer, the rounds
of sifting take longer than reading every row does."""
_SECONDS_TO_HOLD_A_NUMBER = 3e-7
"""The time to read one number, to price it once, and to check that pricing. None of this can be cut short."""
_CORE_SIZE = 2_000_000
"""A first core with few seats takes more sites, until it holds about this many numbers."""
_FIRST_ACCURACY, _ACCURACY = 2e-3, 0.1
"""The core's LP is first solved to the relative gap `_FIRST_ACCURACY`. Later rounds solve it to the part
`_ACCURACY` of the whole problem's gap."""
_PART_OF_THE_GAP = 0.1
"""The core's LP need not be solved more closely than this part of the gap that was asked for."""
_TRIED_PER_SITE, _WORTH_A_TRIAL = 8, 3
"""A trial is a round that prices only the core and the promising sites: `_TRIED_PER_SITE` for each site of
the first core. It is made only if there are `_WORTH_A_TRIAL` times as many sites in all. A trial finds new
sites for the core, but gives no bound."""
_GAP_IN_A_TRIAL = Fraction(1, 3)
"""Trials go on until their bound is within this part of the gap that was asked for, since the sites that a
trial leaves out will lower the bound."""
_MOST_TRIALS, _PART_FOR_TRIALS = 3, 0.25
"""All sites are priced after `_MOST_TRIALS` trials in a row, and in every round once the part
`_PART_FOR_TRIALS` of the time limit has passed."""
_FEWEST_ITERATIONS, _MOST_ITERATIONS = 16, 400
"""The limits on the LP's iterations in one round. Unsettled prices pay some outsiders far too much, and a few
iterations take less time than pricing all sites does. But after many iterations, new sites gain more than
further iterations do."""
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
    """A random sample of the free candidates, which is the same in every run."""
    count = len(problem.free)
    wanted = max(
        _CORE_PER_SEAT * problem.seating.fewest, count * _CORE_SIZE // problem.form.size, 2
    )
    return np.random.default_rng(0).permutation(count) < wanted


def sift(
    problem: Problem, core: Mask, part: Problem, chosen: Mask, search: SearchState
) -> Iterator[tuple[LagrangianBound, Iterate]]:
    """Yields bounds on the whole problem, until no site is worth adding.

    `part` is the problem within the core, and `chosen` is a committee of `part`.
    """
    incumbent, clock, rng = search.incumbent, search.clock, np.random.default_rng(0)
    start = Iterate(chosen.astype(np.float64), part.initial_duals(chosen))
    accuracy, batch, trials = _FIRST_ACCURACY, int(core.sum()), 0
    promise = rng.permutation(len(core))
    while True:
        report = _solve_core(part, start, accuracy, search)
        work = max(clock.remaining * _PART_FOR_PRICING, 0.1) / _SECONDS_TO_PRICE_A_NUMBER
        duals = problem.form.within_reach(report.duals, work)
        prices = problem.quantise(duals, slack=max(report.value - report.bound, 0) / 16)
        shares = np.zeros(len(core))
        shares[core] = report.latest.shares

        priced, is_trial = core | (promise < _TRIED_PER_SITE * batch), False
        may_try = trials < _MOST_TRIALS and clock.elapsed < _PART_FOR_TRIALS * clock.limit
        if may_try and _WORTH_A_TRIAL * priced.sum() <= len(core):
            bound = LagrangianBound.of(problem.within(priced), prices)
            is_far = incumbent.cost > bound.lowest * (1 + search.gap * _GAP_IN_A_TRIAL)
            is_trial = is_far and len(_paid(bound, core[priced])) > 0
        if is_trial:
            trials += 1
        else:
            trials, priced, started = 0, np.ones_like(core), clock.elapsed
            with clock.repeated_in_check(longest_only=True):
                bound = LagrangianBound.of(problem, prices)
            yield bound, replace(report.latest, shares=shares)
            if clock.expired(needing=2 * (clock.elapsed - started)):
                return
            promise = np.argsort(np.argsort(-bound.totals, kind="stable"))

        paid = np.flatnonzero(priced)[_paid(bound, core[priced])]
        if not len(paid) and accuracy < 1e-6:
            return
        # The best paid crowd in a few places, so a sample of all who pass the cut does more.
        core = core.copy()
        core[paid[: batch // 4]] = core[rng.permutation(paid)[: batch // 2]] = True
        part = problem.within(core)
        if part.form.size > LARGEST_HELD:
            return
        start = replace(report.latest, shares=shares[core])
        gap = (report.value - problem.as_value(bound.lowest)) / (abs(report.value) or 1)
        accuracy = min(accuracy / 2, max(_ACCURACY * gap, _PART_OF_THE_GAP * search.gap))


def _solve_core(part: Problem, start: Iterate, accuracy: float, search: SearchState) -> Report:
    """Iterates on the core's LP until its relative gap is `accuracy`, and rounds its shares."""
    clock = search.clock
    with clock.keeping_back(2 * _PART_FOR_PRICING):
        for report in relax(part, start):
            is_solved = report.value - report.bound <= accuracy * abs(report.value)
            wanted = _FEWEST_ITERATIONS if is_solved else _MOST_ITERATIONS
            if report.iterations >= wanted or clock.expired():
                break
        search.incumbent.round(part, report.shares, clock)
    return report


def _paid(bound: LagrangianBound, core: Mask) -> Indexes:
    """The sites outside the core whose totals pass the core's cut, the best paid first."""
    cut = bound.seating.cut(bound.totals[core])[0]
    paid = np.flatnonzero(~core & np.asarray(bound.totals > cut))
    return paid[np.argsort(-bound.totals[paid], kind="stable")]
