"""Accepting any iterable from a Python caller where the JSON form has a list."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from thiele.base.errors import InvalidInput, Where, quoted


def is_collection(value: object) -> bool:
    """Whether the value may stand for a list. Text, bytes and mappings are iterable, but do not count."""
    if isinstance(value, np.ndarray):
        return value.ndim > 0
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)


def is_unordered(value: object) -> bool:
    return isinstance(value, set | frozenset)


def as_list(value: Any, place: Where) -> Sequence[Any]:
    """The items of a collection whose order matters. An iterator is used up."""
    if isinstance(value, list | tuple):
        return value
    if is_unordered(value):
        raise InvalidInput.at(place, "a set has no order, which matters here; give a list")
    if not is_collection(value):
        raise InvalidInput.at(place, f"must be a list, not {quoted(value)}", joint=" ")
    return list(np.asarray(value).tolist() if hasattr(value, "__array__") else value)


def as_items(value: Any, place: Where) -> Sequence[Any]:
    """The items of any collection. A set is sorted, so that every run sees the same order."""
    return sorted(value, key=str) if is_unordered(value) else as_list(value, place)
