"""Sites in ever larger groups, by how alike their costs are."""

import numpy as np

from thiele.base.loading import off_the_clock
from thiele.base.numbers import Floats, Mask
from thiele.solver.model.problem import TINY

LEAST_SHARE = 0.03
"""A share below this, or a count this close to a whole number, may be a remnant of the iteration."""
_SAMPLE = 500
"""The costs of at most this many voters are compared, which is enough to tell which sites are neighbours."""
_MOST_SITES = 300
"""No areas are made if the LP uses more sites, since weighing the areas takes quadratic time."""


class Areas:
    """A tree of neighbourhoods over the sites that the LP uses.

    Each of `groups` is a mask over `used`. The single sites come first. Then comes a group for each pair
    of earlier groups in `joined`, so the last group holds all used sites. There are no groups if too few
    or too many sites are in use.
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
        # SciPy is slow to import, and most runs never come here.
        with off_the_clock():
            from scipy.cluster.hierarchy import linkage
            from scipy.spatial.distance import pdist

        self.joined = linkage(pdist(self.costs), "average")[:, :2].astype(int).tolist()
        self.groups += list(np.eye(len(self.used), dtype=bool))
        for one, other in self.joined:
            self.groups.append(self.groups[one] | self.groups[other])

    def rounded(self) -> Floats:
        """Shares of about 0 or 1 for all sites, with the elected sites last.

        From the top of the tree down, each group divides its count of members between its two halves.
        """
        held = np.bincount(self.nearest, self.shares)
        sums = [float(held[group].sum()) for group in self.groups]
        counts, leaves = [round(sums[-1])] * len(sums), len(self.used)
        for at, (one, other) in reversed(list(enumerate(self.joined, leaves))):
            counts[one] = min(max(round(sums[one] + (counts[at] - sums[at]) / 2), 0), counts[at])
            counts[other] = counts[at] - counts[one]
        # If a leaf got more than one member, seats are left over. A trace of each site's own share
        # ranks the other sites for those seats.
        whole = self.shares * LEAST_SHARE / len(self.shares)
        whole[self.used] += np.minimum(counts[:leaves], 1)
        return whole
