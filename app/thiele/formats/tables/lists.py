"""A row for each voter that lists names: pasted ballots, or columns "1st choice", "2nd choice"."""

import re
from collections import defaultdict

from thiele.election.errors import Ambiguous
from thiele.election.model import Election
from thiele.election.profile import Kind
from thiele.formats.reading import TABLE_OPTIONS, Reading, ReadOptions
from thiele.formats.tables.cells import NO_ANSWER, ordinal
from thiele.formats.tables.checkbox import named_ballots
from thiele.formats.tables.grid import Column, Row, Table, is_value
from thiele.formats.tables.roles import weight_column, weights_in
from thiele.formats.tables.wide import open_columns

_CHOICE = re.compile(
    r"(choice|preference|pick|rank|vote|candidate) ?#?\d+|(\d+(st|nd|rd|th)|first"
    r"|second|third|fourth|fifth) (choice|preference|pick)",
    re.IGNORECASE,
)
_SAMPLE_ROWS = 1000


def choice_columns(table: Table, options: ReadOptions) -> list[Column]:
    columns = [
        each for each in open_columns(table, options) if not (each.answers and each.holds_values)
    ]
    named = [each for each in columns if _CHOICE.fullmatch(each.name) or ordinal(each.name)]
    return columns if options.shape == "lists" and not named else named


def read_choice_columns(table: Table, options: ReadOptions) -> tuple[Election, list[Column]]:
    options.require_only(
        ("voter_column", "weight_column", "candidates", *TABLE_OPTIONS), "lists of names"
    )
    columns, weighted = choice_columns(table, options), weight_column(table, options)
    ballots = [
        [cell for cell in row if cell.casefold() not in NO_ANSWER]
        for row in zip(*(each.cells for each in columns), strict=True)
    ]
    weights = weights_in(table, weighted, options) if columns else []
    return named_ballots(ballots, _kind(options), weights, options, table.warnings), [
        *columns,
        weighted,
    ] if weighted else columns


def are_bare_lists(rows: list[Row], options: ReadOptions) -> bool:
    """Names and nothing else, of which some turn up in more than one column, with no header above."""
    if options.shape not in (None, "lists") or options.approve or options.column:
        return False
    if options.header == "true" and any(rows[0].cells[1:]):
        return False
    places = defaultdict(set)
    for _, cells in rows[:_SAMPLE_ROWS]:
        for at, cell in enumerate(cells):
            places[cell.casefold()].add(at)
    places.pop("", None)
    if options.shape == "lists":
        return options.header == "false" or not any(map(_CHOICE.fullmatch, rows[0].cells))
    first = [cell.casefold() for cell in rows[0].cells if cell]
    later = {cell.casefold() for _, cells in rows[1:_SAMPLE_ROWS] for cell in cells}
    cells = [cell for row in rows[:_SAMPLE_ROWS] for cell in row.cells if cell]
    if sum(map(is_value, cells)) * 5 > len(cells) or any(
        ";" in cell or cell.startswith("# ") for cell in cells
    ):
        return False
    is_ragged = len({len(row.cells) for row in rows[1:_SAMPLE_ROWS]}) > 1
    return bool(later.intersection(first)) or (
        len(first) == 1 and is_ragged and any(len(at) > 1 for at in places.values())
    )


def read_bare_lists(rows: list[Row], options: ReadOptions) -> Reading:
    options.require_only(("candidates", *TABLE_OPTIONS), "lists of names")
    ballots, warnings = [[cell for cell in cells if cell] for _, cells in rows], list[str]()
    later = {name.casefold() for ballot in ballots[1:] for name in ballot}
    stands_alone = options.header is None and not later.intersection(map(str.casefold, ballots[0]))
    if stands_alone and options.shape is None and not ballots[0][0].endswith(("?", ":")):
        raise Ambiguous(
            f"line {rows[0].line} may be a title or the first ballot", "header", ["true", "false"]
        )
    if len(ballots) > 1 and (options.header == "true" or (stands_alone and options.shape is None)):
        warnings.append(f"Line {rows[0].line} was skipped as a title.")
        ballots = ballots[1:]
    kind = "approval" if options.kind is None and max(map(len, ballots)) == 1 else _kind(options)
    return Reading(
        named_ballots(ballots, kind, [1] * len(ballots), options, warnings), shape="lists"
    ).warn(*warnings)


def _kind(options: ReadOptions) -> Kind:
    if options.kind not in ("approval", "ranking"):
        raise Ambiguous(
            "each row lists names, which may all be approved or be ranked in that order",
            "kind",
            ["approval", "ranking"],
        )
    return "approval" if options.kind == "approval" else "ranking"
