"""What is said of any committee: its cost, its spending and its audits."""

from fractions import Fraction
from typing import Any

from thiele.analysis.audit import audit, representation
from thiele.analysis.budget_audit import audit_budget
from thiele.analysis.ranking_audit import audit_rankings
from thiele.base.numbers import Indexes, Number, as_float
from thiele.election.model import Election
from thiele.objective.costs import Objective


def with_exact(name: str, value: Fraction | None) -> dict[str, Any]:
    return {
        name: None if value is None else as_float(value),
        f"{name}_exact": None if value is None else str(value),
    }


def measured(
    election: Election,
    objective: Objective | None,
    members: Indexes,
    budget: Number | None = None,
    seats: int = 0,
) -> dict[str, Any]:
    """A committee's cost, score, spending and audits, as the fields of a document.

    The audits are for `budget` if it is given, and otherwise for `seats`. With `seats` 0, there is one seat
    for each member.
    """
    profile = election.profile if objective is None else objective.profile
    cost = score = spent = None
    if objective is not None:
        whole = objective.cost(members)
        cost, score = objective.exact(whole), objective.score(whole)
    audits, seats = dict[str, Any](), seats or len(members)
    if budget is not None:
        costs = election.costs("budget")
        spent = Fraction(sum(costs[member] for member in members))
        if election.kind == "approval":
            audits = audit_budget(profile, members, costs, budget)
    elif seats and election.kind == "approval":
        audits = audit(profile, members, seats)
    elif seats and election.kind == "ranking":
        audits = audit_rankings(profile, members, seats)
    return {
        "members": list(election.named(members)),
        **with_exact("cost", cost),
        **with_exact("score", score),
        **with_exact("spent", spent),
        "audit": audits if "jr" in audits else None,
        "audits": audits,
        "representation": representation(profile, members) if election.kind == "approval" else None,
    }
