"""Which sets belong to which block.

Blocks start as the parts that pay a fractional site. They grow where their own best choices leave
other parts worse off than the prices allow for, and join where they disagree. This follows Haller,
Swoboda and Savchynskyy, "Exact MAP-Inference by Confining Combinatorial Search with LP Relaxation", 2018.
"""

import numpy as np

from thiele.base.loading import off_the_clock
from thiele.base.numbers import Floats, Indexes, Mask, starts_of
from thiele.solver.model.separable import Chains

_SPARE_SHARE = 0.5
"""A row enters a block with each set whose level plus its LP shares is below the rule's depth plus this."""


class Partition:
    def __init__(self, chains: Chains, columns: int, depth: int) -> None:
        self.chains, self.columns, self._depth = chains, columns, depth
        self._firsts = np.flatnonzero(np.diff(chains.parts, prepend=-1))
        sizes = np.diff(self._firsts, append=len(chains.parts))
        self._owners = np.repeat(np.arange(len(sizes)), sizes)
        """For each set, the number of its part among those that have a set."""
        self._lasts = np.full(len(sizes), -1)
        """For each part that has a set, its last set in a block, or -1 if the part is in no block."""
        self.contested = np.zeros(columns, dtype=bool)
        """The contested sites. All the parts that pay such a site are put in one block."""
        self._joins: list[tuple[int, int]] = []
        self._sums = np.append(0.0, np.cumsum(chains.rule))

    def price(self, duals: Floats, shares: Floats) -> None:
        """Takes up new prices. The blocks keep all the sets that they have gained."""
        chains = self.chains
        self.payments = chains.payments(duals)
        wanted = np.searchsorted(-chains.rule, -self.payments / np.maximum(chains.weights, 1e-300))
        self._most = self._net(np.clip(wanted, chains.levels, chains.caps))
        is_needed = chains.levels + self._filled(shares) < self._depth + _SPARE_SHARE
        self._paying = self._last_of_each(self.payments > 0)
        self._needed = np.maximum(self._last_of_each(is_needed), self._paying)
        self._needed = np.maximum(self._needed, self._firsts)
        self._lasts = np.where(self._lasts >= 0, np.maximum(self._lasts, self._needed), -1)

        payers = np.flatnonzero(self._paying >= 0)
        begins, ends = chains.begins[self._paying[payers]], chains.ends[self._paying[payers]]
        sizes = (ends - begins).astype(np.int64)
        self._payers = np.repeat(payers, sizes)
        self._paid = chains.entries[_runs(begins, sizes)]

    def _last_of_each(self, marked: Mask) -> Indexes:
        """For each part, the last of its sets that is marked, or -1."""
        return np.maximum.reduceat(np.where(marked, np.arange(len(marked)), -1), self._firsts)

    def _filled(self, shares: Floats | Mask) -> Floats:
        """For each set, the sum of its members' shares."""
        running = np.append(0, np.cumsum(np.append(shares, 0)[self.chains.entries]))
        return np.asarray(running[self.chains.ends] - running[self.chains.begins])

    def _net(self, levels: Indexes, counts: Indexes | None = None) -> Floats:
        """What each set saves at these levels, less what it pays for them."""
        chains = self.chains
        saved = chains.weights * (self._sums[levels] - self._sums[chains.levels])
        return np.asarray(
            saved - self.payments * (levels - chains.levels if counts is None else counts)
        )

    def residuals(self, chosen: Mask) -> Floats:
        """For each set outside the blocks, what this choice costs it beyond its part of the bound."""
        chains, counts = self.chains, self._filled(chosen)
        losses = self._most - self._net(np.minimum(chains.levels + counts, chains.caps), counts)
        losses[np.arange(len(losses)) <= self._lasts[self._owners]] = 0
        return losses

    def add_sets(self, sets: Indexes) -> None:
        owners = self._owners[sets]
        np.maximum.at(self._lasts, owners, np.maximum(sets, self._needed[owners]))

    def members_of(self, sets: Indexes) -> Mask:
        chains, held = self.chains, np.zeros(self.columns + 1, dtype=bool)
        sizes = (chains.ends[sets] - chains.begins[sets]).astype(np.int64)
        held[chains.entries[_runs(chains.begins[sets], sizes)]] = True
        return held[:-1]

    def join(self, sets: Indexes, sites: Indexes) -> None:
        """Merges the block of `sets` with the parts that pay for `sites`, which become contested."""
        self.contested[sites] = True
        self._joins += [(int(self._owners[sets[0]]), site) for site in sites.tolist()]

    def blocks(self) -> list[Indexes]:
        """The sets of each block."""
        with off_the_clock():
            from scipy import sparse
            from scipy.sparse.csgraph import connected_components

        linked = np.append(self.contested, False)[self._paid]
        joins = np.array(self._joins, dtype=np.int64).reshape(-1, 2)
        payers = np.append(self._payers[linked], joins[:, 0])
        sites = np.append(self._paid[linked], joins[:, 1])
        self._lasts[payers] = np.maximum(self._lasts[payers], self._needed[payers])
        count = len(self._lasts) + self.columns
        edges = np.ones(len(payers), dtype=bool), (payers, len(self._lasts) + sites)
        labels = connected_components(sparse.coo_matrix(edges, (count, count)), directed=False)[1]
        parts = np.flatnonzero(self._lasts >= 0)
        parts = parts[np.argsort(labels[parts], kind="stable")]
        sizes = self._lasts[parts] - self._firsts[parts] + 1
        cuts = starts_of(sizes)[np.flatnonzero(np.diff(labels[parts])) + 1]
        return np.split(_runs(self._firsts[parts], sizes), cuts) if len(parts) else []


def _runs(begins: Indexes, sizes: Indexes) -> Indexes:
    """The ranges `begins[i] : begins[i] + sizes[i]`, joined into one array."""
    starts = starts_of(sizes)
    return np.asarray(np.repeat(begins - starts[:-1], sizes) + np.arange(starts[-1]))
