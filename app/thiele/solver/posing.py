"""From a request to the problem to search."""

from typing import NamedTuple

import numpy as np

from thiele.election.model import Election
from thiele.objective.costs import Objective
from thiele.request.request import Request
from thiele.solver.clock import Clock
from thiele.solver.model.opening_costs import WithOpeningCosts
from thiele.solver.model.problem import Problem
from thiele.solver.model.quotas import WithQuotas
from thiele.solver.model.root import cost_unit, root_problem
from thiele.solver.model.sets.problem import Sets
from thiele.solver.model.terms import Terms


class Posed(NamedTuple):
    problem: Problem
    form: str
    """The form in which a certificate gives this problem's prices."""
    unit: int
    """Any two committees' costs differ by a multiple of this."""


def pose(election: Election, request: Request, objective: Objective, clock: Clock) -> Posed:
    decided = {*request.include, *request.barred(election)}
    elected = election.positions(request.include)
    free = [at for at, id_ in enumerate(election.ids) if id_ not in decided]
    problem = root_problem(objective, clock.is_overdue).narrowed(elected, free)
    form = "sets" if isinstance(problem, Sets) else "rows" if objective.loads is None else "flows"
    if request.has_free_size or request.opening_costs:
        costs = objective.opening
        if costs is None:
            costs = np.zeros(len(election.ids), dtype=np.int64)
        fewest, most = request.min_size - len(elected), request.size - len(elected)
        problem = WithOpeningCosts(problem, costs, Terms.between(fewest, most, len(free)))
    if request.has_limits:
        problem = WithQuotas(
            problem, request.open_quotas(election), objective.weights.numerators[0]
        )
    return Posed(problem, form, cost_unit(objective))
