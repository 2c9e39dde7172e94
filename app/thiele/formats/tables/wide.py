"""A row for each voter and a column for each candidate."""

import re
from collections.abc import Sequence
from dataclasses import replace

from thiele.election.errors import Ambiguous, InvalidInput, quoted
from thiele.election.model import Election, make_candidates
from thiele.formats.reading import TABLE_OPTIONS, ReadOptions
from thiele.formats.tables.cells import MARKS, count_up, folded, is_mark, is_numeric
from thiele.formats.tables.grid import Column, Table
from thiele.formats.tables.roles import is_about_the_row, weight_column, weights_in
from thiele.formats.tables.values import build, by_row, has_words, kind_of, read_values

_POLIS = ["participant", "group-id", "n-comments", "n-votes", "n-agree", "n-disagree"]
_GRID_CELL = re.compile(r"([^\[]*?) ?\[(.+)\]")


def is_polis(table: Table) -> bool:
    return set(_POLIS) <= {column.name.lower() for column in table.columns[:8]}


def grid_questions(columns: Sequence[Column]) -> dict[str, list[Column]]:
    """Forms name the columns of a grid `Question [Option]`."""
    questions: dict[str, list[Column]] = {}
    for column in columns:
        if found := _GRID_CELL.fullmatch(column.name):
            questions.setdefault(found[1], []).append(column)
    return {question: each for question, each in questions.items() if len(each) > 1}


def open_columns(table: Table, options: ReadOptions) -> list[Column]:
    """Those that may hold votes: not the voter, its weight, or a fact about the row."""
    taken = [weight_column(table, options)]
    if options.voter_column is not None:
        taken.append(table.find(options.voter_column, "voter_column"))
    is_named = any(column.name for column in table.columns)
    return [
        each
        for each in table.columns
        if each not in taken and (each.name or not is_named) and not is_about_the_row(each)
    ]


def candidate_columns(table: Table, options: ReadOptions) -> list[Column]:
    if is_polis(table):
        return [
            column
            for column in table.columns
            if column.name.lower() not in (*_POLIS, "xid") and not is_about_the_row(column)
        ]
    columns = open_columns(table, options)
    approving = {folded(mark) for mark in options.approve or ()}
    columns = [
        each
        for each in columns
        if each.holds_values or approving & {folded(cell) for cell in each.answers}
    ]
    if columns and columns[0] is table.columns[0] and _is_label(columns[0], columns[1:]):
        columns = columns[1:]
    if any(map(has_words, columns)) and options.kind in (None, "approval") and not approving:
        # Among marks, a column with no mark at all is another question, such as an age.
        columns = [each for each in columns if each.share(is_mark) > 0]
    return columns


def _is_label(first: Column, others: Sequence[Column]) -> bool:
    """A first column of numbers that name the rows."""
    cells = list(first.cells)
    if (
        len(set(cells)) < len(cells)
        or not all(map(is_numeric, cells))
        or not others
        or not first.name
    ):
        return False
    counts_up = len(cells) > 3 and count_up(cells)
    beside_marks = len(cells) > 2 and all(cell in MARKS for each in others for cell in each.answers)
    padded = any(re.match(r"0\d", cell) for cell in cells)
    if padded or beside_marks or cells == [each.name for each in others]:
        return True
    if counts_up:
        raise Ambiguous(
            f"the column {quoted(first.name)} may number the voters or be a candidate; or list "
            "`candidates`",
            "voter_column",
            [first.name],
        )
    return False


def read_wide(table: Table, options: ReadOptions) -> tuple[Election, list[Column]]:
    usable = ("column", "voter_column", "weight_column", "candidates", "approve", "missing_cost")
    options.require_only((*usable, *TABLE_OPTIONS), "a table with a column for each candidate")
    questions = grid_questions(table.columns)
    if options.column is not None or (questions and not options.candidates):
        named = _question(questions, options.column)
    else:
        columns = table.columns if options.candidates else candidate_columns(table, options)
        named = [(column.name or str(at), column) for at, column in enumerate(columns, 1)]
    if options.candidates:
        named = _chosen(named, options.candidates)
    if not any(column.answers for _, column in named):
        raise Ambiguous("no column holds marks, ranks, scores or costs", "approve")
    seen: dict[str, Column] = {}
    for name, column in named:
        if seen.setdefault(folded(name), column) is not column:
            raise InvalidInput(
                f"columns {seen[folded(name)].number} and {column.number} both name {quoted(name)}"
            )

    columns = [column for _, column in named]
    if is_polis(table) and options.kind in (None, "approval") and not options.approve:
        options = replace(options, approve=("1",))
    kind, weighted = kind_of(columns, options), weight_column(table, options)
    weighted = None if weighted in columns else weighted
    rows = by_row(columns[0].lines, read_values(table, columns, kind, options))
    election = build(
        kind,
        make_candidates((name, None) for name, _ in named),
        rows,
        weights_in(table, weighted, options),
        options,
    )
    return election, [*columns, weighted] if weighted else columns


def find_question(questions: dict[str, list[Column]], name: str) -> str | None:
    return next((question for question in questions if folded(question) == folded(name)), None)


def _question(questions: dict[str, list[Column]], name: str | None) -> list[tuple[str, Column]]:
    question = (
        next(iter(questions))
        if name is None and len(questions) == 1
        else find_question(questions, name or "\0")
    )
    if question is None:
        raise Ambiguous("say which grid question to count", "column", list(questions))
    return [
        (column.name[len(question) :].strip()[1:-1].strip(), column)
        for column in questions[question]
    ]


def _chosen(named: list[tuple[str, Column]], wanted: Sequence[str]) -> list[tuple[str, Column]]:
    if not any(column.name for _, column in named):
        named = [pair for pair in named if pair[1].holds_values]
        if len(wanted) != len(named):
            raise InvalidInput(
                f"candidates: {len(wanted)} are listed, but the table has {len(named)} columns"
            )
        return [(name, column) for name, (_, column) in zip(wanted, named, strict=True)]
    found = {
        folded(grid[2]): (grid[2], column)
        for name, column in named
        if (grid := _GRID_CELL.fullmatch(name))
    }
    found |= {folded(name): (name, column) for name, column in named}
    for name in wanted:
        if folded(name) not in found:
            raise Ambiguous(
                f"no column is named {quoted(name)}", "candidates", [name for name, _ in named]
            )
    return [found[folded(name)] for name in wanted]
