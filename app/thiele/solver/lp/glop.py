"""Calling GLOP on a sparse LP."""

from typing import NamedTuple

from ortools.linear_solver.python import model_builder_helper as glop
from scipy import sparse

from thiele.base.numbers import Floats
from thiele.solver.clock import Clock

_ATTEMPTS = ("use_preprocessing: false", "", "use_scaling: false use_dual_simplex: true")
"""GLOP's parameters, the quickest first. It can fail on a feasible model, so it gets several tries."""


class Limits(NamedTuple):
    lows: Floats
    highs: Floats


class Solution(NamedTuple):
    values: Floats
    duals: Floats


def minimise(
    costs: Floats, variables: Limits, matrix: sparse.csr_matrix, rows: Limits, clock: Clock
) -> Solution | None:
    """A vertex, or None if GLOP found none in time."""
    model = glop.ModelBuilderHelper()
    model.fill_model_from_sparse_data(*variables, costs, *rows, matrix)
    for parameters in _ATTEMPTS:
        if clock.expired():
            break
        solver = glop.ModelSolverHelper("glop")
        solver.set_solver_specific_parameters(parameters)
        solver.set_time_limit_in_seconds(min(max(clock.remaining, 0.01), 1e6))
        solver.solve(model)
        if solver.status() == glop.SolveStatus.OPTIMAL:
            return Solution(solver.variable_values(), solver.dual_values())
    return None
