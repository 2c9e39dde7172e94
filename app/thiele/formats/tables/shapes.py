"""Telling a table's shape, and reading it. What could be two shapes is refused."""

from collections.abc import Callable
from functools import partial

from thiele.election.errors import Ambiguous, InvalidInput, quoted
from thiele.election.model import Election
from thiele.formats.reading import Reading, ReadOptions
from thiele.formats.tables import checkbox, lists, long, points, wide
from thiele.formats.tables.cells import folded, is_mark
from thiele.formats.tables.grid import Column, Rows, Table, make_table, tidied
from thiele.formats.tables.own import read_own
from thiele.formats.tables.roles import VOTER

Reader = Callable[..., tuple[Election, list[Column]]]

_READERS: dict[str, Reader] = {
    "grid": wide.read_wide,
    "long": long.read_long,
    "points": points.read_points,
    "lists": lists.read_choice_columns,
}


def read_table(given: Rows, options: ReadOptions) -> Reading:
    if not given.rows:
        raise InvalidInput("the table is empty")
    if own := read_own(given, options):
        return own
    rows = tidied(given)
    if lists.are_bare_lists(rows, options):
        return lists.read_bare_lists(rows, options)
    table = make_table(rows, given.delimiter, options)
    shape = options.shape or _shape(table, options)
    if shape == "checkbox":
        read: Reader = partial(checkbox.read_checkbox, column=_question(table, options))
    else:
        read = _READERS[shape]
    election, used = read(table, options=options)
    if shape != "long":
        _warn_of_repeated_voters(table, used)
    wanted = set(used)
    return Reading(
        election,
        shape=shape,
        columns_used=tuple(column.label for column in used),
        columns_ignored=tuple(column.label for column in table.columns if column not in wanted),
    ).warn(*table.warnings)


def _shape(table: Table, options: ReadOptions) -> str:
    grids = wide.grid_questions(table.columns)
    if options.column is not None:
        return "checkbox" if wide.find_question(grids, options.column) is None else "grid"
    if wide.is_polis(table):
        return "grid"
    if points.are_points(table, options):
        return "points"
    if long.is_long(table, options):
        return "long"
    if len(lists.choice_columns(table, options)) > 1:
        return "lists"
    names = {folded(column.name) for column in table.columns}
    if (
        options.approve
        or options.kind in ("utility", "cost")
        or names.issuperset(map(folded, options.candidates or ["\0"]))
    ):
        return "grid"
    columns = wide.open_columns(table, options)
    values = [each for each in columns if each.holds_values]
    texts = [each for each in columns if not each.holds_values]
    ticked = [each for each in texts if checkbox.is_checkbox(each) and not _names_rows(each, table)]
    marked = [each for each in values if each.answers and each.share(is_mark) == 1]
    if ticked and grids:
        raise Ambiguous(
            "the table has several questions", "column", [*grids, *(each.label for each in ticked)]
        )
    if ticked and (len(marked) > 1 or (options.kind == "ranking" and len(values) > 1)):
        raise Ambiguous(
            f"the votes may be the options in {quoted(ticked[0].label)}, or the columns of marks",
            "shape",
            ["checkbox", "grid"],
        )
    return "checkbox" if ticked or (texts and not any(each.answers for each in values)) else "grid"


def _names_rows(column: Column, table: Table) -> bool:
    """A first column of "Surname, Given name" can look like ticked options."""
    is_unique = len(column.answers) == len(column.cells)
    return (
        column is table.columns[0]
        and is_unique
        and len(table.columns) > 2
        and all(each.holds_values for each in table.columns[1:])
    )


def _question(table: Table, options: ReadOptions) -> Column:
    if options.column is not None:
        return table.find(options.column, "column")
    texts = [each for each in wide.open_columns(table, options) if not each.holds_values]
    questions = [each for each in texts if checkbox.is_checkbox(each)] or texts
    if len(questions) != 1:
        choices = [each.label for each in questions or table.columns]
        raise Ambiguous(
            "several questions list options"
            if any(map(checkbox.is_checkbox, texts))
            else "no column clearly holds the votes (for marks in words, set `approve` instead)",
            "column",
            choices,
        )
    [question] = questions
    says_nothing_twice = len(question.answers) == len(question.cells) and not checkbox.is_checkbox(
        question
    )
    if (
        says_nothing_twice
        and options.shape is None
        and not options.candidates
        and (len(question.cells) > 3 or len(table.columns) == 1)
    ):
        raise Ambiguous(
            "the file is in no known format, and as a table no two of its rows share an option",
            "column",
            [question.label],
        )
    return question


def _warn_of_repeated_voters(table: Table, used: list[Column]) -> None:
    for column in table.columns:
        names_voter = VOTER.fullmatch(column.key) or column.key.startswith(("email", "e mail"))
        again = (
            sum(uses > 1 for uses in column.answers.values())
            if names_voter and column not in used
            else 0
        )
        if again and not column.holds_values:
            where, most = quoted(column.label), max(column.answers.values())
            if again == 1:
                who = f"1 voter in {where} has more than one row, {most:,} in all"
            else:
                who = f"{again:,} voters in {where} have more than one row, up to {most:,} each"
            table.warnings.append(f"{who}. Every row was counted.")
