"""Each candidate's total, which a person can compare with a count of their own."""

from fractions import Fraction

import numpy as np

from thiele.base.limits import MAX_CELLS
from thiele.base.numbers import as_float, multiply, sum_by
from thiele.election.matrices.dense import DenseCosts
from thiele.election.matrices.distances import Distances
from thiele.election.matrices.matrix import CostMatrix
from thiele.election.model import Election

_BALLOTS_AT_ONCE = 10_000
"""So that the totals need little memory beside the election."""


def candidate_totals(election: Election) -> dict[str, int | float]:
    """None are given for a large map, where they would take every distance."""
    if isinstance(election.matrix, Distances) and election.matrix.cells > MAX_CELLS:
        return {}
    weights = multiply(election.counts, election.weights.numerators)
    sums = np.zeros(len(election.ids), dtype=object)
    if (matrix := election.matrix) is not None:
        table = matrix if isinstance(matrix, CostMatrix) else DenseCosts(matrix)
        sums += table.column_sums(weights).astype(object)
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
