"""From cells that hold marks, ranks, scores or costs to an election."""

from collections.abc import Iterable, Mapping, Sequence

from thiele.election.builder import BallotBox
from thiele.election.errors import Ambiguous, InvalidInput, quoted
from thiele.election.limits import check_shape
from thiele.election.model import Candidate, Election, matrix_election
from thiele.election.numbers import Exact, Number, parse_non_negative
from thiele.election.profile import Kind
from thiele.formats.reading import ReadOptions
from thiele.formats.tables.cells import (
    MARKS,
    NO_ANSWER,
    folded,
    is_mark,
    is_numeric,
    number,
    ordinal,
)
from thiele.formats.tables.grid import Column, Table
from thiele.formats.tables.roles import table_decimal_mark

_MOST_CHOICES = 12


def kind_of(columns: Sequence[Column], options: ReadOptions, named: Kind | None = None) -> Kind:
    """Marks are approvals and "1st" is a rank, but numbers alone say nothing."""
    if options.kind is not None:
        return options.kind  # type: ignore[return-value]
    if options.approve:
        return "approval"
    answers = {cell for column in columns for cell in column.answers}
    if named is not None:
        return named
    if any(ordinal(cell) for cell in answers):
        return "ranking"
    if any(is_numeric(cell) and cell not in MARKS for cell in answers) and not any(
        has_words(each) for each in columns
    ):
        raise Ambiguous(
            "the numbers may be ranks (1 is best), scores (higher is better) or costs",
            "kind",
            ["ranking", "utility", "cost"],
        )
    return "approval"


def has_words(column: Column) -> bool:
    """Whether it has marks such as x or yes, and not only numbers."""
    return any(is_mark(cell) and not is_numeric(cell) for cell in column.answers)


def read_values(
    table: Table, columns: Sequence[Column], kind: Kind, options: ReadOptions
) -> list[list[Number | None]]:
    """For each column its values. None is no answer."""
    if options.approve and kind != "approval":
        raise InvalidInput(f"the option approve does not apply to the kind {kind}")
    if kind == "approval":
        return _approvals(table, columns, options)
    mark = table_decimal_mark(table, columns, options)

    def value(cell: str, place: str) -> Number | None:
        if cell.casefold() in NO_ANSWER:
            return None
        found = (kind == "ranking" and ordinal(cell)) or number(cell, mark, place)
        if kind == "ranking" and found <= 0:
            raise InvalidInput(
                f"{place}: ranks start at 1, so {quoted(cell)} is not one; leave the unranked blank"
            )
        return parse_non_negative(found, place) if kind == "cost" else found

    return [column.converted(value) for column in columns]


def _approvals(
    table: Table, columns: Sequence[Column], options: ReadOptions
) -> list[list[Number | None]]:
    answers = {cell for column in columns for cell in column.answers}
    choices = sorted(answers)[:_MOST_CHOICES]
    approving = {folded(mark) for mark in options.approve or ()}
    if approving and not approving & {folded(cell) for cell in answers}:
        raise Ambiguous("no cell holds a mark that `approve` names", "approve", choices)
    # Beside a tick, a cross may just as well mean no.
    yeses = {cell.casefold() for cell in answers if MARKS.get(cell.casefold()) == "yes"}
    if not approving and "x" in yeses and yeses & set("✔✓✅☑"):
        raise Ambiguous(
            "the table has both ticks and x, so x may mean yes or no", "approve", choices
        )

    def value(cell: str, place: str) -> Number | None:
        if approving:
            return int(folded(cell) in approving)
        if not is_mark(cell) and cell.casefold() not in NO_ANSWER:
            raise Ambiguous(f"{place}: {quoted(cell)} is not a known mark", "approve", choices)
        return int(MARKS.get(cell.casefold()) == "yes")

    unsure = sorted(
        cell
        for cell in answers
        if folded(cell) not in approving and MARKS.get(cell.casefold(), "maybe") == "maybe"
    )
    values = [column.converted(value) for column in columns]
    if unsure:
        table.warnings.append(
            f"Not counted as approval: {', '.join(map(quoted, unsure[:_MOST_CHOICES]))}. The "
            "option `approve` lists what is."
        )
    return values


def build(
    kind: Kind,
    candidates: tuple[Candidate, ...],
    rows: Iterable[tuple[str, Mapping[int, Number]]],
    weights: Sequence[Number],
    options: ReadOptions,
    counts: Sequence[int] | None = None,
) -> Election:
    """Each row is the voter's place for error messages, and its values by candidate."""
    if kind == "cost":
        return _cost_election(
            candidates,
            rows,
            [w * c for w, c in zip(weights, counts or [1] * len(weights), strict=True)],
            options,
        )
    if options.missing_cost is not None:
        raise InvalidInput(f"the option missing_cost does not apply to the kind {kind}")
    box = BallotBox(kind, candidates)
    for (_, values), weight, count in zip(rows, weights, counts or [1] * len(weights), strict=True):
        if kind == "approval":
            box.approve((position for position, value in values.items() if value), count, weight)
        elif kind == "utility":
            box.score(values, count, weight)
        else:
            tiers: dict[Number, list[int]] = {}
            for position, rank in values.items():
                tiers.setdefault(rank, []).append(position)
            box.rank((tiers[rank] for rank in sorted(tiers)), count, weight)
    return box.election()


def _cost_election(
    candidates: tuple[Candidate, ...],
    rows: Iterable[tuple[str, Mapping[int, Number]]],
    weights: Sequence[Number],
    options: ReadOptions,
) -> Election:
    check_shape(len(weights), len(candidates), len(weights) * len(candidates))
    fill = (
        None
        if options.missing_cost is None
        else parse_non_negative(options.missing_cost, "missing_cost")
    )
    cells: list[Number] = []
    for place, values in rows:
        for position, candidate in enumerate(candidates):
            cost = values.get(position, fill)
            if cost is None:
                raise Ambiguous(f"{place} has no cost for {quoted(candidate.id)}", "missing_cost")
            cells.append(cost)
    matrix = Exact.of(cells, "costs").reshaped(-1, len(candidates))
    return matrix_election("cost", matrix, candidates, Exact.of(weights, "weights"))


def by_row(
    lines: Sequence[int], values: Sequence[Sequence[Number | None]]
) -> Iterable[tuple[str, dict[int, Number]]]:
    """Columns of values as the rows that `build` takes."""
    for line, row in zip(lines, zip(*values, strict=True), strict=True):
        yield (
            f"line {line}",
            {position: value for position, value in enumerate(row) if value is not None},
        )
