"""Checking the shape of a value from JSON."""

from collections.abc import Sequence
from typing import TypeVar

from thiele.base.errors import InvalidInput, Where, quoted

Choice = TypeVar("Choice", bound=str)


def choice(value: object, choices: Sequence[Choice], place: Where) -> Choice:
    for each in choices:
        if isinstance(value, str) and value == each:
            return each
    raise InvalidInput.at(place, f"{quoted(value)} is not one of {', '.join(choices)}")
