"""What every swap of a member for an outsider would change, exactly.

Write costs as utilities u below a ceiling, and let u_(r) be a voter's r-th best among the members.
With d_r the drop in the rule's weights at rank r, candidate i adds  sum of d_r * max(u_i - u_(r), 0).
If the member at rank p leaves first, u_(r+1) stands in for u_(r) from r = p on. What a member adds
back after it has left is just what it was worth, so one table holds both sides of each swap.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from thiele.base.numbers import (
    INT64_SAFE,
    Exact,
    Indexes,
    Ints,
    as_ints,
    largest,
    starts_of,
    total,
    widen,
)
from thiele.election.ballots import Ballots
from thiele.election.matrices.matrix import Pairs
from thiele.objective.costs import Objective

_ENTRIES_AT_ONCE = 1_000_000
"""About how many entries of a cost table are worked on at once. Each takes some 100 bytes meanwhile."""


def swap_costs(objective: Objective, members: Indexes) -> Ints:
    """The rise in cost for each member (rows) and each candidate in its place (columns)."""
    # A swap fills as many seats as before, so any others stay empty and make no difference.
    whole, count = objective.weights, len(objective.profile.ids)
    rule = replace(whole, numerators=whole.numerators[: len(members)])
    drops = [rule.drops.get(rank, 0) for rank in range(len(members) + 1)]
    if rule.depths is not None:
        drops = [0] + [1] * rule.depth + [0] * (len(members) - rule.depth)
    added = np.zeros((len(members), count), dtype=object)
    for rows, ballots in _as_utilities(objective, members, rule.depth):
        voters = objective.profile.weights.numerators[rows]
        depths = None if rule.depths is None else np.minimum(rule.depths, len(members))[rows]
        part = _Part(ballots, voters, depths, rule.depth, count)
        reach = max(total(voters), 1) * max(largest(ballots.utilities()), 1)
        bits = (INT64_SAFE // (2 * reach * len(members))).bit_length() - 1
        # The table is linear in the drops. So a drop with many digits is taken a few bits at a time, which
        # keeps the table in int64.
        bits = bits if bits >= 8 else max(drops).bit_length()
        for shift in range(0, max(drops).bit_length(), bits):
            piece = [drop >> shift & (1 << bits) - 1 for drop in drops]
            table = _added(part, members, piece, reach * sum(piece))
            filled = np.nonzero(table)
            added[filled] += table[filled].astype(object) << shift
    if objective.opening is not None:
        added -= objective.opening.astype(object)
    rises: Ints = added[np.arange(len(members)), members][:, None] - added
    return rises


class _Part(NamedTuple):
    """Some rows of an election."""

    ballots: Ballots
    voters: Ints
    depths: Indexes | None
    depth: int
    candidates: int


def _as_utilities(
    objective: Objective, members: Indexes, depth: int
) -> Iterator[tuple[Indexes, Ballots]]:
    """Yields the rows in batches, each with its utilities: how far each cost is below the row's ceiling.

    A row's ceiling is the cost of the first member that it does not use, since no swap takes it further.
    """
    content, rows = objective.profile.content, np.arange(len(objective.profile))
    if isinstance(content, Ballots) and content.is_sparse:
        yield rows, content
        return
    table = objective.table
    ceilings = np.repeat(as_ints([table.ceiling]), len(rows))
    if depth < len(members):
        for places, _, costs in table.nearest(rows, members, depth + 1):
            ceilings[places] = costs[:, -1]
    batch: list[Pairs] = []
    size = done = 0
    for piece in table.cheaper(rows, np.arange(table.shape[1]), ceilings):
        batch.append(piece)
        size, done = size + len(piece.costs), done + len(piece.rows)
        if size > _ENTRIES_AT_ONCE or done == len(rows):
            own, sizes, columns, costs = Pairs.joined(batch)
            utilities = Exact(np.repeat(ceilings[own], sizes) - costs)
            yield own, Ballots(starts_of(sizes), columns.astype(np.int64), utilities)
            batch, size = [], 0


def _added(part: _Part, members: Indexes, drops: list[int], reach: int) -> Ints:
    """What each candidate (columns) adds for these rows once each member (rows) has left.

    `reach` bounds the sums, and so decides whether they fit in int64.
    """
    ballots, voters, depths, depth, count = part
    rows = len(voters)
    reach = max(reach, largest(ballots.utilities()), largest(voters))
    owners, utilities = ballots.owners(), widen(ballots.utilities(), reach)
    weights = widen(voters, reach)[owners]
    slots = np.full(count, -1)
    slots[members] = np.arange(len(members))
    held = np.flatnonzero(slots[ballots.entries] >= 0)
    held = held[np.lexsort((-utilities[held], owners[held]))]
    ranks = np.arange(len(held)) - np.searchsorted(owners[held], owners[held]) + 1

    def at_rank(rank: int) -> tuple[Ints, Indexes]:
        """For each entry: how far it beats its voter's member of this rank, and that member's slot."""
        level, slot, found = np.zeros(rows, utilities.dtype), np.full(rows, -1), held[ranks == rank]
        level[owners[found]], slot[owners[found]] = utilities[found], slots[ballots.entries[found]]
        return np.maximum(utilities - level[owners], 0) * weights, slot[owners]

    def drop(first: int, last: int) -> Ints | int:
        """The drops from rank `first` to `last`, added up."""
        if depths is None:
            return sum(drops[first : last + 1])
        inside = (depths >= first) & (depths <= last)
        return inside[owners].astype(np.int64)

    deepest = min(int(ranks.max(initial=0)), depth)
    beyond, _ = at_rank(deepest + 1)
    gains, extra = beyond * drop(deepest + 1, len(members)), np.zeros_like(beyond)
    table = np.zeros((len(members) + 1) * count, dtype=utilities.dtype)
    for rank in range(deepest, 0, -1):
        here, slot = at_rank(rank)
        gains += here * drop(rank, rank)
        extra += (beyond - here) * drop(rank, rank)
        np.add.at(table, (slot + 1) * count + ballots.entries, extra)
        beyond = here
    everywhere = np.zeros(count, dtype=utilities.dtype)
    np.add.at(everywhere, ballots.entries, gains)
    added: Ints = table.reshape(-1, count)[1:] + everywhere
    return added
