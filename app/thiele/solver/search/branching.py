"""Dividing a region in two: on a fractional candidate, or on how many sites an area gets."""

import logging

import numpy as np

from thiele.base.numbers import Floats, Mask
from thiele.solver.clock import Clock
from thiele.solver.lp.primal_dual import Iterate
from thiele.solver.lp.vertex import fractions, vertex_near
from thiele.solver.model.areas import LEAST_SHARE, Areas
from thiele.solver.model.problem import TINY, Problem
from thiele.solver.model.transport import Transport
from thiele.solver.search import deep_trees
from thiele.solver.search.node_queue import Split, Subproblem
from thiele.solver.search.state import SearchState

log = logging.getLogger(__name__)

_LEAST_FRACTION = 1e-6
"""This is added to every fraction, so that the heaviest candidate wins when all shares are whole."""
_TOKEN_FRACTION = 0.02
"""A candidate whose share is closer than this to 0 or 1 is not counted as a stand-in for a neighbour."""
_MOST_COMPARED = 2000
"""The most fractional candidates that are compared in pairs. A larger table would take longer than a node."""
_MANY_SEATS = 40
"""Vertices are sought only if the committee has this many seats for each member that counts for a voter.
With 5 to 20 seats, on city elections and OR-Library graphs, they saved few nodes and cost much time."""
_WORTH_A_VERTEX = 0.75
"""A vertex counts as a failure if it keeps more than this part of the fractions, since it did not repay its
LP."""


class Vertices:
    """Finds a vertex of each node's LP. After failures in a row, it skips the next 1, 3, 7, ... nodes."""

    def __init__(self) -> None:
        self._pause = self._skips_left = 0

    def near(self, problem: Problem, shares: Floats, clock: Clock) -> Floats | None:
        """The shares at a vertex near `shares`, or None if no vertex was sought or found."""
        if (
            problem.form.has_loads
            or len(problem.elected) + problem.seating.seats < _MANY_SEATS * problem.depth
        ):
            return None
        if self._skips_left:
            self._skips_left -= 1
            return None
        vertex = vertex_near(problem, shares, clock)
        most = _WORTH_A_VERTEX * fractions(shares).sum()
        helped = vertex is not None and fractions(vertex).sum() <= most
        self._pause = self._skips_left = 0 if helped else 2 * self._pause + 1
        return vertex


def branch(search: SearchState, node: Subproblem) -> None:
    """Adds the two halves of an entered region to the search's open nodes."""
    problem = node.outer
    if search.nodes == 1:
        search.open.anchor = problem = problem.near(node.start.shares)
    group = fractional_area(problem, node.start)
    if group is not None and group.sum() > 1:
        _split(search, node, group)
        return
    column = _heaviest_fraction(problem, node.start) if group is None else int(group.argmax())
    candidate, share = int(problem.free[column]), node.start.shares[column]
    log.debug("node %d: branch on candidate %d, of share %.3f", search.nodes, candidate, share)
    node.outer = problem
    deep_trees.pack(search, node)
    for half in node.halves(column):
        search.open.add(half)


def _split(search: SearchState, node: Subproblem, group: Mask) -> None:
    candidates, held = node.outer.free[group], node.start.shares[group].sum()
    log.debug("node %d: split on %d candidates, who hold %.3f", search.nodes, len(candidates), held)
    more, fewer = node.proof.split(candidates.tolist(), int(held))
    search.open.add(node.within(Split(candidates, 0, int(held)), fewer))
    search.open.add(node.within(Split(candidates, int(held) + 1, len(candidates)), more))


def _heaviest_fraction(problem: Problem, point: Iterate) -> int:
    """The column of the candidate whose distance from a whole share, times its mass, is largest.

    Where candidates share most of their mass, deciding one candidate only hands its share to a neighbour.
    So only the mass that sets a candidate apart from its nearest neighbour then counts, which halves the
    tree or better.
    """
    distances = np.minimum(point.shares, 1 - point.shares) + _LEAST_FRACTION
    split = np.flatnonzero(distances > _TOKEN_FRACTION)
    if 2 < len(split) <= _MOST_COMPARED and (coupling := problem.coupling(point.duals)) is not None:
        spread = point.shares[split] * (1 - point.shares[split])
        return int(split[np.argmax(spread * coupling.from_nearest(split))])
    return int(np.argmax(distances * (problem.step_sizes(point.duals)[1] + TINY)))


def fractional_area(problem: Problem, point: Iterate) -> Mask | None:
    """The free candidates of the area whose count is dearest to round, both up and down.

    Under capacities the LP gives a town, say, two and a half sites. Deciding one site hardly moves
    the bound, since its neighbour takes over. Deciding between two and three sites does.
    """
    if not isinstance(problem.form, Transport) or problem.seating.quotas is None:
        return None
    model = problem.form.flow_model
    areas = Areas(model.costs, model.weights, point.shares)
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
    """The cost of moving `amount` of weight across an area's border, from the voters who lose least.

    `margins` is what each voter loses by crossing. Only voters with a positive margin are moved.
    """
    order = np.flatnonzero(margins > 0)
    order = order[np.argsort(margins[order])]
    moved = np.diff(np.minimum(np.cumsum(weights[order]), amount), prepend=0)
    return float(moved @ margins[order]) + TINY
