"""A rule as it was asked for, with its parameter and settings, and the weights that it gives."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate, chain, islice, repeat
from typing import Any

import numpy as np

from thiele.base.errors import InvalidInput, Place, TooLarge, quoted
from thiele.base.limits import MAX_DIGITS, MAX_RULE_DIGITS
from thiele.base.numbers import Floats, Number, json_number
from thiele.election.kinds import Kind
from thiele.request.rule_fields import RULE_FIELDS
from thiele.request.rule_table import (
    CERTIFIED,
    DEFAULT_RULE,
    FAMILIES,
    FAMILY_OF,
    NOT_COUNTED,
    USUAL,
    RuleFamily,
    Words,
)

_ALIASES = {alias: rule for family in FAMILIES for alias, rule in family.aliases.items()}
_NUMBERED = re.compile(rf"([a-z]+)([1-9][0-9]{{0,{MAX_DIGITS}}})")


@dataclass(frozen=True)
class Weights:
    """A rule's weights for one committee size, as integers over a common denominator."""

    numerators: tuple[int, ...]
    denominator: int
    depths: tuple[int, ...] | None = None
    """If set, row j uses only its first `depths[j]` weights, which are all equal."""
    is_lexicographic: bool = False
    """Whether the weights fall by powers of ten, and so span more digits than a float has."""

    @cached_property
    def depth(self) -> int:
        """How many of the weights are above zero."""
        return sum(weight > 0 for weight in self.numerators)

    @cached_property
    def sums(self) -> tuple[int, ...]:
        """`sums[t]` adds up the first t weights."""
        return (0, *accumulate(self.numerators))

    @cached_property
    def drops(self) -> dict[int, int]:
        """w_r - w_(r+1) for each rank r, counted from 1, where that is above zero."""
        pairs = zip(self.numerators, (*self.numerators[1:], 0), strict=True)
        return {rank: this - then for rank, (this, then) in enumerate(pairs, 1) if this > then}

    @cached_property
    def floats(self) -> Floats:
        """The weights as fractions of the first weight, followed by a zero."""
        return np.array([weight / self.numerators[0] for weight in (*self.numerators, 0)])

    @property
    def is_harmonic(self) -> bool:
        """Whether the weights are 1, 1/2, 1/3, ..., or a multiple of those."""
        first = self.numerators[0]
        return all(weight * rank == first for rank, weight in enumerate(self.numerators, 1))


@dataclass(frozen=True)
class Rule:
    """A rule as it was asked for: its name, its parameter and its settings.

    `rule_table.py` defines the names, and `rule_fields.py` the parameters and the settings.
    """

    name: str = DEFAULT_RULE
    parameter: Any = None
    skip: bool = RULE_FIELDS["skip"].default
    min_votes: Number = RULE_FIELDS["min_votes"].default
    stop: str = RULE_FIELDS["stop"].default
    step: Number = RULE_FIELDS["step"].default
    points: tuple[Number, ...] | None = RULE_FIELDS["points"].default

    @classmethod
    def parse(cls, given: "RuleLike", *, for_comparison: bool = False) -> "Rule":
        """The rule for a name, an alias, a text such as `name:parameter`, or an object as in the API.

        A rule that has no certificate is refused unless `for_comparison` is set.
        """
        if isinstance(given, Rule):
            given = given.to_json()
        if isinstance(given, str):
            name, colon, text = given.partition(":")
            has_fields = bool(colon)
        elif isinstance(given, Mapping):
            fields = dict(given)
            name = fields.pop("name", None)
            has_fields = bool(fields)
        else:
            raise InvalidInput.at("rule", f"{quoted(given)} is neither a name nor an object")
        meant = _meant_by(name)
        family = None if meant else _family(name, for_comparison=for_comparison)
        if has_fields and (family is None or not family.is_certified):
            raise InvalidInput.at("rule", f"{name} takes no parameters")
        if family is None:
            return cls.parse(meant or "", for_comparison=for_comparison)
        if isinstance(given, str):
            fields = _fields_in(text, family) if has_fields else {}
        return cls(name, **_parsed_fields(name, fields))

    @property
    def family(self) -> RuleFamily:
        return FAMILY_OF[self.name]

    @property
    def is_counted(self) -> bool:
        return self.family.is_counted

    @property
    def is_lexicographic(self) -> bool:
        return self.family.outweighs is not None

    @property
    def adds_money(self) -> bool:
        """Whether the rule is completed by add1, which raises the voters' endowment step by step."""
        return self.parameter in ("add1", "add1-greedy")

    @property
    def per_voter(self) -> bool:
        """Whether the parameter `r` lists a required number of members for each voter."""
        return self.family.parameter == "r" and isinstance(self.parameter, tuple)

    @property
    def fields(self) -> dict[str, Any]:
        """The parameter and all settings by name, as the rule's engine takes them."""
        named = {} if self.family.parameter is None else {self.family.parameter: self.parameter}
        return named | {name: getattr(self, name) for name in self.family.settings}

    @property
    def changed_settings(self) -> list[str]:
        """The names of the settings that are not at their defaults."""
        settings = self.family.settings
        return [name for name in settings if getattr(self, name) != RULE_FIELDS[name].default]

    def completed(self, *, has_budget: bool) -> "Rule":
        """The rule with its default parameter filled in, if it was given none."""
        default = self.family.default_parameter
        if default is None or self.parameter is not None:
            return self
        return replace(self, parameter=default(has_budget))

    def _stated_settings(self) -> dict[str, Any]:
        changed = self.changed_settings
        return {
            name: getattr(self, name)
            for name in self.family.settings
            if name in changed or RULE_FIELDS[name].stated_with in changed
        }

    def to_json(self) -> str | dict[str, Any]:
        stated = self._stated_settings()
        if self.family.parameter is not None and self.parameter is not None:
            stated = {self.family.parameter: self.parameter} | stated
        if not stated:
            return self.name
        return {"name": self.name} | {name: _as_json(value) for name, value in stated.items()}

    @property
    def variant(self) -> str:
        """The parameter and the settings as text, as they follow the colon."""
        if self.per_voter:
            return ""
        parts = [] if self.parameter is None else [_as_text(self.parameter)]
        parts += [f"{name}={_as_text(value)}" for name, value in self._stated_settings().items()]
        return ",".join(parts)

    def named_for(self, kind: Kind) -> str:
        """The name by which users of this kind of election know the rule, such as k-median for costs."""
        return self.family.on.get(kind, Words()).name or str(self)

    def __str__(self) -> str:
        if self.per_voter:
            return f"{self.name}, with an r for each voter"
        return f"{self.name}:{self.variant}" if self.variant else self.name

    def outline(self, size: int) -> Weights:
        """Weights that show which ranks count, without needing an election. To compute costs, use
        `weights`."""
        return self.weights(size, span=1)

    def weights(self, size: int, span: int | None = None) -> Weights:
        """The weights for `size` seats. A lexicographic rule also needs the election's `Profile.span`."""
        if self.family.weights is None:
            raise InvalidInput.at("rule", f"{self.name} is counted round by round, and has no cost")
        parameter = self.parameter
        if self.family.outweighs is not None:
            assert span is not None, f"the weights of {self.name} depend on the election"
            parameter = _power_of_ten_above(span * self.family.outweighs(size))
        weights: list[Number] = []
        denominator, limit = 1, 10**MAX_RULE_DIGITS
        for weight in islice(chain(self.family.weights(parameter), repeat(0)), size):
            denominator = math.lcm(denominator, weight.denominator)
            if denominator > limit:
                raise TooLarge.at(
                    "size",
                    f"the weights of {self.name} need more than {MAX_RULE_DIGITS:,} digits "
                    f"beyond {len(weights):,} seats",
                )
            weights.append(weight)
        depths = tuple(min(r, size) for r in self.parameter) if self.per_voter else None
        numerators = tuple(int(weight * denominator) for weight in weights)
        return Weights(numerators, denominator, depths, self.is_lexicographic)


RuleLike = Rule | str | Mapping[str, Any]


def _power_of_ten_above(number: int) -> int:
    """The least power of ten above `number`. In that base, each level of a score has its own digits."""
    power = 10
    while power <= number:
        power *= 10
    return power


def _meant_by(name: object) -> str | None:
    """The text of the rule that the alias `name` stands for, or None if `name` is no alias."""
    if not isinstance(name, str) or "#" in name:
        return None
    if numbered := _NUMBERED.fullmatch(name):
        pattern = _ALIASES.get(f"{numbered[1]}#")
        return pattern and pattern.replace("#", numbered[2])
    return _ALIASES.get(name)


def _family(name: object, *, for_comparison: bool) -> RuleFamily:
    if isinstance(name, str) and name in NOT_COUNTED:
        raise InvalidInput.at("rule", f"{name} {NOT_COUNTED[name]}")
    if isinstance(name, str) and name == USUAL:
        raise InvalidInput.at("rule", f"{USUAL} takes no fields, and only a run can ask for it")
    if not isinstance(name, str) or name not in FAMILY_OF:
        known = FAMILIES if for_comparison else CERTIFIED
        names = ", ".join(name for family in known for name in family.names)
        raise InvalidInput.at("rule", f"{quoted(name)} is not one of {names}, or {USUAL}")
    if not (for_comparison or FAMILY_OF[name].is_certified):
        raise InvalidInput.at("rule", f"{name} has no certificate, so only a comparison counts it")
    return FAMILY_OF[name]


def _fields_in(text: str, family: RuleFamily) -> dict[str, Any]:
    """The fields in the text after a rule's colon, such as `2,1`, `add1,step=100` or `points=2,1`."""
    parts = text.split(",")
    if not family.settings:
        name = family.parameter or "parameter"
        is_list = name in RULE_FIELDS and RULE_FIELDS[name].is_list
        return {name: parts if is_list or len(parts) > 1 else text}
    if family.parameter is not None and "=" not in parts[0]:
        parts[0] = f"{family.parameter}={parts[0]}"
    fields: dict[str, Any] = {}
    listed = None
    for part in parts:
        name, equals, value = part.partition("=")
        if listed is not None and not equals:
            listed.append(part)
        else:
            listed = [value] if name in RULE_FIELDS and RULE_FIELDS[name].is_list else None
            fields[name] = listed or value
    return fields


def _parsed_fields(name: str, given: Mapping[str, Any]) -> dict[str, Any]:
    """The parsed fields as keywords for `Rule`. A null in an optional field counts as left out."""
    family, parsed = FAMILY_OF[name], {}
    for field in given:
        if field not in (family.parameter, *family.settings):
            raise InvalidInput.at("rule", f"{name} has no field {quoted(field)}")
    is_required = family.parameter is not None and family.default_parameter is None
    if is_required and family.parameter not in given:
        raise InvalidInput.at("rule", f"{name} needs the field {family.parameter}")
    for field, value in given.items():
        if value is not None or is_required:
            keyword = "parameter" if field == family.parameter else field
            parsed[keyword] = RULE_FIELDS[field].parse(value, Place("rule", field))
    return parsed


def _as_json(value: Any) -> Any:
    if isinstance(value, tuple | list):
        return list(map(json_number, value))
    return value if isinstance(value, str | bool) else json_number(value)


def _as_text(value: Any) -> str:
    return ",".join(map(str, value)) if isinstance(value, tuple) else str(value).lower()
