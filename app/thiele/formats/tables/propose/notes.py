"""Notes below a table, which hold no votes."""

import re

from thiele.formats.tables import words
from thiele.formats.tables.cells import is_answer, is_value, title_words
from thiele.formats.tables.propose.draft import Draft
from thiele.formats.tables.sheet import Sheet

LAST_ROWS = 60
"""The number of rows at the end of a table that are searched for labelled totals and for notes."""


def find(draft: Draft) -> None:
    """Give the role `note` to closing rows that follow the totals or a gap, or that read like a note."""
    sheet, rows = draft.sheet, draft.ballots
    if len(sheet.columns) < 2 or not draft.headers or len(rows) < 2:
        return
    totals = [row for row, (role, _) in draft.row_roles.items() if role == "total"]
    tail = rows[1:][-LAST_ROWS:].tolist()
    after_totals = [row for row in tail if totals and row > max(totals)]
    if after_totals and not any(_may_be_ballot(sheet.row(row)) for row in after_totals):
        draft.set_rows(after_totals, "note", "it follows the totals")
        return
    gaps = {row for row in tail if _follows_a_gap(sheet, row)}
    if 3 * len(gaps) > len(tail) + 5:
        # Where every row is set apart, a gap says nothing.
        gaps = set()
    first = draft.columns[0]
    notes: list[int] = []
    for row in reversed(tail):
        label, *rest = cells = sheet.row(row)
        recurs = first.answers.get(label, 0) > 1
        is_labelled = _reads_like_a_note(label) and not (recurs or first.is_titled(words.COMMENT))
        if any(rest) and not (is_labelled and _is_label_and_text(cells)):
            break
        notes.append(row)
        if row in gaps or is_labelled:
            draft.set_rows(notes, "note", "it stands below the table and holds no votes")


def _follows_a_gap(sheet: Sheet, row: int) -> bool:
    """Whether a blank line precedes the row. In a text file, a row with line breaks takes several lines."""
    is_text = bool(sheet.delimiter) and not sheet.is_transposed
    breaks = sum(column.cell(row - 1).count("\n") for column in sheet.columns) if is_text else 0
    return bool(sheet.lines[row] - sheet.lines[row - 1] > 1 + breaks)


def _is_label_and_text(cells: list[str]) -> bool:
    """Whether the row is a note's label followed by text, such as `Checked by:, the clerk`."""
    is_label = words.NOTE.fullmatch(title_words(cells[0])) and not re.search(r"\d", cells[0])
    return bool(is_label) and not _may_be_ballot(cells)


def _may_be_ballot(cells: list[str]) -> bool:
    label = title_words(cells[0])
    if words.RESULT.fullmatch(label) or words.LIKE_A_TOTAL.fullmatch(label):
        return False
    answers = [cell for cell in cells[1:] if is_answer(cell)]
    values = sum(map(is_value, answers))
    return values > 1 or 2 * values >= len(answers) > 0


def _reads_like_a_note(label: str) -> bool:
    if words.MOMENT.fullmatch(label):
        return False
    is_sentence = label.count(" ") >= 4 or label.endswith((":", "!"))
    is_footnote = label.startswith(("*", "# "))
    return is_sentence or is_footnote or words.NOTE.fullmatch(title_words(label)) is not None
