"""Checking that costs are distances, as the method metric-rounding requires.

Costs are distances if c(j, i) <= c(j, h) + c(g, h) + c(g, i) for all voters j, g and candidates i, h.
"""

from collections.abc import Callable
from fractions import Fraction

import numpy as np

from thiele.base.effort import expect
from thiele.base.errors import InvalidInput, quoted
from thiele.base.limits import check_shape
from thiele.base.numbers import Ints, largest, to_floats
from thiele.election.model import Election

_NOISE = 1 + 1e-12
"""The factor by which the inequality may be broken, to allow for distances that were computed in floats."""


def check_metric(election: Election, may_go_on: Callable[[int], bool]) -> bool:
    """Raise `InvalidInput`, naming an example, if the costs break the triangle inequality.

    `may_go_on` is called with the number of cells read so far. Returns False if it stopped the check,
    and True if the check was completed.
    """
    if election.points is not None:
        return True
    expect(len(election.counts) * len(election.ids))
    profile = election.profile
    check_shape(cells=len(profile) * len(election.ids))
    costs = profile.cost_columns(np.arange(len(election.ids)))
    # The inequality treats voters and candidates alike, so loop over whichever are fewer.
    flipped = costs.shape[0] < costs.shape[1]
    table = np.ascontiguousarray(to_floats(costs if flipped else costs.T, max(largest(costs), 1)))
    for via in range(len(table)):
        if not may_go_on(via * table.size):
            return False
        detours, excesses = table + table[via], table - table[via] * _NOISE
        broken = excesses.max(axis=1) > detours.min(axis=1) * _NOISE
        if broken.any():
            end = int(broken.argmax())
            far, near = int(excesses[end].argmax()), int(detours[end].argmin())
            corners = (end, via, far, near) if flipped else (far, near, end, via)
            raise InvalidInput.at("method", _violation(election, costs, *corners))
    return True


def _violation(election: Election, costs: Ints, voter: int, other: int, site: int, via: int) -> str:
    profile = election.profile
    assert profile.sources is not None
    sources = profile.sources

    def cost(row: int, column: int) -> str:
        value = Fraction(int(costs[row, column]), profile.denominator)
        return (
            f"voter {sources[row] + 1} to {quoted(election.ids[column])} costs {float(value):.15g}"
        )

    detour = ", ".join(cost(*pair) for pair in ((voter, via), (other, via), (other, site)))
    return (
        "metric-rounding needs metric costs, and these break the triangle inequality: "
        f"{cost(voter, site)}, which is more than the detour ({detour})"
    )
