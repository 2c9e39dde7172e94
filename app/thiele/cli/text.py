"""Users' text on a terminal."""

import re

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")

_BAR = 30
"""Characters."""


def plain(text: str) -> str:
    """With control characters spelled out, so that a name cannot move the cursor or fake a line."""
    return _CONTROL.sub(lambda found: ascii(found[0])[1:-1], text)


def bar(part: float, whole: float) -> str:
    return ("#" * round(_BAR * min(part / whole, 1)) if whole else "").ljust(_BAR, ".")
