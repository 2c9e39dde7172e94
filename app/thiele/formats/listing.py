"""Naming several things in a message."""

from collections.abc import Sequence

MOST_NAMED = 10
"""A notice names so many lines or cells, and counts the rest."""


def listed(items: Sequence[object], most: int = MOST_NAMED, *, separator: str = ", ") -> str:
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return separator.join(map(str, items[:most])) + more
