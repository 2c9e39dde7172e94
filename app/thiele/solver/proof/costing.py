"""The verifier's model of what a committee costs, with the numbers in the shape that arrays need."""

from functools import cached_property

import numpy as np

from thiele.base.numbers import Indexes, as_ints
from thiele.certificate.verify.model import Model
from thiele.solver.proof.stated import StatedElection


class Costing:
    """Costs are integers here, in units of 1 / `model.denominator`."""

    def __init__(self, model: Model) -> None:
        assert isinstance(model.election, StatedElection)
        self.model, self.election, self.profile = model, model.election, model.election.profile
        self.w = model.w[:-1]
        """The rule's weight for each seat."""
        self.sums, self.empty = model.sums, model.empty
        self.depth = model.w.index(0)
        """How many of the rule's weights are above 0."""
        self.voters = as_ints(model.election.weights)
        """Each row's weight. Limits on loads may have made their unit finer than the profile's."""

    @cached_property
    def depths(self) -> Indexes:
        """How many seats count for each row."""
        return np.minimum(self.model.depths, self.depth)

    @cached_property
    def drops(self) -> dict[int, int]:
        """By how much the weights fall after each rank, counted from 1, at which they do."""
        w = self.model.w
        return {r: w[r - 1] - w[r] for r in range(1, self.depth + 1) if w[r - 1] > w[r]}
