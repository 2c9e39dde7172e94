"""Linear programs for GLOP, the simplex solver of OR-Tools.

The first call of `minimise` loads OR-Tools, so only a process that solves may call it.
"""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

from thiele.base.deadline import Deadline
from thiele.base.loading import off_the_clock
from thiele.base.numbers import Floats

if TYPE_CHECKING:
    from scipy import sparse

_QUICKEST_FIRST = ("use_preprocessing: false", "", "use_scaling: false use_dual_simplex: true")
"""GLOP can fail on a feasible model, so it gets several attempts with different parameters."""
_WORTH_WATCHING = 5_000
"""The number of matrix entries from which an LP is solved in a watched thread. A smaller LP takes
milliseconds, to which starting a thread would add noticeably."""


class Limits(NamedTuple):
    lows: Floats
    highs: Floats


class Solution(NamedTuple):
    values: Floats
    duals: Floats


def minimise(
    costs: Floats,
    variables: Limits,
    matrix: "sparse.csr_matrix",
    rows: Limits,
    deadline: Deadline,
    *,
    attempts: Sequence[str] = _QUICKEST_FIRST,
) -> Solution | None:
    """Minimises `costs @ x`, with `x` within `variables` and `matrix @ x` within `rows`.

    Returns an optimal vertex, or None if no attempt found one before the deadline. `attempts` holds
    GLOP's parameters for each attempt, in GLOP's text format.
    """
    with off_the_clock():
        from ortools.linear_solver.python import model_builder_helper as glop

    model = glop.ModelBuilderHelper()
    model.fill_model_from_sparse_data(*variables, costs, *rows, matrix)
    for parameters in attempts:
        if deadline.expired():
            break
        solver = glop.ModelSolverHelper("glop")
        solver.set_solver_specific_parameters(parameters)
        solver.set_time_limit_in_seconds(min(max(deadline.remaining, 0.01), 1e6))
        if matrix.nnz < _WORTH_WATCHING:
            solver.solve(model)
        else:
            deadline.watch(partial(solver.solve, model), stop=solver.interrupt_solve)
        if solver.status() == glop.SolveStatus.OPTIMAL:
            return Solution(solver.variable_values(), solver.dual_values())
    return None
