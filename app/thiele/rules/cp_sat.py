"""Finding a committee that meets linear conditions, with OR-Tools' CP-SAT.

Importing this module loads OR-Tools, so only a process that solves may do it.
"""

from collections import defaultdict
from collections.abc import Iterable

from ortools.sat.python import cp_model

from thiele.base.errors import ProofFailed
from thiele.base.watching import watched
from thiele.rules.conditions import AtLeast
from thiele.rules.contest import Contest


def find_committee(
    contest: Contest, conditions: Iterable[AtLeast], earliest: bool = False
) -> list[int] | None:
    """None if the solver says that there is none. `earliest` makes it try early candidates first."""
    model = cp_model.CpModel()
    elected = [model.new_bool_var("") for _ in range(contest.votes.count)]
    model.add(cp_model.LinearExpr.sum(elected) == contest.budget)
    variables = defaultdict(lambda: model.new_bool_var(""), enumerate(elected))
    for numbers, factors, least in conditions:
        contest.on_step()
        terms = [variables[each] for each in numbers]
        model.add(cp_model.LinearExpr.weighted_sum(terms, factors) >= least)
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    solver.parameters.catch_sigint_signal = False
    # Puts clauses into the LP too. Without its bound, proofs about covering hardly ever end.
    solver.parameters.linearization_level = 2
    # A rule asks many times over, and these would take longer than most of the searches.
    solver.parameters.cp_model_presolve = False
    solver.parameters.cp_model_probing_level = 0
    solver.parameters.symmetry_level = 0
    if earliest:
        model.add_decision_strategy(elected, cp_model.CHOOSE_FIRST, cp_model.SELECT_MAX_VALUE)
        solver.parameters.search_branching = cp_model.FIXED_SEARCH
    status = watched(lambda: solver.solve(model), solver.stop_search, contest.on_step)
    if status == cp_model.INFEASIBLE:
        return None
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        raise ProofFailed(f"CP-SAT ended with the status {solver.status_name(status)}")
    return [each for each, is_elected in enumerate(elected) if solver.boolean_value(is_elected)]
