"""Integer and linear programs for the audits. OR-Tools is loaded only when a search first needs it."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from thiele.analysis.axioms.findings import Undecided
from thiele.analysis.axioms.instance import Instance
from thiele.base.deadline import Deadline
from thiele.base.numbers import Floats, Indexes

if TYPE_CHECKING:
    from thiele.base.cp_sat import Program

MAX_APPROVALS = 500_000
"""The most approvals on distinct ballots that a program may have. A program grows with them, and so does the
time that its solver takes to stop."""


def integer_program(voters: Instance, deadline: Deadline) -> "Program":
    """An empty program for CP-SAT.

    Raises `Undecided` if the voters have more than `MAX_APPROVALS` approvals.
    """
    _prepare(voters, deadline)
    from thiele.base.cp_sat import Program

    return Program(deadline)


class LinearProgram:
    """A program for GLOP, over variables that are not negative.

    Variables and constraints are numbered in the order in which they are made.
    """

    def __init__(self, voters: Instance, deadline: Deadline) -> None:
        _prepare(voters, deadline)
        self._deadline, self._width = deadline, 0
        self._lower: list[float] = []
        self._upper: list[float] = []
        self._terms: list[tuple[Indexes, ...]] = []

    def variables(self, count: int) -> Indexes:
        self._width += count
        return np.arange(self._width - count, self._width)

    def constraints(self, count: int, *, lower: float = -np.inf, upper: float = np.inf) -> Indexes:
        self._lower += [lower] * count
        self._upper += [upper] * count
        return np.arange(len(self._lower) - count, len(self._lower))

    def add(self, constraints: ArrayLike, variables: ArrayLike, factors: ArrayLike) -> None:
        """Adds one term to a constraint for each element. The three are broadcast together."""
        self._terms.append(np.broadcast_arrays(constraints, variables, factors))

    def minimise(self, variable: Indexes) -> tuple[Floats, Floats]:
        """Minimises one variable. Returns the values of all variables, and the duals of the constraints."""
        from scipy import sparse

        from thiele.base.glop import Limits, minimise

        self._deadline.check()
        rows, columns, factors = map(np.concatenate, zip(*self._terms, strict=True))
        shape = (len(self._lower), self._width)
        costs = np.zeros(self._width)
        costs[variable] = 1
        solution = minimise(
            costs,
            Limits(np.zeros(self._width), np.full(self._width, np.inf)),
            sparse.csr_matrix((factors.astype(float), (rows, columns)), shape=shape),
            Limits(np.array(self._lower, dtype=float), np.array(self._upper, dtype=float)),
            self._deadline,
            attempts=[""],
        )
        if solution is None:
            self._deadline.check()
            raise Undecided("the solver's floating point could not cope with these weights")
        return solution


def _prepare(voters: Instance, deadline: Deadline) -> None:
    if len(voters.entries) > MAX_APPROVALS:
        raise Undecided(
            f"the search would need {len(voters.entries):,} approvals on distinct ballots, "
            f"and the solver takes at most {MAX_APPROVALS:,}"
        )
    deadline.check()
    # The first import takes a second or so, and the deadline's `on_step` must still be called meanwhile.
    deadline.watch(_load)


def _load() -> None:
    from thiele.base import cp_sat, glop  # noqa: F401
