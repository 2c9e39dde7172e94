"""Collecting several faults of one JSON document, and giving the path to each fault."""

from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from typing import Any

from thiele.base.errors import InvalidInput, Place, TooLarge

_MOST_FAULTS = 20
"""The most faults that are reported at once, which is enough to mend a form in one go. A million bad
ballots most likely share one cause."""


class Faults:
    """Collects faults, so that checking can go on after the first.

    `raise_if_any` raises the first fault, with the rest as its `others`. `add` does so at once for a
    `TooLarge`, or when `_MOST_FAULTS` have been collected.
    """

    def __init__(self) -> None:
        self._found: list[InvalidInput] = []

    def add(self, error: InvalidInput) -> None:
        self._found += (error, *error.others)
        if isinstance(error, TooLarge) or len(self._found) >= _MOST_FAULTS:
            self.raise_if_any()

    def checked(self, fallback: Any, check: Callable[..., Any], *arguments: Any) -> Any:
        """The result of `check(*arguments)`.

        A fault is collected, and `fallback` is returned in its place.
        """
        try:
            return check(*arguments)
        except InvalidInput as error:
            self.add(error)
            return fallback

    def raise_if_any(self) -> None:
        if self._found:
            first, *others = self._found[:_MOST_FAULTS]
            first.others = tuple(others)
            raise first from None


@contextmanager
def inside(field: str) -> Iterator[None]:
    """Adds `field` to the path of each error that the block raises.

    Use it where the block checks a document that is the value of `field` in a larger document.
    """
    try:
        yield
    except InvalidInput as error:
        for each in (error, *error.others):
            each.parents = (field, *each.parents)
        raise


def path_of(error: InvalidInput, fields: Collection[str]) -> list[str]:
    """The keys and indices that lead to the fault.

    The error's own place is part of the path only if it starts with one of `fields`.
    """
    steps = () if error.place is None else Place(error.place)
    # A place such as "the request" or "line 3" is no field.
    known = steps if steps and steps[0] in fields else ()
    unknown = () if error.unknown_field is None else (error.unknown_field,)
    return [str(step) for step in (*error.parents, *known, *unknown)]
