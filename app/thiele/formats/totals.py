"""Each candidate's total, which a person can compare with a count of their own."""

from fractions import Fraction

import numpy as np

from thiele.election.model import Election
from thiele.election.numbers import largest, multiply, sum_by, total, widen
from thiele.election.result import as_float

_BALLOTS_AT_ONCE = 10_000
"""So that the totals need little memory beside the election."""


def candidate_totals(election: Election) -> dict[str, int | float]:
    weights = multiply(election.counts, election.weights.numerators)
    sums = np.zeros(len(election.ids), dtype=object)
    if (matrix := election.matrix) is not None:
        reach = (largest(matrix.numerators) + 1) * (total(weights) + 1)
        sums += (widen(weights, reach) @ widen(matrix.numerators, reach)).astype(object)
        unit = matrix.denominator
    else:
        ballots = election.ballots
        assert ballots is not None
        for first in range(0, len(weights), _BALLOTS_AT_ONCE):
            rows = np.arange(first, min(first + _BALLOTS_AT_ONCE, len(weights)))
            block = ballots.select(rows)
            worth = multiply(np.repeat(weights[rows], block.sizes), block.utilities())
            sums += sum_by(block.entries, worth, len(sums)).astype(object)
        unit = ballots.values.denominator if ballots.values else 1
    exact = (Fraction(each, unit * election.weights.denominator) for each in sums.tolist())
    return {
        id_: int(each) if each.denominator == 1 else as_float(each)
        for id_, each in zip(election.ids, exact, strict=True)
    }
