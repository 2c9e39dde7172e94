"""Long form: a row for each pair of a voter and a candidate."""

from typing import NamedTuple

from thiele.election.errors import Ambiguous, InvalidInput, quoted
from thiele.election.model import Election, make_candidates
from thiele.election.numbers import Number
from thiele.election.profile import Kind
from thiele.formats.reading import TABLE_OPTIONS, ReadOptions
from thiele.formats.tables.cells import folded, is_mark
from thiele.formats.tables.checkbox import candidate_names, is_checkbox
from thiele.formats.tables.grid import Column, Table
from thiele.formats.tables.roles import CANDIDATE, VALUES, VOTER, weight_column, weights_in
from thiele.formats.tables.values import build, kind_of, read_values


class _Pair(NamedTuple):
    voter: Column
    candidate: Column


def _value_columns(table: Table) -> list[Column]:
    named = [
        each
        for each in table.columns
        if any(pattern.fullmatch(each.key) for pattern in VALUES.values())
    ]
    return [each for each in named if each.answers and each.holds_values]


def _id_columns(table: Table, options: ReadOptions) -> list[Column]:
    others = {weight_column(table, options), *_value_columns(table)}
    if options.value_column:
        others.add(table.find(options.value_column, "value_column"))
    return [each for each in table.columns if each not in others]


def is_long(table: Table, options: ReadOptions) -> bool:
    if options.candidate_column or options.value_column:
        return True
    ids = _id_columns(table, options)
    voters = [each for each in ids if VOTER.fullmatch(each.key)]
    candidates = [each for each in ids if CANDIDATE.fullmatch(each.key)]
    is_named = voters and len(candidates) == 1 and candidates[0].share(is_mark) < 1
    if is_named and (_value_columns(table) or (len(ids) == 2 and not is_checkbox(candidates[0]))):
        return True
    # With unknown names: two columns of repeated ids whose pairs are all different, and one value.
    texts = [each for each in ids if not each.holds_values]
    pair = ids if _value_columns(table) and len(ids) == 2 else texts if len(ids) == 3 else []
    if len(pair) != 2 or any(
        len(each.answers) == len(each.cells) or is_checkbox(each) for each in pair
    ):
        return False
    return (
        len(set(zip(pair[0].cells, pair[1].cells, strict=True))) == len(pair[0].cells)
        and "" not in pair[1].cells
    )


def _depends_on(weights: Column, ids: Column) -> bool:
    return len(set(zip(ids.cells, weights.cells, strict=True))) == len(set(ids.cells))


def _pair(table: Table, options: ReadOptions) -> _Pair:
    voter = table.find(options.voter_column, "voter_column") if options.voter_column else None
    candidate = (
        table.find(options.candidate_column, "candidate_column")
        if options.candidate_column
        else None
    )
    ids = [each for each in _id_columns(table, options) if each not in (voter, candidate)]
    wanted = (voter is None) + (candidate is None)
    if len(ids) > wanted and not _value_columns(table):
        ids = [
            each
            for each in ids
            if not each.holds_values or VOTER.fullmatch(each.key) or CANDIDATE.fullmatch(each.key)
        ] or ids

    def only(columns: list[Column]) -> Column | None:
        return columns[0] if len(columns) == 1 else None

    # A weight belongs to a voter, which says more than a name such as DestinationName does.
    if voter is None and (weights := weight_column(table, options)):
        voter = only(
            [
                each
                for each in ids
                if len(each.answers) < len(each.cells) and _depends_on(weights, each)
            ]
        )
    voter = voter or only([each for each in ids if VOTER.fullmatch(each.key)])
    ids = [each for each in ids if each is not voter]
    named = only([each for each in ids if CANDIDATE.fullmatch(each.key)])
    if voter is None and named and not named.key.startswith(("dest", "to", "target")):
        candidate = candidate or named
    if voter is None and candidate:
        voter = only([each for each in ids if each is not candidate])
    if voter is None:
        raise Ambiguous(
            "each row pairs a voter with a candidate, but which column is the voter is open",
            "voter_column",
            [each.label for each in ids],
        )
    candidate = candidate or only(ids) or named
    if candidate is None or candidate is voter:
        raise Ambiguous(
            "which column names the candidate is open",
            "candidate_column",
            [each.label for each in ids],
        )
    return _Pair(voter, candidate)


def _value_column(table: Table, pair: _Pair, options: ReadOptions) -> Column | None:
    if options.value_column:
        return table.find(options.value_column, "value_column")
    others = [each for each in table.columns if each not in (*pair, weight_column(table, options))]
    values = (
        [each for each in _value_columns(table) if each not in pair]
        or [each for each in others if each.holds_values]
        or others
    )
    if len(values) > 1:
        raise Ambiguous(
            "several columns may hold the value", "value_column", [each.label for each in values]
        )
    return values[0] if values else None


def read_long(table: Table, options: ReadOptions) -> tuple[Election, list[Column]]:
    usable = (
        "voter_column",
        "candidate_column",
        "value_column",
        "weight_column",
        "candidates",
        "approve",
        "missing_cost",
    )
    options.require_only((*usable, *TABLE_OPTIONS), "a table in long form")
    pair, weighted = _pair(table, options), weight_column(table, options)
    valued, lines = _value_column(table, pair, options), pair.voter.lines
    values: list[Number | None] = [1] * len(lines)
    kind: Kind = "approval"
    if valued is not None:
        named = next(
            (kind for kind, pattern in VALUES.items() if pattern.fullmatch(valued.key)), None
        )
        kind = kind_of([valued], options, named)
        [values] = read_values(table, [valued], kind, options)
    table.warnings.append(
        f"Each row pairs a voter in {quoted(pair.voter.label)} with a candidate in "
        f"{quoted(pair.candidate.label)}."
    )

    def required(cell: str, place: str) -> str:
        if not cell:
            raise InvalidInput(f"{place}: the cell is blank")
        return folded(cell)

    ids, position_of = candidate_names(filter(None, pair.candidate.cells), options, table.warnings)
    if valued is not None:
        pair.candidate.converted(required)
    rows: dict[str, tuple[str, dict[int, Number]]] = {}
    weights: dict[str, Number] = {}
    columns = zip(
        lines,
        pair.voter.converted(required),
        pair.voter.cells,
        pair.candidate.cells,
        values,
        weights_in(table, weighted, options),
        strict=True,
    )
    for line, voter, shown, name, value, weight in columns:
        if voter not in rows:
            rows[voter] = f"the voter {quoted(shown)} (line {line})", {}
        if weights.setdefault(voter, weight) != weight:
            raise InvalidInput(
                f"line {line}: {quoted(shown)} had another weight on an earlier line"
            )
        if (
            value is not None
            and name in position_of
            and rows[voter][1].setdefault(position_of[name], value) != value
        ):
            raise InvalidInput(
                f"line {line}: {quoted(shown)} gave {quoted(name)} another value on an earlier line"
            )
    election = build(
        kind,
        make_candidates((id_, None) for id_ in ids),
        rows.values(),
        list(weights.values()),
        options,
    )
    return election, [each for each in (*pair, valued, weighted) if each is not None]
