"""The rules. A weight rule says what a voter's best, second best, ... member counts for."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import accumulate, chain, islice, repeat
from typing import Any

import numpy as np

from thiele.base.errors import InvalidInput, TooLarge, quoted
from thiele.base.limits import MAX_RULE_DIGITS
from thiele.base.numbers import Floats, Number, json_number, parse_non_negative, parse_whole
from thiele.request.families import COUNTED_FAMILIES, FAMILIES, RuleFamily

COMPLETIONS = ("none", "add1", "add1-greedy", "phragmen")
STOPS = ("overspending", "exhaustive")
_SETTINGS = {"greedy": ("skip", "min_votes"), "equal-shares": ("stop", "step")}
"""A rule's fields besides its parameter. As text they are written `name=value`."""
_FAMILY_OF = {name: family for family in (*FAMILIES, *COUNTED_FAMILIES) for name in family.names}


@dataclass(frozen=True)
class Weights:
    """A rule's weights for one committee size, as integers over a common denominator."""

    numerators: tuple[int, ...]
    denominator: int
    depths: tuple[int, ...] | None = None
    """If set, row j uses only its first `depths[j]` weights, which are all equal."""
    is_lexicographic: bool = False
    """If so, they span more digits than a float has, and fall by powers of ten."""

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
        """As fractions of the first, with a closing zero."""
        return np.array([weight / self.numerators[0] for weight in (*self.numerators, 0)])

    @property
    def is_harmonic(self) -> bool:
        """True also for scaled harmonic weights."""
        first = self.numerators[0]
        return all(weight * rank == first for rank, weight in enumerate(self.numerators, 1))


@dataclass(frozen=True)
class Rule:
    name: str = "pav"
    parameter: Any = None
    skip: bool = True
    """Whether greedy passes over what does not fit. If not, it stops there."""
    min_votes: Number = 0
    stop: str = STOPS[0]
    """With "exhaustive", add1 also stops once no further project would fit the budget."""
    step: Number = 1
    """The money that add1 adds to each voter's endowment each time."""

    @property
    def is_counted(self) -> bool:
        return self.family.weights is None

    @property
    def is_lexicographic(self) -> bool:
        return self.family.outweighs is not None

    @property
    def family(self) -> RuleFamily:
        return _family(self.name)

    @property
    def adds_money(self) -> bool:
        """Whether it is Equal Shares with add1, which raises the voters' endowment step by step."""
        return self.parameter in ("add1", "add1-greedy")

    @property
    def needs_format_3(self) -> bool:
        """Whether it has settings for add1, which older verifiers do not know."""
        return bool(self._settings().keys() & {"stop", "step"})

    def _settings(self) -> dict[str, Any]:
        """The fields besides the parameter that a certificate states, as JSON."""
        if not self.skip or self.min_votes:
            return {"skip": self.skip, "min_votes": json_number(self.min_votes)}
        stop = {} if self.stop == STOPS[0] else {"stop": self.stop}
        return stop | ({} if self.step == 1 else {"step": json_number(self.step)})

    @property
    def per_voter(self) -> bool:
        return self.name == "fault-tolerant" and isinstance(self.parameter, tuple)

    @classmethod
    def parse(cls, given: "RuleLike") -> "Rule":
        """From a name, `name:parameter` text, or an object as in the API."""
        if isinstance(given, Rule):
            given = given.to_json()
        fields: dict[str, Any]
        if isinstance(given, str):
            name, colon, text = given.partition(":")
            family = _family(name)
            is_list = family.parameter == "weights" or "," in text
            value = text.split(",") if is_list else text
            fields = {family.parameter or "parameter": value} if colon else {}
            if name in _SETTINGS and colon:
                fields = _named_fields(text, family.parameter)
        elif isinstance(given, Mapping):
            fields = dict(given)
            name = fields.pop("name", None)
            family = _family(name)
        else:
            raise InvalidInput(f"rule: {quoted(given)} is neither a name nor an object")
        for field in fields:
            if field not in (family.parameter, *_SETTINGS.get(name, ())):
                raise InvalidInput(f"rule: {name} has no field {quoted(field)}")
        if name == "greedy":
            least = parse_non_negative(fields.get("min_votes", 0), "rule.min_votes")
            return cls(name, None, _parse_skip(fields.get("skip", True)), least)
        if name == "equal-shares":
            parsed = {key: _PARSERS[key](each) for key, each in fields.items() if each is not None}
            return cls(name, parsed.pop("completion", None), **parsed)
        if family.parameter is None:
            return cls(name)
        if family.parameter not in fields:
            raise InvalidInput(f"rule: {name} needs the field {family.parameter}")
        return cls(name, _PARSERS[family.parameter](fields[family.parameter]))

    def to_json(self) -> str | dict[str, Any]:
        field = self.family.parameter
        if field is None or self.parameter is None:
            return {"name": self.name, **self._settings()} if self._settings() else self.name
        if self.is_counted:
            return {"name": self.name, field: self.parameter, **self._settings()}
        if isinstance(self.parameter, tuple | list):
            return {"name": self.name, field: [json_number(each) for each in self.parameter]}
        return {"name": self.name, field: json_number(self.parameter)}

    def named_for(self, kind: str) -> str:
        """Planners know `pav` and `cc` by other names."""
        for_sites = {"pav": "harmonic-k-median", "cc": "k-median"} if kind == "cost" else {}
        return for_sites.get(self.name, str(self))

    def __str__(self) -> str:
        if self.per_voter:
            return f"{self.name}, with an r for each voter"
        values = self.parameter if isinstance(self.parameter, tuple) else [self.parameter]
        parts = [str(each) for each in values if each is not None]
        parts += [f"{key}={str(each).lower()}" for key, each in self._settings().items()]
        return f"{self.name}:{','.join(parts)}" if parts else self.name

    def outline(self, size: int) -> Weights:
        """Weights that tell which places count, in any election. Costs need `weights`."""
        return self.weights(size, span=1)

    def weights(self, size: int, span: int | None = None) -> Weights:
        """A lexicographic rule needs the election's `span`: see `Profile.span`."""
        if self.family.weights is None:
            raise InvalidInput(f"rule: {self.name} is counted round by round, and has no cost")
        parameter = self.parameter
        if self.family.outweighs is not None:
            assert span is not None, f"the weights of {self.name} depend on the election"
            parameter = _power_of_ten_above(span * self.family.outweighs(size))
        weights: list[Number] = []
        denominator, limit = 1, 10**MAX_RULE_DIGITS
        for weight in islice(chain(self.family.weights(parameter), repeat(0)), size):
            denominator = math.lcm(denominator, weight.denominator)
            if denominator > limit:
                raise TooLarge(
                    f"size: the weights of {self.name} need more than {MAX_RULE_DIGITS:,} digits "
                    f"beyond {len(weights):,} seats"
                )
            weights.append(weight)
        depths = tuple(min(r, size) for r in self.parameter) if self.per_voter else None
        numerators = tuple(int(weight * denominator) for weight in weights)
        return Weights(numerators, denominator, depths, self.is_lexicographic)


RuleLike = Rule | str | Mapping[str, Any]


def _power_of_ten_above(number: int) -> int:
    """In such a base, each level of a score has decimal places of its own."""
    power = 10
    while power <= number:
        power *= 10
    return power


def _family(name: object) -> RuleFamily:
    if not isinstance(name, str) or name not in _FAMILY_OF:
        raise InvalidInput(f"rule: {quoted(name)} is not one of {', '.join(_FAMILY_OF)}")
    return _FAMILY_OF[name]


def _named_fields(text: str, parameter: str | None) -> dict[str, str]:
    """From text such as `add1,step=100`. Only the first part may leave out its name."""
    parts = text.split(",")
    if parameter is not None and "=" not in parts[0]:
        parts[0] = f"{parameter}={parts[0]}"
    return dict(part.partition("=")[::2] for part in parts)


def _parse_ratio(given: object) -> Number:
    ratio = parse_non_negative(given, "rule.p")
    if ratio > 1:
        raise InvalidInput(f"rule.p: {ratio} is above 1, which gives increasing weights")
    return ratio


def _parse_requirement(given: object) -> int | tuple[int, ...]:
    if not isinstance(given, list | tuple | np.ndarray):
        return parse_whole(given, "rule.r", least=1)
    if len(given) == 0:
        raise InvalidInput("rule.r: the list is empty")
    return tuple(parse_whole(r, f"rule.r[{row}]", least=1) for row, r in enumerate(given))


def _parse_weights(given: object) -> tuple[Number, ...]:
    if not isinstance(given, list | tuple | np.ndarray):
        raise InvalidInput("rule.weights: give a list of numbers")
    weights = tuple(parse_non_negative(w, f"rule.weights[{at}]") for at, w in enumerate(given))
    for at in range(1, len(weights)):
        if weights[at] > weights[at - 1]:
            raise InvalidInput(
                f"rule.weights[{at}]: weights must not increase, but {weights[at]} follows "
                f"{weights[at - 1]}"
            )
    if not any(weights):
        raise InvalidInput("rule.weights: the first weight must be above 0")
    return weights


def _parse_choice(field: str, choices: tuple[str, ...], given: object) -> str:
    if not isinstance(given, str) or given not in choices:
        raise InvalidInput(f"rule.{field}: {quoted(given)} is not one of {', '.join(choices)}")
    return given


def _parse_step(given: object) -> Number:
    if not (step := parse_non_negative(given, "rule.step")):
        raise InvalidInput("rule.step: it must be above 0")
    return step


def _parse_skip(given: object) -> bool:
    if type(given) is not bool and given not in ("true", "false"):
        raise InvalidInput(f"rule.skip: {quoted(given)} is not true or false")
    return given in (True, "true")


_PARSERS: dict[str, Callable[[object], Any]] = {
    "p": _parse_ratio,
    "r": _parse_requirement,
    "weights": _parse_weights,
    "completion": partial(_parse_choice, "completion", COMPLETIONS),
    "stop": partial(_parse_choice, "stop", STOPS),
    "step": _parse_step,
}
