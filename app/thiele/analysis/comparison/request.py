"""What a comparison is asked to do, checked against its election."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from thiele.base.errors import InvalidInput, Place, TooLarge, quoted
from thiele.base.faults import Faults
from thiele.base.numbers import Number, json_number
from thiele.election.model import Election
from thiele.request.parsing import resolved
from thiele.request.request import Request
from thiele.request.rule_table import COMPARED_UNDER_ANY_TERMS, NEAREST_ONLY, suiting
from thiele.request.rules import Rule, RuleLike
from thiele.request.terms import DEFAULT_TIME_LIMIT

MAX_RULES = 50
"""The most rules in a comparison, which leaves room for every rule and some variants. Each rule may take the
whole time limit."""


@dataclass(frozen=True)
class ComparisonRequest:
    size: int | dict[str, int]
    rules: tuple[str | dict[str, Any], ...]
    """The rules as they were asked for."""
    budget: Number | None
    time_limit: float
    """Seconds for each rule."""

    @classmethod
    def of(
        cls,
        election: Election,
        size: object = None,
        rules: object = None,
        budget: object = None,
        time_limit: object = DEFAULT_TIME_LIMIT,
    ) -> "ComparisonRequest":
        if isinstance(size, str) and size == "fewest":
            raise InvalidInput.at("size", "a comparison takes a number or a range, not fewest")
        # This rule takes every kind of ballot, so what is refused here is wrong under any rule.
        terms = Request.of(election, size, rule=NEAREST_ONLY, time_limit=time_limit, budget=budget)
        if rules is None:
            rules = _default_rules(election, terms)
        if not isinstance(rules, list | tuple) or not rules:
            raise InvalidInput.at("rules", f"give a list of one rule or more, not {quoted(rules)}")
        if len(rules) > MAX_RULES:
            raise TooLarge.at("rules", f"{len(rules):,} are given, and the limit is {MAX_RULES}")
        rules = [resolved(election, each, has_budget=terms.budget is not None) for each in rules]
        faults = Faults()
        for position, rule in enumerate(rules):
            try:
                _check_rule(election, terms, rule)
            except InvalidInput as error:
                faults.add(about_rule(position, error))
        faults.raise_if_any()
        asked = tuple(map(_as_json, rules))
        return cls(terms.terms()["size"], asked, terms.budget, terms.time_limit)

    def to_json(self) -> dict[str, Any]:
        """Keyword arguments for `of`, as JSON."""
        return {
            "size": self.size,
            "rules": list(self.rules),
            "budget": None if self.budget is None else json_number(self.budget),
            "time_limit": self.time_limit,
        }


def about_rule(position: int, error: InvalidInput) -> InvalidInput:
    """The error of a single run, moved to the rule's place in the list."""
    place, steps = Place("rules", position), Place(error.place or "")
    if steps[0] == "rule":
        return error.moved_to(Place(place, *steps[1:]))
    return type(error).at(place, str(error))


def _check_rule(election: Election, terms: Request, given: RuleLike) -> None:
    rule = Rule.parse(given, for_comparison=True)
    title, kinds = rule.family.title, rule.family.kinds
    if rule.family.is_certified:
        Request.of(election, terms.terms()["size"], rule=rule, budget=terms.budget)
    elif election.kind not in kinds:
        raise InvalidInput.at(
            "rule", f"{title} counts the kind {' or '.join(kinds)}, not {election.kind}"
        )
    elif terms.budget is not None:
        raise InvalidInput.at("rule", f"{title} fills seats, and cannot keep to a budget")
    elif terms.has_free_size:
        raise InvalidInput.at("rule", f"{title} fills a fixed number of seats")


def _default_rules(election: Election, terms: Request) -> list[str]:
    """The usual rules for such an election, less those that cannot honour its terms."""

    def is_usable(name: str) -> bool:
        try:
            _check_rule(election, terms, name)
        except InvalidInput:
            return False
        return True

    usual = suiting(election.kind, has_budget=terms.budget is not None).compared
    return list(filter(is_usable, usual)) or list(filter(is_usable, COMPARED_UNDER_ANY_TERMS))


def _as_json(given: RuleLike) -> str | dict[str, Any]:
    """A rule as JSON.

    A rule that JSON can hold stays as it was given. Python callers may also give fractions or arrays.
    """
    if isinstance(given, str):
        return given
    if isinstance(given, Mapping) and all(map(_is_json, given.values())):
        return dict(given)
    return Rule.parse(given, for_comparison=True).to_json()


def _is_json(value: object) -> bool:
    if isinstance(value, list):
        return all(map(_is_json, value))
    return value is None or isinstance(value, str | int | float)
