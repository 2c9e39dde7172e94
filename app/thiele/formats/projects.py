"""A second table, with a row for each candidate and its cost."""

import re
from dataclasses import replace

from thiele.election.errors import Ambiguous, InvalidInput, quoted
from thiele.election.model import Election, check_text
from thiele.election.numbers import Number
from thiele.formats.archives import is_workbook, unpacked
from thiele.formats.reading import Reading
from thiele.formats.tables import words
from thiele.formats.tables.cells import decimal_mark, folded, number, says_total, title_words
from thiele.formats.tables.sheet import Sheet, text_sheet, workbook_sheet
from thiele.formats.tables.workbook import open_worksheet
from thiele.formats.text import decode

_CURRENCY = r"[$€£¥₹]|zł|Kč|Ft|kr\.?|[A-Z]{3}"
_AMOUNT = re.compile(rf"(?:({_CURRENCY}) ?)?(.*?)(?: ?({_CURRENCY}))?")
_MOST_NAMED = 5


def with_projects(reading: Reading, data: bytes, mark: str | None) -> Reading:
    """`mark` is the option `decimal_mark`."""
    try:
        return _with_table(reading, _sheet(data), mark)
    except Ambiguous:
        raise
    except InvalidInput as error:
        raise type(error)(f"projects: {error}") from None


def _sheet(data: bytes) -> Sheet:
    data, _ = unpacked(data, "")
    if is_workbook(data):
        return workbook_sheet(open_worksheet(data, None))
    return text_sheet(decode(data, None).text)


def _with_table(reading: Reading, sheet: Sheet, given_mark: str | None) -> Reading:
    election = reading.election
    header, cost_at = _header(sheet)
    titles = list(map(title_words, sheet.row(header)))
    rows = {int(sheet.lines[at]): sheet.row(at) for at in range(header + 1, len(sheet))}
    key_at, positions = _matched(election, rows, cost_at)
    amounts = {line: _AMOUNT.fullmatch(row[cost_at]) for line, row in rows.items()}
    cells = {line: found[2] for line, found in amounts.items() if found}
    mark, warnings = _mark(list(cells.values()), sheet.delimiter, given_mark)

    def money(line: int) -> Number:
        amount = number(cells[line], mark, f"line {line}, the cost")
        if amount < 0:
            raise InvalidInput(f"line {line}: the cost is negative")
        return amount

    candidates, extras = list(election.candidates), election.extras()
    name_at = next((at for at, t in enumerate(titles) if words.PROJECT_NAME.fullmatch(t)), key_at)
    for line, position in positions.items():
        name = check_text(rows[line][name_at], f"line {line}") if name_at != key_at else ""
        old = candidates[position]
        candidates[position] = replace(old, name=name or old.name, cost=money(line))
    unknown = []
    for line in sorted(rows.keys() - positions.keys()):
        if any(words.BUDGET.fullmatch(title_words(cell)) for cell in rows[line]):
            extras["default_budget"] = money(line)
        elif not any(map(says_total, rows[line])):
            unknown.append(rows[line][key_at])
    if unknown:
        warnings.append(
            f"{len(unknown):,} rows of the projects are not on the ballots, and were left out: "
            f"{', '.join(map(quoted, unknown[:_MOST_NAMED]))}."
        )
    units = {found[1] or found[3] for found in amounts.values() if found} - {None}
    if len(units) > 1:
        raise InvalidInput(f"the costs are in several currencies: {', '.join(sorted(units))}")
    extras["unit"] = units.pop() if units else election.unit
    if "selected" in titles:
        at = titles.index("selected")
        won = [
            i for line, i in positions.items() if words.MARKS.get(folded(rows[line][at])) == "yes"
        ]
        extras["selected"] = election.named(sorted(won)) or None
    election = replace(election, candidates=tuple(candidates)).with_extras(extras)
    return replace(reading, election=election).warn(*warnings)


def _header(sheet: Sheet) -> tuple[int, int]:
    """Its row, and the column of costs."""
    for row, cells in enumerate(sheet.top):
        found = [at for at, cell in enumerate(cells) if words.PRICE.fullmatch(title_words(cell))]
        if len(found) > 1:
            named = " and ".join(quoted(cells[at]) for at in found)
            raise InvalidInput(f"both {named} could be the cost; keep one")
        if found and sum(map(bool, cells)) > 1:
            return row, found[0]
    raise InvalidInput(
        "the table needs a header with a column named cost, and one with the projects"
    )


def _matched(
    election: Election, rows: dict[int, list[str]], cost_at: int
) -> tuple[int, dict[int, int]]:
    """The column that names the most candidates, and for each of their lines its candidate."""
    known = {folded(each.name): at for at, each in enumerate(election.candidates)}
    known |= {folded(id_): at for id_, at in election.position.items()}

    def matches(column: int) -> dict[int, int]:
        cells = {line: row[column] for line, row in rows.items()}
        found = {
            line: election.position.get(cell, known.get(folded(cell)))
            for line, cell in cells.items()
        }
        return {line: position for line, position in found.items() if position is not None}

    columns = [at for at in range(max(map(len, rows.values()), default=0)) if at != cost_at]
    key_at = max(columns, key=lambda at: len(set(matches(at).values())), default=0)
    positions, seen = matches(key_at), dict[int, int]()
    for line, position in positions.items():
        if seen.setdefault(position, line) != line:
            raise InvalidInput(
                f"lines {seen[position]} and {line} both name {quoted(election.ids[position])}"
            )
    if missing := [id_ for id_, position in election.position.items() if position not in seen]:
        more = f" and {len(missing) - _MOST_NAMED:,} more" if len(missing) > _MOST_NAMED else ""
        raise InvalidInput(
            f"there is no row for {', '.join(map(quoted, missing[:_MOST_NAMED]))}{more}"
        )
    for column in columns:
        other = matches(column)
        if len(set(other.values())) == len(seen) == len(other) and other != positions:
            raise InvalidInput(
                f"columns {key_at + 1} and {column + 1} both name every project, but differently"
            )
    return key_at, positions


def _mark(cells: list[str], delimiter: str, given: str | None) -> tuple[str, list[str]]:
    """Money seldom has three decimals, so in text 12,000 and 12.000 are both twelve thousand."""
    try:
        return decimal_mark(cells, delimiter and ";", given), []
    except Ambiguous:
        grouping = {mark for mark in ",." if any(mark in cell for cell in cells)}
        if len(grouping) > 1:
            raise
        [mark] = {",", "."} - grouping
        return mark, [
            f"A cost such as 12{grouping.pop()}000 was read as twelve thousand. `decimal_mark` changes that."
        ]
