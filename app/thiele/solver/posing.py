"""From a request to what the proof will be about, and the problem to search."""

from typing import NamedTuple

import numpy as np

from thiele.certificate.document import question_of
from thiele.certificate.verify.question import Limit
from thiele.certificate.verify.walk import Claim
from thiele.election.costs import Objective
from thiele.election.model import Election
from thiele.election.numbers import total
from thiele.election.request import Request
from thiele.solver.model.opening_costs import WithOpeningCosts
from thiele.solver.model.problem import Problem
from thiele.solver.model.quotas import WithQuotas
from thiele.solver.model.root import cost_unit, root_problem
from thiele.solver.model.sets.problem import Sets
from thiele.solver.model.terms import Terms


class Posed(NamedTuple):
    claim: Claim
    problem: Problem
    form: str


def pose(election: Election, request: Request, objective: Objective) -> Posed:
    claim = claim_of(election, request, objective)
    root = root_problem(objective).narrowed(claim.elected, claim.free)
    form = "sets" if isinstance(root, Sets) else "rows" if objective.loads is None else "flows"
    return Posed(claim, _with_terms(root, election, request, objective, claim), form)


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


def claim_of(election: Election, request: Request, objective: Objective) -> Claim:
    """What the proof will be about. Its cost is not known yet."""
    decided = {*request.include, *request.barred(election)}
    limits = question_of(election, request).limits() if request.has_limits else []
    if request.capacities and objective.loads is not None:
        held, demand = objective.loads.highs.tolist(), total(objective.profile.weights.numerators)
        limits.append(Limit(dict(enumerate(held)), demand, sum(held), max(*held, 1)))
    return Claim(
        fewest=request.min_size,
        size=request.size,
        elected=frozenset(election.positions(request.include)),
        free=[at for at, id_ in enumerate(election.ids) if id_ not in decided],
        cost=0,
        unit=cost_unit(objective),
        limits=limits,
        first_weight=objective.weights.numerators[0],
        opening=[] if objective.opening is None else objective.opening.tolist(),
    )
