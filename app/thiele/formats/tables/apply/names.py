"""Cells that name candidates: one in each column of choices, or several in one ticked list."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from itertools import chain

import numpy as np

from thiele.base.errors import InvalidInput, quoted
from thiele.base.numbers import Indexes, starts_of
from thiele.election.ballots import Ballots
from thiele.election.model import Candidate, Election, check_candidate_count, make_candidates
from thiele.formats.listing import listed
from thiele.formats.tables import words
from thiele.formats.tables.apply.ballots import OVERVOTE, UNCOUNTED, Entries, Votes, election_of
from thiele.formats.tables.apply.table import Table
from thiele.formats.tables.apply.values import report_marker_uses
from thiele.formats.tables.cells import folded, natural_order, spellings
from thiele.formats.tables.column import Column
from thiele.formats.tables.splitting import Splitter, ranked_names, tidy_lines

NOBODY = -2
"""Stands in place of a candidate's position for a blank cell, or a marker such as "n/a"."""
_COUNTED = re.compile(r"^\d+\W+(?=\D)|(?<=\D) ?[ x*×(] ?\d+\)?$")
"""A count or a rank that is left on a name, as in `20 Ash` or `Ash x3`."""
_FEW_NAMES = 6
"""With fewer candidates, it is no surprise that most are named only once."""


def read_choices(table: Table) -> Election:
    columns = table.having("choice")
    ranks = [table.spans[each.number].rank or at for at, each in enumerate(columns, 1)]
    if table.layout.kind == "ranking" and len(set(ranks)) < len(ranks):
        twice = [
            each.label for each, rank in zip(columns, ranks, strict=True) if ranks.count(rank) > 1
        ]
        raise InvalidInput.at(
            "layout", f"these choices have the same rank: {listed(list(map(quoted, twice)))}"
        )
    uses: Counter[str] = Counter()
    for column in columns:
        uses.update(uses_in(column))
    candidates, position_of = named_candidates(table, uses)
    lookups = [positions_of(column.texts, position_of) for column in columns]

    def between(first: int, last: int) -> Entries:
        parts = []
        for column, lookup, rank in zip(columns, lookups, ranks, strict=True):
            positions = lookup[column.codes[first:last]]
            rows = np.flatnonzero(positions != NOBODY)
            parts.append(Entries(rows, positions[rows], np.full(len(rows), rank)))
        return Entries.joined(parts)

    return _election(table, candidates, Votes(between, min(len(columns), 100)))


def read_ticked(table: Table) -> Election:
    layout = table.layout
    codes, cells = table.needed("ticked").written.mapped(tidy_lines)
    splitter = Splitter(
        layout.separators, (*layout.whole_names, *layout.candidates), layout.list_style
    )
    # Each different cell is cut once, and its names are kept as numbers.
    numbered: dict[str, int] = {}
    sizes = np.zeros(len(cells), dtype=np.int64)

    def numbers_in(at: int, cell: str) -> list[int]:
        names = [cell] if cell in layout.marks else splitter.names(cell)
        sizes[at] = len(names)
        return [numbered.setdefault(name, len(numbered)) for name in names]

    numbers = np.fromiter(chain.from_iterable(map(numbers_in, range(len(cells)), cells)), np.int32)
    times = np.bincount(numbers, np.repeat(np.bincount(codes), sizes), len(numbered))
    candidates, position_of = named_candidates(
        table, dict(zip(numbered, map(int, times), strict=True))
    )
    lists = Ballots(starts_of(sizes), positions_of(list(numbered), position_of)[numbers])
    ranks = np.arange(1, len(numbers) + 1) - np.repeat(lists.starts[:-1], sizes)
    for at, cell in enumerate(cells if layout.list_style == "ranks" else ()):
        if cell not in layout.marks and (written := ranked_names(cell)):
            ranks[lists.starts[at] : lists.starts[at + 1]] = [rank for rank, _ in written]
    ranked = Ballots(lists.starts, ranks)

    def between(first: int, last: int) -> Entries:
        block = lists.select(codes[first:last])
        entries = Entries(block.owners(), block.entries, ranked.select(codes[first:last]).entries)
        return entries.where(block.entries != NOBODY)

    return _election(table, candidates, Votes(between, int(sizes.max())))


def _election(table: Table, candidates: tuple[Candidate, ...], votes: Votes) -> Election:
    if table.layout.kind not in ("approval", "ranking"):
        raise InvalidInput.at(
            "kind", f"lists of names are approvals or rankings, not {table.layout.kind}"
        )
    return election_of(table, candidates, votes, table.counts(), table.weights())


def uses_in(column: Column) -> dict[str, int]:
    return dict(zip(column.texts, np.bincount(column.codes).tolist(), strict=True))


def positions_of(names: list[str], position_of: Mapping[str, int]) -> Indexes:
    return np.array([position_of.get(name, NOBODY) for name in names], dtype=np.int32)


def named_candidates(
    table: Table, uses: Mapping[str, int]
) -> tuple[tuple[Candidate, ...], dict[str, int]]:
    """The candidates, and the position of each name as written. `uses` counts each name's occurrences.

    The candidates are sorted unless the layout lists them, so that the order of the rows does not matter.
    In place of a position, a name may have `OVERVOTE` or `UNCOUNTED`.
    """
    marks, given = table.layout.marks, table.layout.candidates
    markers = {name: n for name, n in uses.items() if marks.get(name) in ("blank", "overvote")}
    report_marker_uses(table, list(markers.items()))
    aliases, meant = table.layout.aliases, Counter[str]()
    written = [name for name in uses if name and name not in markers]
    for name in written:
        meant[aliases.get(name, name)] += uses[name]
    spelt = spellings(meant)
    usual = {name: spelt[aliases.get(name, name)] for name in written}
    are_sites = table.layout.kind == "cost"
    check_candidate_count(len(set(usual.values())), are_sites)
    # A candidate's number is not a spelling of its name.
    numbers = {name for name in aliases if name.isdigit()}
    if other := sorted(name for name in usual.keys() - numbers if name != usual[name]):
        table.notices.for_owner(
            "spellings-merged",
            f"{len(other):,} other spellings were merged, such as {quoted(other[0])} with "
            f"{quoted(usual[other[0]])}.",
            public=f"{len(other):,} other spellings of names were merged.",
            names=len(other),
        )
    ids = given or sorted(set(usual.values()), key=natural_order)

    def key(name: str) -> str:
        return folded(name).replace(", ", ",") if given else folded(name)

    positions = {key(id_): position for position, id_ in enumerate(ids)}
    unknown = [(usual[name], uses[name]) for name in usual if key(usual[name]) not in positions]
    if said := table.leave_out_cells(unknown, "they are not among the candidates"):
        table.notices.for_owner(
            "names-left-out",
            f"{len(said):,} names are not among `candidates`, and were left out: {listed(said)}.",
            public=f"{len(said):,} names on ballots are not among the candidates, and were left out.",
            names=len(said),
            options=["candidates"],
        )
    nobodies = [quoted(id_) for id_ in ids if words.NOBODY.fullmatch(id_.casefold())]
    if nobodies and not given:
        table.notices.for_owner(
            "abstention-stands",
            f"Some options stand as candidates, but may not be meant to win: {listed(nobodies)}. "
            "A run can `exclude` them.",
            public="Some options stand as candidates, but may not be meant to win.",
        )
    if not given:
        _warn_of_look_alikes(table, ids)
    if not given and not are_sites:
        _doubt_names(table, meant)
    position_of = {name: positions.get(key(id_), UNCOUNTED) for name, id_ in usual.items()}
    position_of |= {name: OVERVOTE for name in markers if marks[name] == "overvote"}
    return make_candidates(((id_, None) for id_ in ids), are_sites), position_of


def _doubt_names(table: Table, uses: Mapping[str, int]) -> None:
    """Warn if the names look misread. Ids, counts and wrongly cut lists all end up as candidates."""
    rare = [name for name, times in uses.items() if times == 1]
    numbers = [name for name in uses if name.isdigit()]
    if 3 * len(rare) > 2 * len(uses) and 4 * len(uses) >= max(len(table.lines), _FEW_NAMES * 4):
        what, odd = f"Of {len(uses):,} candidates, {len(rare):,} are named only once", rare
    elif broken := [name for name in uses if sum(map(name.count, "[]{}")) % 2]:
        what, odd = "Some candidates' names have a stray bracket", broken
    elif marked := [n for n in uses if (bare := _COUNTED.sub("", n)) != n and bare in uses]:
        what, odd = "Some candidates' names differ from others only by a number", marked
    elif 0 < len(numbers) < len(uses) and 2 * sum(map(uses.__getitem__, numbers)) <= sum(
        uses.values()
    ):
        what, odd = "Some candidates are bare numbers among names", numbers
    else:
        return
    table.notices.for_owner(
        "names-in-doubt",
        f"{what}, so the table may be misread: {listed(list(map(quoted, odd)))}. Check the "
        "`column` and the `separator`, or list the `candidates`.",
        public=f"{what}, so the table may be misread.",
        names=len(odd),
        options=["column", "separator", "candidates"],
    )


def _warn_of_look_alikes(table: Table, ids: Sequence[str]) -> None:
    """Warn of `Zoe` beside `Zoë`, or `Ash.` beside `Ash`, which is more often a slip than two people."""
    by_letters = defaultdict(list)
    for id_ in ids:
        letters = "".join(filter(str.isalnum, unicodedata.normalize("NFKD", id_.casefold())))
        if not letters.isdigit():
            by_letters[letters].append(quoted(id_))
    if pairs := [" and ".join(each) for key, each in by_letters.items() if key and len(each) > 1]:
        table.notices.for_owner(
            "names-alike",
            f"Some names look alike, and were counted apart: {listed(pairs)}. If they mean one "
            "candidate, mend the file.",
            public="Some names look alike, and were counted apart.",
        )
