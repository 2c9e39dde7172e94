"""Raising the bound where one tree would be too large, by cutting the rows into ever larger blocks."""

from fractions import Fraction

import numpy as np

from thiele.base.loading import off_the_clock
from thiele.base.numbers import Indexes, Ints, Mask, to_floats
from thiele.election.matrices.matrix import CostMatrix
from thiele.solver.covering.blocks import bound_by_blocks
from thiele.solver.covering.dominance import Cover
from thiele.solver.covering.fractional import SCALE, FractionalBound
from thiele.solver.covering.state import CoverState

_FIRST_SITES, _GROWTH = 6, 1.3
"""At first, each block is cut so that it needs about `_FIRST_SITES` sites, since smaller blocks gain next to
nothing on the LP. Blocks then grow by the factor `_GROWTH`, and each growth makes a tree take two or three
times as long."""
_WORK_FOR_A_SECOND, _MOST_FIRST_WORK = 500_000_000, 30_000_000_000
"""A pass may take `_WORK_FOR_A_SECOND` for each second of the time limit, up to `_MOST_FIRST_WORK`, plus the
work of all earlier passes. The first part is about half of the time limit, up to half a minute. The allowance
is so large because a tree that is cut short gains next to nothing."""
_FINEST_RISE = 32
"""A pass aims to close at least 1 / `_FINEST_RISE` of the gap."""
_SAFE_PART = Fraction(7, 8)
"""The next pass sets its aim by this part of the sites that the last pass proved beyond the seats."""
_LANDMARKS = 16
"""A table of costs gives no coordinates, so a row's costs at this many sites stand for its position."""
_DIRECTIONS = 24
"""The number of directions that are tried for each cut. The direction matters, since a block gains little on
the LP along its border."""


class Regions:
    """The stage that raises the bound by blocks. Each call of `advance` is one pass over all blocks."""

    def __init__(self, state: CoverState, fractional: FractionalBound) -> None:
        self._state, self._fractional = state, fractional
        self._sites_in_a_block: float = _FIRST_SITES
        self._aim, self._spent = 0, 0
        self.is_done = False
        """Whether the blocks can grow no further."""

    def advance(self) -> None:
        state, before = self._state, self._state.work
        finest = max((state.level - state.bound) // _FINEST_RISE, 1)
        level = state.highest_alike(min(max(self._aim, state.bound + finest), state.level))
        cover, start = state.cover(level)
        if self._fractional.rule_out(level, cover):
            return
        if len(cover.rows) < 2:
            self.is_done = True
            return
        prices, seats = self._fractional.prices(cover), state.seats(level)
        pieces = _connected(cover)
        counts = [round(prices[rows].sum() / SCALE / self._sites_in_a_block) for rows in pieces]
        if len(pieces) == 1 and counts[0] < 2:
            self.is_done = True
            return
        parts = [
            part
            for rows, count in zip(pieces, counts, strict=True)
            for part in _divided(state.costs, cover, rows, prices, count)
            if len(part) > 1
        ]
        allowed = int(min(state.clock.limit * _WORK_FOR_A_SECOND, _MOST_FIRST_WORK)) + self._spent
        found = bound_by_blocks(state, cover, parts, prices, start, seats, allowed)
        self._spent += state.work - before
        sites = Fraction(found.ticks, SCALE)
        state.log(f"{len(parts)} blocks", level, cover, f"{float(sites):.2f} sites needed")
        if (proved := state.proved_level(level, sites)) > state.bound:
            state.raise_bound(proved, found.proof, cover.pairs, found.seconds_to_check)

        self._aim = level + int((sites - seats) * _SAFE_PART * state.level_of_a_site)
        has_more_to_give = proved == level and self._aim >= state.bound + finest
        if found.is_complete and (state.request.wants_fewest or not has_more_to_give):
            self._sites_in_a_block *= _GROWTH
            self.is_done = max(counts) < 2


def _connected(cover: Cover) -> list[Indexes]:
    """The rows' places, in connected groups: no site reaches rows of two groups."""
    with off_the_clock():
        from scipy import sparse
        from scipy.sparse.csgraph import connected_components

    rows, reach = len(cover.rows), cover.reach
    edges = np.ones(len(reach.entries), dtype=bool), (reach.owners(), rows + reach.entries)
    graph = sparse.coo_matrix(edges, (rows + len(cover.sites),) * 2)
    labels = connected_components(graph, directed=False)[1][:rows]
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)


def _divided(
    table: CostMatrix, cover: Cover, rows: Indexes, prices: Ints, count: int
) -> list[Indexes]:
    """Cuts the rows into `count` compact parts of about equal price, by halving them again and again.

    Each cut is made where the sites are paid least from both sides.
    """
    if count < 2 or len(rows) < 2:
        return [np.sort(rows)]
    marks = rows[:: -(-len(rows) // _LANDMARKS)]
    landmarks = cover.sites[cover.reach.entries[cover.reach.starts[marks]]]
    places = to_floats(table.block(cover.rows[rows], landmarks), table.ceiling + 1)
    places -= places.mean(axis=0)
    axes = np.linalg.eigh(np.einsum("ri,rj->ij", places, places))[1][:, -2:]
    plane, first = np.einsum("ri,ia->ra", places, axes), count // 2
    reach = cover.reach.select(rows)
    owners = reach.owners()
    paid = np.bincount(reach.entries, prices[rows][owners])

    def cut_at(angle: float) -> tuple[float, Mask]:
        """How much the sites are paid from both sides of this cut, and the rows on its first side."""
        along = plane[:, 0] * np.sin(angle) + plane[:, -1] * np.cos(angle)
        order = np.argsort(along, kind="stable")
        sums = np.cumsum(prices[rows[order]])
        is_first = np.zeros(len(rows), dtype=bool)
        is_first[order[: max(int(sums.searchsorted(sums[-1] * first // count)), 1)]] = True
        paid_by_first = np.bincount(reach.entries, (prices[rows] * is_first)[owners])
        return float(np.minimum(paid_by_first, paid - paid_by_first).sum()), is_first

    angles = np.linspace(0, 2 * np.pi, _DIRECTIONS, endpoint=False)
    _, is_first = min(map(cut_at, angles), key=lambda cut: cut[0])
    return [
        *_divided(table, cover, rows[is_first], prices, first),
        *_divided(table, cover, rows[~is_first], prices, count - first),
    ]
