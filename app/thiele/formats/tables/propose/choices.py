"""Columns that each hold one name: "1st choice", "2nd choice", or "Seat 1", "Seat 2"."""

import re
from collections import defaultdict
from itertools import chain, combinations

import numpy as np

from thiele.base.errors import Ambiguous, InvalidInput, quoted
from thiele.formats.tables import words
from thiele.formats.tables.cells import is_answer, is_value, title_words
from thiele.formats.tables.column import Column
from thiele.formats.tables.propose import side_columns
from thiele.formats.tables.propose.bare_lists import packed_numbers
from thiele.formats.tables.propose.draft import Draft, numbers_of
from thiele.formats.tables.propose.names import propose_name_marks
from thiele.formats.tables.splitting import ranked_names

_PLACE = rf"\b(?:(\d{{1,5}}) ?(?:st|nd|rd|th|e|er|re)\b|({'|'.join(words.PLACES)})\b)"
_NUMBERED = (_PLACE, r"(?:choice|preference|pref|pick|rank|vote|seat|candidate) ?#? ?(\d{1,5})\b")
_MOST_COMPARED = 200
"""At most this many columns have their names compared pair by pair."""


def rank_in(title: str) -> int | None:
    """The rank that a title gives its column, such as 2 for "2nd choice", or None."""
    text = title_words(title)
    for pattern in (*_NUMBERED, r"(?<!\d)(\d{1,5})(?!\d)"):
        if found := re.search(pattern, text):
            word = next(filter(None, found.groups()))
            return (words.PLACES.index(word) + 1 if word in words.PLACES else int(word)) or None
    return None


def _stem(column: Column) -> str:
    """The title without its numbers, which the choices of one contest share."""
    return " ".join(re.sub(rf"{_PLACE}|\d+", " ", column.key).split())


def _series(columns: list[Column], *titles: re.Pattern[str]) -> list[list[Column]]:
    """The columns that have one of these titles, grouped by their stem."""
    by_stem = defaultdict(list)
    for column in columns:
        if column.is_titled(*titles):
            by_stem[_stem(column)].append(column)
    return list(by_stem.values())


def _names(column: Column) -> set[str]:
    return {cell.casefold() for cell in column.answers} - words.NO_CHOICE


def _agreement(left: Column, right: Column) -> float:
    """The fraction of the rows that answer both columns in which the two answers are equal."""
    both = [
        a == b
        for a, b in zip(left.cells, right.cells, strict=True)
        if is_answer(a) and is_answer(b)
    ]
    return sum(both) / len(both) if both else 0


def _share_names(left: list[Column], right: list[Column]) -> bool:
    ours, theirs = (set().union(*map(_names, each)) for each in (left, right))
    shared = {name for name in ours & theirs if not words.NOBODY.fullmatch(name)}
    return (
        3 * len(shared) >= min(len(ours), len(theirs)) > 0 and _agreement(left[0], right[0]) < 0.5
    )


def find_groups(draft: Draft, columns: list[Column]) -> list[list[Column]]:
    """The groups of columns that are each one contest's choices.

    The columns of a group are titled as one series, or hold the same candidates' names.
    """
    texts = [each for each in columns if not each.has_values]
    series = map(_holding_names, _series(columns, words.CHOICE))
    groups = [each for each in series if len(each) > 1 and _are_choices(each)]
    grouped = {column.number for group in groups for column in group}
    titled = len(groups)
    groups += [[c] for c in texts if c.number not in grouped and c.answers][:_MOST_COMPARED]
    for left, right in combinations(range(len(groups)), 2):
        if (
            right >= titled
            and groups[left]
            and groups[right]
            and _share_names(groups[left], groups[right])
        ):
            groups[left], groups[right] = groups[left] + groups[right], []
    found = [sorted(group, key=lambda each: each.number) for group in groups if len(group) > 1]
    return [_with_numbered_rest(group, texts) for group in found] + _numbered(draft, columns)


def _holding_names(series: list[Column]) -> list[Column]:
    """The columns of a series that hold names, and not marks or numbers.

    A candidate called No or 7 may fill most of one column. The rest of the series then shows that it is a
    name.
    """
    values = sum(each.share(is_value) * each.answered for each in series)
    if 2 * values < sum(each.answered for each in series):
        return series
    names = {cell for each in series if not each.holds_values for cell in each.answers}
    return [each for each in series if not each.holds_values or names >= each.answers.keys()]


def _with_numbered_rest(group: list[Column], texts: list[Column]) -> list[Column]:
    """The group, with the other columns whose titles continue its numbered series.

    Few voters make a late choice, so its column may share no name with the group.
    """
    stems = {_stem(each) for each in group if rank_in(each.title)}
    rest = [
        each for each in texts if each not in group and rank_in(each.title) and _stem(each) in stems
    ]
    return sorted(group + rest, key=lambda each: each.number)


def _are_choices(columns: list[Column]) -> bool:
    """Whether the columns are choices, and not candidates so titled whose marks are unknown."""
    return any(each.answers for each in columns) and _agreement(columns[0], columns[1]) < 0.5


def _numbered(draft: Draft, columns: list[Column]) -> list[list[Column]]:
    """The series of choice columns whose cells name the candidates by number."""
    if draft.options.kind in ("utility", "cost") or draft.options.shape == "grid":
        return []
    series = _series(columns, words.SURELY_CHOICE, words.MAYBE_CHOICE)
    return [group for group in series if len(group) > 1 and _hold_numbered_names(draft, group)]


def _hold_numbered_names(draft: Draft, group: list[Column]) -> bool:
    """Whether the numbers are candidates, and not the ranks or marks of candidates so titled."""
    answers = {cell for each in group for cell in each.answers}
    if not answers - {"0", "1"} or not all(cell.isascii() and cell.isdigit() for cell in answers):
        return False
    table = numbers_of(group)
    ordered, blank = np.sort(table, axis=1), np.isnan(table)
    if (np.diff(ordered, axis=1) == 0).any(axis=1).mean() > 0.2:
        return False
    if draft.options.shape == "lists" or all(each.is_titled(words.SURELY_CHOICE) for each in group):
        return True
    if (blank[:, :-1] & ~blank[:, 1:]).any(axis=1).mean() > 0.1:
        return False
    are_ranks = (np.isnan(ordered) | (ordered == np.arange(1, len(group) + 1))).all()
    if are_ranks and draft.options.kind != "approval":
        raise Ambiguous(
            f"the numbers under {quoted(group[0].label)} may name candidates, or be that option's ranks",
            "shape",
            ["lists", "grid"],
        )
    return True


def from_the_first(draft: Draft, columns: list[Column]) -> list[Column]:
    """The columns, without any unnumbered column that stands before the first choice.

    Such a column is left out as a fact about the voter, although it holds the candidates' names.
    """
    ranks = [rank_in(each.title) if each.is_titled(words.CHOICE) else None for each in columns]
    if 1 not in ranks or sum(map(bool, ranks)) < 2:
        return columns
    loose = [each for each in columns if rank_in(each.title) is None]
    before = [each for each in loose if each.number < columns[ranks.index(1)].number]
    for column in before:
        draft.leave_out(column, "it stands before the first choice")
    what = "Some columns name candidates, but were left out as facts about the voter"
    draft.doubt(
        "voter-facts-left-out", what, before, "A `layout` can say otherwise", options=["layout"]
    )
    what = "Some columns were counted as choices, but may be facts about the voter"
    draft.doubt_counting(
        "voter-facts-counted", what, [c for c in loose if c not in before and c.title]
    )
    return [each for each in columns if each not in before]


def take_numbers_under_names(draft: Draft) -> bool:
    """Recognise a line of the candidates' names, below which each ballot lists their numbers.

    Returns whether the table is of this form, in which case the columns now have their roles.
    """
    options = draft.options
    if (
        options.kind in ("utility", "cost")
        or options.shape not in (None, "lists")
        or options.approve
    ):
        return False
    columns = [
        c
        for c in draft.open_columns
        if c.holds_values and not (c.answers and side_columns.is_about_the_row(c))
    ]
    columns = [each for each in columns if not each.is_titled(words.WEIGHT, words.COUNT)]
    if len(draft.headers) != 1 or len(columns) < 3 or options.candidates or draft.parts:
        return False
    if not all(each.title for each in columns) or any(
        each.is_titled(words.CHOICE) for each in columns
    ):
        return False
    ballots = packed_numbers(list(map(list, zip(*(each.cells for each in columns), strict=True))))
    numbers = set(chain.from_iterable(ballots))
    if max(numbers, default=0) < 2 or not numbers <= set(range(1, len(columns) + 1)):
        return False
    if options.shape is None:
        short = [ballot for ballot in ballots if 0 < len(ballot) < len(columns)]
        skipping = sum(max(ballot) > len(ballot) for ballot in short)
        if skipping < max(2, len(short) / 2):
            return False
        raise Ambiguous(
            "the numbers fill each row from the left and skip ranks, so they may be the "
            "candidates' numbers (lists) and not their ranks (grid)",
            "shape",
            ["lists", "grid"],
        )
    titles = tuple(each.title for each in columns)
    draft.settings["candidates"] = titles
    draft.settings["aliases"] = {str(number): name for number, name in enumerate(titles, 1)}
    draft.is_bare = True
    propose_choices(draft, columns, [""] * len(columns))
    side_columns.propose(draft)
    draft.set_rows(draft.headers, "title", "it lists the candidates")
    return True


def _undecorated(columns: list[Column]) -> dict[str, str]:
    """The name in each cell, where commas have cut up lines such as `[Ash, Elm]` or `1. Ash, 2. Elm`."""
    cells = [(at, cell) for at, each in enumerate(columns, 1) for cell in each.texts if cell]
    if all(cell.startswith("[") for cell in columns[0].answers) and any(
        "]" not in c for _, c in cells
    ):
        return {cell: name for _, cell in cells if (name := cell.strip("[]'\" ")) and name != cell}
    if len(columns) > 1 and all(
        [rank for rank, _ in ranked_names(cell)] == [at] for at, cell in cells
    ):
        return {cell: ranked_names(cell)[0][1] for _, cell in cells}
    return {}


def propose_choices(draft: Draft, columns: list[Column], titles: list[str]) -> None:
    ranks = [rank_in(title) for title in titles]
    for left, right in (
        combinations(range(len(columns)), 2) if len(columns) <= _MOST_COMPARED else ()
    ):
        if ranks[left] and title_words(titles[left]) == title_words(titles[right]):
            raise InvalidInput(
                f"columns {columns[left].number} and {columns[right].number} are both titled "
                f"{quoted(titles[left])}, so the table may hold two contests; leave one out with "
                f"`{draft.ignoring}`"
            )
    is_numbered = None not in ranks and len(set(ranks)) == len(ranks)
    needs_ranks = is_numbered and ranks != list(range(1, len(ranks) + 1))
    for column, rank in zip(columns, ranks, strict=True):
        draft.give(column, "choice", rank=rank if needs_ranks else None)
    if draft.is_bare and (aliases := _undecorated(columns)):
        draft.settings["aliases"] = aliases
    propose_name_marks(draft, {cell for each in columns for cell in each.texts}, one_to_a_cell=True)
    counts = [
        sum(map(is_answer, row)) for row in zip(*(each.cells for each in columns), strict=True)
    ]
    draft.vote_counts = counts
    if draft.settings["kind"] is None and max(counts) <= 1 and len(columns) == 1:
        draft.settings["kind"] = "approval"
    if draft.settings["kind"] not in ("approval", "ranking"):
        is_ordered = any(words.SURELY_CHOICE.fullmatch(title_words(title)) for title in titles)
        raise Ambiguous(
            "each row lists names, which may all be approved or be ranked in that order",
            "kind",
            ["approval", "ranking"],
            "ranking" if is_ordered else None,
        )
    if draft.settings["kind"] == "ranking" and not is_numbered and not draft.is_bare:
        draft.doubt(
            "ranked-left-to-right",
            "The titles give no order, so the choices were ranked from left to right",
            columns,
            "A `layout` can give each its rank",
            options=["layout"],
        )
