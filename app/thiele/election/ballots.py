"""Ballots as sparse rows of utilities."""

from dataclasses import dataclass

import numpy as np

from thiele.base.numbers import Exact, Indexes, Ints, starts_of


@dataclass(frozen=True, eq=False)
class Ballots:
    """Ballots in compressed sparse rows.

    Ballot j names the candidates at the positions `entries[starts[j]:starts[j + 1]]`, in ascending
    order. `values` holds the utility of each entry, and is None for approval ballots.
    """

    starts: Indexes
    entries: Indexes
    values: Exact | None = None

    @classmethod
    def from_matrix(cls, matrix: Exact) -> "Ballots":
        present = matrix.numerators != 0
        entries = np.nonzero(present)[1].astype(np.int32)
        values = Exact(matrix.numerators[present], matrix.denominator)
        return cls(starts_of(present.sum(axis=1)), entries, values)

    @property
    def sizes(self) -> Indexes:
        return self.starts[1:] - self.starts[:-1]

    def owners(self) -> Indexes:
        """The ballot that each entry belongs to."""
        return np.repeat(np.arange(len(self.starts) - 1, dtype=np.int32), self.sizes)

    def utilities(self) -> Ints:
        """The numerator of each entry's utility, which is 1 for an approval."""
        return self.values.numerators if self.values else np.ones(len(self.entries), np.int64)

    @property
    def is_sparse(self) -> bool:
        """Whether no utility is negative, so that no candidate on a ballot is worse than those left off
        it."""
        return self.values is None or bool(self.values.numerators.min(initial=0) >= 0)

    def reduced(self) -> "Ballots":
        return Ballots(self.starts, self.entries, self.values and self.values.reduced())

    def select(self, rows: Indexes) -> "Ballots":
        sizes = self.starts[rows + 1] - self.starts[rows]
        starts = starts_of(sizes)
        taken = np.repeat(self.starts[rows] - starts[:-1], sizes)
        taken += np.arange(starts[-1])
        values = self.values and Exact(self.values.numerators[taken], self.values.denominator)
        return Ballots(starts, self.entries[taken], values)
