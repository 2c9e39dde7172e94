"""A committee's exact cost, straight from the definition."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Literal

import numpy as np

from thiele.base.effort import PYTHON_STEP, expect
from thiele.base.limits import check_shape
from thiele.base.numbers import (
    Exact,
    Indexes,
    Ints,
    Number,
    as_ints,
    dot,
    largest,
    multiply,
    starts_of,
    sum_by,
    total,
    widen,
)
from thiele.election.ballots import Ballots
from thiele.election.matrices.dense import DenseCosts
from thiele.election.matrices.matrix import CostMatrix, Nearest, Pairs
from thiele.election.model import Election
from thiele.election.profile import Profile, merged
from thiele.objective.transport import Loads, Plan, cheapest_plan
from thiele.request.request import Request
from thiele.request.rules import Rule, Weights


@dataclass(frozen=True, eq=False)
class Objective:
    """An election under a rule. Costs are integers here, in units of 1 / `denominator`."""

    profile: Profile
    weights: Weights
    """The rule's weight for each seat of the largest committee."""
    spare: int = 0
    """How many of the seats may stay empty."""
    opening: Ints | None = None
    """What each candidate adds to the cost as a member, if there are opening costs."""
    loads: Loads | None = None
    """The limits, if any, within which the voters' weight is shared among the members."""
    aim: Literal["total", "worst", "count"] = "total"
    """What the cost is: the voters' total, the highest of any voter, or the number of members."""

    @classmethod
    def of(
        cls, election: Election, rule: Rule, size: int, radius: Number | None = None
    ) -> "Objective":
        """The objective of a rule for a fixed size. `asked` also applies a request's other terms."""
        # A requirement for each voter refers to the rows as given, so they stay unmerged.
        profile = election.rows() if rule.per_voter else election.profile
        if radius is not None:
            profile = within(profile, radius) if rule.per_voter else merged(within(profile, radius))
        weights = rule.weights(size, profile.span if rule.is_lexicographic else None)
        plain = cls(profile, weights, aim=rule.family.aim)
        if not rule.family.has_districts:
            return plain
        everyone = election.total_weight
        district = everyone / size
        # Whole voters are not split, so the districts may differ by one.
        limits = (
            (math.floor(district), math.ceil(district))
            if everyone.denominator == 1
            else (district, district)
        )
        return plain._with_loads(*([limit] * len(profile.ids) for limit in limits))

    def _with_loads(self, lows: Sequence[Number], highs: Sequence[Number]) -> "Objective":
        """The objective with these limits on each member's load.

        The voters' weights get a larger denominator if the limits need it to be whole numbers.
        """
        weights = self.profile.weights
        limits = Exact.of([limit * weights.denominator for limit in (*lows, *highs)], "capacities")
        finer = Exact(
            multiply(weights.numerators, limits.denominator),
            weights.denominator * limits.denominator,
        )
        loads = Loads(*np.split(limits.numerators, 2))
        return replace(self, profile=replace(self.profile, weights=finer), loads=loads)

    @classmethod
    def asked(cls, election: Election, request: Request) -> "Objective":
        """The objective of a request, with its free size, radius, capacities and opening costs."""
        if request.wants_fewest:
            return cls(election.profile, request.rule.weights(request.size), aim="count")
        plain = cls.of(election, request.rule, request.size, request.radius)
        if request.capacities:
            plain = plain._with_loads([0] * len(election.ids), election.capacities())
        weights, opening = plain.weights, None
        if request.opening_costs:
            costs = Exact.of(request.costs(election), "candidates' costs")
            factor = costs.denominator // math.gcd(costs.denominator, plain.denominator)
            scaled = tuple(weight * factor for weight in weights.numerators)
            weights = Weights(scaled, weights.denominator * factor, weights.depths)
            opening = multiply(costs.numerators, plain.denominator * factor // costs.denominator)
        return replace(
            plain, weights=weights, spare=request.size - request.min_size, opening=opening
        )

    @cached_property
    def empty(self) -> int | None:
        """What an empty seat costs a voter. None if no seat that may stay empty has any weight."""
        if self.size - self.spare >= self.weights.depth:
            return None
        content = self.profile.content
        return self.profile.top if isinstance(content, Ballots) else content.highest

    @property
    def table(self) -> CostMatrix:
        """The costs of every row as a table. Ballots are expanded into a dense table."""
        content = self.profile.content
        if isinstance(content, CostMatrix):
            return content
        return DenseCosts(Exact(self.profile.cost_columns(np.arange(len(self.profile.ids)))))

    @property
    def size(self) -> int:
        return len(self.weights.numerators)

    @property
    def denominator(self) -> int:
        profile = self.profile
        if self.aim != "total":
            return profile.denominator if self.aim == "worst" else 1
        return profile.denominator * profile.weights.denominator * self.weights.denominator

    def exact(self, cost: int | Fraction) -> Fraction:
        return Fraction(cost, self.denominator)

    def cost(self, members: Indexes) -> int:
        opening = 0 if self.opening is None else total(self.opening[members])
        return opening + self.voters_cost(members)

    def plan(self, members: Indexes) -> Plan:
        """The cheapest way to share the voters among the members within `loads`.

        The plan's cost must still be multiplied by the rule's first weight.
        """
        assert self.loads is not None
        loads = Loads(self.loads.lows[members], self.loads.highs[members])
        costs = self.profile.cost_columns(members).T
        expect(PYTHON_STEP * costs.size)
        return cheapest_plan(costs, self.profile.weights.numerators, loads)

    def voters_cost(self, members: Indexes) -> int:
        """The cost of the members at these positions, without their opening costs."""
        voters, content = self.profile.weights.numerators, self.profile.content
        if self.aim == "count":
            return len(members)
        if self.aim == "worst":
            return largest(self.table.nearest_costs(np.flatnonzero(voters), members))
        if self.loads is not None:
            return self.plan(members).cost * self.weights.numerators[0]
        if isinstance(content, Ballots) and content.values is None:
            levels = approved_members(self.profile, members)
            if self.weights.depths is not None:
                levels = np.minimum(levels, self.weights.depths)
            by_level = sum_by(levels, voters, self.size + 1)
            return self.worst_cost() - dot(by_level, self.weights.sums)
        if isinstance(content, Ballots) and content.is_sparse and self.weights.depths is None:
            return self.worst_cost() - self._sparse_score(content, members)
        by_rank = np.zeros(self.weights.depth, dtype=object)
        for rows, _, costs in self.nearest(members):
            reach = (largest(costs) + 1) * (largest(voters[rows]) + 1) * len(rows)
            by_rank += (widen(voters[rows], reach) @ widen(costs, reach)).astype(object)
        return dot(by_rank, self.weights.numerators)

    def _sparse_score(self, ballots: Ballots, members: Indexes) -> int:
        """The score from the listed entries alone. A member whom a ballot omits ranks last there, and
        adds 0."""
        held = np.isin(ballots.entries, members, kind="table")
        owners, utilities = ballots.owners()[held], ballots.utilities()[held]
        order = np.lexsort((-utilities, owners))
        ranks = np.arange(len(owners)) - np.searchsorted(owners, owners)
        worth = multiply(self.profile.weights.numerators[owners], utilities[order])
        return dot(sum_by(ranks, worth, int(ranks.max(initial=0)) + 1), self.weights.numerators)

    def nearest(self, members: Indexes) -> Iterator[Nearest]:
        """Yield, for some rows at a time, their ascending costs for the seats whose rule weight is above 0.

        A seat that no member fills costs `empty`.
        """
        profile, depth, rows = self.profile, self.weights.depth, np.arange(len(self.profile))
        count = min(depth, len(members))
        if not count:
            nothing = np.zeros((len(rows), 0), dtype=np.int64)
            pieces = iter([Nearest(rows, nothing, nothing)])
        elif isinstance(profile.content, CostMatrix):
            pieces = profile.content.nearest(rows, members, count)
        else:
            table = DenseCosts(Exact(profile.cost_columns(members)))
            pieces = table.nearest(rows, np.arange(len(members)), count)
        depths = None if self.weights.depths is None else np.array(self.weights.depths)
        for rows, slots, costs in pieces:
            if count < depth:
                empty = np.tile(as_ints([self.empty]), (len(rows), depth - count))
                costs = np.hstack([costs, empty])
            if depths is not None:
                costs[np.arange(depth) >= depths[rows, None]] = 0
            yield Nearest(rows, slots, costs)

    def worst_cost(self) -> int:
        """The cost of a committee that has utility 0 for everyone."""
        voters = self.profile.weights.numerators
        if self.weights.depths is not None:
            seats = total(multiply(voters, np.array(self.weights.depths)))
            return self.profile.top * seats * self.weights.numerators[0]
        return self.profile.top * total(voters) * self.weights.sums[-1]

    def score(self, cost: int) -> Fraction | None:
        """The score that corresponds to a cost, which a rule maximises. None for a table of costs."""
        if isinstance(self.profile.content, CostMatrix):
            return None
        return self.exact(self.worst_cost() - cost)


def approved_members(profile: Profile, members: Indexes) -> Indexes:
    """For each ballot, how many of the members it names."""
    assert isinstance(profile.content, Ballots)
    elected = np.zeros(len(profile.ids), dtype=np.int32)
    elected[members] = 1
    running = np.zeros(len(profile.content.entries) + 1, dtype=np.int32)
    np.cumsum(elected[profile.content.entries], out=running[1:])
    return np.diff(running[profile.content.starts])


def sites_below(
    costs: CostMatrix, rows: Indexes, limit: int, sites: Indexes | None = None
) -> Ballots:
    """For each of the rows, a ballot that approves the sites which cost less than `limit`.

    If `sites` are given, a ballot names places in that list.
    """
    pieces, count = [], 0
    sites = np.arange(costs.shape[1]) if sites is None else sites
    for piece in costs.cheaper(rows, sites, np.repeat(as_ints([limit]), len(rows))):
        pieces.append(piece._replace(costs=piece.costs[:0]))
        check_shape(cells=(count := count + len(piece.columns)))
    places, sizes, columns, _ = Pairs.joined(pieces)
    return Ballots(starts_of(sizes), columns.astype(np.int32)).select(np.argsort(places))


def within(profile: Profile, radius: Number) -> Profile:
    """The profile as approval ballots, on which each client approves the sites within the radius."""
    costs = profile.costs
    ballots = sites_below(costs, np.arange(len(profile)), costs.limit_beyond(radius))
    return replace(profile, kind="approval", content=ballots, sources=None)
