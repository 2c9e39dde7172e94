"""A row for each voter and a column for each candidate, or for each candidate and rank."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from thiele.base.errors import InvalidInput, quoted
from thiele.base.numbers import Ints, as_ints, multiply, parse_number, sum_by
from thiele.election.model import Candidate, Election, make_candidates
from thiele.formats.tables.apply.ballots import OVERVOTE, UNCOUNTED, Entries, Votes, election_of
from thiele.formats.tables.apply.left_out_ranks import left_out_ranks
from thiele.formats.tables.apply.table import Table, counted
from thiele.formats.tables.apply.values import read_values
from thiele.formats.tables.cells import fault_in, folded, from_text, is_answer
from thiele.formats.tables.column import Column
from thiele.formats.tables.numbers import MARKS, amount

_WHOLE_VOTE = 10**9
"""The denominator of shares. Exact shares would need a common denominator of thousands of digits."""


def read(table: Table) -> Election:
    layout, columns = table.layout, table.having("candidate")
    ranks = [table.spans[column.number].rank for column in columns]
    if any(ranks) and (None in ranks or layout.kind not in ("ranking", "approval")):
        raise InvalidInput.at(
            "layout", "a candidate has a rank only in a ranking, and then each has one"
        )
    candidates, positions = _candidates(table, columns)
    as_marks = layout.kind == "approval" or any(ranks)
    lookups, denominator = read_values(table, columns, as_marks=as_marks)
    if layout.shares:
        if layout.kind != "utility" or any(each.values.min(initial=0) < 0 for each in lookups):
            raise InvalidInput.at("layout", "shares are scores, and none is negative")
        table.notices.for_all(
            "scores-scaled",
            "Each row's scores were scaled to add up to 1, to nine decimals.",
            level="note",
        )
    clashes: list[int] = []
    uncounted = left_out_ranks(table, columns, any(ranks)) if layout.kind == "ranking" else []

    def between(first: int, last: int) -> Entries:
        parts = []
        for column, position, rank, lookup in zip(columns, positions, ranks, lookups, strict=True):
            codes = column.codes[first:last]
            rows = np.flatnonzero(lookup.is_given[codes])
            values = lookup.values[codes[rows]] if rank is None else np.full(len(rows), rank)
            parts.append(Entries(rows, np.full(len(rows), position), values))
        entries = Entries.joined(parts)
        if any(ranks) and layout.kind == "ranking":
            clashes.append(_mark_overvotes(entries))
        if uncounted:
            entries = Entries.joined([entries, *_uncounted(uncounted, first, last, denominator)])
        return _as_shares(entries, last - first) if layout.shares else entries

    # A wide table must not be cut into so many blocks that the loop over its columns dominates.
    votes = Votes(between, min(len(columns), 100), _WHOLE_VOTE if layout.shares else denominator)
    election = election_of(table, candidates, votes, table.counts(), table.weights())
    if sum(clashes):
        table.notices.for_all(
            "overvotes",
            f"{counted(sum(clashes), 'row marks', 'rows mark')} several candidates at one rank. "
            "Such an overvote ends the ranking there.",
            rows=sum(clashes),
        )
    for role, fact in (("costs", "cost"), ("capacities", "capacity")):
        for row in table.rows_with(role)[:1].tolist():
            election = _with_row_of(
                fact, row, table, election, zip(columns, positions, strict=True)
            )
    if layout.escaped:
        return _with_voter_ids(table, election)
    if layout.kind == "cost" and (labels := table.having("voter")):
        return replace(election, voters=labels[0].cells_at(np.arange(len(election.counts))))
    return election


def _uncounted(
    columns: list[tuple[Column, Ints]], first: int, last: int, denominator: int
) -> Iterator[Entries]:
    for column, rank_of in columns:
        ranks = rank_of[column.codes[first:last]]
        rows = np.flatnonzero(ranks)
        yield Entries(rows, np.full(len(rows), UNCOUNTED), multiply(ranks[rows], denominator))


def _as_shares(entries: Entries, rows: int) -> Entries:
    sums = np.maximum(sum_by(entries.rows, entries.values, rows), 1)[entries.rows]
    return entries._replace(values=as_ints(multiply(entries.values, _WHOLE_VOTE) // sums))


def _mark_overvotes(entries: Entries) -> int:
    """Turn two or more marks at one rank into overvotes, in place. Returns how many rows have any."""
    places = entries.rows * (int(entries.values.max(initial=0)) + 1) + entries.values
    _, which, uses = np.unique(places, return_inverse=True, return_counts=True)
    entries.candidates[uses[which] > 1] = OVERVOTE
    return len(np.unique(entries.rows[uses[which] > 1]))


def _candidates(table: Table, columns: list[Column]) -> tuple[tuple[Candidate, ...], list[int]]:
    """The candidates, and for each column the position of its candidate."""
    if table.layout.escaped:
        return _escaped_candidates(table, columns), list(range(len(columns)))
    spans = [table.spans[column.number] for column in columns]
    names = [
        span.name or column.title or str(at)
        for at, (span, column) in enumerate(zip(spans, columns, strict=True), 1)
    ]
    seen: dict[tuple[str, int | None], Column] = {}
    written: dict[str, str] = {}
    for name, span, column in zip(names, spans, columns, strict=True):
        written.setdefault(folded(name), name)
        if (other := seen.setdefault((folded(name), span.rank), column)) is not column:
            raise InvalidInput(
                f"{table.across}s {other.number} and {column.number} both name {quoted(name)}"
            )
    # The candidates that the layout lists come first, in its order.
    listed = [key for key in map(folded, table.layout.candidates) if key in written]
    position = {key: at for at, key in enumerate(dict.fromkeys([*listed, *written]))}
    candidates = make_candidates((written[key], None) for key in position)
    return candidates, [position[folded(name)] for name in names]


def _escaped_candidates(table: Table, columns: list[Column]) -> tuple[Candidate, ...]:
    """The candidates of Thiele's own export, whose cells are not tidied: an id keeps every character."""
    if not table.headers:
        raise InvalidInput.at("layout", "escaped names need a header")
    by_number = dict(zip(table.sheet.numbers, table.sheet.columns, strict=True))
    ids_row = table.headers[0]
    names_row = next(iter(table.rows_with("names")), ids_row)
    return make_candidates(
        (from_text(cells.cell(ids_row)), from_text(cells.cell(names_row)))
        for cells in (by_number[column.number] for column in columns)
    )


def _with_row_of(
    fact: str, row: int, table: Table, election: Election, columns: Iterable[tuple[Column, int]]
) -> Election:
    """The election with each candidate's `fact`, a cost or a capacity, taken from the sheet's `row`.

    In Thiele's own export, the row of costs also has the budget, in the column of weights.
    """
    cells = dict(zip(table.sheet.numbers, table.sheet.row(row), strict=True))
    candidates, place = list(election.candidates), f"{table.sheet.unit} {table.sheet.lines[row]}"
    own = next(s for s in table.layout.records if s.last >= table.sheet.lines[row]).decimal_mark
    mark = MARKS[own or table.layout.decimal_mark]
    for column, position in columns:
        if is_answer(cell := cells[column.number]) or fault_in(cell):
            value = parse_number(cell, place) if table.layout.escaped else amount(cell, mark, place)
            candidates[position] = candidates[position].with_facts({fact: value}, place)
    election, weights = replace(election, candidates=tuple(candidates)), table.the("weight")
    if fact == "cost" and table.layout.escaped and weights:
        return election.with_extras({"default_budget": cells[weights.number] or None})
    return election


def _with_voter_ids(table: Table, election: Election) -> Election:
    if (column := table.the("voter")) is None:
        return election
    codes, texts = column.written.mapped(from_text)
    codes = codes if election.ballots is None else codes[table.counts() > 0]
    voters = tuple(texts[code] or None for code in codes.tolist())
    return replace(election, voters=voters) if any(voters) else election
