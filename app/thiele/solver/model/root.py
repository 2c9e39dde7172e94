"""The problem at the root of the search, in the form that suits its election."""

import math
from collections.abc import Callable

import numpy as np

from thiele.base.limits import MAX_CELLS
from thiele.base.numbers import common_divisor
from thiele.election.ballots import Ballots
from thiele.objective.costs import Objective
from thiele.solver.model.problem import Problem
from thiele.solver.model.rows.problem import Rows
from thiele.solver.model.rows.table import Table
from thiele.solver.model.sets.chains import ballot_sets, matrix_sets
from thiele.solver.model.sets.merging import MOST_COLUMNS
from thiele.solver.model.transport import Network, Transport

_FEW_CANDIDATES = 16
"""With so few, there are so few distinct sets that most of them merge."""
_SHORT_CHAIN = 4
"""A row with so few steps takes about as much room as sets as it does as a row."""
_SAMPLE_ROWS = 50
"""Enough to estimate the steps in a row."""


def root_problem(objective: Objective, should_stop: Callable[[], bool] = lambda: False) -> Problem:
    """Sets, unless spelling out each row's chain would take much more room than the row."""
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
    """Any two committees' costs differ by a multiple of this."""
    profile, weights = objective.profile, objective.weights.numerators
    if isinstance(profile.content, Ballots) and profile.content.is_sparse:
        weights = weights[: max(1, int(profile.content.sizes.max()))]
    unit = math.gcd(*weights) * max(common_divisor(profile.weights.numerators), 1)
    if objective.loads is not None:
        unit = weights[0]
    return unit if objective.opening is None else math.gcd(unit, common_divisor(objective.opening))
