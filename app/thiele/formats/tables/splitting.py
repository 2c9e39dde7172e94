"""Cutting a cell that lists several names into those names."""

import re
from collections.abc import Collection, Sequence

from thiele.formats.tables.cells import folded, tidy

_LONGEST_NAME = 20
"""In pieces."""
_COMMA = re.compile(r"[()]|,(?!\d{3}\b)|(?<!\d),")


def tidy_lines(cell: str) -> str:
    """Tidied, but with its line breaks, which may be what separates the names."""
    return "\n".join(filter(None, map(tidy, cell.split("\n")))) if "\n" in cell else tidy(cell)


def pieces(cell: str, separators: Sequence[str]) -> list[str]:
    found = [cell if "\n" in separators else cell.replace("\n", " ")]
    for separator in separators:
        found = [piece for part in found for piece in _cut(part, separator)]
    return [piece for piece in map(str.strip, found) if piece]


def _cut(text: str, separator: str) -> list[str]:
    if separator != "," or not ("(" in text or re.search(r"\d,\d", text)):
        return text.split(separator)
    # Commas inside brackets or numbers do not separate names.
    found, depth, start = [], 0, 0
    for mark in _COMMA.finditer(text):
        if mark[0] != ",":
            depth = max(0, depth + (1 if mark[0] == "(" else -1))
        elif not depth:
            found.append(text[start : mark.start()])
            start = mark.end()
    return [*found, text[start:]]


class Splitter:
    """`whole_names` are not cut, although they hold a separator."""

    def __init__(self, separators: Sequence[str], whole_names: Collection[str]) -> None:
        self._separators = separators
        cut = {name: pieces(name, separators) for name in whole_names}
        self._whole = {tuple(map(folded, parts)): name for name, parts in cut.items() if parts[1:]}
        self._longest = min(max(map(len, self._whole), default=1), _LONGEST_NAME)

    def names(self, cell: str) -> list[str]:
        parts = pieces(cell, self._separators)
        if not self._whole:
            return parts
        keys, found, at = tuple(map(folded, parts)), [], 0
        while at < len(parts):
            ends = range(min(len(parts), at + self._longest), at + 1, -1)
            end = next((end for end in ends if keys[at:end] in self._whole), at + 1)
            found.append(self._whole.get(keys[at:end], parts[at]))
            at = end
        return found
