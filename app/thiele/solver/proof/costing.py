"""The verifier's model of what a committee costs, with the numbers in the shape that arrays need."""

from fractions import Fraction
from functools import cached_property

import numpy as np

from thiele.base.numbers import Indexes, Ints, as_ints, dot, multiply, sum_by
from thiele.certificate.verify.model import Model
from thiele.solver.proof.stated import StatedElection


class Costing:
    """The weights of the rule and of the rows. Costs are integers, in units of 1 / `model.denominator`."""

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
        """By how much the rule's weights fall after each rank, for the ranks where they fall. Ranks start
        at 1."""
        w = self.model.w
        return {r: w[r - 1] - w[r] for r in range(1, self.depth + 1) if w[r - 1] > w[r]}

    def savings(self, weights: Ints, levels: Indexes) -> int:
        """The sum of weight * g(level), where g(t) adds up the first t weights of the rule."""
        # Rule weights can be huge, so each is multiplied only once.
        return dot(sum_by(levels, weights, int(levels.max(initial=0)) + 1), self.sums)

    def fractional_savings(self, weights: Ints, filled: Ints, whole: int) -> Fraction:
        """The savings at the levels `filled` / `whole`. Between whole levels, g is linear."""
        levels = filled // whole
        begun = sum_by(levels, multiply(weights, filled % whole), int(levels.max(initial=0)) + 1)
        return self.savings(weights, levels) + Fraction(dot(begun, self.w), whole)
