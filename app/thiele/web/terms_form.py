"""What the form for an election's terms offers, and what fills it. terms.js reads it back."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from thiele.request.parsing import usual_for
from thiele.request.rule_fields import RULE_FIELDS
from thiele.request.rule_table import CERTIFIED, FAMILY_OF, suiting
from thiele.request.rules import Rule
from thiele.web.words import amount, is_budget
from thiele.wording import promises


class RuleChoice(NamedTuple):
    name: str
    title: str
    promise: str
    field: tuple[str, str] | None = None
    """The label and the example, if the form asks for the rule's parameter."""
    is_list: bool = False
    is_rare: bool = False


def rule_choices(election: Mapping[str, Any]) -> list[RuleChoice]:
    """The rules that can count the ballots. The usual one comes first, and is preselected."""
    ballots, has_budget = election["kind"], is_budget(election)
    usual = usual_for(ballots, election.get("default_rule"), has_budget=has_budget)
    offered = [FAMILY_OF[name] for name in suiting(ballots, has_budget=has_budget).offered]
    choices = []
    if usual.variant:
        title = f"The election's own rule: {promises.title(usual.family, ballots)}"
        promise = f"With {usual.variant}."
        choices.append(RuleChoice(name=str(usual), title=title, promise=promise))
    elif not usual.per_voter:
        offered.insert(0, usual.family)
    for family in dict.fromkeys([*offered, *(each for each in CERTIFIED if ballots in each.kinds)]):
        field = None if family.parameter is None else RULE_FIELDS[family.parameter]
        choices.append(
            RuleChoice(
                name=family.name,
                field=None if field is None else field.on_a_page,
                is_list=field is not None and field.is_list,
                title=promises.title(family, ballots),
                promise=promises.promise(family, ballots, has_budget=has_budget),
                is_rare=family not in offered,
            )
        )
    return choices


def form_terms(terms: Mapping[str, Any]) -> dict[str, Any]:
    """A run's terms for filling the form again, with the rule also as the form's fields have it."""
    rule = Rule.parse(terms["rule"])
    amounts = {name: amount(terms.get(name)) for name in ("budget", "radius")}
    fields = {"choice": rule.family.name, "parameter": rule.variant, "text": str(rule)}
    return dict(terms) | amounts | fields
