"""From a request to the problem at the root of the search, in the form that suits its election."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from thiele.base.limits import MAX_CELLS
from thiele.base.numbers import common_divisor
from thiele.election.ballots import Ballots
from thiele.election.model import Election
from thiele.objective.costs import Objective
from thiele.request.request import Request
from thiele.solver.clock import Clock
from thiele.solver.model.opening_costs import WithOpeningCosts
from thiele.solver.model.problem import Form, Problem
from thiele.solver.model.quotas import WithQuotas
from thiele.solver.model.rows.problem import Rows
from thiele.solver.model.rows.table import Table
from thiele.solver.model.seating import Seating
from thiele.solver.model.sets.chains import ballot_sets, matrix_sets
from thiele.solver.model.sets.merging import MOST_COLUMNS
from thiele.solver.model.sets.problem import Sets
from thiele.solver.model.transport import Network, Transport

_FEW_CANDIDATES = 16
"""Up to this many candidates, `Sets` is preferred: few distinct sets exist, so most sets merge."""
_SHORT_CHAIN = 4
"""A step is a rise in a row's sorted costs. With up to this many steps in the average row, `Sets` takes
about as much room as `Rows`."""
_SAMPLE_ROWS = 50
"""The average number of steps in a row is estimated from about this many rows."""


class Posed(NamedTuple):
    problem: Problem
    form: str
    """The form in which a certificate gives this problem's prices."""
    unit: int
    """Any two committees' costs differ by a multiple of this."""


def pose(election: Election, request: Request, objective: Objective, clock: Clock) -> Posed:
    """The root problem, with the included and barred candidates decided and a wrapper for each term."""
    decided = {*request.include, *request.barred(election)}
    elected = election.positions(request.include)
    free = [at for at, id_ in enumerate(election.ids) if id_ not in decided]
    problem = root_problem(objective, should_stop=clock.is_overdue).narrowed(elected, free)
    form = "sets" if isinstance(problem, Sets) else "rows" if objective.loads is None else "flows"
    if request.has_free_size or request.opening_costs:
        costs = objective.opening
        if costs is None:
            costs = np.zeros(len(election.ids), dtype=np.int64)
        fewest, most = request.min_size - len(elected), request.size - len(elected)
        problem = WithOpeningCosts(problem, costs, Seating.between(fewest, most, len(free)))
    if request.has_limits:
        problem = WithQuotas(
            problem, request.open_quotas(election), objective.weights.numerators[0]
        )
    return Posed(problem, form, cost_unit(objective))


def root_problem(objective: Objective, *, should_stop: Callable[[], bool] = lambda: False) -> Form:
    """The form for the whole election, with every candidate free.

    The form is `Transport` if loads are limited. Otherwise it is `Sets`, unless the sets would take much
    more room than `Rows`, or the rows differ in how many members count for them.
    """
    profile, rule = objective.profile, objective.weights
    if objective.loads is not None:
        return Transport(Network(objective, should_stop), np.arange(len(profile.ids)), np.arange(0))
    count, voters = len(profile.ids), profile.weights.numerators
    uniform = rule.depths is None
    if uniform and isinstance(profile.content, Ballots) and profile.content.is_sparse:
        sizes = profile.content.sizes
        chained = int(sizes @ sizes) // 2
        if (
            profile.kind == "approval"
            or count <= _FEW_CANDIDATES
            or chained <= 2 * len(profile) * count
        ):
            return ballot_sets(objective)
    table, everyone = objective.table, np.arange(count)
    if uniform and table.missing is None and count <= MOST_COLUMNS and table.cells <= MAX_CELLS:
        sample = np.arange(0, len(profile), max(1, len(profile) // _SAMPLE_ROWS))
        steps = np.count_nonzero(np.diff(np.sort(table.block(sample, everyone)))) / len(sample)
        if count <= _FEW_CANDIDATES or steps <= _SHORT_CHAIN:
            nobody = everyone[:0]
            return matrix_sets(rule, voters, table.numerators, everyone, nobody, objective.empty)
    return Rows(Table(objective, table), everyone, everyone[:0])


def cost_unit(objective: Objective) -> int:
    """A number that divides the difference between any two committees' costs."""
    profile, weights = objective.profile, objective.weights.numerators
    if isinstance(profile.content, Ballots) and profile.content.is_sparse:
        weights = weights[: max(1, int(profile.content.sizes.max()))]
    unit = math.gcd(*weights) * max(common_divisor(profile.weights.numerators), 1)
    if objective.loads is not None:
        unit = weights[0]
    return unit if objective.opening is None else math.gcd(unit, common_divisor(objective.opening))
