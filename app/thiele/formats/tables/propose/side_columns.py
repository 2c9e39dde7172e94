"""The columns beside the votes: the voter, a weight or a count, and facts that are left out."""

import re

import numpy as np

from thiele.base.errors import Ambiguous, quoted
from thiele.formats.tables import words
from thiele.formats.tables.cells import count_up, is_mark, is_numeric
from thiele.formats.tables.column import Column
from thiele.formats.tables.numbers import is_quantity
from thiele.formats.tables.propose.draft import Draft, holds_moments, unqualified

_ENOUGH_ROWS = 3
"""With fewer rows, a column may equal each row's number of votes by chance."""


def is_about_the_row(column: Column) -> bool:
    """Whether the column holds ids, timestamps, comments or the like, and so no votes.

    Marks in the column overrule most such titles: a poll may offer Email as an option.
    """
    if column.is_titled(words.COMMENT) or holds_moments(column):
        return True
    titles = words.NAMES_THE_ROW, words.VOTER, words.ABOUT_THE_VOTER, words.LIKE_A_TOTAL
    if not column.is_titled(*titles) or column.is_titled(words.WEIGHT):
        return False
    is_marked = column.answers and column.share(is_mark) == 1
    return not is_marked or (column.is_unique and column.share(is_numeric) == 1)


def is_serial(column: Column) -> bool:
    """Whether the column numbers its rows from 0 or from 1."""
    return len(column) > 3 and count_up(column.cells[:1000])


def is_whole(column: Column) -> bool:
    return column.is_full and all(cell.isascii() and cell.isdigit() for cell in column.answers)


def holds_figures(column: Column) -> bool:
    """Whether the column holds numbers, perhaps with units, or with one word such as "unlimited"."""
    share = column.share(is_quantity) if column.answers else 0
    return share >= 0.5 or (share > 0 and sum(not is_quantity(c) for c in column.answers) == 1)


def take_named(draft: Draft) -> None:
    """Give their roles to the columns that an option names as the voter or the weight."""
    options = draft.options
    if options.voter_column is not None:
        draft.give(draft.find(options.voter_column, "voter_column"), "voter")
    if options.weight_column is not None and options.weight_column.lower() != "none":
        draft.give(draft.find(options.weight_column, "weight_column"), "weight")


def weight_columns(draft: Draft) -> list[Column]:
    """The columns that an option or a title makes the voters' weights."""
    given = draft.options.weight_column
    if given is not None:
        return [] if given.lower() == "none" else [draft.find(given, "weight_column")]
    return [
        each
        for each in draft.open_columns
        if each.is_titled(words.WEIGHT) and each.answers and each.share(is_numeric) >= 0.5
    ]


def propose_weight(draft: Draft, *, may_count: bool = False) -> None:
    if draft.options.weight_column is not None:
        return
    found = weight_columns(draft)
    if len(found) > 1 or (found and set(found[0].answers) == {"0", "1"}):
        raise Ambiguous(
            quoted(found[0].title) + draft.worded(" may or may not be the voters' weights"),
            "weight_column",
            [*(each.title for each in found), "none"],
        )
    for column in found:
        if may_count and column.key in ("count", "voters") and is_whole(column):
            _count_by(draft, column)
        else:
            weigh_by(draft, column)


def weigh_by(draft: Draft, column: Column) -> None:
    draft.give(column, "weight")
    gives = draft.worded("gives the voters' weights")
    draft.notices.for_owner(
        "weight-column",
        f"The column {quoted(column.title)} {gives}. If it should not, set `weight_column` to none.",
        public=f"A column {gives}.",
        level="note",
        columns=[column.label],
        options=["weight_column"],
    )


def take_demand(draft: Draft) -> None:
    """In a grid of costs, keep columns titled as demand or capacity from being counted as sites.

    A column of demand gives the weights, and the others are left out.
    """
    if draft.options.kind != "cost" or draft.options.candidates:
        return
    numbers = [each for each in draft.open_columns if each.has_values]
    titles = {each: unqualified(each.title) for each in numbers}
    named = [each for each in numbers if words.WEIGHT.fullmatch(titles[each])]
    loose = [
        c
        for c in numbers
        if _speaks_of_demand(titles[c]) and not c.is_titled(words.VOTER, words.NAMES_THE_ROW)
    ]
    facts = [
        c
        for c in numbers
        if words.ABOUT_A_SITE.fullmatch(titles[c]) or "capacity" in titles[c].split()
    ]
    demands = list(dict.fromkeys(named + loose))
    if len({*demands, *facts}) == len(numbers):
        return
    exact = weight_columns(draft)
    if demands and not exact and draft.options.weight_column is None:
        if len(named) != 1:
            cause = f"{quoted(demands[0].title)} may be the clients' demand"
            raise Ambiguous(cause, "weight_column", [*(each.title for each in demands), "none"])
        weigh_by(draft, named[0])
    unused = [c for c in draft.open_columns if c in (*demands, *facts) and c not in exact]
    for column in unused:
        draft.leave_out(column, "it holds no costs")
    what, remedy = (
        "Some columns of numbers were left out",
        "If they are sites, list the `candidates`",
    )
    draft.doubt("numbers-left-out", what, unused, remedy, options=["candidates"])


def _speaks_of_demand(title: str) -> bool:
    """Whether the title has a word for demand, followed by at most a unit.

    More words make a name, as in Population Health Centre.
    """
    found = words.SAYS_DEMAND.search(title)
    after = title[found.end() :].split() if found else []
    return found is not None and (len(after) < 2 or after[0] in ("in", "of", "per"))


def _count_by(draft: Draft, column: Column) -> None:
    draft.give(column, "count")
    draft.doubt(
        "count-column",
        "A column says how many voters cast each row's ballot",
        [column],
        "If it does not, set `weight_column` to none",
        level="note",
        options=["weight_column"],
    )


def propose(draft: Draft) -> None:
    """Give the other columns their roles, in a table with a row for each ballot."""
    if draft.vote_counts is not None:
        _find_vote_counts(draft, draft.vote_counts)
    if not draft.having("voter") and (voter := _voter(draft)) is not None:
        draft.give(voter, "voter")
    is_tally = not draft.having("voter") and draft.settings["kind"] != "cost"
    propose_weight(draft, may_count=is_tally)
    if draft.options.weight_column is not None or draft.having("weight", "count"):
        return
    numbers = [c for c in draft.open_columns if is_whole(c) and c.answers and not is_serial(c)]
    numbers = [c for c in numbers if set(c.answers) - {"0", "1"} and not is_about_the_row(c)]
    counts = [each for each in numbers if each.is_titled(words.COUNT)]
    if len(counts) == 1 and draft.settings["kind"] != "cost":
        _count_by(draft, counts[0])
    elif (
        len(numbers) == 1
        and is_tally
        and not draft.options.candidates
        and _ballots_all_differ(draft)
    ):
        _count_by(draft, numbers[0])
    else:
        draft.doubt(
            "numbers-left-out",
            "Some columns of numbers were left out",
            numbers,
            "If one says how much each row counts, name it as `weight_column`",
            options=["weight_column"],
        )


def _ballots_all_differ(draft: Draft) -> bool:
    """Whether the table is like a tally: its ballots all differ, and one column is left over."""
    votes = draft.having("candidate", "choice", "ticked")
    ballots = list(zip(*(each.cells for each in votes), strict=True))
    return len(set(ballots)) == len(ballots) and len(draft.open_columns) == 1


def _find_vote_counts(draft: Draft, votes: list[int]) -> None:
    """Leave out any column that equals each row's number of `votes`. It is no weight, whatever its title."""
    if len(votes) < _ENOUGH_ROWS or len(set(votes)) < 2:
        return
    for column in draft.open_columns:
        if column.has_values and np.array_equal(np.nan_to_num(column.sample.numbers()), votes):
            draft.leave_out(column, "it counts each row's votes", "total")
            what = "A column counts each row's votes, and was left out"
            draft.doubt("vote-count-left-out", what, [column], "Nothing else changed", level="note")


def _voter(draft: Draft) -> Column | None:
    """The column that identifies each row's voter, or None.

    Among columns of names or addresses, a column with repeats is preferred.
    """
    columns = [
        each
        for each in draft.open_columns
        if (each.answers and each.share(is_mark) < 1) or is_serial(each)
    ]
    columns = [each for each in columns if not each.is_titled(words.WEIGHT, words.COUNT)]
    people = [
        each
        for each in columns
        if each.is_titled(words.ONE_PERSON, words.NAME) or each.share(words.EMAIL.fullmatch) >= 0.9
    ]
    if people:
        return min(people, key=lambda each: (each.is_unique, each.is_titled(words.NAME)))
    for column in columns[:2]:
        is_id = (
            column.is_titled(words.NAMES_THE_ROW) or is_serial(column) or not column.holds_values
        )
        is_other = column.is_titled(words.COMMENT, words.ABOUT_THE_VOTER) or "time" in column.key
        tells_apart = 2 * len(column.answers) > len(column.cells)
        if is_id and tells_apart and not is_other and not holds_moments(column):
            return column
    # A postcode or a ward is only a fact about a voter, but it can be a client's name.
    first = draft.columns[0]
    names_clients = draft.settings["kind"] == "cost" and first in columns and first.is_unique
    return first if names_clients and not first.is_titled(words.LIKE_A_TOTAL) else None


def doubt_unused_numbers(draft: Draft) -> None:
    """Name each column of numbers that has no role, is no id, and is in no notice yet."""
    told = {label for notice in draft.notices for label in notice.facts.get("columns", ())}
    unused = [
        each
        for each in draft.open_columns
        if holds_figures(each) and not holds_moments(each)
        if each.label not in told and not (each.is_titled(words.NAMES_THE_ROW) or is_serial(each))
    ]
    unused = [c for c in unused if c.title or not (c is draft.columns[0] and c.is_unique)]
    is_chosen = draft.options.column or draft.options.candidates or draft.options.value_column
    facts = [c for c in unused if is_chosen or c.is_titled(words.ABOUT_THE_VOTER, words.VOTER)]
    what = "Some columns of numbers were not used"
    draft.doubt("facts-left-out", what, facts, "Nothing else changed", level="note")
    others = [each for each in unused if each not in facts]
    draft.doubt(
        "numbers-left-out", what, others, "A `layout` can give each a role", options=["layout"]
    )


def explain_the_rest(draft: Draft) -> None:
    for column in draft.open_columns:
        if not column.answers:
            draft.leave_out(column, "it is empty")
        elif holds_moments(column):
            draft.leave_out(column, "it holds dates or addresses")
        elif is_about_the_row(column):
            draft.leave_out(column, "it is about the row")
        elif not column.holds_values:
            draft.leave_out(column, "it holds other text")


def propose_site_facts(draft: Draft, titles: dict[str, re.Pattern[str]]) -> None:
    """Give each role in `titles` to the one open column that has its title and holds values.

    A column that holds other words is left out, as it may mean something else.
    """
    for role, title in titles.items():
        found = [each for each in draft.open_columns if each.is_titled(title) and each.has_values]
        if len(found) == 1 and not draft.having(role):
            draft.give(found[0], role)
