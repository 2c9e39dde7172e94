"""The function g of docs/certificate.md: g(t) adds up the first t weights of the rule."""

from fractions import Fraction

from thiele.base.numbers import Indexes, Ints, dot, multiply, sum_by
from thiele.solver.proof.costing import Costing


def savings(rule: Costing, weights: Ints, levels: Indexes) -> int:
    """The sum of weight * g(level). Rule weights can be huge, so each is multiplied only once."""
    return dot(sum_by(levels, weights, int(levels.max(initial=0)) + 1), rule.sums)


def fractional_savings(rule: Costing, weights: Ints, filled: Ints, whole: int) -> Fraction:
    """The same at the levels `filled` / `whole`. Between whole levels, g is linear."""
    levels = filled // whole
    begun = sum_by(levels, multiply(weights, filled % whole), int(levels.max(initial=0)) + 1)
    return savings(rule, weights, levels) + Fraction(dot(begun, rule.w), whole)
