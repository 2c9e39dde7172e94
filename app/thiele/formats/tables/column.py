"""One column of a table. Each distinct text is stored once, so that it is also parsed only once."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from thiele.base.limits import MAX_TEXT
from thiele.base.numbers import Floats, Indexes, Mask
from thiele.formats.tables.cells import approximate, is_answer, is_value, tidy, title_words

_SAMPLE_ROWS = 2000
"""The rows in a column's sample, enough to tell what it holds. Applying a layout still reads every cell."""


@dataclass(frozen=True, eq=False)
class Coded:
    """A column's raw cells. Row j holds `texts[codes[j]]`.

    A column whose cells seldom repeat, such as one of ids or times, has no `codes`. Row j then holds
    `texts[j]`.
    """

    codes: Indexes | None
    texts: Any
    """A list of strings, or a NumPy array of strings if `codes` is None."""

    def __len__(self) -> int:
        return len(self.texts if self.codes is None else self.codes)

    def take(self, rows: Indexes | slice) -> "Coded":
        if self.codes is None:
            return Coded(None, self.texts[rows])
        return Coded(self.codes[rows], self.texts)

    def cell(self, row: int) -> str:
        return str(self.texts[row if self.codes is None else self.codes[row]])

    def mapped(self, change: Callable[[str], str]) -> tuple[Indexes, list[str]]:
        """Apply `change` to the cells. Returns each row's code, and the distinct results that rows use."""
        index: dict[str, int] = {}
        if self.codes is None:
            codes = (index.setdefault(change(text), len(index)) for text in self.texts)
            return np.fromiter(codes, np.uint32, len(self.texts)), list(index)
        used = np.flatnonzero(np.bincount(self.codes, minlength=len(self.texts)))
        new_codes = np.zeros(len(self.texts), self.codes.dtype)
        new_codes[used] = [index.setdefault(change(self.texts[at]), len(index)) for at in used]
        return new_codes[self.codes], list(index)

    def numbered(self, key: Callable[[str], str]) -> tuple[Indexes, Indexes]:
        """Number the cells' distinct keys in the order of their first appearance.

        Returns each row's number, and the first row that has each number.
        """
        if self.codes is None:
            # A dictionary of half a million strings would take several times the file's size.
            starts_run = np.append(True, self.texts[1:] != self.texts[:-1])
            keys = np.fromiter(map(key, self.texts[starts_run]), np.dtypes.StringDType())
            codes = np.unique(keys, return_inverse=True)[1].astype(np.int32)
            codes = codes[np.cumsum(starts_run, dtype=np.int32) - 1]
        else:
            codes = self.mapped(key)[0]
        firsts = np.full(int(codes.max()) + 1, len(codes), dtype=np.int32)
        np.minimum.at(firsts, codes, np.arange(len(codes), dtype=np.int32))
        return np.argsort(np.argsort(firsts)).astype(np.int32)[codes], np.sort(firsts)

    def filled(self) -> Mask:
        if self.codes is None:
            return np.asarray(np.strings.str_len(np.strings.strip(self.texts)) > 0)
        return np.array([bool(tidy(text)) for text in self.texts], dtype=bool)[self.codes]


class Column:
    """The cells below a title.

    `number` is the column's number in a layout, and `lines` has each cell's line in the file. `unit` is the
    word for a line in messages: "line", or "column" if the table is transposed.
    """

    def __init__(self, title: str, number: int, written: Coded, lines: Indexes, unit: str) -> None:
        self.title, self.number, self.written = title, number, written
        self.lines, self.unit = lines, unit

    def __len__(self) -> int:
        return len(self.lines)

    def take(self, rows: Indexes | slice) -> "Column":
        return Column(self.title, self.number, self.written.take(rows), self.lines[rows], self.unit)

    def changed(self, change: Callable[[str], str]) -> "Column":
        written = Coded(*self.written.mapped(lambda text: change(tidy(text))))
        return Column(self.title, self.number, written, self.lines, self.unit)

    @property
    def label(self) -> str:
        across = "column" if self.unit == "line" else "line"
        return self.title or f"{across} {self.number}"

    @cached_property
    def key(self) -> str:
        return title_words(self.title)

    @cached_property
    def _tidied(self) -> tuple[Indexes, list[str]]:
        return self.written.mapped(tidy)

    @property
    def codes(self) -> Indexes:
        return self._tidied[0]

    @property
    def texts(self) -> list[str]:
        """The column's distinct cells, tidied. Row j holds `texts[codes[j]]`."""
        return self._tidied[1]

    def cells_at(self, rows: Indexes) -> tuple[str | None, ...]:
        """The tidied cells of these rows, with None for a blank."""
        return tuple(self.texts[code][:MAX_TEXT] or None for code in self.codes[rows].tolist())

    def cell(self, row: int) -> str:
        return tidy(self.written.cell(row))

    def first_line_of(self, code: int) -> int:
        return int(self.lines[np.argmax(self.codes == code)])

    # What follows describes the column, for proposing a layout.

    @cached_property
    def sample(self) -> "Column":
        """The column cut down to its first rows, and some rows spread evenly over the rest.

        Every column of a table samples the same rows.
        """
        if len(self) <= _SAMPLE_ROWS:
            return self
        half = _SAMPLE_ROWS // 2
        spread = np.linspace(half, len(self) - 1, half).astype(np.int64)
        return self.take(np.concatenate([np.arange(half), spread]))

    @cached_property
    def cells(self) -> list[str]:
        """The tidied cells of the sample."""
        sample = self.sample
        return [sample.texts[code] for code in sample.codes.tolist()]

    @cached_property
    def answers(self) -> dict[str, int]:
        """How often each tidied cell occurs, leaving out blanks, errors and markers such as "n/a".

        For a column that is stored without codes, only the sample is counted.
        """
        counted = self.sample if self.written.codes is None else self
        uses = np.bincount(counted.codes, minlength=len(counted.texts)).tolist()
        return {text: n for text, n in zip(counted.texts, uses, strict=True) if is_answer(text)}

    @cached_property
    def answered(self) -> int:
        return sum(self.answers.values())

    @property
    def is_full(self) -> bool:
        return self.answered == len(self.sample if self.written.codes is None else self)

    @property
    def is_unique(self) -> bool:
        """Whether every row has an answer of its own."""
        return self.is_full and len(self.answers) == self.answered

    @cached_property
    def has_repeats(self) -> bool:
        """Whether some answer occurs twice. All rows count, since a sample of ids seldom shows a repeat."""
        if self.written.codes is not None or len(self.answers) < self.answered:
            return len(self.answers) < self.answered
        filled = self.written.texts[self.written.filled()]
        hashes = np.sort(np.fromiter(map(hash, filled), np.int64, len(filled)))
        return bool((hashes[1:] == hashes[:-1]).any())

    def share(self, test: Callable[[str], object]) -> float:
        """The fraction of the answers that pass `test`, or 1 if the column has no answers."""
        if not self.answered:
            return 1
        return sum(uses for cell, uses in self.answers.items() if test(cell)) / self.answered

    @cached_property
    def holds_values(self) -> bool:
        """Whether at least half of the answers are numbers, marks or ranks. True of a blank column."""
        return self.share(is_value) >= 0.5

    @property
    def has_values(self) -> bool:
        """Like `holds_values`, but false of a column with no answers."""
        return bool(self.answers) and self.holds_values

    def numbers(self) -> Floats:
        """Each row's approximate number, for finding totals. A mark is 1 or 0, and other text is NaN."""
        return self._approximations[self.codes]

    @cached_property
    def _approximations(self) -> Floats:
        return np.array([approximate(text) for text in self.texts], dtype=np.float64)

    def is_titled(self, *patterns: re.Pattern[str]) -> bool:
        return any(pattern.fullmatch(self.key) for pattern in patterns)
