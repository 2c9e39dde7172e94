"""Yes-or-no questions for CP-SAT, the integer solver of OR-Tools. Import this only to solve."""

from collections.abc import Iterable, Sequence
from typing import Any

from ortools.sat.python import cp_model

from thiele.analysis.axioms.clock import Clock, OutOfTime, Undecided

Choice = Any
"""A variable that is 0 or 1."""


class Program:
    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._model = cp_model.CpModel()
        self._solver = cp_model.CpSolver()

    def choice(self) -> Choice:
        self._clock.tick()
        return self._model.new_bool_var("")

    def require(self, constraint: Any) -> None:
        self._clock.tick()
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
        return tuple(key for key, each in choices.items() if self._solver.value(each))

    def is_feasible(self) -> bool:
        self._solver = solver = cp_model.CpSolver()
        solver.parameters.num_workers = 1
        solver.parameters.max_time_in_seconds = self._clock.left
        # Otherwise CP-SAT swallows Ctrl-C and reports an ordinary end.
        solver.parameters.catch_sigint_signal = False
        # Puts the clauses in the linear relaxation too, without which counting arguments are slow.
        solver.parameters.linearization_level = 2
        status = self._clock.watch(lambda: solver.solve(self._model), solver.stop_search)
        if status == cp_model.UNKNOWN:
            raise OutOfTime
        if status == cp_model.MODEL_INVALID:
            raise Undecided("the solver refused the problem")
        return bool(status != cp_model.INFEASIBLE)
