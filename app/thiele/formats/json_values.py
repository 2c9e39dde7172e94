"""Checking the shape of a value from JSON."""

from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np

from thiele.election.errors import InvalidInput, quoted

Choice = TypeVar("Choice", bound=str)


def choice(value: object, choices: Sequence[Choice], place: str) -> Choice:
    for each in choices:
        if isinstance(value, str) and value == each:
            return each
    raise InvalidInput(f"{place}: {quoted(value)} is not one of {', '.join(choices)}")


def as_list(value: object, place: str) -> Sequence[Any]:
    if isinstance(value, np.ndarray) and value.ndim:
        return list(value.tolist())
    if not isinstance(value, list | tuple):
        raise InvalidInput(f"{place} must be a list, not {quoted(value)}")
    return value
