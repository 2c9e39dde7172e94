"""Sites in ever larger groups, by how alike their costs are."""

import numpy as np

from thiele.base.loading import off_the_clock
from thiele.base.numbers import Floats, Mask
from thiele.solver.model.problem import TINY

LEAST_SHARE = 0.03
"""A smaller share, or a count so near to a whole one, may be a remnant of the iteration."""
_SAMPLE = 500
"""So many clients tell well enough which sites are neighbours."""
_MOST_SITES = 300
"""Weighing the areas takes time with the square of the sites in use."""


class Areas:
    """A tree of neighbourhoods over the sites that the LP uses.

    Each of `groups` is a mask over `used`. Single sites come first, then each merger in `joined`, and
    the last holds them all. There are no groups if too few or too many sites are in use.
    """

    def __init__(self, costs: Floats, weights: Floats, shares: Floats) -> None:
        """`costs` has a row for each voter, and a column for each free and then each elected site.

        `shares` covers only the free sites.
        """
        self.shares = np.append(shares, np.ones(costs.shape[1] - len(shares)))
        self.used = np.flatnonzero(self.shares > LEAST_SHARE)
        self.groups: list[Mask] = []
        if not 2 <= len(self.used) <= _MOST_SITES:
            return
        rows = slice(None, None, 1 + len(weights) // _SAMPLE)
        costs, weights = costs[rows].T, weights[rows]
        self.costs, self.weights = costs[self.used], weights / (weights.sum() + TINY)
        self.nearest = (np.square(self.costs).sum(axis=1) - 2 * costs @ self.costs.T).argmin(axis=1)
        self.nearest[self.used] = np.arange(len(self.used))
        # Slow to import, and most runs never come here.
        with off_the_clock():
            from scipy.cluster.hierarchy import linkage
            from scipy.spatial.distance import pdist

        self.joined = linkage(pdist(self.costs), "average")[:, :2].astype(int).tolist()
        self.groups += list(np.eye(len(self.used), dtype=bool))
        for one, other in self.joined:
            self.groups.append(self.groups[one] | self.groups[other])

    def rounded(self) -> Floats:
        """Whole shares. From the top down, each group divides its sites between its two halves."""
        held = np.bincount(self.nearest, self.shares)
        sums = [float(held[group].sum()) for group in self.groups]
        counts, leaves = [round(sums[-1])] * len(sums), len(self.used)
        for at, (one, other) in reversed(list(enumerate(self.joined, leaves))):
            counts[one] = min(max(round(sums[one] + (counts[at] - sums[at]) / 2), 0), counts[at])
            counts[other] = counts[at] - counts[one]
        # Ties among the rest go by their own shares, in case a leaf got more than one.
        whole = self.shares * LEAST_SHARE / len(self.shares)
        whole[self.used] += np.minimum(counts[:leaves], 1)
        return whole
