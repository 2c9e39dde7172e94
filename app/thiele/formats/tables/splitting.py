"""Cutting a cell that lists several names into those names."""

import re
from collections.abc import Collection, Sequence

from thiele.formats.tables.cells import folded, tidy

_LONGEST_NAME = 20
"""The most pieces that are joined back into one name that contains separators."""
_COMMA = re.compile(r"[()]|,(?!\d{3}\b)|(?<!\d),")
_QUOTED = re.compile(r"""(?:^|(?<=[\s,;]))(?:'([^']*)'|"([^"]*)")(?=[\s,;]|$)""")
_BRACKETED = re.compile(r"(?:\[|\{|c?\()(.*)[\]})]", re.DOTALL)
_RANK = re.compile(r"(?:^|[\s,;|])#?(\d{1,3})(?:st|nd|rd|th)?(?: ?[:.)=](?!\d)| -) ?")
_RANK_AFTER = re.compile(r"\((\d{1,3})\)")


def tidy_lines(cell: str) -> str:
    """Like `tidy`, but keeps the cell's line breaks, which may be what separates the names."""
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


def within_brackets(cell: str) -> str | None:
    """The items of a list as a program prints it, such as `['Ash', 'Elm']`. None for any other cell."""
    found = _BRACKETED.fullmatch(cell)
    return found[1] if found and not re.search(r"[\[\]{}()]", _QUOTED.sub("", found[1])) else None


def ranked_names(cell: str) -> list[tuple[int, str]]:
    """The ranks and names in `1: Ash 2: Elm` or `Ash (1), Elm (2)`. Empty for any other cell."""
    before, *parts = _RANK.split(cell)
    if before:
        *parts, after = _RANK_AFTER.split(cell)
        # After a name, a number may be a score, unless the numbers count up.
        if after or parts[1::2] != [str(rank + 1) for rank in range(len(parts) // 2)]:
            return []
    ranks, names = (parts[1::2], parts[::2]) if before else (parts[::2], parts[1::2])
    return [(int(rank), tidy(name).strip(",;| ")) for rank, name in zip(ranks, names, strict=True)]


class Splitter:
    """Cuts cells into names.

    `whole_names` are not cut, although they hold a separator. `style` is a layout's `list_style`.
    """

    def __init__(
        self, separators: Sequence[str], whole_names: Collection[str], style: str | None = None
    ) -> None:
        self._separators, self._style = separators, style
        cut = {name: pieces(name, separators) for name in whole_names}
        self._whole = {tuple(map(folded, parts)): name for name, parts in cut.items() if parts[1:]}
        self._longest = min(max(map(len, self._whole), default=1), _LONGEST_NAME)

    def names(self, cell: str) -> list[str]:
        if self._style == "ranks" and (ranked := ranked_names(cell)):
            return [name for _, name in ranked]
        if self._style == "brackets" and (inner := within_brackets(cell)) is not None:
            if not _QUOTED.sub("", inner).strip(",; \n"):
                return [tidy(single or double) for single, double in _QUOTED.findall(inner)]
            cell = inner
        parts = pieces(cell.replace(",", ", ") if self._style else cell, self._separators)
        if not self._whole:
            return parts
        keys, found, at = tuple(map(folded, parts)), [], 0
        while at < len(parts):
            ends = range(min(len(parts), at + self._longest), at + 1, -1)
            end = next((end for end in ends if keys[at:end] in self._whole), at + 1)
            found.append(self._whole.get(keys[at:end], parts[at]))
            at = end
        return found
