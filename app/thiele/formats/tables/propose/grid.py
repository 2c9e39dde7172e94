"""A column for each candidate: telling those columns from the ones beside them."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from thiele.base.errors import Ambiguous, InvalidInput, quoted
from thiele.formats.tables import words
from thiele.formats.tables.cells import folded, is_mark, is_numeric, is_value, title_words
from thiele.formats.tables.column import Column
from thiele.formats.tables.layout import Span
from thiele.formats.tables.propose import side_columns, total_columns
from thiele.formats.tables.propose.draft import (
    Draft,
    Part,
    holds_moments,
    numbers_of,
    ranking_share,
)
from thiele.formats.tables.propose.marks import (
    WITH_UNIT,
    approving,
    has_words,
    propose_kind,
    propose_marks,
)

_OTHER_TITLES = (
    words.NAMES_THE_ROW,
    words.VOTER,
    words.COMMENT,
    words.ABOUT_THE_VOTER,
    words.LIKE_A_TOTAL,
    words.WEIGHT,
    words.COUNT,
)
_FEW_MARKS = 3
"""A column of text with more different answers is not one of marks."""
_ENOUGH_LABELS = 8
"""The rows needed to take a column for the clients' numbers. In fewer, costs may look so by chance."""
_FAR_OUT = 5
"""A column whose numbers are this many times the other columns' may hold something other than votes."""


def has_columns_for(draft: Draft, candidates: Sequence[str]) -> bool:
    if draft.options.shape not in (None, "grid"):
        return False
    titles = {folded(each.title) for each in draft.columns}
    titles |= {folded(part.option) for part in draft.parts.values()}
    return titles.issuperset(map(folded, candidates))


def propose(draft: Draft, columns: list[Column], parts: list[Part] | None) -> None:
    wanted = draft.options.candidates
    if wanted:
        named = _listed(draft, columns, wanted)
    elif parts is not None:
        named = [
            (c, part) for c, part in zip(columns, parts, strict=True) if _is_option(draft, c, part)
        ]
    else:
        named = [(each, Part("", each.title)) for each in _candidate_columns(draft, columns)]
    propose_values(draft, named)


def propose_values(draft: Draft, named: list[tuple[Column, Part]]) -> None:
    """Make these columns the candidates, and propose what their cells mean."""
    columns = [column for column, _ in named]
    if not any(column.answers for column in columns):
        raise Ambiguous("no column holds marks, ranks, scores or costs", "approve")
    for column, part in named:
        draft.give(column, "candidate", part.option or None, part.rank)
    ticks = {cell: "yes" for c, part in named for cell in c.answers if _repeats_title(c, part)}
    draft.settings["marks"] = ticks
    has_ranks = any(part.rank for _, part in named)
    propose_kind(draft, columns, "ranking" if has_ranks else "approval" if ticks else None)
    propose_marks(draft, columns, as_marks=has_ranks)
    if draft.settings["kind"] == "approval":
        yeses = {cell for cell, meaning in draft.settings["marks"].items() if meaning == "yes"}
        rows = zip(*(each.cells for each in columns), strict=True)
        draft.vote_counts = [sum(cell in yeses for cell in row) for row in rows]
    if len(columns) == 1:
        draft.doubt(
            "one-column",
            "Only one column holds votes",
            columns,
            "`candidates` or `column` can say otherwise",
            options=["candidates", "column"],
        )


def keep_left_out_ranks(draft: Draft) -> None:
    """Keep the rank of each left-out column, in a grid with a column for each candidate and rank.

    A mark for a left-out candidate then still fills its rank, and leaves no gap.
    """
    ranked = {number: part for number, part in draft.parts.items() if part.rank}
    spans = {number: draft.spans.get(number, Span(number, number, "fact")) for number in ranked}
    contests = {part.question for n, part in ranked.items() if spans[n].role == "candidate"}
    for number, part in ranked.items():
        if spans[number].role == "fact" and part.question in contests:
            draft.spans[number] = spans[number]._replace(rank=part.rank)


def _repeats_title(column: Column, part: Part) -> bool:
    return not column.holds_values and {folded(cell) for cell in column.answers} == {
        folded(part.option)
    }


def _is_option(draft: Draft, column: Column, part: Part) -> bool:
    """Whether the column is one of its question's options. If it holds free text, it is left out.

    A question may end with a column for "Other", in which people write what they like.
    """
    is_other = words.OTHER.fullmatch(title_words(part.option)) is not None
    is_marked = column.answers and (column.holds_values or _repeats_title(column, part))
    if not is_marked and (is_other or len(column.answers) > max(_FEW_MARKS, column.answered // 2)):
        draft.leave_out(column, "it holds free text")
        if column.answers:
            draft.doubt(
                "free-text", "Answers in free text were not counted", [column], "Only marks count"
            )
        return False
    return True


def _listed(
    draft: Draft, columns: list[Column], wanted: Sequence[str]
) -> list[tuple[Column, Part]]:
    if not draft.headers:
        columns = [each for each in columns if each.holds_values]
        if len(wanted) != len(columns):
            raise InvalidInput.at(
                "candidates", f"{len(wanted)} are listed, but the table has {len(columns)} columns"
            )
        return [(each, Part("", name)) for each, name in zip(columns, wanted, strict=True)]
    named = []
    for name in wanted:
        titled = [
            (each, Part("", each.title)) for each in columns if folded(each.title) == folded(name)
        ]
        parted = [
            (each, draft.parts[each.number]) for each in columns if each.number in draft.parts
        ]
        found = titled or [pair for pair in parted if folded(pair[1].option) == folded(name)]
        if not found:
            labels = [each.label for each in columns]
            raise Ambiguous(f"no column is named {quoted(name)}", "candidates", labels)
        named += found
    return named


def _candidate_columns(draft: Draft, columns: list[Column]) -> list[Column]:
    columns = [each for each in columns if not holds_moments(each)]
    yeses = approving(draft)

    def holds_votes(column: Column) -> bool:
        return column.holds_values or not yeses.isdisjoint(map(folded, column.answers))

    titled = [each for each in columns if each.title or not draft.headers]
    plain = [each for each in titled if holds_votes(each) and not each.is_titled(*_OTHER_TITLES)]
    first, rest = draft.columns[0], plain[1:]
    if first in plain and (
        _is_label(draft, first, rest) or _numbers_the_clients(draft, first, rest)
    ):
        plain = rest
    if not any(each.answers for each in plain):
        return [c for c in titled if holds_votes(c) and not side_columns.is_about_the_row(c)]
    plain += total_columns.summed_with(plain, [c for c in titled if c not in plain])
    plain.sort(key=lambda each: each.number)
    plain = total_columns.without_totals(draft, plain, [c for c in columns if c not in plain])
    plain = _without_strangers(draft, plain)
    known = {each.number for each in plain}
    others = [c for c in columns if c.number not in known and c.number not in draft.spans]
    alike = [each for each in others if _is_like(draft, each, plain)]
    draft.doubt_counting(
        "columns-alike",
        "Some columns were counted as candidates because they look like the others, despite their titles",
        [each for each in alike if each.is_titled(*_OTHER_TITLES)],
    )
    for column in others:
        if column not in alike and _is_weight_or_candidate(draft, column, plain):
            cause = f"{quoted(column.title)} has gaps, so it may be a candidate and not the weights"
            raise Ambiguous(cause, "candidates", [each.label for each in columns])
    _doubt_the_rest(draft, plain, [each for each in others if each not in alike])
    return sorted(plain + alike, key=lambda each: each.number)


def _is_weight_or_candidate(draft: Draft, column: Column, plain: list[Column]) -> bool:
    if draft.options.kind != "ranking" or not column.is_titled(words.WEIGHT) or column.is_full:
        return False
    return bool(0 < np.nanmax(column.sample.numbers(), initial=0) <= len(plain) + 1)


def _is_label(draft: Draft, first: Column, others: Sequence[Column]) -> bool:
    """Whether the first column names the rows, although its cells look like numbers or marks."""
    cells = first.cells
    if (
        first.is_unique
        and len(cells) > 1
        and not all(map(is_value, cells))
        and not any(map(is_numeric, cells))
    ):
        # Names such as N, E and S are not marks, although most of them could be.
        return all(each.share(is_numeric) == 1 for each in others)
    if not first.is_unique or not all(map(is_numeric, cells)) or not others or not first.title:
        return False
    beside_marks = len(cells) > 2 and all(is_mark(cell) for each in others for cell in each.answers)
    if beside_marks or any(re.match(r"0\d", cell) for cell in cells):
        return True
    if cells == [each.title for each in others]:
        return True
    if side_columns.is_serial(first):
        highest = max((np.nanmax(each.sample.numbers(), initial=0) for each in others), default=0)
        if len(first) > 2 * max(highest, _FAR_OUT):
            return True
        raise Ambiguous(
            f"the column {quoted(first.title)} "
            + draft.worded("may number the voters or be a candidate; or list `candidates`"),
            "voter_column",
            [first.title],
        )
    return False


def _numbers_the_clients(draft: Draft, first: Column, others: list[Column]) -> bool:
    """Whether a first column of distinct whole numbers surely names the clients, and holds no costs.

    If the column could be either, a notice says how it was read.
    """
    is_open = draft.options.kind == "cost" and others and not draft.having("voter")
    if not (is_open and first.is_unique and side_columns.is_whole(first)):
        return False
    if not all(each.holds_values for each in draft.columns):
        return False
    own, costs = first.sample.numbers(), numbers_of(others)
    is_run = np.ptp(own) == len(own) - 1 and not (np.ptp(costs, axis=0) == len(own) - 1).any()
    is_only_whole = ((costs % 1 > 0).mean(axis=0) > 0.5).all()
    rows = [row for row, (role, _) in draft.row_roles.items() if role in ("costs", "capacities")]
    is_sure = (
        any(
            draft.sheet.row(row)[draft.sheet.numbers.index(first.number)][:1].isalpha()
            for row in rows
        )
        or (len(others) > 1 and all(each.title in first.answers for each in others))
        or own.min() > _FAR_OUT**3 * np.nanmax(costs, initial=1)
        or (len(own) >= _ENOUGH_LABELS and (is_run or is_only_whole))
    )
    if is_sure:
        what = "The first column was read as the clients' names, and not as a site"
        remedy = "If it is a site, list the `candidates`. If it is the demand, set `weight_column`"
        draft.doubt("first-column", what, [first], remedy, options=["candidates", "weight_column"])
    elif first.title:
        what = "No column names the clients, so the first column was counted as a site"
        remedy = "If it numbers the clients, name it as `voter_column`"
        draft.doubt("first-column", what, [first], remedy, options=["voter_column"])
    return bool(is_sure)


def _yes_marks(column: Column) -> set[str]:
    return {cell.casefold() for cell in column.answers if words.MARKS.get(cell.casefold()) == "yes"}


def _without_strangers(draft: Draft, plain: list[Column]) -> list[Column]:
    """The columns, without any whose content is unlike that of the others."""
    kind, answered = draft.options.kind, [each for each in plain if each.answers]
    marked = [each for each in answered if each.share(is_mark) == 1]
    if kind in (None, "approval") and not approving(draft):
        # Among marks, a column of numbers is a count, or another question such as an age.
        numbers = [each for each in answered if each not in marked and each.share(is_numeric) == 1]
        has_marks = any(map(has_words, answered))
        is_edge = len(numbers) == 1 and numbers[0] in (plain[0], plain[-1]) and len(marked) > 1
        strangers = [
            c
            for c in numbers
            if (has_marks or is_edge) and not _is_mostly_marks(c, among_words=has_marks)
        ]
        plain = [each for each in plain if each not in strangers]
        return _without_side_questions(draft, plain, marked)
    if kind == "ranking" and len(plain) > 2:
        for edge, rest in ((plain[0], plain[1:]), (plain[-1], plain[:-1])):
            is_beyond = np.nanmax(edge.sample.numbers(), initial=0) > len(plain)
            is_odd = is_beyond or (edge.is_full and ranking_share(numbers_of(plain)) < 0.6)
            if is_odd and ranking_share(numbers_of(rest)) >= 0.9:
                draft.doubt(
                    "column-without-ranks",
                    "A column was left out because it holds no ranks",
                    [edge],
                    "`candidates` can list it",
                    options=["candidates"],
                )
                return rest
    if kind in ("utility", "cost"):
        # Yes and no among numbers answer another question.
        words_only = [each for each in marked if not any(map(is_numeric, each.answers))]
        if len(words_only) < len(answered) and kind == "utility":
            draft.doubt(
                "yes-no-left-out",
                "Columns of yes and no were left out",
                words_only,
                "They hold no scores",
            )
            plain = [each for each in plain if each not in words_only]
    return plain


def _is_mostly_marks(column: Column, *, among_words: bool) -> bool:
    """Whether the column is 0s and 1s with a few strays. A stray 2 is then asked about as an unknown mark."""
    return not among_words and "0" in column.answers and column.share(is_mark) >= 0.5


def _without_side_questions(
    draft: Draft, plain: list[Column], marked: list[Column]
) -> list[Column]:
    """Drop a column such as "Voted?", whose yes is not the mark that the candidates' columns use."""
    uses = Counter(mark for column in marked for mark in _yes_marks(column))
    is_shared = any(count > 1 for count in uses.values())
    foreign = [
        c
        for c in marked
        if is_shared and _yes_marks(c) and all(uses[m] == 1 for m in _yes_marks(c))
    ]
    asking = [c for c in marked if c.title.endswith("?") or c.is_titled(words.YES_OR_NO)]
    asking = asking if 2 * len(asking) < len(plain) else []
    dropped = [each for each in foreign if each in asking]
    for column in dropped:
        draft.leave_out(column, "it asks something about the voter")
    draft.doubt(
        "voter-facts-left-out",
        "Some columns were left out as facts about the voter",
        dropped,
        "`candidates` can list them",
        options=["candidates"],
    )
    draft.doubt_counting(
        "voter-facts-counted",
        "Some columns were counted as candidates, but may be facts about the voter",
        [each for each in marked if (each in foreign) != (each in asking)],
    )
    return [each for each in plain if each not in dropped]


def _is_like(draft: Draft, column: Column, plain: list[Column]) -> bool:
    """Whether a column that its title or its text would rule out looks like the candidates'."""
    if column is draft.columns[0] and (
        not column.holds_values or column.is_unique or not column.title
    ):
        return False
    is_between = plain[0].number < column.number < plain[-1].number
    if not column.answers or not column.title:
        return is_between and bool(column.title) and not column.is_titled(words.COMMENT)
    theirs = {cell.casefold() for each in plain[:200] for cell in each.answers}
    shares_marks = not theirs.isdisjoint(map(str.casefold, column.answers))
    if not column.holds_values:
        if column.is_titled(*_OTHER_TITLES):
            return False
        with_units = column.share(lambda cell: is_numeric(cell) or WITH_UNIT.fullmatch(cell)) == 1
        is_marks = len(column.answers) <= _FEW_MARKS and (shares_marks or is_between)
        return is_marks or (with_units and draft.options.kind in ("utility", "cost"))
    if all(map(is_mark, theirs)) and draft.options.kind in (None, "approval"):
        if column.share(is_mark) < 1:
            return False
        if column.is_titled(words.COMMENT, words.ABOUT_THE_VOTER):
            is_as_full = column.is_full or not all(each.is_full for each in plain)
            return shares_marks and is_as_full and (is_between or has_words(column))
        is_titled_weight = column.is_titled(words.WEIGHT, words.COUNT, words.LIKE_A_TOTAL)
        is_weight = is_titled_weight and column.is_full and not has_words(column)
        return not is_weight and not side_columns.is_about_the_row(column)
    return _has_like_numbers(draft, column, plain, is_between)


def _has_like_numbers(draft: Draft, column: Column, plain: list[Column], is_between: bool) -> bool:
    table, own = numbers_of(plain), column.sample.numbers()
    if column.share(is_numeric) < 1 and draft.options.kind != "ranking":
        return False
    with_it, without = ranking_share(np.column_stack([table, own])), ranking_share(table)
    if draft.options.kind in (None, "ranking") and abs(with_it - without) >= 0.2:
        return with_it > without
    if draft.options.kind == "ranking" and with_it == 1 and column.share(is_numeric) == 1:
        return True
    highest = np.nanmax(table, initial=0)
    is_in_range = bool(np.nanmax(own, initial=0) <= max(2 * highest, highest + 2))
    # An id differs from row to row, and a comment is no number.
    is_no_id = column.is_titled(words.NAMES_THE_ROW, words.COMMENT) and not column.is_unique
    return is_in_range and (is_between or (is_no_id and column.number > plain[0].number))


def _doubt_the_rest(draft: Draft, plain: list[Column], left_out: list[Column]) -> None:
    if not plain[-1].answers:
        draft.doubt_counting(
            "last-column-empty", "The last candidate has no votes, and may be a note", plain[-1:]
        )
    neighbours = (plain[0].number - 1, plain[-1].number + 1)
    first = draft.columns[0]
    names_rows = first.is_unique or not (first.holds_values and first.title)
    near = [each for each in left_out if each.answers and not (each is first and names_rows)]
    near = [each for each in near if not each.is_titled(words.WEIGHT, words.COUNT)]
    numbers = [each for each in near if each.holds_values and each.title]
    numbers = [
        each for each in numbers if not _is_id(each, is_beside_votes=each.number in neighbours)
    ]
    marks = [each for each in near if each.number in neighbours and len(each.answers) <= _FEW_MARKS]
    marks = [
        each
        for each in marks
        if not each.is_titled(*_OTHER_TITLES) and each.answered > len(each.answers)
    ]
    untitled = [each for each in near if not each.title and each.holds_values]
    draft.doubt(
        "neighbours-left-out",
        "Some columns beside the candidates were left out",
        list(dict.fromkeys(numbers + marks + untitled)),
        "If they are candidates too, list the `candidates`",
        options=["candidates"],
    )
    answered = [each for each in plain if each.answers]
    if draft.options.kind == "cost":
        ids = [each for each in answered if _may_be_ids(each)]
        what = "Some columns were counted as candidates, but may hold ids"
        draft.doubt_counting("ids-as-sites", what, ids if len(ids) < len(answered) else [])
    if draft.options.kind in ("utility", "cost", "ranking") and len(answered) > 2:
        draft.doubt(
            "columns-unlike",
            "Some columns were counted as candidates, but their numbers are unlike the others'",
            _odd_edges(draft, answered),
            f"`{draft.ignoring}` leaves them out, and `weight_column` makes one the weights",
            options=[draft.ignoring, "weight_column"],
        )
        draft.doubt(
            "counts-as-candidates",
            "Some columns were counted as candidates, but may say how many voters cast each ballot",
            _possible_counts(draft, answered),
            "If one does, name it as `weight_column`",
            options=["weight_column"],
        )


def _may_be_ids(column: Column) -> bool:
    is_titled = words.NAMES_THE_ROW.fullmatch(column.key.rpartition(" ")[2]) is not None
    return side_columns.is_whole(column) and (is_titled or side_columns.is_serial(column))


def _is_id(column: Column, *, is_beside_votes: bool) -> bool:
    return column.is_unique and (side_columns.is_serial(column) or not is_beside_votes)


def _odd_edges(draft: Draft, columns: list[Column]) -> list[Column]:
    """The first column, the last or both, if their numbers are much larger or smaller than the rest."""
    peaks = np.nanmax(np.abs(numbers_of(columns)), axis=0, initial=0)
    typical, ratio = np.median(peaks), _FAR_OUT if draft.options.kind == "cost" else 2
    is_odd = (peaks > ratio * typical) | (2 * ratio * peaks < typical)
    return [columns[at] for at in (0, -1) if is_odd[at]]


def _possible_counts(draft: Draft, columns: list[Column]) -> list[Column]:
    """The columns at either edge that may say how many voters cast each ballot.

    A tally names no voters, its rows all differ, and its counts are at one edge.
    """
    if len(columns) < len(draft.columns) or not draft.headers or draft.options.kind == "cost":
        return []
    table = numbers_of(columns)
    if ranking_share(table) >= 0.9 or len(np.unique(np.nan_to_num(table), axis=0)) < len(table):
        return []
    are_counts = ((table >= 1) & (table % 1 == 0)).all(axis=0)
    return [columns[at] for at in (0, -1) if are_counts[at]]
