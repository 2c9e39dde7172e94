"""The exact data behind rows, which every restriction of a problem shares."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from thiele.base.numbers import Floats, Indexes, Ints, largest, to_floats, total, widen
from thiele.election.matrices.matrix import CostMatrix
from thiele.objective.costs import Objective
from thiele.request.rules import Weights

_OUTLIER = 200
"""A gap between neighbouring costs is an outlier if it is over this many times the median gap. A huge
cost for "unreachable" makes such a gap."""
_SAMPLE_CELLS = 100_000
"""The median gap is estimated from about this many costs."""
_MOST_SAMPLE_ROWS = 50


@dataclass(frozen=True, eq=False)
class Table:
    objective: Objective
    costs: CostMatrix

    @property
    def rule(self) -> Weights:
        return self.objective.weights

    @property
    def voters(self) -> Ints:
        return self.objective.profile.weights.numerators

    @cached_property
    def top(self) -> int | None:
        """The cost of a seat that a row cannot fill for less: an empty seat, or else an unlisted pair.

        It is None if the election has neither.
        """
        empty = self.objective.empty
        return self.costs.missing if empty is None else empty

    @cached_property
    def dearest(self) -> int:
        """The exact cost that a float of 1 stands for. A power of two keeps costs of up to 15 digits
        exact."""
        return 1 << max(self.costs.ceiling, self.top or 0).bit_length()

    @cached_property
    def electorate(self) -> int:
        return total(self.voters)

    @cached_property
    def weights(self) -> Floats:
        return to_floats(self.voters, largest(self.voters))

    @cached_property
    def depths(self) -> Indexes:
        return np.array(self.rule.depths or [self.rule.depth] * len(self.voters), dtype=np.int32)

    @cached_property
    def ranks(self) -> Indexes:
        """The rank of each client, with a row for each voter and a column for each drop."""
        return np.minimum(list(self.rule.drops), self.depths[:, None])

    @cached_property
    def drops(self) -> Floats:
        return np.array([drop / self.rule.numerators[0] for drop in self.rule.drops.values()])

    @cached_property
    def dual_weights(self) -> Floats:
        return np.outer(self.weights, self.drops).ravel()

    @cached_property
    def ordinary(self) -> float:
        """The largest gap between neighbouring float costs that is not an outlier."""
        rows, columns = self.costs.shape
        count = min(_MOST_SAMPLE_ROWS, 1 + _SAMPLE_CELLS // columns)
        sample = self.costs.block(np.arange(0, rows, 1 + rows // count), np.arange(columns))
        gaps = np.diff(np.sort(to_floats(sample, self.dearest), axis=1), axis=1)
        return _OUTLIER * float(np.median(gaps[gaps > 0])) if gaps.any() else 1.0

    def column_sums(self, table: Ints) -> Ints:
        """The weighted sum of each column of a table with a row for each voter."""
        reach = (largest(table) + 1) * self.electorate
        sums: Ints = widen(self.voters, reach) @ widen(table, reach)
        return sums
