"""A second table, whose rows say more about an election's candidates or voters."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

from thiele.base.errors import Ambiguous, InvalidInput, quoted
from thiele.formats import geojson
from thiele.formats.archives import is_workbook, unpacked
from thiele.formats.tables.apply.table import listed
from thiele.formats.tables.cells import folded, title_words
from thiele.formats.tables.sheet import Sheet, text_sheet, workbook_sheet
from thiele.formats.tables.workbook import open_worksheet
from thiele.formats.text import decode

MOST_NAMED = 5


@contextmanager
def reading_part(name: str) -> Iterator[None]:
    """Errors raised within start with the name of the file that they are about."""
    try:
        yield
    except Ambiguous:
        raise
    except InvalidInput as error:
        raise error.at(name, str(error)) from None


def _sheet_of(data: bytes) -> Sheet:
    data, _ = unpacked(data, "")
    if is_workbook(data):
        return workbook_sheet(open_worksheet(data, None))
    text = decode(data, None).text
    if not text.strip():
        raise InvalidInput("the file is empty")
    return geojson.as_sheet(text) if geojson.recognises(text) else text_sheet(text)


class SideTable:
    def __init__(self, sheet: Sheet, header: int) -> None:
        self.delimiter, self.labels = sheet.delimiter, sheet.row(header)
        self.titles = list(map(title_words, self.labels))
        self.rows = {int(sheet.lines[at]): sheet.row(at) for at in range(header + 1, len(sheet))}
        """The cells of each row below the header, by its line in the file."""

    def column(self, title: re.Pattern[str], what: str) -> int | None:
        found = [at for at, each in enumerate(self.titles) if title.fullmatch(each)]
        if len(found) > 1:
            named = " and ".join(quoted(self.labels[at]) for at in found)
            raise InvalidInput(f"both {named} could be the {what}; keep one")
        return found[0] if found else None

    def columns(self, titles: Mapping[str, re.Pattern[str]]) -> dict[str, int]:
        """The column of each of these things that the table has."""
        found = {what: self.column(title, what) for what, title in titles.items()}
        return {what: at for what, at in found.items() if at is not None}

    def matched(
        self, ids: Sequence[str], names: Sequence[str], used: Sequence[int | None]
    ) -> tuple[int, dict[int, int]]:
        """The column that names the most of these, and for each of their lines its position."""
        exact = {id_: at for at, id_ in enumerate(ids)}
        known = {folded(each): at for texts in (names, ids) for at, each in enumerate(texts)}

        def matches(column: int) -> dict[int, int]:
            cells = ((line, row[column]) for line, row in self.rows.items())
            found = {line: exact.get(cell, known.get(folded(cell))) for line, cell in cells}
            return {line: position for line, position in found.items() if position is not None}

        columns = {at: matches(at) for at in range(len(self.titles)) if at not in used}
        key = max(columns, key=lambda at: len(set(columns[at].values())), default=0)
        positions, seen = columns.get(key, {}), dict[int, int]()
        for line, position in positions.items():
            if seen.setdefault(position, line) != line:
                raise InvalidInput(
                    f"lines {seen[position]} and {line} both name {quoted(ids[position])}"
                )
        if missing := [quoted(id_) for position, id_ in enumerate(ids) if position not in seen]:
            raise InvalidInput(f"there is no row for {listed(missing, MOST_NAMED)}")
        for column, other in columns.items():
            if len(set(other.values())) == len(seen) == len(other) and other != positions:
                raise InvalidInput(
                    f"columns {key + 1} and {column + 1} both name them all, but differently"
                )
        return key, positions


def side_table(data: bytes, wanted: re.Pattern[str]) -> SideTable | None:
    """The table below the first row of several cells that has a `wanted` title, if there is one."""
    sheet = _sheet_of(data)
    for row, cells in enumerate(sheet.top):
        if sum(map(bool, cells)) > 1 and any(wanted.fullmatch(title_words(cell)) for cell in cells):
            return SideTable(sheet, row)
    return None
