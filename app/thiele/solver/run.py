"""One whole run: search, exact check, certificate."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from thiele.base.errors import ProofFailed
from thiele.base.notices import Notice
from thiele.base.numbers import Indexes, as_float
from thiele.certificate.document import certificate_json, question_sha256, stated_terms
from thiele.certificate.verify import Invalid, load, verify
from thiele.election.model import Election
from thiele.election.profile import Profile
from thiele.objective.costs import Objective
from thiele.request.request import Request
from thiele.request.result import Progress, Result, ratio_of
from thiele.request.terms import DEFAULT_TIES
from thiele.solver.clock import Clock
from thiele.solver.covering.search import CoverSearch
from thiele.solver.guarantee import guarantee
from thiele.solver.methods import METHODS, Job, Outcome
from thiele.solver.posing import pose
from thiele.solver.proof.log import ProofNode
from thiele.solver.proof.replay import Replay, checked_cover
from thiele.solver.search.sifting import LARGEST_UNSIFTED

Reporter = Callable[[int, int, int], None]
_PROGRESS_INTERVAL = 0.1
"""The least time between two reports of progress, in seconds. Nobody reads them faster."""
_SECONDS_TO_FINISH_A_NUMBER = 3e-8
"""The time reserved for the last pricing and for writing the certificate, per number in the problem."""
_SMALL_CERTIFICATE = 20_000
"""Up to this many bytes, a certificate also goes through the standalone verifier, which is quick enough
at that size. The election must be small too: four pairs of a row and a candidate count as a byte."""
_WORTH_A_THREAD = 1_000_000
"""A cost matrix with this many cells is hashed in a thread. Fewer cells take only a few milliseconds."""
_LP_NOT_PROVED = Notice.for_all(
    "lp-not-proved", "The chances of the draw are not proved an optimum of the LP."
)
_TIE_BREAK_NOT_PROVED = Notice.for_all(
    "tie-break-not-proved",
    "No equally good committee comes earlier in the tie order, but the proof of that met the limit on "
    "its time or its size, and is not in the certificate.",
)


class _Run(NamedTuple):
    election: Election
    request: Request
    objective: Objective
    clock: Clock
    report: Reporter
    terms: dict[str, Any]
    """The terms as the certificate will state them."""
    stated: Profile
    """The election as the certificate will state it."""

    def claims(self, members: Indexes) -> dict[str, Any]:
        return {"members": self.election.named(members), **self.terms}


class _Found(NamedTuple):
    """The cost and the bound come from the exact check. The proof is as a certificate gives it."""

    outcome: Outcome
    cost: Fraction
    bound: Fraction
    proof: dict[str, Any]


def solve(
    election: Election,
    request: Request,
    on_progress: Callable[[Progress], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
) -> Result:
    """Elects a committee, checks its proof exactly, and returns the result with its certificate.

    Once `should_stop` returns True, the search ends as if its time had run out. Raises `ProofFailed` if
    the exact check fails.
    """
    clock = Clock(request.time_limit, should_stop=should_stop)
    objective = Objective.asked(election, request)
    election_sha256 = _hashing(election)
    report = _reporter(objective, clock, on_progress)
    terms = stated_terms(election, request)
    stated = election.rows() if request.rule.per_voter else election.profile
    find = _find_cover if request.seeks_a_cover else _find_optimum
    run = _Run(election, request, objective, clock, report, terms, stated)
    outcome, cost, bound, proof = found = find(run)
    if outcome.cost is not None and objective.exact(outcome.cost) != cost:
        raise ProofFailed("the search and its exact check disagree on what the members cost")

    claims = {
        **run.claims(outcome.members),
        "cost": str(cost),
        "lower_bound": str(bound),
        "election_sha256": election_sha256(),
    }
    if outcome.fractional is not None and outcome.is_lottery:
        shares = outcome.fractional.of_all(len(election.ids))
        claims["lottery"] = {
            "seed": str(request.seed),
            "lp_value": str(objective.exact(outcome.fractional.cost)),
            "denominator": shares.denominator,
            "marginals": shares.numerators,
        }
    if request.tie_seed is not None:
        claims["ties"] = _stated_ties(election, request, outcome)
    certificate = certificate_json(
        claims, stated, proof, request, at_least=4 if "sites" in proof else 1
    )
    if max(len(certificate), len(stated) * len(election.ids) // 4) <= _SMALL_CERTIFICATE:
        try:
            verify(load(certificate))
        except Invalid as error:
            raise ProofFailed(f"the certificate failed its exact check: {error}") from None
    return _result(run, found, certificate)


def _find_optimum(run: _Run) -> _Found:
    election, request, objective, clock, report, *_ = run
    problem, form, unit = pose(election, request, objective, clock)
    clock.reserve(min(problem.form.work, LARGEST_UNSIFTED) * _SECONDS_TO_FINISH_A_NUMBER)
    outcome = METHODS[request.method](
        Job(election, objective, problem, request, unit, clock, report)
    )

    members = outcome.members
    proof: dict[str, Any] = {"form": form, "steps": outcome.proof.flatten()}
    if outcome.plan is not None:
        flows = outcome.plan.flows
        rows, slots = np.nonzero(flows.T)
        proof["flows"] = np.column_stack([rows, members[slots], flows[slots, rows]])
    tie_order = request.by_priority(election) if request.max_ties else None
    replay = Replay(run.claims(members), run.stated, proof, tie_order)
    if outcome.is_first_by_priority and not replay.is_first_among_equals:
        outcome = replace(outcome, notices=(*outcome.notices, _TIE_BREAK_NOT_PROVED))
    if request.tie_seed is not None:
        replay.check_ties(_stated_ties(election, request, outcome))
    if (fractional := outcome.fractional) is not None:
        shares, lp_value = fractional.of_all(len(election.ids)), objective.exact(fractional.cost)
        replay.check_marginals(shares, lp_value)
        if outcome.is_lottery:
            replay.check_draw(shares, str(request.seed))
            if not replay.is_lp_optimum(lp_value):
                outcome = replace(outcome, notices=(*outcome.notices, _LP_NOT_PROVED))
    return _Found(outcome, replay.cost, replay.bound, proof)


def _find_cover(run: _Run) -> _Found:
    search = CoverSearch(run.election, run.request, run.objective, run.clock, run.report)
    members, state = search.run(), search.state
    nodes, notices = max(state.nodes, 1), search.notices
    outcome = Outcome(members, ProofNode(), search.stopped_by, nodes, state.level, notices=notices)
    bound, proof = run.objective.exact(state.bound), state.proof
    cost = checked_cover(run.claims(members), run.stated, bound, proof)
    return _Found(outcome, cost, bound, proof)


def _stated_ties(election: Election, request: Request, outcome: Outcome) -> list[tuple[str, ...]]:
    """The ties that the certificate lists. Under limits on loads it lists none, since each tie could be
    checked only with flows of its own."""
    return [] if request.has_loads else list(map(election.named, outcome.ties[:DEFAULT_TIES]))


def _hashing(election: Election) -> Callable[[], str]:
    """A function that returns the election's hash.

    The hash of a map reads every distance, which the search does not. So a large matrix is hashed in a
    thread that starts now, and can use another core.
    """
    if election.matrix is None or math.prod(election.matrix.shape) < _WORTH_A_THREAD:
        return lambda: election.sha256
    pool = ThreadPoolExecutor(1, "thiele-hash")
    future = pool.submit(lambda: election.sha256)
    pool.shutdown(wait=False)
    return future.result


def _result(run: _Run, found: _Found, certificate: bytes) -> Result:
    election, request, objective, clock, *_ = run
    outcome, cost, bound, _ = found
    lp_cost = marginals = None
    if outcome.fractional is not None:
        lp_cost = objective.exact(outcome.fractional.cost)
        shares = outcome.fractional.of_all(len(election.ids))
        chances = (shares.numerators / shares.denominator).tolist()
        marginals = dict(zip(election.ids, chances, strict=True))
    expected = None if outcome.expected_cost is None else objective.exact(outcome.expected_cost)
    stopped_by = "proof" if cost == bound and request.method == "exact" else outcome.stopped_by
    if stopped_by == "time_limit" and clock.should_stop():
        stopped_by = "interrupt"
    return Result(
        members=election.named(outcome.members),
        cost_exact=cost,
        lower_bound_exact=bound,
        score_exact=objective.score(int(cost * objective.denominator)),
        stopped_by=stopped_by,
        guarantee=guarantee(election, request, cost, bound, lp_cost),
        seconds=round(clock.elapsed, 6),
        nodes=outcome.nodes,
        certificate_json=certificate,
        unique=outcome.unique if cost == bound else None,
        ties=tuple(map(election.named, outcome.ties))
        if request.max_ties and not request.seeks_a_cover
        else None,
        marginals=marginals,
        lp_value=None if lp_cost is None else as_float(lp_cost),
        expected_cost=None if expected is None else as_float(expected),
        expected_cost_exact=expected if outcome.expectation_is_exact else None,
        question_sha256=question_sha256(election, request),
        spent_exact=request.spent(election, outcome.members.tolist()),
    ).with_notices(*request.notices(election), *outcome.notices, *election.public_notices)


def _reporter(
    objective: Objective, clock: Clock, on_progress: Callable[[Progress], None] | None
) -> Reporter:
    """A function that takes the best cost, the bound and the number of nodes, and reports progress.

    The clock repeats the latest report while the search has no news.
    """
    due, best_bound = _PROGRESS_INTERVAL, 0

    def report(cost: int, bound: int, nodes: int) -> None:
        nonlocal due, best_bound
        clock.on_step = lambda: report(cost, bound, nodes)
        best_bound = min(max(best_bound, bound), cost)
        if on_progress is not None and clock.elapsed >= due:
            due = clock.elapsed + _PROGRESS_INTERVAL
            high, low = objective.exact(cost), objective.exact(best_bound)
            ratio, seconds = ratio_of(high, low), round(clock.elapsed, 3)
            on_progress(Progress(as_float(high), as_float(low), ratio, nodes, seconds))

    return report
