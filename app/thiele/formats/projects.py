"""A second table, with a row for each candidate and its cost."""

import re
from collections.abc import Mapping
from dataclasses import replace

from thiele.base.errors import Ambiguous, InvalidInput, quoted
from thiele.base.notices import Notices
from thiele.base.numbers import Number
from thiele.election.model import check_text
from thiele.formats.reading import Reading
from thiele.formats.side_table import MOST_NAMED, SideTable, reading_part, side_table
from thiele.formats.tables import words
from thiele.formats.tables.cells import decimal_mark, folded, number, says_total, title_words

_CURRENCY = r"[$€£¥₹]|zł|Kč|Ft|kr\.?|[A-Z]{3}"
_AMOUNT = re.compile(rf"(?:({_CURRENCY}) ?)?(.*?)(?: ?({_CURRENCY}))?")


class CostColumn:
    """Amounts of money by their line, each perhaps with its currency."""

    def __init__(self, cells: Mapping[int, str], delimiter: str, given_mark: str | None) -> None:
        found = {line: _AMOUNT.fullmatch(cell) for line, cell in cells.items()}
        self._parts = {line: parts for line, parts in found.items() if parts}
        figures = [parts[2] for parts in self._parts.values()]
        self._mark, self._guessed_grouping = _marks(figures, delimiter, given_mark)

    def notices(self, *, takes_options: bool) -> Notices:
        """What was guessed. A list that is typed into a page takes no options."""
        notices = Notices()
        if self._guessed_grouping:
            text = f"A cost such as 12{self._guessed_grouping}000 was read as twelve thousand."
            options = ["decimal_mark"] if takes_options else []
            text += "".join(f" `{each}` changes that." for each in options)
            notices.for_all("thousands", text, options=options)
        return notices

    def figure(self, line: int) -> str:
        """The amount as it is written, without its currency."""
        return self._parts[line][2]

    def at(self, line: int) -> Number:
        amount = number(self.figure(line), self._mark, f"line {line}, the cost")
        if amount < 0:
            raise InvalidInput(f"line {line}: the cost is negative")
        return amount

    def currency(self) -> str | None:
        units = {parts[1] or parts[3] for parts in self._parts.values()} - {None}
        if len(units) > 1:
            raise InvalidInput(f"the costs are in several currencies: {', '.join(sorted(units))}")
        return units.pop() if units else None


def with_projects(reading: Reading, data: bytes, mark: str | None) -> Reading:
    """`mark` is the option `decimal_mark`."""
    with reading_part("projects"):
        if (table := side_table(data, words.PRICE)) is None:
            raise InvalidInput(
                "the table needs a header with a column named cost, and one with the projects"
            )
        return _with_table(reading, table, mark)


def _with_table(reading: Reading, table: SideTable, given_mark: str | None) -> Reading:
    election, titles, rows = reading.election, table.titles, table.rows
    cost_at = table.column(words.PRICE, "cost") or 0
    key_at, positions = table.matched(
        election.ids, [each.name for each in election.candidates], [cost_at]
    )
    costs = CostColumn(
        {line: row[cost_at] for line, row in rows.items()}, table.delimiter, given_mark
    )
    notices = costs.notices(takes_options=True)
    candidates, extras = list(election.candidates), election.extras()
    name_at = next((at for at, t in enumerate(titles) if words.PROJECT_NAME.fullmatch(t)), key_at)
    for line, position in positions.items():
        name = check_text(rows[line][name_at], f"line {line}") if name_at != key_at else ""
        old = candidates[position]
        candidates[position] = replace(old, name=name or old.name, cost=costs.at(line))
    unknown = []
    for line in sorted(rows.keys() - positions.keys()):
        if any(words.BUDGET.fullmatch(title_words(cell)) for cell in rows[line]):
            extras["default_budget"] = costs.at(line)
        elif not any(map(says_total, rows[line])):
            unknown.append(rows[line][key_at])
    if unknown:
        notices.for_owner(
            "projects-left-out",
            f"{len(unknown):,} rows of the projects are not on the ballots, and were left out: "
            f"{', '.join(map(quoted, unknown[:MOST_NAMED]))}.",
            public=f"{len(unknown):,} rows of the projects are not on the ballots, and were left out.",
            rows=len(unknown),
        )
    extras["unit"] = costs.currency() or election.unit
    if "selected" in titles:
        at = titles.index("selected")
        won = [
            i for line, i in positions.items() if words.MARKS.get(folded(rows[line][at])) == "yes"
        ]
        extras["selected"] = election.named(sorted(won)) or None
    election = replace(election, candidates=tuple(candidates)).with_extras(extras)
    return replace(reading, election=election).telling(*notices)


def _marks(cells: list[str], delimiter: str, given: str | None) -> tuple[str, str | None]:
    """The decimal mark, and the mark between thousands if that was a guess.

    Money seldom has three decimals, so in text 12,000 and 12.000 are both twelve thousand.
    """
    try:
        return decimal_mark(cells, delimiter and ";", given), None
    except Ambiguous:
        grouping = {mark for mark in ",." if any(mark in cell for cell in cells)}
        if len(grouping) > 1:
            raise
        [mark] = {",", "."} - grouping
        return mark, grouping.pop()
