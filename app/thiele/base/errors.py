"""The package's errors, and the places in a document that they point to."""

import reprlib
from collections.abc import Sequence
from typing import Any, Self

_MOST_CHOICES = 50
_BRIEF = reprlib.Repr()
_BRIEF.maxlevel = 2


class ThieleError(Exception):
    """Base of every error that Thiele raises on purpose. The message is fit to show to a user."""


class Key(str):
    """A step of a `Place` that the user named, such as a candidate's id among the scores.

    A key is shown as `scores['ann']`, where a field is shown as `ballot.scores`.
    """

    @classmethod
    def of(cls, key: Any) -> Any:
        """The step for a mapping's key. A number stays a number, and is shown without quotes."""
        return cls(key) if isinstance(key, str) else key


class Place(tuple[str | int, ...]):
    """The fields and indices that lead to a value in a document, as in `ballots[2].count`."""

    def __new__(cls, *steps: "str | int | Place") -> "Place":
        """A step that is itself a place stands for all of its steps."""
        flat: list[str | int] = []
        for step in steps:
            flat += step if isinstance(step, Place) else (step,)
        return super().__new__(cls, flat)

    def __getnewargs__(self) -> tuple[str | int, ...]:
        return tuple(self)

    def __str__(self) -> str:
        first, *steps = self
        return f"{first}" + "".join(
            f".{step}" if type(step) is str else f"[{quoted(step)}]" for step in steps
        )


Where = Place | str
"""Where a fault lies. A string is either a top-level field of a document, or a position in a file, such
as "line 3"."""


class InvalidInput(ThieleError, ValueError):
    """An election, a file or a request is wrong. The message names the cause and the place."""

    place: Where | None = None
    problem = ""
    """What follows the place in the message."""
    others: tuple["InvalidInput", ...] = ()
    """Further faults that were found in the same input."""
    parents: tuple[str, ...] = ()
    """The fields that enclose the place which the message names."""
    unknown_field: object = None
    """The name of the field, if the fault is that the object at `place` has an unknown field."""

    @classmethod
    def at(cls, place: Where, problem: str, *, joint: str = ": ") -> Self:
        """The error "place: problem". A `joint` of " " suits a problem such as "must be a list"."""
        error = cls(f"{place}{joint}{problem}")
        error.place, error.problem = place, f"{joint}{problem}"
        return error

    def moved_to(self, place: Where) -> Self:
        """A new error with this problem at `place`, for a caller whose document has the value there."""
        if self.place is None:
            return self.at(place, str(self))
        return self.at(place, self.problem, joint="")


class TooLittleTime(InvalidInput):
    """The time limit ended work that has no result until it is done."""


class TooLarge(InvalidInput):
    """The input passes a documented limit."""


class Ambiguous(InvalidInput):
    """A file can be read in more than one way.

    The reading option named by `option` settles the doubt. `choices` lists values for that option, if any
    are known.
    """

    def __init__(
        self, cause: str, option: str, choices: Sequence[str] = (), likely: str | None = None
    ) -> None:
        """`likely` is a choice that a page may preselect, because a person sees and can change it there."""
        super().__init__(cause, option, choices, likely)
        self.likely = likely
        self.cause, self.option, self.choices = cause, option, list(choices)[:_MOST_CHOICES]

    def __str__(self) -> str:
        choices = f" (from {', '.join(map(quoted, self.choices))})" if self.choices else ""
        return f"{self.cause}. Set the option `{self.option}`{choices}."


class NotFound(ThieleError):
    """Nothing with that id exists for this caller."""


class Conflict(ThieleError):
    """The request clashes with the current state."""


class Unauthorized(ThieleError):
    """The request has no valid key."""


class Forbidden(ThieleError):
    """The request comes from an origin, or names a host, that the service does not allow."""


class Busy(ThieleError):
    """The caller has too much work waiting, and should try again later."""


class Unavailable(ThieleError):
    """A part of the service failed through no fault of the request, which may be sent again."""


class ProofFailed(ThieleError):
    """A certificate did not pass its exact check, so its result must not be used."""


def quoted(value: object) -> str:
    """A user's value for an error message: short, and with control characters escaped."""
    try:
        if isinstance(value, list | dict | tuple):
            text = _BRIEF.repr(value)
        else:
            text = repr(value[:200]) if isinstance(value, str) else str(value)
    except (ValueError, RecursionError):
        return "a very large value"
    text = text.encode("utf-8", "backslashreplace").decode()
    return text if len(text) <= 80 else text[:77] + "..."
