"""Rows at the edge of a grid that give each candidate's cost or capacity, or each client's demand."""

import re

from thiele.base.errors import quoted
from thiele.formats.tables import numbers, words
from thiele.formats.tables.cells import approximate, is_answer
from thiele.formats.tables.propose.draft import Draft, unqualified

_EDGE_ROWS = 6
_FAR_OUT = 5
"""A figure that is more than this many times the highest vote is not a vote."""
_SURELY_COSTS = re.compile(r"((estimated|project) )?(costs?|kosten)( in \w+)?")
_ABOUT_THE_SITES = "it is about the sites, and is no client"


def _edge(draft: Draft) -> dict[int, list[str]]:
    """The first and last rows that have a label and then figures, each with its filled cells."""
    rows = draft.ballots
    edge = sorted({*rows[:_EDGE_ROWS].tolist(), *rows[-_EDGE_ROWS:].tolist()})
    filled = {row: list(filter(is_answer, draft.sheet.row(row))) for row in edge}
    return {
        row: cells
        for row, cells in filled.items()
        if cells[1:] and all(re.match(r"\W*([A-Z]{3} )?\d", cell) for cell in cells[1:])
    }


def _rows_with(word: re.Pattern[str], edge: dict[int, list[str]]) -> list[int]:
    """The rows whose label has the word. Empty if most do, as with "Cost to North" and "Cost to East"."""
    rows = [row for row, cells in edge.items() if word.search(unqualified(cells[0]))]
    return rows if 2 * len(rows) <= len(edge) else []


def demand_rows(draft: Draft) -> list[int]:
    edge = _edge(draft) if draft.options.kind == "cost" else {}
    return [
        row
        for row in _rows_with(words.SAYS_DEMAND, edge)
        if words.SAYS_DEMAND.search(unqualified(edge[row][0]).split()[-1])
    ]


def find(draft: Draft) -> None:
    edge = _edge(draft)
    if draft.options.kind != "cost":
        _find_prices(draft, edge)
        return
    loose = _rows_with(words.SAYS_SITE_FACT, edge)
    for row, cells in edge.items():
        label = unqualified(cells[0])
        if label == "demand" or words.LIKE_A_TOTAL.fullmatch(label):
            continue
        if row in loose or any(
            each.fullmatch(label) for each in (words.ABOUT_A_SITE, words.OPENING_COST)
        ):
            is_opening = words.PRICE.fullmatch(label) or words.OPENING_COST.search(label)
            is_capacity = words.CAPACITY.search(label)
            role = "capacities" if is_capacity else "costs" if is_opening else "note"
            _give(draft, row, role, _ABOUT_THE_SITES)


def _find_prices(draft: Draft, edge: dict[int, list[str]]) -> None:
    """Find a row that gives the candidates' costs, among ballots.

    A voter may be called Price. So unless the label plainly says "cost", the row must also have a figure
    far beyond any vote.
    """
    for row, (label, *figures) in edge.items():
        if words.PRICE.fullmatch(unqualified(label)) and len(figures) > 1 and draft.headers:
            votes = [approximate(c) for at, cells in edge.items() if at != row for c in cells[1:]]
            highest = _FAR_OUT * max([len(figures), *(vote for vote in votes if vote > 0)])
            is_beyond = any(not approximate(cell) <= highest for cell in figures)
            if is_beyond or _SURELY_COSTS.fullmatch(unqualified(label)):
                _give(draft, row, "costs", "it gives the candidates' costs")


def _give(draft: Draft, row: int, role: str, reason: str) -> None:
    """Give the row this role, or make it a note if another row has the role already."""
    is_taken = any(other == role for other, _ in draft.row_roles.values())
    draft.set_rows([row], "note" if is_taken else role, reason)


def skip_demand(draft: Draft) -> None:
    """Make a note of any row of demand. The columns are the sites here, and a site has no demand."""
    draft.set_rows(demand_rows(draft), "note", _ABOUT_THE_SITES)


def settle(draft: Draft) -> None:
    """Add a notice for each row of costs or capacities, and settle its decimal mark.

    Only a grid has a column for each candidate, so in any other shape such a row becomes a note.
    """
    for row, (role, reason) in list(draft.row_roles.items()):
        if role in ("costs", "capacities") and not draft.having("candidate"):
            draft.set_rows([row], "note", reason)
        elif role in ("costs", "capacities"):
            label = next(filter(None, draft.sheet.row(row)))
            gives = draft.worded(f"gives the candidates' {role}")
            place = f"{draft.sheet.unit.capitalize()} {draft.sheet.lines[row]}"
            text, public = f"{place}, {quoted(label)}, {gives}.", f"{place} {gives}."
            draft.notices.for_owner("facts-row", text, level="note", public=public)
            _settle_mark(draft, row, place)


def _settle_mark(draft: Draft, row: int, place: str) -> None:
    """Find the decimal mark of a row of costs or capacities from the row's own figures.

    The marks and ranks in the other rows do not show how to read a cost such as 12.000.
    """
    mark, unsure = numbers.evidence(filter(numbers.is_quantity, draft.sheet.row(row)))
    if mark is None and unsure and draft.options.decimal_mark is None:
        values = (cell for each in draft.having("candidate") for cell in each.answers)
        is_round = all(each.endswith("0") for each in unsure) and not any(
            map(numbers.reads_two_ways, values)
        )
        if (draft.settings["kind"] != "cost" or is_round) and (
            mark := numbers.mark_of_thousands(unsure)
        ):
            draft.notices.for_all(
                "thousands",
                f"{place}: a number such as 12{unsure[0][-4]}000 was read as twelve thousand. "
                "`decimal_mark` changes that.",
                options=["decimal_mark"],
            )
    if mark is not None:
        draft.row_marks[row] = "comma" if mark == "," else "point"
