"""Builds an election from the arrays of votes that the reader of each shape takes from a table."""

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from math import lcm
from typing import NamedTuple

import numpy as np

from thiele.base.errors import Ambiguous, InvalidInput, quoted
from thiele.base.limits import check_shape
from thiele.base.numbers import (
    Exact,
    Indexes,
    Ints,
    Mask,
    Number,
    as_ints,
    largest,
    multiply,
    parse_non_negative,
    starts_of,
    total,
    widen,
)
from thiele.election.ballots import Ballots
from thiele.election.matrices.listed import ListedCosts, with_missing
from thiele.election.model import Candidate, Election, matrix_election
from thiele.formats.gaps import Gaps
from thiele.formats.tables.apply.table import Table, counted
from thiele.formats.tables.cells import folded

OVERVOTE = -1
"""Stands in `Entries.candidates` for an overvote, which ends a ranking."""
UNCOUNTED = -3
"""Stands in `Entries.candidates` for a left-out candidate. The voter used that rank, so it is no gap."""
_CELLS_AT_ONCE = 100_000
"""About how many cells a block of ballots has. Sorting takes some 50 bytes a cell, so blocks limit memory."""


class Entries(NamedTuple):
    """Ballot `rows[n]` gives `candidates[n]` the rank, score or cost `values[n]`, or approves it."""

    rows: Indexes
    candidates: Indexes
    values: Ints

    def where(self, wanted: Indexes) -> "Entries":
        return Entries(self.rows[wanted], self.candidates[wanted], self.values[wanted])

    @classmethod
    def joined(cls, parts: Sequence["Entries"]) -> "Entries":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


class Votes(NamedTuple):
    """A table's votes, which can be fetched a block of ballots at a time.

    `between(first, last)` gives the entries of the ballots in `range(first, last)`, with rows counted from
    `first`. Their values are numerators over `denominator`.
    """

    between: Callable[[int, int], Entries]
    width: int
    """About how many entries a ballot has."""
    denominator: int = 1


def election_of(
    table: Table,
    candidates: tuple[Candidate, ...],
    votes: Votes,
    counts: Ints,
    weights: Exact,
    place_of: Callable[[int], str] | None = None,
    firsts: Indexes | slice = slice(None),
) -> Election:
    """The election of the layout's kind. `counts` and `weights` have an item for each ballot.

    Two arguments serve tables in which a ballot has several rows. `place_of` names a ballot in an error
    message, and `firsts` has each ballot's first row.
    """
    kind = table.layout.kind
    assert kind is not None
    if kind == "cost":
        own_sites = _own_sites(table, candidates, firsts, len(counts))
        matrix = _costs(table, candidates, votes, own_sites, place_of)
        weights = Exact(multiply(weights.numerators, counts), weights.denominator)
        return matrix_election("cost", matrix, candidates, weights)
    for option in ("missing_cost", "self_cost"):
        if getattr(table.layout, option) is not None:
            raise InvalidInput(f"the option {option} does not apply to the kind {kind}")
    ballots = _ballots(table, len(candidates), votes, counts)
    if not counts.all():
        cast = np.flatnonzero(counts)
        ballots, counts = ballots.select(cast), counts[cast]
        weights = Exact(weights.numerators[cast], weights.denominator)
    if not ballots.is_sparse:
        # An unscored candidate then beats a scored one, and the solver needs every cell.
        check_shape(cells=len(counts) * len(candidates))
    return Election(kind, candidates, counts, weights, ballots)


def _blocks(votes: Votes, count: int) -> Iterator[tuple[int, int, Entries]]:
    step = 1 + _CELLS_AT_ONCE // max(votes.width, 1)
    for first in range(0, count, step):
        last = min(first + step, count)
        yield first, last, votes.between(first, last)


def _ballots(table: Table, candidates: int, votes: Votes, counts: Ints) -> Ballots:
    kind, sizes = table.layout.kind, np.zeros(len(counts), dtype=np.int32)
    gaps = Gaps(table.layout.gaps)
    named, values, repeating, marks = [], [], 0, 0
    for first, last, entries in _blocks(votes, len(counts)):
        if kind == "ranking":
            is_late = _follows_gap(entries, votes.denominator, candidates)
            entries, twice = _ranked(entries, is_late, candidates, counts[first:last], gaps)
            repeating += twice
        else:
            entries = _each_once(entries.where(entries.candidates >= 0), candidates)
        entries = entries.where(entries.values != 0)
        sizes[first:last] = np.bincount(entries.rows, minlength=last - first)
        named.append(_narrowed(entries.candidates))
        if kind != "approval":
            values.append(_narrowed(entries.values))
        check_shape(cells=(marks := marks + len(entries.rows)))
    if repeating:
        rows = counted(repeating, "row ranks", "rows rank")
        table.notices.for_all(
            "ranked-twice",
            f"{rows} a candidate more than once. The highest place counts.",
            rows=repeating,
        )
    table.notices += gaps.notices()
    scores = None
    if values:
        scores = Exact(_joined(values), votes.denominator if kind == "utility" else 1)
    return Ballots(starts_of(sizes), np.concatenate(named, dtype=np.int32), scores)


def _narrowed(values: Ints) -> Ints:
    """The values in the smallest signed type that fits, since all blocks stay in memory while joined."""
    size = largest(values)
    return values.astype(np.min_scalar_type(-size - 1)) if size < 2**31 else values


def _joined(parts: list[Ints]) -> Ints:
    wide = object if any(part.dtype == object for part in parts) else np.int64
    return np.concatenate(parts, dtype=wide)


def _each_once(entries: Entries, candidates: int) -> Entries:
    """The entries sorted by row and candidate. Of two entries for the same pair, the earlier stays."""
    keys = entries.rows.astype(np.int64) * candidates + entries.candidates
    order = np.argsort(keys, kind="stable")
    return entries.where(order[np.diff(keys[order], prepend=-1) != 0])


def _follows_gap(entries: Entries, denominator: int, candidates: int) -> Mask:
    """Whether each entry comes after a skipped rank. This is `first_after_gap` for many ballots."""
    if not len(entries.rows):
        return np.zeros(0, dtype=bool)
    # No ballot reaches a rank above the number of entries without a gap.
    past_all = len(entries.rows) + 2
    values = widen(entries.values, max(largest(entries.values), denominator))
    ranks = np.minimum(values // denominator, past_all - 1)
    places = entries.rows.astype(np.int64) * past_all + ranks.astype(np.int64)
    # A row that a long table repeats is one mark, and not a tie.
    span = candidates - UNCOUNTED
    marks = np.sort(places * span + (entries.candidates - UNCOUNTED))
    marks = marks[(np.diff(marks, prepend=-1) != 0) | (marks % span < -UNCOUNTED)] // span
    firsts = np.flatnonzero(np.diff(marks, prepend=-1))
    rows, ranks = np.divmod(marks[firsts], past_all)
    latest_next = np.roll(ranks + np.diff(firsts, append=len(marks)), 1)
    latest_next[np.diff(rows, prepend=-1) != 0] = 1
    ends, is_gap = np.full(rows[-1] + 1, past_all), ranks > latest_next
    np.minimum.at(ends, rows[is_gap], ranks[is_gap])
    return np.asarray(places % past_all >= ends[entries.rows])


def _ranked(
    entries: Entries, is_late: Mask, candidates: int, counts: Ints, gaps: Gaps
) -> tuple[Entries, int]:
    """Like `_borda_points`, but the entries that follow a gap move up or are dropped, as `gaps` says.

    `is_late` marks those entries. The voters whose ballots the choice affects are added to `gaps.ballots`.
    """
    stands = entries.candidates != UNCOUNTED
    closed = _borda_points(entries.where(stands), candidates)
    if not is_late.any():
        return closed
    stopped = _borda_points(entries.where(stands & ~is_late), candidates)
    longer, shorter = (
        np.bincount(points.rows[points.values > 0], minlength=len(counts))
        for points, _ in (closed, stopped)
    )
    gaps.ballots += total(counts[longer > shorter])
    return stopped if gaps.stops else closed


def _borda_points(entries: Entries, candidates: int) -> tuple[Entries, int]:
    """The entries with each rank replaced by the number of candidates that are ranked lower or not at all.

    A ranking ends at its first overvote, and a candidate who is named twice keeps the higher place. Also
    returns the number of rows that name a candidate twice.
    """
    if not len(entries.rows):
        return entries._replace(values=entries.values.astype(np.int64)), 0
    ranks = np.unique(entries.values, return_inverse=True)[1]
    past_all = int(ranks.max()) + 1
    ends = np.full(int(entries.rows.max()) + 1, past_all)
    is_overvote = entries.candidates == OVERVOTE
    np.minimum.at(ends, entries.rows[is_overvote], ranks[is_overvote])
    places = entries.rows.astype(np.int64) * past_all + ranks
    standing = entries._replace(values=places).where(ranks < ends[entries.rows])
    once = _each_once(standing.where(np.argsort(standing.values, kind="stable")), candidates)
    sizes = np.bincount(once.rows, minlength=len(ends))
    twice = int((np.bincount(standing.rows, minlength=len(ends)) > sizes).sum())
    not_lower = (
        np.searchsorted(np.sort(once.values), once.values, "right") - starts_of(sizes)[once.rows]
    )
    return once._replace(values=candidates - not_lower), twice


def _own_sites(
    table: Table, sites: tuple[Candidate, ...], firsts: Indexes | slice, count: int
) -> Indexes:
    """For each client, the position of the site with its name, or -1."""
    layout, labels = table.layout, table.having("voter")
    if not labels or (layout.missing_cost is None and layout.self_cost is None):
        return np.full(count, -1)
    position = {folded(site.id): at for at, site in enumerate(sites)}
    clients = labels[0].take(firsts)
    return np.array([position.get(folded(name), -1) for name in clients.texts])[clients.codes]


def _tell_of_self_costs(table: Table, unlisted: int, named: int) -> None:
    """Warn of clients that have no cost for the site of their own name.

    `named` clients have a site's name, and `unlisted` of them have no cost for that site.
    """
    cost = table.layout.self_cost
    if unlisted and (cost is not None or unlisted == named):
        who = counted(unlisted, "client has", "clients have")
        used = "that of any missing pair" if cost is None else cost
        table.notices.for_all(
            "self-cost",
            f"{who} no cost for the site of the same name, so that cost is {used}. The option "
            "`self_cost` sets it.",
            clients=unlisted,
            options=["self_cost"],
        )


def _costs(
    table: Table,
    candidates: tuple[Candidate, ...],
    votes: Votes,
    own_sites: Indexes,
    place_of: Callable[[int], str] | None,
) -> Exact | ListedCosts:
    given, width, count = table.layout.missing_cost, len(candidates), len(own_sites)
    own = Fraction(parse_non_negative(table.layout.self_cost or "0", "self_cost"))
    denominator, unlisted = lcm(votes.denominator, own.denominator), 0
    fill: Number = 0 if given is None else parse_non_negative(given, "missing_cost")
    sizes, named, values, cells = np.zeros(count, dtype=np.int32), [], [], 0
    for first, last, entries in _blocks(votes, count):
        if denominator != votes.denominator:
            entries = entries._replace(
                values=multiply(entries.values, denominator // votes.denominator)
            )
        sites = own_sites[first:last]
        rows = np.setdiff1d(
            np.flatnonzero(sites >= 0), entries.rows[entries.candidates == sites[entries.rows]]
        )
        unlisted += len(rows)
        if table.layout.self_cost is not None:
            own_costs = as_ints([int(own * denominator)]).repeat(len(rows))
            entries = Entries.joined([entries, Entries(rows, sites[rows], own_costs)])
        entries = _each_once(entries.where(np.arange(len(entries.rows))[::-1]), width)
        sizes[first:last] = np.bincount(entries.rows, minlength=last - first)
        if given is None and (is_short := sizes[first:last] < width).any():
            row = int(is_short.argmax())
            column = np.setdiff1d(np.arange(width), entries.candidates[entries.rows == row])[0]
            row += first
            place = place_of(row) if place_of else f"{table.sheet.unit} {table.lines[row]}"
            raise Ambiguous(
                f"{place} has no cost for {quoted(candidates[column].id)}", "missing_cost"
            )
        named.append(_narrowed(entries.candidates))
        values.append(_narrowed(entries.values))
        check_shape(cells=(cells := cells + len(entries.rows)))
    _tell_of_self_costs(table, unlisted, int((own_sites >= 0).sum()))
    costs = Exact(_joined(values), denominator)
    listed = Ballots(starts_of(sizes), np.concatenate(named, dtype=np.int32), costs)
    return with_missing(listed, width, fill)
