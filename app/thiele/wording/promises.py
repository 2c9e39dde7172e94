"""What a rule is called and what it promises, which depends on the kind of ballot and on the terms.

PAV is proportional on approval ballots, but not on points or costs, which let one voter count for more than
another. Under Borda points, for example, a group with many candidates pushes its rivals further down than
the rivals push the group's candidates.

`terms` are a run's terms as JSON, and `unit` is the election's unit.
"""

from collections.abc import Mapping
from typing import Any

from thiele.base.languages import gettext as _
from thiele.base.languages import translatable
from thiele.election.kinds import KINDS, Kind
from thiele.request.rule_table import RuleFamily, Words
from thiele.request.rules import Rule
from thiele.wording.figures import with_unit

Json = Mapping[str, Any]

_NOT_PROPORTIONAL = translatable(
    "This is not proportional: a group can get more or fewer seats than its share."
)
_UNDER_A_BUDGET = translatable(
    "Under a budget this favours cheap projects, and is not proportional. Equal Shares is."
)
_WITHIN_CAPACITIES = translatable(
    "The aim is the least total cost. Where a site is full, some demand goes further."
)


def title(family: RuleFamily, kind: Kind) -> str:
    return _(family.on.get(kind, Words()).title or family.title)


def promise(family: RuleFamily, kind: Kind, *, has_budget: bool = False) -> str:
    """What holds for the rule's best committee, when there is no include, exclude or quota."""
    if has_budget and KINDS[kind].has_votes and not family.is_counted:
        return f"{_(family.counting)} {_(_UNDER_A_BUDGET)}"
    if own := family.on.get(kind, Words()).promise:
        return _(own)
    sums_values = not (family.is_counted or family.has_districts or family.aim == "worst")
    if sums_values and kind != "approval":
        return f"{_(family.counting)} {_(_NOT_PROPORTIONAL)}"
    return f"{_(family.counting)} {_(family.shares)}"


def has_conditions(terms: Json) -> bool:
    """Whether the run chose among fewer committees than the size and the budget allow."""
    return any(terms.get(term) for term in ("include", "exclude", "quotas", "capacities"))


def of_a_run(
    terms: Json, kind: Kind, unit: str | None, *, optimal: bool | None, has_conditions: bool
) -> Words:
    """The title and the promise for a committee that was elected on these terms."""
    rule = Rule.parse(terms["rule"])
    family = rule.family
    if terms.get("radius") is not None:
        return _covering(family, with_unit(terms["radius"], unit), terms["size"] == "fewest")
    has_budget, is_about_sites = terms.get("budget") is not None, KINDS[kind].is_about_sites
    sentences = [promise(family, kind, has_budget=has_budget)]
    if is_about_sites and terms.get("capacities"):
        sentences = [_(_WITHIN_CAPACITIES)]
    elif not is_about_sites and (family.is_counted or not has_budget):
        if rule.points is not None:
            points = ", ".join(map(str, rule.points))
            sentences.insert(0, _("The ranks give %(points)s points in turn.", points=points))
        elif kind != "approval" and not family.follows_ranks:
            sentences.insert(0, _(KINDS[kind].counted_as))
        elif has_conditions and not family.is_counted:
            sentences.append(_("The conditions come before that."))
        if not optimal and not family.is_counted:
            sentences.append(_("That describes the best committee, which this may not be."))
    return Words(title(family, kind), " ".join(sentences))


def _covering(family: RuleFamily, radius: str, wants_fewest: bool) -> Words:
    if wants_fewest:
        return Words(
            _("The fewest that cover everyone"),
            _("Every client has a site within %(radius)s.", radius=radius),
        )
    promise = family.covering.promise or translatable(
        "The sites within %(radius)s of a client count for it by the weights %(weights)s."
    )
    return Words(
        _(family.covering.title or translatable("Backup covering")),
        _(promise, radius=radius, weights=_(family.formula).rstrip(".")),
    )
