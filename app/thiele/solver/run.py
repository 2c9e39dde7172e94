"""One whole run: search, exact check, certificate."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

from thiele.certificate.document import certificate_json, question_sha256
from thiele.certificate.verify import Invalid, load, verify
from thiele.certificate.verify.lottery import is_lp_optimum
from thiele.certificate.verify.walk import Claim
from thiele.election.cautions import public_warnings
from thiele.election.costs import Objective
from thiele.election.errors import ProofFailed
from thiele.election.model import Election
from thiele.election.request import Request
from thiele.election.result import Progress, Result, as_float, ratio_of
from thiele.solver.clock import Clock
from thiele.solver.guarantee import guarantee
from thiele.solver.methods import METHODS, Job, Outcome
from thiele.solver.model.problem import Problem
from thiele.solver.model.quotas import WithQuotas
from thiele.solver.model.root import cost_unit, root_problem
from thiele.solver.model.sets.problem import Sets
from thiele.solver.proof.replay import Replay

_PROGRESS_INTERVAL = 0.1
"""Seconds. Nobody reads progress faster."""
_SECONDS_TO_FINISH_A_NUMBER = 3e-8
"""For each number in the problem, about what the last pricing and writing it all down take."""
_SMALL_CERTIFICATE = 20_000
"""Up to this many bytes, the standalone verifier itself is quick enough to run on every result."""
_LP_NOT_PROVED = "The chances of the draw are not proved an optimum of the LP."


def solve(
    election: Election, request: Request, on_progress: Callable[[Progress], None] | None = None
) -> Result:
    clock = Clock(request.time_limit)
    objective, election_sha256 = Objective.of(election, request.rule, request.size), election.sha256
    claim = _claim(election, request, objective)
    root = root_problem(objective).narrowed(claim.elected, claim.free)
    clock.reserve(root.work * _SECONDS_TO_FINISH_A_NUMBER)
    problem: Problem = root
    if request.quotas:
        problem = WithQuotas(root, request.open_quotas(election), claim.first_weight)
    report = _reporter(objective, clock, on_progress)
    job = Job(election, objective, problem, request, claim.unit, clock, report)
    outcome = METHODS[request.method](job)

    steps = outcome.proof.flatten()
    form = "sets" if isinstance(root, Sets) else "rows"
    replay = Replay(objective, claim, form)
    cost, bound, lp_bound = replay.proof(outcome.members, steps)
    if (fractional := outcome.fractional) is not None:
        shares = fractional.of_all(len(election.ids))
        replay.marginals(shares, fractional.cost)
        if outcome.is_lottery:
            replay.draw(shares, str(request.seed), outcome.members)
            if not is_lp_optimum(claim, fractional.cost, lp_bound):
                outcome = replace(outcome, warnings=(*outcome.warnings, _LP_NOT_PROVED))
    claims = {
        "members": election.named(outcome.members),
        **request.terms(),
        "cost": str(objective.exact(cost)),
        "lower_bound": str(objective.exact(bound)),
        "election_sha256": election_sha256,
        **_lottery(job, outcome),
    }
    proof = {"form": form, "steps": steps}
    certificate = certificate_json(claims, objective.profile, election.points, proof)
    cells = len(objective.profile) * len(election.ids)
    if max(len(certificate), root.work, cells // 10) <= _SMALL_CERTIFICATE:
        _verify(certificate)
    return _result(job, outcome, cost, bound, certificate)


def _claim(election: Election, request: Request, objective: Objective) -> Claim:
    """What the proof will be about. Its cost is not known yet."""

    def group(ids: Iterable[str]) -> frozenset[int]:
        return frozenset(election.positions(ids))

    return Claim(
        fewest=request.size,
        size=request.size,
        elected=group(request.include),
        free=sorted(group(election.ids) - group(request.include) - group(request.exclude)),
        cost=0,
        unit=cost_unit(objective),
        quotas=[(group(quota.candidates), quota.min, quota.max) for quota in request.quotas],
        first_weight=objective.weights.numerators[0],
        opening=(),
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
        warnings=(*request.warnings(), *outcome.warnings, *public_warnings(election.warnings)),
        unique=outcome.unique,
        ties=tuple(map(election.named, outcome.ties)) if request.max_ties else None,
        marginals=marginals,
        lp_value=None if lp_cost is None else as_float(lp_cost),
        expected_cost=None if expected is None else as_float(expected),
        expected_cost_exact=expected if outcome.expectation_is_exact else None,
        question_sha256=question_sha256(election, request),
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
        best_bound = min(max(best_bound, bound), cost)
        if on_progress is not None and clock.elapsed >= due:
            due = clock.elapsed + _PROGRESS_INTERVAL
            high, low = objective.exact(cost), objective.exact(best_bound)
            ratio, seconds = ratio_of(high, low), round(clock.elapsed, 3)
            on_progress(Progress(as_float(high), as_float(low), ratio, nodes, seconds))

    return report
