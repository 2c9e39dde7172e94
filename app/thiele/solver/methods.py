"""The methods that a run may name, each from a problem to a committee and its proof."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from itertools import islice

import numpy as np

from thiele.base.deadline import OutOfTime
from thiele.base.errors import TooLarge, TooLittleTime
from thiele.base.notices import Notice
from thiele.base.numbers import Floats, Indexes, Mask
from thiele.election.metric import check_metric
from thiele.election.model import Election
from thiele.objective.costs import Objective
from thiele.objective.transport import Plan
from thiele.request.request import Request, tie_breakers
from thiele.request.result import StoppedBy
from thiele.request.terms import Method
from thiele.solver.clock import Clock
from thiele.solver.lp.solving import solve_lp
from thiele.solver.model.fractional import Fractional
from thiele.solver.model.problem import Problem
from thiele.solver.proof.log import ProofNode
from thiele.solver.rounding import dependent
from thiele.solver.rounding.conditional_expectations import Expectation, TooManyStates
from thiele.solver.rounding.metric import metric_rounding
from thiele.solver.search.branch_and_bound import Search
from thiele.solver.search.incumbent import Incumbent
from thiele.solver.search.local_search import affordable_passes, greedy, improve
from thiele.solver.search.sifting import LARGEST_HELD, first_core, needs_sifting
from thiele.solver.search.state import SearchState
from thiele.solver.search.tie_break import prove_first
from thiele.solver.search.ties import optimal_committees

_FLOAT_ERROR = Fraction(1, 10**11)
"""The relative error that an expected cost may have if it was summed in floats."""
_FIRST_PASSES = 8
"""The most passes of swaps for the first committee. The LP's shares soon give better committees."""
_READ_AGAIN = 0.4
"""The final check reads the cost rows again in this part of the time that the search took to load them,
because the check reads each row only as far as its thresholds."""
_PROOF_IS_FULL = Notice.for_all(
    "proof-full", "The search stopped early: its proof reached the size limit."
)
_TREE_IS_HOPELESS = Notice.for_all(
    "proof-would-fill",
    "The search stopped early: its bound was rising far too slowly for a proof within the size limit.",
)
_PLAN_CUT_SHORT = Notice.for_all(
    "flows-cut-short",
    "Time ran out before the cheapest way to share the voters among these members was found, so they "
    "may cost less than is stated.",
)
_TIES_UNSETTLED = Notice.for_all(
    "ties-unsettled",
    "Time ran out while looking for ties: an equally good committee may come first by priority.",
)
_TIES_CUT_SHORT = Notice.for_all(
    "ties-cut-short", "Time ran out while looking for further ties.", "note"
)
_NEEDS_BLOCKS = Notice.for_all(
    "needs-blocks",
    "Certificate format 1 cannot hold blocks, which often close a gap like this one. "
    "Ask for `certificate_format` 2.",
)
_KEPT_FOR_ROUNDING = 0.25
"""The part of the time that the LP leaves for the draw and its expected cost."""


@dataclass(frozen=True, eq=False)
class Job:
    """The input of a method. `unit` divides the difference between any two committees' costs."""

    election: Election
    objective: Objective
    problem: Problem
    request: Request
    unit: int
    clock: Clock
    on_progress: Callable[[int, int, int], None]
    """Takes the best cost, the bound and the number of nodes."""


@dataclass(frozen=True, eq=False)
class Outcome:
    """What a method found, before the exact check. Costs are in the units of `Objective`."""

    members: Indexes
    proof: ProofNode
    stopped_by: StoppedBy
    nodes: int = 1
    cost: int | None = None
    """What the search took the members to cost, if it compared committees by that."""
    plan: Plan | None = None
    """Which voters go to which member, if loads are limited."""
    fractional: Fractional | None = None
    is_lottery: bool = False
    expected_cost: Fraction | None = None
    expectation_is_exact: bool = False
    ties: tuple[Indexes, ...] = ()
    unique: bool | None = None
    is_first_by_priority: bool = False
    """Whether the search found that no equally good committee comes earlier."""
    notices: tuple[Notice, ...] = ()


def _first_committee(problem: Problem, clock: Clock) -> Mask:
    """A greedy committee that the seating permits, improved by swaps."""
    seating = problem.seating
    start = seating.only_choice() if seating.is_decided else greedy(problem, clock)
    if not seating.permits(start):
        start = _meeting_quotas(problem, problem.margins(start, swaps=False).single, clock)
    passes = max(affordable_passes(problem, problem, _FIRST_PASSES), 1)
    better = start if seating.is_decided else improve(problem, start, clock, passes)[0]
    return better if seating.permits(better) else start


def _meeting_quotas(problem: Problem, merits: Floats, clock: Clock) -> Mask:
    """A committee within the quotas that favours high `merits`. The search gets at least a second."""
    seating = problem.seating
    assert seating.quotas is not None
    found = seating.quotas.fill(seating.fewest, seating.seats, merits, max(clock.remaining, 1))
    if found is None:
        raise TooLittleTime.at(
            "time_limit", "too short to find any committee that meets the quotas"
        )
    return found


def _exact(job: Job) -> Outcome:
    problem, request, core = job.problem, job.request, None
    part = problem
    if needs_sifting(problem, request.time_limit):
        core = first_core(problem)
        if problem.seating.quotas is not None:
            core |= _meeting_quotas(problem, core.astype(np.float64), job.clock)
        part = problem.within(core)
    with job.clock.repeated_in_check(_READ_AGAIN):
        part.form.hold()
    chosen = _first_committee(part, job.clock)
    incumbent = Incumbent.of(part, chosen)
    state = SearchState(
        incumbent,
        job.unit,
        job.clock,
        gap=Fraction(request.gap),
        keeps_ties=request.max_ties > 0,
        on_progress=job.on_progress,
    )
    search = Search(state, blocks=request.certificate_format > 1)
    if core is None:
        search.run(problem.for_beating(incumbent.cost), chosen)
    else:
        part = part.for_beating(incumbent.cost)
        search.run_sifted(problem.for_beating(incumbent.cost), core, part, chosen)
    assert incumbent.members is not None
    stopped_by: StoppedBy = "time_limit" if job.clock.ran_out else "gap"
    outcome = Outcome(
        incumbent.members,
        search.root,
        stopped_by,
        nodes=max(state.nodes, 1),
        cost=incumbent.cost,
        plan=incumbent.plan,
    )
    if incumbent.plan is not None and not incumbent.plan.is_cheapest:
        return replace(outcome, notices=(_PLAN_CUT_SHORT,))
    if search.is_complete:
        return _with_ties(job, search, outcome) if request.max_ties else outcome
    if state.proof_is_full or search.is_too_large:
        outcome = replace(outcome, stopped_by="proof_size", notices=(_PROOF_IS_FULL,))
    elif state.is_hopeless:
        outcome = replace(outcome, stopped_by="proof_size", notices=(_TREE_IS_HOPELESS,))
    if search.bounding.lacked_blocks and outcome.stopped_by != "gap":
        outcome = replace(outcome, notices=(*outcome.notices, _NEEDS_BLOCKS))
    return outcome


def _with_ties(job: Job, search: Search, outcome: Outcome) -> Outcome:
    """The proved `outcome`, with the first optimal committee by priority as winner and others as ties."""
    ranks = np.argsort(job.request.by_priority(job.election))
    found: list[Indexes] = []
    most, finished = job.request.max_ties, True
    try:
        search.gather_ties()
        in_order = optimal_committees(job.problem, search, ranks)
        with job.clock.without_proof():
            found.append(next(in_order))
        # The tie-break decides the result, so its proof comes before the list of further ties.
        prove_first(job.problem, search, found[0], ranks)
        with job.clock.without_proof():
            found.extend(islice(in_order, most + 1))
    except OutOfTime:
        finished = False
    if not found:
        return replace(outcome, notices=(_TIES_UNSETTLED,))
    if not finished and not any(np.array_equal(outcome.members, each) for each in found):
        found.append(outcome.members)
    winner, ties, notices = found[0], found[1 : most + 1], []
    if ties:
        are_all = finished and len(found) <= most + 1
        others = f"{len(found) - 1}" if are_all else f"at least {len(found) - 1}"
        request, named = job.request, job.election.named
        order = " and ".join(
            tie_breakers(request.priority, request.tie_seed, named(winner), map(named, ties))
        )
        plural = "committee is" if len(found) == 2 else "committees are"
        text = f"This is a tie: {others} other {plural} equally good. The first by {order} was elected."
        notices.append(Notice.for_all("tie", text, others=len(found) - 1, are_all=are_all))
    if not finished:
        notices.append(_TIES_CUT_SHORT)
    if outcome.plan is not None and not np.array_equal(winner, outcome.members):
        outcome = replace(outcome, plan=job.objective.plan(winner))
    unique = not ties if ties or finished else None
    return replace(
        outcome,
        members=winner,
        ties=tuple(ties),
        unique=unique,
        is_first_by_priority=True,
        notices=tuple(notices),
    )


def _from_lp(job: Job, finish: Callable[[Fractional, Outcome], Outcome]) -> Outcome:
    """Solves the LP and draws one committee. `finish` turns the draw into the method's outcome."""
    problem = job.problem
    if not problem.form.is_held and problem.form.size > LARGEST_HELD:
        raise TooLarge.at("method", f"this map is too large for {job.request.method}; use exact")
    chosen = _first_committee(problem, job.clock)
    cost = problem.cost(chosen)
    with job.clock.keeping_back(_KEPT_FOR_ROUNDING):
        fractional, bound = solve_lp(
            problem, chosen, job.clock, lambda lowest: job.on_progress(cost, lowest, 1)
        )
    proof = ProofNode(evaluated={} if problem.seating.is_decided else None)
    if bound.prices is not None:
        proof.price(problem.stated(bound.prices))
    drawn = problem.members(dependent.draw(fractional.shares, str(job.request.seed)))
    outcome = finish(fractional, Outcome(drawn, proof, "method", fractional=fractional))
    return replace(outcome, stopped_by="time_limit") if job.clock.ran_out else outcome


def _dependent_rounding(job: Job, *, derandomise: bool) -> Outcome:
    def finish(fractional: Fractional, drawn: Outcome) -> Outcome:
        try:
            expectation = Expectation(fractional, job.clock)
            expected = expectation.cost()
            chosen = expectation.cheapest_coins() if derandomise else None
        except (OutOfTime, TooManyStates) as error:
            is_late = isinstance(error, OutOfTime)
            cause = "Time ran out" if is_late else "The LP has too many fractions"
            effect = "the draw itself is not affected"
            if derandomise:
                effect = "one random draw was made instead"
            text = f"{cause} to compute the expected cost; {effect}."
            notice = Notice.for_all("no-expected-cost", text)
            return replace(drawn, is_lottery=True, notices=(notice,))
        if not expectation.is_exact:
            # In theory the expectation is at least the LP's cost, and at least the derandomised
            # committee's cost. The last digit of a float must not contradict the theory.
            floor = fractional.cost if chosen is None else Fraction(job.problem.cost(chosen))
            expected = floor if expected < floor <= expected * (1 + _FLOAT_ERROR) else expected
        outcome = replace(drawn, expected_cost=expected, expectation_is_exact=expectation.is_exact)
        if chosen is None:
            return replace(outcome, is_lottery=True)
        return replace(outcome, members=job.problem.members(chosen))

    return _from_lp(job, finish)


def _metric_rounding(job: Job) -> Outcome:
    if not check_metric(job.election, lambda _: not job.clock.expired()):
        raise TooLittleTime.at("time_limit", "too short to check that the costs are metric")

    def finish(fractional: Fractional, drawn: Outcome) -> Outcome:
        shares = fractional.of_all(len(job.election.ids))
        if not fractional.split.any():
            return drawn
        return replace(drawn, members=metric_rounding(job.objective, shares, str(job.request.seed)))

    return _from_lp(job, finish)


METHODS: dict[Method, Callable[[Job], Outcome]] = {
    "exact": _exact,
    "rounding": partial(_dependent_rounding, derandomise=False),
    "derandomized": partial(_dependent_rounding, derandomise=True),
    "metric-rounding": _metric_rounding,
}
