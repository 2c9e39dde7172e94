"""Yes-or-no questions for CP-SAT, the integer solver of OR-Tools.

Importing this module loads OR-Tools, so only a process that solves may import it.
"""

from collections.abc import Iterable, Sequence
from typing import Any

from ortools.sat.python import cp_model

from thiele.base.deadline import Deadline, OutOfTime
from thiele.base.errors import ProofFailed

Choice = Any
"""A variable that is 0 or 1."""


class Program:
    """A set of constraints on 0-1 variables.

    `choice`, `require` and `is_feasible` raise `OutOfTime` once the deadline has passed.
    """

    def __init__(self, deadline: Deadline) -> None:
        self._deadline = deadline
        self._model = cp_model.CpModel()
        self._solver = cp_model.CpSolver()

    def choice(self) -> Choice:
        self._deadline.check()
        return self._model.new_bool_var("")

    def require(self, constraint: Any) -> None:
        self._deadline.check()
        self._model.add(constraint)

    def implies(self, condition: Choice, consequences: Sequence[Choice]) -> None:
        self._model.add_bool_and(consequences).only_enforce_if(condition)

    def forbid_last(self, choices: Iterable[Choice]) -> None:
        """Rules out the values that the last solution gave to these choices."""
        self._model.add_bool_or([~each if self._solver.value(each) else each for each in choices])

    @staticmethod
    def sum(choices: Iterable[Choice], factors: Sequence[int] | None = None) -> Any:
        if factors is None:
            return cp_model.LinearExpr.sum(list(choices))
        return cp_model.LinearExpr.weighted_sum(list(choices), factors)

    def chosen(self, choices: dict[int, Choice]) -> tuple[int, ...]:
        """The keys of the choices that the last solution set to 1."""
        return tuple(key for key, each in choices.items() if self._solver.value(each))

    def is_feasible(self, *, presolve: bool = True, in_order: Sequence[Choice] = ()) -> bool:
        """Whether the constraints have a solution, which `chosen` then reads.

        If `in_order` is given, the solver branches on those choices in that order, and tries 1 before 0.
        """
        self._deadline.check()
        self._solver = solver = cp_model.CpSolver()
        parameters = solver.parameters
        parameters.num_workers = 1
        parameters.max_time_in_seconds = max(self._deadline.remaining, 0)
        # Otherwise CP-SAT swallows Ctrl-C and reports an ordinary end.
        parameters.catch_sigint_signal = False
        # Level 2 adds the clauses to the linear relaxation. Without them, a proof that rests on counting
        # or covering hardly ever ends.
        parameters.linearization_level = 2
        if not presolve:
            parameters.cp_model_presolve = False
            parameters.cp_model_probing_level = parameters.symmetry_level = 0
        if in_order:
            self._model.add_decision_strategy(
                in_order, cp_model.CHOOSE_FIRST, cp_model.SELECT_MAX_VALUE
            )
            parameters.search_branching = cp_model.FIXED_SEARCH
        status = self._deadline.watch(lambda: solver.solve(self._model), stop=solver.stop_search)
        if status == cp_model.UNKNOWN:
            raise OutOfTime
        if status == cp_model.MODEL_INVALID:
            raise ProofFailed(f"CP-SAT ended with the status {solver.status_name(status)}")
        return bool(status != cp_model.INFEASIBLE)
