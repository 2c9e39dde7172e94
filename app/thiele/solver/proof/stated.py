"""A certificate's election as the verifier sees it, but kept in the arrays that were written out.

The verifier's own code then derives the rule's weights, the unit, the limits and the loads from the
certificate's terms. Only its passes over all the rows are done here, since those are slow on lists.
"""

import math
from collections.abc import Iterator
from fractions import Fraction
from functools import cached_property
from itertools import chain

import numpy as np

from thiele.base.numbers import Exact, as_ints, largest, starts_of
from thiele.certificate.verify.election import Election
from thiele.certificate.verify.parsing import Members, need
from thiele.certificate.verify.points import Points
from thiele.election.ballots import Ballots
from thiele.election.matrices.dense import DenseCosts
from thiele.election.matrices.distances import Distances
from thiele.election.matrices.matrix import CostMatrix, Pairs
from thiele.election.profile import Profile, merged

_SAMPLE_POINTS = 24
"""The verifier measures the distances between at most this many voters and this many sites, which takes a
millisecond."""


class StatedElection(Election):
    def __init__(self, profile: Profile) -> None:
        self.profile, self.kind, self.ids = profile, profile.kind, list(profile.ids)
        self.position = {id_: position for position, id_ in enumerate(profile.ids)}
        self.weights = profile.weights.numerators.tolist()
        self.weight_unit, self.value_unit = profile.weights.denominator, profile.denominator
        self.denominator = self.value_unit * self.weight_unit
        if isinstance(profile.content, Distances):
            _check_some_distances(profile.content)

    @cached_property
    def costs(self) -> CostMatrix:
        """Every row's cost for every candidate. Ballots are spelt out for it."""
        if isinstance(self.profile.content, CostMatrix):
            return self.profile.content
        return DenseCosts(Exact(self.profile.cost_columns(np.arange(len(self.ids)))))

    def reach(self, size: int) -> int:
        ballots = self.profile.content
        if isinstance(ballots, Ballots) and ballots.is_sparse:
            return max(1, largest(ballots.sizes))
        return size

    def empty_seat(self) -> int:
        content = self.profile.content
        if isinstance(content, CostMatrix):
            return content.highest
        need(content.is_sparse, "a seat cannot stay empty if some score is negative")
        return self.profile.top

    def span(self) -> int:
        """The rows' whole weight times the highest cost.

        A lexicographic rule is stated on merged rows, so their weights are in lowest terms.
        """
        content = self.profile.content
        if isinstance(content, CostMatrix):
            return sum(self.weights) * max(content.highest, 1)
        dearest = self.profile.top - min(int(content.utilities().min(initial=0)), 0)
        return sum(self.weights) * max(dearest, 1)

    def supported(self) -> set[int]:
        ballots = self.profile.content
        assert isinstance(ballots, Ballots)
        has_weight = (self.profile.weights.numerators > 0)[ballots.owners()]
        return set(np.unique(ballots.entries[has_weight & (ballots.utilities() > 0)]).tolist())

    def worst_cost(self, members: Members) -> int:
        rows, columns = np.flatnonzero(self.profile.weights.numerators), np.array(sorted(members))
        return max(largest(piece.costs) for piece in self.costs.nearest(rows, columns, 1))

    def approvals(
        self, limit: int, weights: dict[int, int], unit: int, merge: bool = True
    ) -> "StatedElection":
        stakes = Exact(as_ints(list(weights.values())), unit).reduced()
        profile = Profile("approval", self.profile.ids, stakes, self._reach(list(weights), limit))
        return StatedElection(merged(profile) if merge else profile)

    def reaches(self, rows: list[int], limit: int) -> Iterator[list[int]]:
        reach = self._reach(rows, limit)
        return (each.tolist() for each in np.split(reach.entries, reach.starts[1:-1]))

    def of_approvals(
        self, ids: list[str], ballots: list[list[int]], weights: list[int], unit: int
    ) -> "StatedElection":
        entries = np.array(list(chain.from_iterable(ballots)), dtype=np.int32)
        content = Ballots(starts_of(np.array(list(map(len, ballots)))), entries)
        stakes = Exact(as_ints(weights), unit).reduced()
        return StatedElection(Profile("approval", tuple(ids), stakes, content))

    def _reach(self, listed: list[int], limit: int) -> Ballots:
        """For each `listed` row, an approval ballot of the candidates that cost less than `limit`."""
        need(self.kind == "cost", "only costs can be covered")
        rows, everyone = np.array(listed), np.arange(len(self.ids))
        limits = np.repeat(as_ints([min(limit, self.costs.ceiling + 1)]), len(rows))
        pieces = self.costs.cheaper(rows, everyone, limits)
        places, sizes, columns, _ = Pairs.joined(each._replace(costs=rows[:0]) for each in pieces)
        return Ballots(starts_of(sizes), columns.astype(np.int32)).select(np.argsort(places))


def _check_some_distances(costs: Distances) -> None:
    """Has the verifier measure a sample of the distances, since the search reads these arrays too."""
    points = costs.points
    rows, columns = (np.arange(0, n, math.ceil(n / _SAMPLE_POINTS)) for n in costs.shape)
    sample = Points(
        {
            "voters": points.voters[rows].tolist(),
            "candidates": points.candidates[columns].tolist(),
            "denominator": points.denominator,
            "metric": points.metric,
            "decimals": points.decimals,
            "rounding": points.rounding,
        }
    )
    sites, factor = sample.axes(range(len(columns))), Fraction(sample.steps, costs.denominator)
    for row, ours in enumerate(costs.block(rows, columns).tolist()):
        scaled = [each * factor.numerator // factor.denominator for each in ours]
        need(sample.distances(row, sites) == scaled, "a distance is not that between the points")
