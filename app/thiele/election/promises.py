"""What a rule promises, which depends on the kind of ballot.

PAV is proportional on approval ballots. Points and costs let one voter pull harder than another:
under Borda points, a group with a long slate pushes its rivals further down than they push it.
"""

from thiele.election.profile import Kind
from thiele.election.rules import RuleFamily

COUNTED_AS: dict[Kind, str] = {
    "approval": "Every approval counts alike.",
    "ranking": "Ranks become Borda points: one for each candidate ranked lower.",
    "utility": "Scores count as given, so a voter who spreads them wider has more say.",
    "cost": "Costs count as given, so a voter whose costs differ more has more say.",
}
UNDER_A_BUDGET = (
    "Under a budget this favours cheap projects, and is not proportional. Equal Shares is."
)
_NOT_PROPORTIONAL = "This is not proportional: a group can get more or fewer seats than its share."
_ON_APPROVALS = {
    "pav": (
        "Proportional (PAV)",
        "A group that agrees on enough candidates gets seats in step with its size.",
    ),
    "slav": (
        "Proportional (Sainte-Laguë)",
        "Like PAV, but kinder to small groups, so a large one can get less than its share.",
    ),
    "cc": (
        "Someone for everyone (k-median)",
        "As many voters as possible approve at least one member. This is not proportional.",
    ),
    "av": (
        "Most popular (approval voting)",
        "The most approved win. This is not proportional: a majority can take every seat.",
    ),
}
_TOTALS: dict[Kind, str] = {
    "ranking": "Most points (Borda count)",
    "utility": "Highest total scores",
    "cost": "Lowest total costs",
}


def title(family: RuleFamily, kind: Kind) -> str:
    name = family.names[0]
    if kind == "approval" and name in _ON_APPROVALS:
        return _ON_APPROVALS[name][0]
    return _TOTALS[kind] if name == "av" else family.title


def promise(family: RuleFamily, kind: Kind) -> str:
    """What holds for the rule's best committee, when there is no include, exclude or quota."""
    if kind != "approval" and family.weights is not None:
        return f"{family.counting} {_NOT_PROPORTIONAL}"
    if family.names[0] in _ON_APPROVALS:
        return _ON_APPROVALS[family.names[0]][1]
    return family.description


def promise_of_result(
    family: RuleFamily,
    kind: Kind,
    optimal: bool | None,
    has_conditions: bool,
    has_budget: bool = False,
) -> str:
    """The same, for a committee that has been elected."""
    if family.weights is None:
        is_as_given = kind == "approval" or family.names == ("stv",)
        return family.description if is_as_given else f"{COUNTED_AS[kind]} {family.description}"
    if has_budget and kind != "cost":
        return f"{family.counting} {UNDER_A_BUDGET}"
    if kind != "approval":
        return f"{COUNTED_AS[kind]} {promise(family, kind)}"
    if has_conditions:
        return f"{promise(family, kind)} The conditions of this run come before that."
    if not optimal:
        return f"{promise(family, kind)} That describes the best committee, which this may not be."
    return promise(family, kind)
