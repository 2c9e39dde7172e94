"""A table of costs that is held whole."""

from functools import cached_property

import numpy as np

from thiele.base.numbers import Exact, Indexes, Ints, largest
from thiele.election.matrices.matrix import CostMatrix


class DenseCosts(CostMatrix):
    def __init__(self, costs: Exact) -> None:
        self.numerators, self._denominator = costs.numerators, costs.denominator
        self.shape = costs.shape[0], costs.shape[1]

    @property
    def denominator(self) -> int:
        return self._denominator

    @cached_property
    def highest(self) -> int:
        return largest(self.numerators)

    @property
    def ceiling(self) -> int:
        return self.highest

    def block(self, rows: Indexes, columns: Indexes) -> Ints:
        return np.asarray(self.numerators[np.ix_(rows, columns)])

    def select(self, rows: Indexes) -> "DenseCosts":
        return DenseCosts(Exact(self.numerators[rows], self.denominator))
