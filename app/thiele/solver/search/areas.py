"""Branching on how many sites an area gets.

Under capacities the LP gives a town, say, two and a half sites. Deciding one site hardly moves the
bound, since its neighbour takes over. Deciding between two and three does.
"""

import numpy as np

from thiele.base.numbers import Floats, Mask
from thiele.solver.lp.primal_dual import Iterate
from thiele.solver.model.areas import LEAST_SHARE, Areas
from thiele.solver.model.problem import TINY, Problem


def fractional_area(problem: Problem, point: Iterate) -> Mask | None:
    """The free candidates of the area whose count is dearest to round, both up and down."""
    model = problem.flow_model
    if model is None or problem.terms.quotas is None:
        return None
    areas = Areas(model, point.shares)
    if not areas.groups:
        return None
    tolled = areas.costs + point.duals[model.tolls[areas.used], None]
    best, found, sites = 0.0, None, areas.shares.sum()
    for area in areas.groups[:-1]:
        group = area[areas.nearest][: len(problem.free)]
        fraction = point.shares[group].sum() % 1
        if LEAST_SHARE < fraction < 1 - LEAST_SHARE:
            margins = tolled[~area].min(axis=0) - tolled[area].min(axis=0)
            down = _cost_of_moving(margins, areas.weights, fraction / sites)
            up = _cost_of_moving(-margins, areas.weights, (1 - fraction) / sites)
            if down * up > best:
                best, found = down * up, group
    return found


def _cost_of_moving(margins: Floats, weights: Floats, amount: float) -> float:
    """So much weight crosses the border, from those with the least to lose."""
    order = np.flatnonzero(margins > 0)
    order = order[np.argsort(margins[order])]
    moved = np.diff(np.minimum(np.cumsum(weights[order]), amount), prepend=0)
    return float(moved @ margins[order]) + TINY
