"""Linear programs for GLOP, the simplex solver of OR-Tools. Import this only to solve."""

import numpy as np
from numpy.typing import ArrayLike
from ortools.linear_solver.python import model_builder_helper as glop
from scipy import sparse

from thiele.analysis.axioms.clock import Clock, Undecided
from thiele.base.numbers import Floats, Indexes


class LinearProgram:
    """Over variables that are not negative. Variables and constraints are numbered as they come."""

    def __init__(self) -> None:
        self._width = 0
        self._lower: list[float] = []
        self._upper: list[float] = []
        self._terms: list[tuple[Indexes, ...]] = []

    def variables(self, count: int) -> Indexes:
        self._width += count
        return np.arange(self._width - count, self._width)

    def constraints(self, count: int, lower: float = -np.inf, upper: float = np.inf) -> Indexes:
        self._lower += [lower] * count
        self._upper += [upper] * count
        return np.arange(len(self._lower) - count, len(self._lower))

    def add(self, constraints: ArrayLike, variables: ArrayLike, factors: ArrayLike) -> None:
        """Adds one term to a constraint for each element. The three are broadcast together."""
        self._terms.append(np.broadcast_arrays(constraints, variables, factors))

    def minimise(self, variable: Indexes, clock: Clock) -> tuple[Floats, Floats]:
        """The values of the variables, and the duals of the constraints."""
        clock.tick()
        rows, columns, factors = map(np.concatenate, zip(*self._terms, strict=True))
        shape = (len(self._lower), self._width)
        matrix = sparse.csr_matrix((factors.astype(float), (rows, columns)), shape=shape)
        objective = np.zeros(self._width)
        objective[variable] = 1
        model, solver = glop.ModelBuilderHelper(), glop.ModelSolverHelper("glop")
        model.fill_model_from_sparse_data(
            np.zeros(self._width),
            np.full(self._width, np.inf),
            objective,
            np.array(self._lower, dtype=float),
            np.array(self._upper, dtype=float),
            matrix,
        )
        clock.watch(lambda: solver.solve(model), solver.interrupt_solve)
        if solver.status() != glop.SolveStatus.OPTIMAL:
            clock.tick()
            raise Undecided("the solver's floating point could not cope with these weights")
        return solver.variable_values(), solver.dual_values()
