"""Where in a JSON document a fault lies, and finding several at once."""

from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from typing import Any

from thiele.base.errors import InvalidInput, Place, TooLarge

_MOST_FAULTS = 20
"""Enough faults to mend a form in one go. A million bad ballots most likely share one cause."""


class Faults:
    """Goes on checking after a fault. `raise_if_any` raises the first, with the rest as its `others`."""

    def __init__(self) -> None:
        self._found: list[InvalidInput] = []

    def add(self, error: InvalidInput) -> None:
        self._found += (error, *error.others)
        if isinstance(error, TooLarge) or len(self._found) >= _MOST_FAULTS:
            self.raise_if_any()

    def checked(self, fallback: Any, check: Callable[..., Any], *arguments: Any) -> Any:
        """After a fault, `fallback` lets the checks that depend on this one go on."""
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
    """Errors raised within are about a document that is this field of a larger document."""
    try:
        yield
    except InvalidInput as error:
        for each in (error, *error.others):
            each.parents = (field, *each.parents)
        raise


def path_of(error: InvalidInput, fields: Collection[str]) -> list[str]:
    """The keys and indices that lead to the fault. `fields` are the names that it can start with."""
    steps = () if error.place is None else Place(error.place)
    # A place such as "the request" or "line 3" is no field.
    known = steps if steps and steps[0] in fields else ()
    unknown = () if error.unknown_field is None else (error.unknown_field,)
    return [str(step) for step in (*error.parents, *known, *unknown)]
