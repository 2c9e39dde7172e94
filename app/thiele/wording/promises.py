"""What a rule promises, which depends on the kind of ballot.

PAV is proportional on approval ballots. Points and costs let one voter pull harder than another:
under Borda points, a group with a long slate pushes its rivals further down than they push it.
"""

from thiele.election.profile import Kind
from thiele.request.families import RuleFamily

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
    "lex-cc": (
        "Someone for everyone, then a second (lexicographic CC)",
        "As many voters as possible approve at least one member. In a tie, as many as possible "
        "approve two, then three. This is not proportional.",
    ),
    "adams": (
        "Someone for everyone, then shares (Adams)",
        "As many voters as possible approve at least one member. In a tie, the further seats follow "
        "the sizes of groups. This is not proportional: it favours small groups.",
    ),
    "av": (
        "Most popular (approval voting)",
        "The most approved win. This is not proportional: a majority can take every seat.",
    ),
}
_ON_COSTS = {
    "cc": (
        "Nearest site (k-median)",
        "Each client uses its nearest site, and the aim is the least total cost. Harmonic k-median would "
        "also count the further sites, and so draw them towards the busy areas.",
    ),
    "pav": (
        "Every site counts (harmonic k-median)",
        "A client's nearest site counts in full, the second a half, the third a third, which draws sites "
        "towards the busy areas. Plain k-median would count only the nearest, and spread them out.",
    ),
    "monroe": (
        "Equal districts (Monroe)",
        "Every site serves equally much, and the aim is the least total cost.",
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
    if kind == "cost" and name in _ON_COSTS:
        return _ON_COSTS[name][0]
    return _TOTALS[kind] if name == "av" else family.title


def coverage(family: RuleFamily, radius: str, wants_fewest: bool) -> tuple[str, str]:
    """The title and the promise of a rule under a radius."""
    if wants_fewest:
        return "The fewest that cover everyone", f"Every client has a site within {radius}."
    aim = f"The aim is that as much demand as possible has a site within {radius}."
    if family.names[0] == "cc":
        return "Maximal covering", aim
    if family.outweighs is not None:
        return "Maximal covering, then backups", f"{aim} Further sites in reach break ties."
    counting = f"The sites within {radius} of a client count for it by the weights {family.formula}"
    return "Fair covering" if family.names[0] == "pav" else "Backup covering", counting.rstrip(
        "."
    ) + "."


def promise(family: RuleFamily, kind: Kind) -> str:
    """What holds for the rule's best committee, when there is no include, exclude or quota."""
    if kind == "cost" and family.names[0] in _ON_COSTS:
        return _ON_COSTS[family.names[0]][1]
    if (
        kind != "approval"
        and family.weights is not None
        and family.names[0] not in ("k-center", "monroe")
    ):
        return f"{family.counting} {_NOT_PROPORTIONAL}"
    if family.names[0] in _ON_APPROVALS:
        return _ON_APPROVALS[family.names[0]][1]
    return family.description


WITHIN_CAPACITIES = (
    "The aim is the least total cost. Where a site is full, some demand goes further."
)
UNSUPPORTED_ARE_BARRED = "Any projects with no votes were barred, unless they had to be funded."
"""A claim that nothing within a budget does better holds only with this."""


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
    if kind == "cost":
        return promise(family, kind)
    sentences = [promise(family, kind)]
    if kind != "approval":
        sentences.insert(0, COUNTED_AS[kind])
    elif has_conditions:
        sentences.append("The conditions come before that.")
    if not optimal:
        sentences.append("That describes the best committee, which this may not be.")
    return " ".join(sentences)
