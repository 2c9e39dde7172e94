"""One whole run: search, exact check, certificate."""

from collections.abc import Callable
from typing import Any

import numpy as np

from thiele.certificate.document import certificate_json
from thiele.certificate.verify import Claim, Invalid, is_ruled_out, load, verify
from thiele.election.costs import Objective
from thiele.election.errors import ProofFailed
from thiele.election.model import Election
from thiele.election.request import Request
from thiele.election.result import Progress, Result, as_float, ratio_of
from thiele.solver.clock import Clock
from thiele.solver.constrained import Constrained
from thiele.solver.guarantee import guarantee
from thiele.solver.methods import METHODS, Job
from thiele.solver.replay import replay
from thiele.solver.sets import Sets
from thiele.solver.storage import cost_unit, root_problem

_PROGRESS_INTERVAL = 0.1
_SECONDS_TO_FINISH_A_NUMBER = 3e-8
"""For each number in the problem, about what the last pricing and writing it all down take."""
_SMALL_CERTIFICATE = 20_000
"""Up to this many bytes, the standalone verifier itself is quick enough to run on every result."""


def solve(
    election: Election, request: Request, on_progress: Callable[[Progress], None] | None = None
) -> Result:
    clock = Clock(request.time_limit)
    objective, election_sha256 = Objective.of(election, request.rule, request.size), election.sha256
    include, exclude = (
        frozenset(election.positions(ids)) for ids in (request.include, request.exclude)
    )
    free = sorted(set(range(len(election.ids))) - include - exclude)
    root, unit = root_problem(objective).narrowed(include, free), cost_unit(objective)
    clock.reserve(root.work * _SECONDS_TO_FINISH_A_NUMBER)
    tick = objective.weights.numerators[0]
    problem = Constrained(root, request.open_quotas(election), tick) if request.quotas else root
    ranks = np.argsort(election.positions(dict.fromkeys((*request.priority, *election.ids))))
    outcome = METHODS[request.method](
        Job(
            election,
            objective,
            problem,
            request,
            unit,
            clock,
            ranks,
            _reporter(objective, clock, on_progress),
        )
    )

    cost, steps = objective.cost(outcome.members), outcome.proof.flatten()
    quotas = [
        (frozenset(election.positions(each.candidates)), each.min, each.max)
        for each in request.quotas
    ]
    claim, members = (
        Claim(request.size, include, free, cost, unit, quotas, tick),
        frozenset(outcome.members.tolist()),
    )
    if (
        len(members) != request.size
        or not include <= members
        or exclude & members
        or is_ruled_out(claim, members, [])
    ):
        raise ProofFailed("the committee does not fit the request")
    exact_cost, bound = (
        objective.exact(cost),
        objective.exact(replay(objective, root, claim, steps)),
    )
    lp_cost = shares = None
    if outcome.fractional is not None:
        lp_cost, shares = (
            objective.exact(outcome.fractional.cost),
            outcome.fractional.everyones(len(election.ids)),
        )
    claims: dict[str, Any] = {
        "members": election.named(outcome.members),
        **request.terms(),
        "cost": str(exact_cost),
        "lower_bound": str(bound),
        "election_sha256": election_sha256,
    }
    if outcome.is_lottery and shares is not None:
        claims["lottery"] = {
            "seed": str(request.seed),
            "lp_value": str(lp_cost),
            "denominator": shares.denominator,
            "marginals": shares.numerators,
        }
    proof: dict[str, Any] = {"form": "sets" if isinstance(root, Sets) else "rows", "steps": steps}
    certificate = certificate_json(claims, objective.profile, election.points, proof)
    if (
        max(len(certificate), root.work, len(objective.profile) * len(free) // 10)
        <= _SMALL_CERTIFICATE
    ):
        _verify(certificate)

    expected = None if outcome.expected_cost is None else objective.exact(outcome.expected_cost)
    proved = exact_cost == bound and request.method == "exact"
    return Result(
        members=election.named(outcome.members),
        cost_exact=exact_cost,
        lower_bound_exact=bound,
        score_exact=objective.score(cost),
        stopped_by="proof" if proved else outcome.stopped_by,
        guarantee=guarantee(election, request, exact_cost, bound, lp_cost),
        seconds=round(clock.elapsed, 6),
        nodes=outcome.nodes,
        certificate_json=certificate,
        warnings=(*request.warnings(), *outcome.warnings),
        unique=outcome.unique,
        ties=tuple(map(election.named, outcome.ties)) if request.max_ties else None,
        marginals=None
        if shares is None
        else dict(
            zip(election.ids, (shares.numerators / shares.denominator).tolist(), strict=True)
        ),
        lp_value=None if lp_cost is None else as_float(lp_cost),
        expected_cost=None if expected is None else as_float(expected),
        expected_cost_exact=expected if outcome.expectation_is_exact else None,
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
            on_progress(
                Progress(
                    as_float(high),
                    as_float(low),
                    ratio_of(high, low),
                    nodes,
                    round(clock.elapsed, 3),
                )
            )

    return report
