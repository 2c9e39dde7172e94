"""The package's one exception tree."""


class ThieleError(Exception):
    """Base of every error that Thiele raises on purpose. The message is fit to show to a user."""


class InvalidInput(ThieleError, ValueError):
    """An election, a file or a request is wrong. The message names the cause and the place."""


class TooLarge(InvalidInput):
    """The input passes a documented limit."""


class NotFound(ThieleError):
    """Nothing with that id exists for this caller."""


class Conflict(ThieleError):
    """The request clashes with the current state."""


class ProofFailed(ThieleError):
    """A certificate did not pass its exact check, so its result must not be used."""


def quoted(value: object) -> str:
    """A user's value for an error message: short, and with control characters escaped."""
    try:
        text = repr(value) if isinstance(value, str) else str(value)
    except (ValueError, RecursionError):
        return "a very large value"
    text = text.encode("utf-8", "backslashreplace").decode()
    return text if len(text) <= 80 else text[:77] + "..."
