"""Naming several things in a message."""

from collections.abc import Sequence

MOST_NAMED = 10
"""The most lines or cells that a notice names. It gives only the number of the rest."""


def listed(items: Sequence[object], most: int = MOST_NAMED, *, separator: str = ", ") -> str:
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return separator.join(map(str, items[:most])) + more
