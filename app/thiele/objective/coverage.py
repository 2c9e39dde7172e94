"""Costs under a threshold: a client approves the sites within it."""

from dataclasses import replace

import numpy as np

from thiele.base.limits import check_shape
from thiele.base.numbers import Indexes, Number, as_ints, starts_of
from thiele.election.ballots import Ballots
from thiele.election.matrices.matrix import CostMatrix, Pairs
from thiele.election.profile import Profile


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
    costs = profile.costs
    ballots = sites_below(costs, np.arange(len(profile)), costs.limit_beyond(radius))
    return replace(profile, kind="approval", content=ballots, sources=None)
