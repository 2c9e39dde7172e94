"""What the form for an election's terms offers, and what fills it. terms.js reads it back."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from thiele.base.numbers import json_number
from thiele.request.parsing import usual_for
from thiele.request.rule_fields import RULE_FIELDS, FormField, RuleField
from thiele.request.rule_table import CERTIFIED, FAMILY_OF, suiting
from thiele.request.rules import Rule
from thiele.web.words import amount, is_budget
from thiele.wording import promises


class RuleChoice(NamedTuple):
    name: str
    """The rule's text, without what the form's fields add to it."""
    title: str
    promise: str
    parameter: RuleField | None = None
    """Set if the form asks for the rule's parameter."""
    settings: tuple[tuple[str, FormField, str], ...] = ()
    """The name, the field and the initial value of each setting that the form asks for."""
    is_rare: bool = False
    purpose: str = ""
    """What the rule is for, in plain words. Only a vote's form has it."""


def rule_choices(election: Mapping[str, Any]) -> list[RuleChoice]:
    """The rules that can count the ballots. The usual one comes first, and is preselected."""
    ballots, has_budget = election["kind"], is_budget(election)
    usual = usual_for(ballots, election.get("default_rule"), has_budget=has_budget)
    offered = [FAMILY_OF[name] for name in suiting(ballots, has_budget=has_budget).offered]
    choices = []
    if variant := (bare := _without_form_settings(usual)).variant:
        title = f"The election's own rule: {promises.title(usual.family, ballots)}"
        choices.append(RuleChoice(str(bare), title, f"With {variant}.", settings=_settings(usual)))
    elif not usual.per_voter:
        offered.insert(0, usual.family)
    for family in dict.fromkeys([*offered, *(each for each in CERTIFIED if ballots in each.kinds)]):
        field = None if family.parameter is None else RULE_FIELDS[family.parameter]
        promise = promises.promise(family, ballots, has_budget=has_budget)
        if family is usual.family and usual != bare:
            promise += " The election itself names this rule."
        choices.append(
            RuleChoice(
                name=family.name,
                title=promises.title(family, ballots),
                promise=promise,
                parameter=field if field and field.on_a_page else None,
                settings=_settings(usual if family is usual.family else Rule(family.name)),
                is_rare=family not in offered,
            )
        )
    return choices


def rules_for_a_vote(election: Mapping[str, Any]) -> list[RuleChoice]:
    """`rule_choices` for a vote's form, where all but the few rules that suit it best are folded away."""
    purposes = dict(suiting(election["kind"], has_budget=is_budget(election)).for_a_vote)
    return [
        each._replace(is_rare=each.name not in purposes, purpose=purposes.get(each.name, ""))
        for each in rule_choices(election)
    ]


def form_terms(terms: Mapping[str, Any]) -> dict[str, Any]:
    """A run's terms for filling the form again, with the rule also split into the form's fields."""
    rule = Rule.parse(terms["rule"])
    bare = _without_form_settings(rule)
    amounts = {name: amount(terms.get(name)) for name in ("budget", "radius")}
    fields = {"choice": rule.family.name, "parameter": bare.variant, "text": str(bare)}
    settings = {name: value for name, _, value in _settings(rule)}
    return dict(terms) | amounts | fields | {"settings": settings}


def _settings(rule: Rule) -> tuple[tuple[str, FormField, str], ...]:
    return tuple(
        (name, field, _as_typed(rule.fields[name]))
        for name in rule.family.settings
        if (field := RULE_FIELDS[name].on_a_page)
    )


def _as_typed(value: Any) -> str:
    return str(value).lower() if isinstance(value, bool | str) else amount(json_number(value))


def _without_form_settings(rule: Rule) -> Rule:
    """The rule, with the default for every setting that has a field of its own in the form."""
    return replace(rule, **{name: RULE_FIELDS[name].default for name, _, _ in _settings(rule)})
