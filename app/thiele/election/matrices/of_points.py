"""Building the table of costs for an election that is given as points."""

import numpy as np

from thiele.base.errors import Place
from thiele.base.limits import MAX_CELLS, check_limit, check_map, check_shape
from thiele.base.numbers import Exact
from thiele.election.globe import check_degrees, great_circle_km
from thiele.election.matrices.distances import Distances
from thiele.election.matrices.matrix import CELLS_AT_ONCE
from thiele.election.points import Points

_FEW_AXES = 8
"""With more axes than this, a search for near sites measures nearly all sites, and each distance takes
longer. Such a map must therefore keep to the limit on cells."""


def costs_of(points: Points) -> Exact | Distances:
    rows, columns, axes = len(points.voters), len(points.candidates), points.voters.shape[1]
    check_map(rows, columns)
    if axes > _FEW_AXES:
        check_limit(rows * columns * (axes // _FEW_AXES), MAX_CELLS, "cells")
    if points.is_on_the_globe:
        check_degrees(points.voters, points.denominator, Place("points", "voters"), points.metric)
        check_degrees(
            points.candidates, points.denominator, Place("points", "candidates"), points.metric
        )
    return _great_circles(points) if points.metric == "haversine" else Distances(points)


def _great_circles(points: Points) -> Exact:
    """The great-circle distances as a whole matrix.

    No verifier could derive them to the last digit, so the certificate has to state every distance.
    """
    rows, columns = len(points.voters), len(points.candidates)
    check_shape(rows, columns, rows * columns)
    step, blocks = 1 + CELLS_AT_ONCE // columns, []
    for first in range(0, rows, step):
        voters = points.voters[first : first + step]
        kilometres = great_circle_km(voters, points.candidates, points.denominator)
        doubled = kilometres * (2 * 10**points.decimals)
        doubled = np.ceil(doubled) if points.rounding == "up" else doubled
        blocks.append((doubled.astype(np.int64) + (points.rounding != "down")) // 2)
    return Exact(np.concatenate(blocks), 10**points.decimals).reduced()
