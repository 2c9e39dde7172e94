"""What stands above the ballots: titles and header rows."""

import re

import numpy as np

from thiele.base.errors import Ambiguous, InvalidInput
from thiele.formats.tables import words
from thiele.formats.tables.apply.table import without_prefix
from thiele.formats.tables.cells import (
    COUNT_PREFIX,
    count_up,
    is_answer,
    is_mark,
    is_numeric,
    is_value,
)
from thiele.formats.tables.propose.draft import Draft, Part
from thiele.formats.tables.splitting import ranked_names

_MOST_TITLE_ROWS = 20
_MOST_HEADER_ROWS = 4
_ROWS_LOOKED_AT = 200
_TIME = re.compile(r"\d{1,2}:\d\d\b.*")
Cells = list[str]


def extent(cells: Cells) -> int:
    """The number of cells up to and including the last filled one."""
    return next((at for at in range(len(cells), 0, -1) if cells[at - 1]), 0)


def first_rows(draft: Draft, count: int) -> list[Cells]:
    """Up to `count` tidied rows from the top, without count prefixes. For speed, a wide table gives fewer."""
    sheet = draft.sheet
    count = min(count, len(sheet), 30 + 20_000 // len(sheet.columns))
    rows = [*sheet.top[:count], *map(sheet.row, range(len(sheet.top), count))]
    if draft.settings.get("count_prefix"):
        return [[without_prefix(cells[0]), *cells[1:]] for cells in rows]
    return rows


def find_count_prefix(draft: Draft) -> None:
    rows = first_rows(draft, _ROWS_LOOKED_AT)
    prefixed = [(found, row) for row in rows if (found := COUNT_PREFIX.fullmatch(row[0]))]
    if 2 * len(prefixed) < len(rows) or all(_TIME.fullmatch(row[0]) for _, row in prefixed):
        return
    # "1: Ann" before marks or numbers is a voter's label. After a true count, the rest of the cell is a vote
    # like those in the next cells.
    beside = [cell for _, row in prefixed for cell in row[1:] if cell]
    if beside and all(map(is_value, beside)) and not any(is_value(f[2]) for f, _ in prefixed):
        return
    if any(ranked_names(row[0])[1:] for _, row in prefixed if row[0].startswith("1")):
        return
    draft.settings["count_prefix"] = True
    draft.notices.for_all(
        "count-prefix",
        "The number at the start of a line says how many voters cast that ballot.",
        level="note",
    )


def find_titles_and_header(draft: Draft) -> None:
    rows, given = first_rows(draft, _ROWS_LOOKED_AT), draft.options.header
    start = len(draft.row_roles)
    if given != "false":
        start += _title_rows(rows[start:])
    draft.set_rows(range(start), "title")
    if not _has_header(draft, rows[start:], start):
        return
    count = _header_rows(rows[start:])
    draft.set_rows(range(start, start + count), "header")
    if count > 1:
        draft.notices.for_all(
            "header-rows",
            f"The column names were put together from {count} header rows.",
            level="note",
            rows=count,
        )
        _find_groups(draft, rows[start : start + count], rows[start + count :])
    below = rows[start + count :]
    if _starts_with_a_rule(below):
        draft.set_rows([start + count], "note", "it holds only dashes")
    _find_repeated_header(draft, start + count - 1)


def _starts_with_a_rule(rows: list[Cells]) -> bool:
    """Whether the first of these rows is a line of dashes under the header.

    Where no column names the voters, dashes may be a blank ballot instead.
    """
    if len(rows) < 2 or any(cell.strip("-") for cell in rows[0]):
        return False
    labels = {row[0] for row in rows[1:]}
    return not rows[0][0] or (len(labels) == len(rows) - 1 and len(labels) > 2)


def _title_rows(rows: list[Cells]) -> int:
    """How many leading rows are titles.

    A title has one cell of text, or is a short row such as `Exported:, date` above a much wider table.
    """
    filled = [[cell for cell in row if cell] or [""] for row in rows[: _MOST_TITLE_ROWS + 2]]
    widest = max(map(len, filled), default=0)
    for count, cells in enumerate(filled[:-1]):
        row, below = rows[count], rows[count + 1]
        is_note = cells[0].startswith("# ") or cells[0].endswith(":") or 2 * extent(row) < widest
        is_note |= bool(row[0]) and extent(row) < extent(below) and not any(map(is_value, below))
        if is_numeric(cells[0]) or len(cells) == widest or not (len(cells) == 1 or is_note):
            return count
        if len(cells) == 1 and not row[0] and widest == 2:
            return count
        # A row that names several questions, each above its first option, is a header and no title.
        if (
            len(cells) > 1
            and _is_second_header(below, rows[count + 2 :])
            and not cells[0].endswith(":")
        ):
            return count
    return 0


def _has_header(draft: Draft, rows: list[Cells], start: int) -> bool:
    if draft.options.header is not None:
        return draft.options.header == "true"
    first = rows[0][: extent(rows[0])] or [""]
    if _is_like_the_ballots(rows) or _is_like_the_pairs(rows):
        return False
    if not all(map(is_numeric, first[1:])) or not first[0]:
        return True
    if len(first) == 1:
        return not (is_numeric(first[0]) or ranked_names(first[0])[1:])
    labels = first if is_numeric(first[0]) else first[1:]
    counts_up = len(labels) > 1 and count_up(labels)
    if not is_numeric(first[0]):
        is_square = len(draft.sheet) - start - 1 == len(labels)
        from_ids = is_square and [row[0] for row in rows[1:]] == labels[: len(rows) - 1]
        is_word = re.fullmatch(
            r"(?i)id|name|voter|participant|from|origin|client|customer|node|.*[/\\].*", first[0]
        )
        if from_ids or is_word:
            return True
        if not counts_up and len(set(labels)) < len(labels):
            return False
    elif (
        not counts_up
        or all(row[at : at + 1] == ["0"] for at, row in enumerate(rows))
        or set(labels) == {"0", "1"}
    ):
        return False
    raise Ambiguous(
        f"{draft.sheet.unit} {draft.sheet.lines[start]} may name the columns or be the first voter",
        "header",
        ["true", "false"],
    )


def _is_like_the_ballots(rows: list[Cells]) -> bool:
    """Whether the first row looks like a ballot.

    It then has only marks that later rows use, and it repeats a mark or leaves a cell blank.
    """
    first, later = rows[0][1:], {cell for row in rows[1:] for cell in row[1:]}
    marks = [cell for cell in first if cell]
    is_marked = bool(marks) and all(is_mark(cell) and cell in later for cell in marks)
    return is_marked and len(set(marks)) < len(first) and not all(map(is_numeric, first))


def _is_like_the_pairs(rows: list[Cells]) -> bool:
    """Whether the first row looks like a row of a table in long form.

    It then has a number above numbers, and a name that recurs below it among other names.
    """
    first, later = rows[0], [row for row in rows[1:] if row != rows[0]]
    columns = list(zip(first, map(set, zip(*later, strict=True)), strict=False))
    names = [(cell, below) for cell, below in columns if not is_value(cell)]
    return (
        all(first)
        and 0 < len(names) < len(columns)
        and all(
            is_value(cell) == is_value(other) for cell, below in columns for other in below if other
        )
        and any(cell in below and len(below - {""}) > 1 for cell, below in names)
    )


def _header_rows(rows: list[Cells]) -> int:
    count = 1
    while count < min(len(rows) - 1, _MOST_HEADER_ROWS):
        if not _is_second_header(rows[count], rows[count + 1 :]):
            break
        count += 1
    return count


def _is_second_header(row: Cells, below: list[Cells]) -> bool:
    """Whether the row continues the header, as in a poll that puts dates above times.

    Such a row names no voter, and its cells are not votes.
    """
    titled = [at for at in range(1, len(row)) if row[at]]
    if len(titled) < 2 or row[0].casefold() not in words.SECOND_HEADER_LABELS:
        return False
    if any(is_value(row[at]) or not is_answer(row[at]) for at in titled):
        return False
    named = [cells for cells in below if cells[0].casefold() not in words.SECOND_HEADER_LABELS]
    # The last rows may be totals and comments.
    ballots = named[: max(len(named) - 2, 1)] or below[1:] or below
    answers = [(cells[at], row[at]) for cells in ballots for at in titled if is_answer(cells[at])]
    repeats_titles = bool(named) and not row[0]
    fitting = sum(is_value(cell) or (repeats_titles and cell == title) for cell, title in answers)
    return fitting >= 0.8 * len(answers)


def _find_groups(draft: Draft, headers: list[Cells], below: list[Cells]) -> None:
    """Group the columns under the questions that an upper header row names, or warn that it may name some."""
    upper, lower = headers[0], headers[-1]
    repeats_titles = any(
        cell and cell == title for row in below for cell, title in zip(row, lower, strict=True)
    )
    if repeats_titles:
        group_by_upper_row(draft, upper, lower)
        return
    groups = [cell for cell in dict.fromkeys(upper[1:]) if cell]
    is_spread = 1 < len(groups) < sum(map(bool, lower[1:]))
    if is_spread and not all(words.CALENDAR.fullmatch(each.casefold()) for each in groups):
        draft.notices.for_all(
            "questions-joined",
            "The upper header row has several headings, and their columns were counted as one "
            f"election. If they are separate questions, list the others in `{draft.ignoring}`.",
            options=[draft.ignoring],
        )


def group_by_upper_row(draft: Draft, upper: Cells, lower: Cells) -> None:
    """Assign each option in `lower` to the nearest question in `upper`, above it or to its left."""
    question = ""
    for number, above, option in zip(draft.sheet.numbers, upper, lower, strict=True):
        question = above or question
        if option:
            draft.parts[number] = Part(question, option)
    draft.is_survey = True


def _find_repeated_header(draft: Draft, header: int) -> None:
    """Make a note of each row that repeats the header, as when two exports were pasted together."""
    sheet = draft.sheet
    same = np.arange(header + 1, len(sheet))
    for column in sheet.columns:
        cells = column.texts if column.codes is None else column.codes
        same = same[cells[same] == cells[header]]
    titles = [cell for cell in sheet.row(header) if cell]
    # Where a ticked cell repeats its title, such a row may have ticked everything.
    others = [row for row in sheet.top[header + 1 :] if row != sheet.row(header)]
    is_ticked = any(cell in titles for row in others for cell in row)
    if len(titles) > 1 and not is_ticked and not all(map(is_value, titles)):
        draft.set_rows(same.tolist(), "note", "it repeats the header")


def check_lengths(draft: Draft) -> None:
    """Refuse a row with a cell beyond the header, which is a sign that the row has slipped."""
    sheet, ballots = draft.sheet, draft.ballots
    if not draft.headers:
        return
    width = int(sheet.extents[draft.headers].max())
    if draft.settings.get("escaped"):
        width = len(draft.spans)
    if len(long := ballots[sheet.extents[ballots] > width]):
        beyond = [each for each in draft.columns if each.number > sheet.numbers[width - 1]]
        # A whole column with no title is allowed: it may hold totals, or further choices.
        is_written = sheet.widths[draft.headers].max() >= sheet.extents[long].max()
        if not (is_written and all(each.answered > 1 for each in beyond)):
            raise InvalidInput(
                f"{sheet.unit} {sheet.lines[long[0]]}: {sheet.extents[long[0]]} cells, but the "
                f"header has {width}"
            )
