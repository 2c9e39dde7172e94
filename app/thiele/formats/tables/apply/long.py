"""Long form: a row for each pair of a voter and a candidate."""

from dataclasses import replace

import numpy as np

from thiele.base.errors import Ambiguous, InvalidInput, quoted
from thiele.base.numbers import Exact, Indexes, Ints
from thiele.election.model import Election
from thiele.formats.listing import listed
from thiele.formats.tables import words
from thiele.formats.tables.apply.ballots import UNCOUNTED, Entries, Votes, election_of
from thiele.formats.tables.apply.names import NOBODY, named_candidates, positions_of, uses_in
from thiele.formats.tables.apply.repeats import in_order_of_time
from thiele.formats.tables.apply.site_facts import with_site_facts
from thiele.formats.tables.apply.table import Table, counted
from thiele.formats.tables.apply.values import read_values
from thiele.formats.tables.cells import folded, title_words
from thiele.formats.tables.column import Column


def read(table: Table) -> Election:
    kind, voter, name = table.layout.kind, table.needed("voter"), table.needed("name")
    valued = table.the("value")
    if valued is None and kind != "approval":
        raise InvalidInput.at(
            "kind", f"with no column of values the pairs are approvals, not {kind}"
        )
    _require_filled(voter)
    voters, firsts = voter.written.numbered(folded)
    candidates, position_of = named_candidates(table, uses_in(name))
    positions = positions_of(name.texts, position_of)[name.codes]
    values, denominator, is_given = np.ones(len(voters), dtype=np.int64), 1, positions != NOBODY
    if valued is not None:
        if kind != "ranking":
            _require_filled(name)
        [lookup], denominator = read_values(table, [valued], as_marks=kind == "approval")
        values = lookup.values[valued.codes]
        # A "no" is an answer too, which may clash with a "yes" for the same pair or replace it.
        is_given &= (lookup.is_given | _says_no(table, valued))[valued.codes]
        if kind == "ranking" and (unranked := (positions >= 0) & ~is_given).any():
            table.notices.for_owner(
                "rank-missing",
                f"{counted(int(unranked.sum()), 'row names', 'rows name')} a candidate but no rank, "
                f"which leaves it unranked: {listed(table.lines[unranked].tolist())}.",
                public="Some rows name a candidate but no rank, which leaves it unranked.",
                rows=int(unranked.sum()),
            )
    if kind != "ranking":
        is_given &= positions >= 0
    is_uncounted = is_given & (positions == UNCOUNTED)
    rows = np.flatnonzero(is_given & ~is_uncounted).astype(np.int32)
    if table.layout.repeats != "all" or kind != "ranking":
        pairs = voters.astype(np.int64) * (len(candidates) + 1) + positions + 1
        rows = _standing(table, rows, pairs, values)
    rows = np.concatenate([rows, np.flatnonzero(is_uncounted)], dtype=np.int32)
    rows = rows[np.argsort(voters[rows], kind="stable")]
    in_order = voters[rows]

    def between(first: int, last: int) -> Entries:
        block = rows[slice(*np.searchsorted(in_order, [first, last]))]
        return Entries(voters[block] - first, positions[block], values[block])

    def place_of(row: int) -> str:
        who = "client" if kind == "cost" else "voter"
        return f"the {who} {quoted(voter.cell(firsts[row]))} (line {voter.lines[firsts[row]]})"

    weights = table.weights()
    weights = Exact(
        _of_voters(weights.numerators, voter, voters, firsts, "weight"), weights.denominator
    )
    counts = _of_voters(table.counts(), voter, voters, firsts, "count")
    votes = Votes(between, 1 + len(rows) // len(firsts), denominator)
    election = election_of(table, candidates, votes, counts, weights, place_of, firsts)
    if kind != "cost" or valued is None:
        return election
    said = title_words(valued.title).split()
    unit = next(
        (name for name, title in words.UNITS.items() if any(map(title.fullmatch, said))), None
    )
    named = replace(election, voters=voter.cells_at(firsts), unit=unit)
    return with_site_facts(table, named, rows, positions[rows])


def _require_filled(column: Column) -> None:
    if not (filled := column.written.filled()).all():
        line = column.lines[filled.argmin()]
        raise InvalidInput(f"{column.unit} {line}, {quoted(column.label)}: the cell is blank")


def _says_no(table: Table, column: Column) -> Indexes:
    return np.array([table.layout.marks.get(text) == "no" for text in column.texts], dtype=bool)


def _of_voters(amounts: Ints, column: Column, voters: Indexes, firsts: Indexes, thing: str) -> Ints:
    """Each voter's weight or count, from the rows' `amounts`. All rows of one voter must agree."""
    if (differs := amounts != amounts[firsts][voters]).any():
        row = int(differs.argmax())
        raise InvalidInput(
            f"line {column.lines[row]}: {quoted(column.cell(row))} had another {thing} on an "
            "earlier line"
        )
    return amounts[firsts]


def _standing(table: Table, rows: Indexes, pairs: Indexes, values: Ints) -> Indexes:
    """One row for each pair of a voter and a candidate: the first or the last, as `repeats` says.

    If `repeats` is "all" and a pair has two different values, this raises `Ambiguous`.
    """
    repeats = table.layout.repeats
    rows = in_order_of_time(table, rows, latest_first=repeats == "last")
    _, firsts, which = np.unique(pairs[rows], return_index=True, return_inverse=True)
    differs = values[rows] != values[rows[firsts]][which]
    if differs.any() and repeats == "all":
        row = rows[differs.argmax()]
        voter, name = (quoted(table.needed(role).cell(row)) for role in ("voter", "name"))
        raise Ambiguous(
            f"line {table.lines[row]}: {voter} gave {name} another value on an earlier line",
            "repeats",
            ["first", "last"],
        )
    if differs.any():
        who, what = ("client", "site") if table.layout.kind == "cost" else ("voter", "candidate")
        lines = np.sort(table.lines[rows[differs]]).tolist()
        table.notices.for_owner(
            "answers-replaced",
            f"{len(lines):,} rows differ from the same {who}'s {repeats} answer on that {what}, "
            f"and were left out: lines {listed(lines)}.",
            public=f"{len(lines):,} rows were left out, since only a {who}'s {repeats} answer counts.",
            level="note",
            rows=len(lines),
        )
    return rows[firsts]
