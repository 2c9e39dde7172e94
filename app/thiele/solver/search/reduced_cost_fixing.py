"""Deciding the candidates whose totals lie far from the cut.

Leaving out a member of the best choice raises the bound by its lead over the first outsider. Taking in
an outsider raises it by how far that one trails the last member. If either passes the highest cost of
interest, no committee of interest does it.
"""

import numpy as np

from thiele.base.numbers import Floats, Ints, Mask
from thiele.solver.model.lagrangian import LagrangianBound
from thiele.solver.model.terms import Terms


def fixed(bound: LagrangianBound, wanted: int) -> tuple[Mask, Mask]:
    """Who is in, and who is out of, every committee that costs `wanted` or less."""
    return _beyond(bound.terms, bound.totals, wanted * bound.scale - bound.scaled)


def fixable_part(terms: Terms, totals: Floats, room: float) -> float:
    """An estimate in floats of the part of the candidates that `fixed` would decide."""
    elect, reject = _beyond(terms, totals, room)
    return 1 - np.count_nonzero(~(elect | reject)) / len(totals)


def _beyond(terms: Terms, totals: Floats | Ints, room: float) -> tuple[Mask, Mask]:
    last_member, first_outsider = terms.cut(totals)
    return np.asarray(totals > first_outsider + room), np.asarray(totals < last_member - room)
