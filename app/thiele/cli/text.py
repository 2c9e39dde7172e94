"""Printing users' text safely on a terminal, and laying out bars and tables."""

import re
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")

_BAR = 30
"""The width of a chart's bar, in characters."""
_WIDEST_NAME = 56
"""The greatest width of a table's first column, in characters. One long title must not push every row's
figures off the screen."""


def plain(text: str) -> str:
    """The text with control characters escaped, so that a name cannot move the cursor or fake a line."""
    return _CONTROL.sub(lambda found: ascii(found[0])[1:-1], text)


def bar(part: float, whole: float) -> str:
    return ("#" * round(_BAR * min(part / whole, 1)) if whole else "").ljust(_BAR, ".")


def named(ids: Iterable[str], names: Mapping[str, str]) -> str:
    return ", ".join(names[id_] for id_ in ids)


def table_lines(rows: Sequence[Sequence[str]], *, numbers: Container[int]) -> Iterator[list[str]]:
    """The lines of each row of a table, with the columns whose indices are in `numbers` aligned right.

    A row is one line, or two if its first cell is too long for the column.
    """
    rows = [list(map(plain, row)) for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    widths[0] = max((len(row[0]) for row in rows if len(row[0]) <= _WIDEST_NAME), default=0)
    for name, *others in rows:
        fits = len(name) <= widths[0]
        cells = [
            cell.rjust(width) if at in numbers else cell.ljust(width)
            for at, (cell, width) in enumerate(zip([name * fits, *others], widths, strict=True))
        ]
        line = f"  {'  '.join(cells)}".rstrip()
        yield [line] if fits else [f"  {name}", line]
