"""The fields that a rule may have beside its name, and how each is read."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import Any, Literal, get_args

import numpy as np

from thiele.base.errors import InvalidInput, Place, quoted
from thiele.base.numbers import Number, parse_non_negative, parse_whole
from thiele.election.model import choice

Completion = Literal["none", "add1", "add1-greedy", "phragmen"]
Stop = Literal["overspending", "exhaustive"]


@dataclass(frozen=True)
class FormField:
    """How the pages ask for a field."""

    label: str
    example: str = ""
    """The first value in a parameter's input. A setting's input starts with the setting's own value."""
    options: tuple[tuple[str, str], ...] = ()
    """Each choice as its value in a rule's text and its label. With no options, the user types a number."""


@dataclass(frozen=True, kw_only=True)
class RuleField:
    parse: Callable[[Any, Place], Any]
    json_type: Any
    """The field's type in the OpenAPI document. `Fraction` stands for an exact number."""
    default: Any = None
    help: str | None = None
    stated_with: str | None = None
    """Another setting that is stated together with this one. A rule's text and JSON leave this setting
    out only if both are at their defaults."""
    certificate_format: int = 1
    """The lowest format that holds a value other than the default."""
    on_a_page: FormField | None = None
    """None if the pages do not ask for the field."""

    @property
    def is_list(self) -> bool:
        return bool(self.json_type == list[Fraction])


def _parse_ratio(given: object, place: Place) -> Number:
    ratio = parse_non_negative(given, place)
    if ratio > 1:
        raise InvalidInput.at(place, f"{ratio} is above 1, which gives increasing weights")
    return ratio


def _parse_requirement(given: object, place: Place) -> int | tuple[int, ...]:
    if not isinstance(given, list | tuple | np.ndarray):
        return parse_whole(given, place, least=1)
    if len(given) == 0:
        raise InvalidInput.at(place, "the list is empty")
    return tuple(parse_whole(r, Place(place, row), least=1) for row, r in enumerate(given))


def _parse_falling(noun: str, given: object, place: Place) -> tuple[Number, ...]:
    """A list of numbers that starts above 0 and never rises."""
    if not isinstance(given, list | tuple | np.ndarray):
        raise InvalidInput.at(place, "give a list of numbers")
    numbers = tuple(parse_non_negative(each, Place(place, at)) for at, each in enumerate(given))
    for at in range(1, len(numbers)):
        if numbers[at] > numbers[at - 1]:
            raise InvalidInput.at(
                Place(place, at),
                f"{noun}s must not increase, but {numbers[at]} follows {numbers[at - 1]}",
            )
    if not any(numbers):
        raise InvalidInput.at(place, f"the first {noun} must be above 0")
    return numbers


def _one_of(choices: Any) -> Callable[[object, Place], str]:
    return lambda given, place: choice(given, get_args(choices), place)


def _parse_step(given: object, place: Place) -> Number:
    if not (step := parse_non_negative(given, place)):
        raise InvalidInput.at(place, "it must be above 0")
    return step


def _parse_switch(given: object, place: Place) -> bool:
    if type(given) is not bool and given not in ("true", "false"):
        raise InvalidInput.at(place, f"{quoted(given)} is not true or false")
    return given in (True, "true")


RULE_FIELDS = {
    "p": RuleField(parse=_parse_ratio, json_type=Fraction, on_a_page=FormField("Chance p", "1/2")),
    "r": RuleField(
        parse=_parse_requirement,
        json_type=int | list[int],
        help="For a matrix or points, this may list one r for each voter.",
        on_a_page=FormField("Members r", "2"),
    ),
    "weights": RuleField(
        parse=partial(_parse_falling, "weight"),
        json_type=list[Fraction],
        on_a_page=FormField("Weights", "1, 1/2"),
    ),
    "completion": RuleField(
        parse=_one_of(Completion),
        json_type=Completion,
        help="By default `add1-greedy` with a budget, and `phragmen` with seats.",
    ),
    "stop": RuleField(
        parse=_one_of(Stop),
        json_type=Stop,
        default="overspending",
        help="With `exhaustive`, add1 also stops once nothing more would fit the budget, as "
        "equalshares.net and pabutools do.",
        certificate_format=3,
    ),
    "step": RuleField(
        parse=_parse_step,
        json_type=Fraction,
        default=1,
        help="The money that add1 gives each voter each time.",
        certificate_format=3,
    ),
    "skip": RuleField(
        parse=_parse_switch,
        json_type=bool,
        default=True,
        help="Pass over what does not fit. If false, stop there.",
        stated_with="min_votes",
        on_a_page=FormField(
            "When the next one does not fit",
            options=(("true", "Pass over it"), ("false", "Stop there")),
        ),
    ),
    "min_votes": RuleField(
        parse=parse_non_negative,
        json_type=Fraction,
        default=0,
        help="A candidate with fewer votes cannot win.",
        stated_with="skip",
        on_a_page=FormField("Votes needed to win, at least"),
    ),
    "points": RuleField(
        parse=partial(_parse_falling, "point"),
        json_type=list[Fraction],
        help="For rankings: the points for the first rank, the second and so on, in place of Borda's.",
        certificate_format=3,
    ),
}
