"""The clients of each chosen site: moving the site to their centre, and finding the clients served worst."""

from typing import NamedTuple

import numpy as np

from thiele.base.numbers import Indexes, Ints, Mask, as_ints, largest
from thiele.election.matrices.matrix import CostMatrix, Pairs


class Clusters(NamedTuple):
    """A choice of sites, with each of some rows at its nearest member."""

    members: Indexes
    rows: Indexes
    homes: Indexes
    """For each row, the place of its nearest member in `members`."""
    costs: Ints

    @classmethod
    def of(cls, table: CostMatrix, rows: Indexes, members: Indexes) -> "Clusters":
        homes, costs = np.zeros(len(rows), np.int64), np.repeat(as_ints([table.ceiling]), len(rows))
        for places, columns, own in table.nearest(rows, members, 1):
            # A table that lists only some costs gives -1 for a row that lists no member.
            homes[places], costs[places] = np.maximum(columns[:, 0], 0), own[:, 0]
        return cls(members, rows, homes, costs)

    @property
    def worst(self) -> int:
        return largest(self.costs)

    def worst_served(self, limit: int) -> Indexes:
        """The place of each cluster's farthest row, for the clusters where that row costs `limit` or more."""
        beyond = np.flatnonzero(self.costs >= limit)
        beyond = beyond[np.argsort(-self.costs[beyond], kind="stable")]
        return beyond[np.unique(self.homes[beyond], return_index=True)[1]]


def centred(
    table: CostMatrix, clusters: Clusters, limit: int, held: Mask, sites: Indexes, pinned: Mask
) -> Indexes:
    """The members, after each member with a row at `limit` or more has moved to its cluster's centre.

    A member moves only among `sites`. `held` marks some of `clusters.rows`, and a move keeps each of those
    rows below `limit` if it was below before. `pinned` is a mask over all sites, and marks the members that
    may not move.
    """
    members = clusters.members.copy()
    for farthest in clusters.worst_served(limit).tolist():
        home = clusters.homes[farthest]
        if not pinned[members[home]]:
            own = np.flatnonzero(clusters.homes == home)
            must_keep = held[own] & (clusters.costs[own] < limit)
            members[home] = _centre(
                table,
                clusters.rows[own],
                clusters.costs[own],
                must_keep,
                limit,
                sites,
                members[home],
            )
    return np.unique(members)


def _centre(
    table: CostMatrix, rows: Indexes, costs: Ints, held: Mask, limit: int, sites: Indexes, now: int
) -> int:
    """The site whose farthest row is nearest, among the `sites` that keep the `held` rows below `limit`.

    `costs` are the rows' costs at their present site, `now`, which is returned if no site is better. A few
    outermost rows decide the answer. Each round measures one more of those rows against the sites that
    could still be better, and then tries the site that suits the measured rows best.
    """
    best, to_beat, row = now, largest(costs), int(costs.argmax())
    worst = np.zeros(len(sites), dtype=costs.dtype)
    while True:
        own = table.block(rows[[row]], sites)[0]
        is_hopeful = own < (min(to_beat, limit) if held[row] else to_beat)
        worst = np.maximum(worst, own)
        is_hopeful &= worst < to_beat
        sites, worst = sites[is_hopeful], worst[is_hopeful]
        if not len(sites):
            return best
        site = int(sites[worst.argmin()])
        costs = table.block(rows, np.array([site]))[:, 0]
        lost = np.flatnonzero(held & (costs >= limit))
        row = int(lost[costs[lost].argmax()] if len(lost) else costs.argmax())
        if not len(lost) and costs[row] < to_beat:
            best, to_beat = site, costs[row]


def far_apart_bound(
    table: CostMatrix, rows: Indexes, size: int, free: Indexes, included: Mask, most: int
) -> int:
    """A worst cost that no choice of `size` sites can beat on these rows.

    `most` caps the search for a site that serves two rows.

    No row costs less than at its nearest site. Also, if the rows outnumber the free seats, then an included
    site serves one of them, or some free site serves two.
    """
    inside = np.flatnonzero(included)
    alone = largest(table.nearest_costs(rows, np.union1d(free, inside)))
    if len(rows) <= size - len(inside):
        return alone
    shared = min(int(table.nearest_costs(rows, inside).min()), most) if len(inside) else most
    if size > len(inside) and len(free):
        limits = np.repeat(as_ints([shared]), len(rows))
        _, _, sites, costs = Pairs.joined(table.cheaper(rows, free, limits))
        order = np.argsort(costs, kind="stable")
        is_first_of_site = np.zeros(len(order), dtype=bool)
        is_first_of_site[np.unique(sites[order], return_index=True)[1]] = True
        if not is_first_of_site.all():
            shared = int(costs[order[is_first_of_site.argmin()]])
    return max(alone, shared)
