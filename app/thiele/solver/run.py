"""One whole run: search, exact check, certificate."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any

import numpy as np

from thiele.certificate.document import certificate_json, question_of, question_sha256, stated_terms
from thiele.certificate.verify import Invalid, load, verify
from thiele.certificate.verify.lottery import is_lp_optimum
from thiele.certificate.verify.walk import Claim
from thiele.election.cautions import public_warnings
from thiele.election.costs import Objective
from thiele.election.errors import ProofFailed
from thiele.election.model import Election
from thiele.election.request import DEFAULT_TIES, Request
from thiele.election.result import Progress, Result, as_float, ratio_of
from thiele.solver.clock import Clock
from thiele.solver.guarantee import guarantee
from thiele.solver.methods import METHODS, Job, Outcome
from thiele.solver.model.opening_costs import WithOpeningCosts
from thiele.solver.model.problem import Problem
from thiele.solver.model.quotas import WithQuotas
from thiele.solver.model.root import cost_unit, root_problem
from thiele.solver.model.sets.problem import Sets
from thiele.solver.model.terms import Terms
from thiele.solver.proof.replay import Replay
from thiele.solver.search.sifting import LARGEST_UNSIFTED

_PROGRESS_INTERVAL = 0.1
"""Seconds. Nobody reads progress faster."""
_SECONDS_TO_FINISH_A_NUMBER = 3e-8
"""For each number in the problem, about what the last pricing and writing it all down take."""
_SMALL_CERTIFICATE = 20_000
"""Up to this many bytes, the standalone verifier itself is quick enough to run on every result."""
_WORTH_A_THREAD = 1_000_000
"""Cells. Fewer are hashed in a few milliseconds."""
_LP_NOT_PROVED = "The chances of the draw are not proved an optimum of the LP."


def solve(
    election: Election, request: Request, on_progress: Callable[[Progress], None] | None = None
) -> Result:
    clock = Clock(request.time_limit)
    objective = Objective.asked(election, request)
    election_sha256 = _hashing(election)
    claim = _claim(election, request, objective)
    root = root_problem(objective).narrowed(claim.elected, claim.free)
    problem = _with_terms(root, election, request, objective, claim)
    clock.reserve(min(root.work, LARGEST_UNSIFTED) * _SECONDS_TO_FINISH_A_NUMBER)
    report = _reporter(objective, clock, on_progress)
    job = Job(election, objective, problem, request, claim.unit, clock, report)
    outcome = METHODS[request.method](job)

    steps = outcome.proof.flatten()
    form = "sets" if isinstance(root, Sets) else "rows"
    replay = Replay(objective, claim, form, steps)
    cost, bound, lp_bound = replay.proof(outcome.members)
    if (fractional := outcome.fractional) is not None:
        shares = fractional.of_all(len(election.ids))
        replay.marginals(shares, fractional.cost)
        if outcome.is_lottery:
            replay.draw(shares, str(request.seed), outcome.members)
            if not is_lp_optimum(claim, fractional.cost, lp_bound):
                outcome = replace(outcome, warnings=(*outcome.warnings, _LP_NOT_PROVED))
    claims = {
        "members": election.named(outcome.members),
        **stated_terms(election, request),
        "cost": str(objective.exact(cost)),
        "lower_bound": str(objective.exact(bound)),
        "election_sha256": election_sha256(),
        **_lottery(job, outcome),
    }
    if request.tie_seed is not None:
        claims["ties"] = list(map(election.named, outcome.ties[:DEFAULT_TIES]))
    proof = {"form": form, "steps": steps}
    certificate = certificate_json(claims, objective.profile, proof, request.certificate_format)
    cells = len(objective.profile) * len(election.ids)
    if max(len(certificate), root.work, cells // 10) <= _SMALL_CERTIFICATE:
        _verify(certificate)
    return _result(job, outcome, cost, bound, certificate)


def _hashing(election: Election) -> Callable[[], str]:
    """The hash of a map reads every distance, which the search does not. It can use another core."""
    if election.matrix is None or math.prod(election.matrix.shape) < _WORTH_A_THREAD:
        return lambda: election.sha256
    pool = ThreadPoolExecutor(1, "thiele-hash")
    future = pool.submit(lambda: election.sha256)
    pool.shutdown(wait=False)
    return future.result


def _with_terms(
    root: Problem, election: Election, request: Request, objective: Objective, claim: Claim
) -> Problem:
    problem = root
    if request.has_free_size or request.opening_costs:
        costs = objective.opening
        if costs is None:
            costs = np.zeros(len(election.ids), dtype=np.int64)
        terms = Terms.between(*claim.seats(claim.elected, claim.free), len(claim.free))
        problem = WithOpeningCosts(problem, costs, terms)
    if request.has_limits:
        problem = WithQuotas(problem, request.open_quotas(election), claim.first_weight)
    return problem


def _claim(election: Election, request: Request, objective: Objective) -> Claim:
    """What the proof will be about. Its cost is not known yet."""
    decided = {*request.include, *request.barred(election)}
    return Claim(
        fewest=request.min_size,
        size=request.size,
        elected=frozenset(election.positions(request.include)),
        free=[at for at, id_ in enumerate(election.ids) if id_ not in decided],
        cost=0,
        unit=cost_unit(objective),
        limits=question_of(election, request).limits() if request.has_limits else [],
        first_weight=objective.weights.numerators[0],
        opening=[] if objective.opening is None else objective.opening.tolist(),
    )


def _lottery(job: Job, outcome: Outcome) -> dict[str, Any]:
    if outcome.fractional is None or not outcome.is_lottery:
        return {}
    shares = outcome.fractional.of_all(len(job.election.ids))
    lottery = {
        "seed": str(job.request.seed),
        "lp_value": str(job.objective.exact(outcome.fractional.cost)),
        "denominator": shares.denominator,
        "marginals": shares.numerators,
    }
    return {"lottery": lottery}


def _result(job: Job, outcome: Outcome, cost: int, bound: int, certificate: bytes) -> Result:
    election, request, exact = job.election, job.request, job.objective.exact
    lp_cost = marginals = None
    if outcome.fractional is not None:
        lp_cost = exact(outcome.fractional.cost)
        shares = outcome.fractional.of_all(len(election.ids))
        chances = (shares.numerators / shares.denominator).tolist()
        marginals = dict(zip(election.ids, chances, strict=True))
    expected = None if outcome.expected_cost is None else exact(outcome.expected_cost)
    return Result(
        members=election.named(outcome.members),
        cost_exact=exact(cost),
        lower_bound_exact=exact(bound),
        score_exact=job.objective.score(cost),
        stopped_by="proof" if cost == bound and request.method == "exact" else outcome.stopped_by,
        guarantee=guarantee(election, request, exact(cost), exact(bound), lp_cost),
        seconds=round(job.clock.elapsed, 6),
        nodes=outcome.nodes,
        certificate_json=certificate,
        warnings=(
            *request.warnings(election),
            *outcome.warnings,
            *public_warnings(election.warnings),
        ),
        unique=outcome.unique,
        ties=tuple(map(election.named, outcome.ties)) if request.max_ties else None,
        marginals=marginals,
        lp_value=None if lp_cost is None else as_float(lp_cost),
        expected_cost=None if expected is None else as_float(expected),
        expected_cost_exact=expected if outcome.expectation_is_exact else None,
        question_sha256=question_sha256(election, request),
        spent_exact=request.spent(election, outcome.members.tolist()),
    )


def _verify(certificate: bytes) -> None:
    try:
        verify(load(certificate))
    except Invalid as error:
        raise ProofFailed(f"the certificate failed its exact check: {error}") from None


def _reporter(
    objective: Objective, clock: Clock, on_progress: Callable[[Progress], None] | None
) -> Callable[[int, int, int], None]:
    due, best_bound = _PROGRESS_INTERVAL, 0

    def report(cost: int, bound: int, nodes: int) -> None:
        nonlocal due, best_bound
        clock.on_look = lambda: report(cost, bound, nodes)
        best_bound = min(max(best_bound, bound), cost)
        if on_progress is not None and clock.elapsed >= due:
            due = clock.elapsed + _PROGRESS_INTERVAL
            high, low = objective.exact(cost), objective.exact(best_bound)
            ratio, seconds = ratio_of(high, low), round(clock.elapsed, 3)
            on_progress(Progress(as_float(high), as_float(low), ratio, nodes, seconds))

    return report
