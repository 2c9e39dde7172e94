"""Costs under a threshold: a client approves the sites within it."""

import math
from dataclasses import replace

import numpy as np

from thiele.election.ballots import Ballots
from thiele.election.limits import check_shape
from thiele.election.matrices.matrix import CostMatrix, Pairs
from thiele.election.numbers import Indexes, Ints, Number, as_ints, starts_of
from thiele.election.profile import Profile


def costs_in(profile: Profile) -> CostMatrix:
    assert isinstance(profile.content, CostMatrix)
    return profile.content


def limit_of(costs: CostMatrix, radius: Number) -> int:
    """The least numerator that is beyond the radius."""
    return min(math.floor(radius * costs.denominator), costs.ceiling) + 1


def sites_below(costs: CostMatrix, rows: Indexes, limit: int) -> Ballots:
    pieces, count = [], 0
    for piece in costs.cheaper(
        rows, np.arange(costs.shape[1]), np.repeat(as_ints([limit]), len(rows))
    ):
        pieces.append(piece._replace(costs=piece.costs[:0]))
        check_shape(cells=(count := count + len(piece.columns)))
    places, sizes, columns, _ = Pairs.joined(pieces)
    return Ballots(starts_of(sizes), columns.astype(np.int32)).select(np.argsort(places))


def within(profile: Profile, radius: Number) -> Profile:
    """The same rows, as approval ballots."""
    costs = costs_in(profile)
    ballots = sites_below(costs, np.arange(len(profile)), limit_of(costs, radius))
    return replace(profile, kind="approval", content=ballots, sources=None)


def nearest_costs(costs: CostMatrix, rows: Indexes, sites: Indexes) -> Ints:
    found = np.repeat(as_ints([costs.ceiling]), len(rows))
    for places, _, own in costs.nearest(rows, sites, 1):
        found[places] = own[:, 0]
    return found
