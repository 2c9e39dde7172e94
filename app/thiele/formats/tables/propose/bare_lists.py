"""Pasted ballots: names and nothing else, with no header above them."""

import re
from collections import defaultdict
from itertools import pairwise

from thiele.base.errors import Ambiguous
from thiele.formats.tables import words
from thiele.formats.tables.cells import count_up, is_answer, is_value, title_words
from thiele.formats.tables.propose.draft import Draft
from thiele.formats.tables.propose.frame import Cells, extent, first_rows

_ROWS_LOOKED_AT = 1000
_NOTE_TITLES = ("comments", "notes", "remarks")
"""Headings of notes below a table. They may repeat a column's title, but are not names that recur."""
_NUMBER = re.compile(r"[0-9]{1,18}")
_JOINED = re.compile(r" ?> ?| / ")


def recognise(draft: Draft) -> bool:
    """Whether the rows are bare lists of names. If so, this sets `draft.is_bare` and marks any title row."""
    options, rows = draft.options, first_rows(draft, _ROWS_LOOKED_AT)
    if options.shape not in (None, "lists") or options.approve or options.column:
        return False
    if options.kind in ("utility", "cost") or (options.header == "true" and any(rows[0][1:])):
        return False
    while len(rows) > 2 and not any(rows[-1][1:]) and rows[-1][0].casefold() in _NOTE_TITLES:
        rows = rows[:-1]
    has_title = not any(rows[0][1:]) and not rows[0][0].isdigit()
    if _list_numbers(draft, rows[has_title:]):
        draft.set_rows(range(has_title), "title")
        draft.is_bare = True
        return True
    # Among names that change places, a number says how many voters cast the ballot.
    named = [[cell for cell in row if not cell.isdigit()] for row in rows]
    counts = {len(row) - len(names) for names, row in zip(named, rows, strict=True)}
    if counts in ({1}, {2}) and _move_about(named):
        rows = named
    # A first column of numbers or dates says how many, who or when.
    if len(rows[0]) > 1 and all(is_value(r[0]) or words.MOMENT.fullmatch(r[0]) for r in rows):
        rows = [row[1:] for row in rows]
    ballots = [[name for cell in row for name in _JOINED.split(cell) if name] for row in rows]
    if not ballots[0] or _repeats_its_titles(rows):
        return False
    later = {name.casefold() for ballot in ballots[1:] for name in ballot if is_answer(name)}
    recurs = bool(later.intersection(map(str.casefold, ballots[0])))
    if options.shape == "lists":
        if options.header != "false" and _is_header(rows, recurs=recurs):
            return False
    elif not _are_lists(draft, rows, ballots, recurs=recurs):
        return False
    stands_alone = options.header is None and options.shape is None and not recurs
    if stands_alone and not ballots[0][0].endswith(("?", ":")):
        raise Ambiguous(
            f"line {draft.sheet.lines[0]} may be a title or the first ballot",
            "header",
            ["true", "false"],
        )
    if len(rows) > 1 and (options.header == "true" or stands_alone):
        draft.set_rows([0], "title")
    draft.is_bare = True
    return True


def _move_about(ballots: list[Cells]) -> bool:
    """Whether some name stands at different places in different ballots."""
    places = defaultdict(set)
    for ballot in ballots:
        for at, name in enumerate(ballot):
            places[name.casefold()].add(at)
    return any(len(at) > 1 for name, at in places.items() if name)


def packed_numbers(rows: list[Cells]) -> list[list[int]]:
    """Each row's numbers, if every row holds distinct whole numbers with no blank between them.

    Otherwise the list is empty.
    """
    ballots = [row[: extent(row)] for row in rows]
    if all(len(set(row)) == len(row) and all(map(_NUMBER.fullmatch, row)) for row in ballots):
        return [list(map(int, row)) for row in ballots]
    return []


def _list_numbers(draft: Draft, rows: list[Cells]) -> bool:
    """Whether each line lists candidates by their numbers, which cannot be marks, ranks or scores."""
    options, ballots = draft.options, list(filter(None, packed_numbers(rows)))
    later = {number for ballot in ballots[1:] for number in ballot[1:]}
    firsts = [ballot[0] for ballot in ballots]
    # A first column that numbers the voters, or counts them, seldom has the candidates' numbers.
    if max(later, default=0) < 2 or later.union(ballots[0][1:]).isdisjoint(firsts):
        return False
    if len(rows) > 3 and count_up(list(map(str, firsts))):
        return False
    is_ragged = any(len(ballot) < len(rows[0]) for ballot in ballots[:-1])
    may_be_ranks = max(map(max, ballots)) <= 2 * len(rows[0])
    if options.shape is None and options.kind != "approval":
        is_unpadded = len(set(draft.sheet.widths[: len(rows) - 1].tolist())) > 1
        if may_be_ranks and is_unpadded:
            raise Ambiguous(
                "the lines are of different lengths, as if they listed candidates' numbers",
                "shape",
                ["lists"],
            )
        if may_be_ranks or not (is_unpadded or (options.kind and is_ragged)):
            return False
    draft.numbers_are_names = True
    draft.notices.for_all(
        "numbers-as-names", "Each line was read as a ballot, and each number in it as a candidate."
    )
    return True


def _is_header(rows: list[Cells], *, recurs: bool) -> bool:
    if any(words.CHOICE.fullmatch(title_words(cell)) for cell in rows[0]):
        return True
    return not recurs and len(rows) > 2 and all(rows[0]) and len(rows[0]) > 1


def _repeats_its_titles(rows: list[Cells]) -> bool:
    """Whether the first row is a header, below which an option is ticked by repeating its title."""
    own = [
        at
        for at, title in enumerate(rows[0])
        if title and {row[at] for row in rows[1:]} - {""} == {title}
    ]
    return any(row[b] and not row[a] for row in rows for a, b in pairwise(own))


def _are_lists(draft: Draft, rows: list[Cells], ballots: list[Cells], *, recurs: bool) -> bool:
    names = [name for ballot in ballots for name in ballot]
    if 5 * sum(map(is_value, names)) > len(names):
        return False
    if any(";" in name or name.startswith("# ") for name in names):
        return False
    if (
        len(rows[0]) > 1
        and rows[0] in rows[1:]
        and _is_header(rows[: rows.index(rows[0], 1)], recurs=False)
    ):
        # A repeated header is no sign of lists, unless the first row's names also recur in other rows.
        others = {cell for row in rows if row != rows[0] for cell in row}
        recurs = bool(others.intersection(rows[0]) - {""}) or len(others) <= len(rows[0])
    moves_about = _move_about(ballots)
    is_ragged = len(set(draft.sheet.widths[1 : len(rows)].tolist())) > 1
    is_joined = len(rows[0]) == 1 and len(ballots[0]) > 1
    return (
        recurs
        or (len(ballots[0]) == 1 and is_ragged and moves_about)
        or (is_joined and moves_about)
    )
