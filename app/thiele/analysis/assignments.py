"""Which site serves each client, and the costs and loads that result."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from thiele.base.effort import PYTHON_STEP, expect
from thiele.base.errors import InvalidInput
from thiele.base.limits import MAX_ASSIGNMENTS, check_limit
from thiele.base.numbers import (
    Exact,
    Indexes,
    Number,
    as_decimal,
    as_number,
    json_number,
    multiply,
    sum_by,
    total,
    widen,
)
from thiele.election.ballots import Ballots
from thiele.election.kinds import KINDS
from thiele.election.model import Election
from thiele.election.profile import Profile
from thiele.election.sorting import sort_ballots
from thiele.objective.costs import Objective, within
from thiele.request.request import Request
from thiele.request.rule_table import NEAREST_ONLY
from thiele.request.rules import Rule

NO_SITE = -1
"""The site of a client whose row lists none of the members."""


@dataclass(frozen=True, eq=False)
class Assignments:
    """Entry n sends `weights[n]` of the client `rows[n]` to `sites[n]`. Rows ascend, and then ranks."""

    election: Election
    members: Indexes
    rows: Indexes
    sites: Indexes
    ranks: Indexes
    """The site's rank for its client, where 1 is the nearest. Where loads are limited, every entry has rank
    1."""
    costs: Exact
    weights: Exact

    def items(self, part: slice = slice(None)) -> Iterator[dict[str, Any]]:
        arrays = self.rows, self.sites, self.ranks, self.costs.numerators, self.weights.numerators
        expect(5 * PYTHON_STEP * len(self.rows[part]))
        for row, site, rank, cost, weight in zip(
            *(each[part].tolist() for each in arrays), strict=True
        ):
            yield {
                "voter": self.election.voter_name(row),
                "candidate": None if site == NO_SITE else self.election.ids[site],
                "cost": as_decimal(json_number(Fraction(cost, self.costs.denominator))),
                "weight": as_decimal(json_number(Fraction(weight, self.weights.denominator))),
                "rank": rank,
            }

    def summary(self, radius: Number | None = None) -> dict[str, Any]:
        """The costs and loads at each client's first site, weighted by demand."""
        first = np.flatnonzero((self.ranks == 1) & (self.weights.numerators > 0))
        first = first[np.argsort(self.costs.numerators[first], kind="stable")]
        costs, weights = self.costs.numerators[first], self.weights.numerators[first]
        demand = total(weights)
        loads = sum_by(self.sites[first], weights, len(self.election.ids) + 1)

        def cost(numerator: Number) -> float:
            return as_number(Fraction(numerator, self.costs.denominator))

        def weight(numerator: int) -> float:
            return as_number(Fraction(numerator, self.weights.denominator))

        ninth_tenth = np.searchsorted(np.cumsum(widen(weights, demand)), -(-9 * demand // 10))
        reach = None if radius is None else math.floor(radius * self.costs.denominator)
        return {
            "unit": self.election.unit if KINDS[self.election.kind].is_about_sites else None,
            "demand": weight(demand),
            "mean": cost(Fraction(total(multiply(costs, weights)), demand)),
            "p90": cost(int(costs[ninth_tenth])),
            "worst": cost(int(costs[-1])),
            "covered": None
            if reach is None
            else weight(total(weights[costs.astype(object) <= reach])),
            "loads": {
                self.election.ids[site]: weight(int(loads[site])) for site in self.members.tolist()
            },
        }


def assign(
    election: Election, request: Request, elected: Sequence[str], first_only: bool = False
) -> Assignments:
    """Assigns each client to its members among `elected`.

    Under a rule that uses several sites for each client, the client gets all of those sites, unless
    `first_only` is set.
    """
    members, rows = np.array(sorted(election.positions(elected)), dtype=np.int64), election.rows()
    if request.rule.is_counted or not len(members):
        raise InvalidInput(
            "this run assigns nobody: it was counted round by round, or has no members"
        )
    rule = Rule(NEAREST_ONLY) if first_only or request.has_loads else request.rule
    objective = Objective(rows, rule.outline(len(members)))
    depth = objective.weights.depth
    check_limit(len(rows) * depth, MAX_ASSIGNMENTS, "assignments")
    expect(PYTHON_STEP * len(rows) * depth)
    places, slots, costs = (
        np.concatenate(each) for each in zip(*objective.nearest(members), strict=True)
    )
    order = np.argsort(places)
    ranks = np.tile(np.arange(1, depth + 1), len(rows))
    clients = np.repeat(np.arange(len(rows)), depth)
    used = ranks <= np.array(objective.weights.depths or [depth] * len(rows))[clients]
    nearest = Assignments(
        election,
        members,
        clients[used],
        np.append(members, NO_SITE)[slots[order].ravel()[used]],
        ranks[used],
        Exact(costs[order].ravel()[used], rows.denominator),
        Exact(rows.weights.numerators[clients[used]], rows.weights.denominator),
    )
    return _by_flows(nearest, request, rows) if request.has_loads else nearest


def _by_flows(nearest: Assignments, request: Request, rows: Profile) -> Assignments:
    """The assignments under limits on loads, from the flows of the committee's transport plan.

    The flows are those of merged rows, as in the certificate. Each merged row's flows are handed out to its
    clients in turn.
    """
    objective, members = Objective.asked(nearest.election, request), nearest.members
    flows, unit = objective.plan(members).flows.T, objective.profile.weights.denominator
    content = (rows if request.radius is None else within(rows, request.radius)).content
    order, _ = sort_ballots(content) if isinstance(content, Ballots) else content.sorted()
    common = math.lcm(unit, rows.weights.denominator)
    wanted = multiply(rows.weights.numerators[order], common // rows.weights.denominator)
    merged_rows, slots = np.nonzero(flows)
    sent = multiply(flows[merged_rows, slots], common // unit)
    wanted, sent = (np.cumsum(widen(each, total(wanted))) for each in (wanted, sent))
    ends = np.union1d(wanted[wanted > 0], sent)
    clients, slots = order[np.searchsorted(wanted, ends)], slots[np.searchsorted(sent, ends)]
    # A client of no weight is in no flow, and keeps its nearest site.
    idle = np.flatnonzero(rows.weights.numerators == 0)
    costs = np.append(rows.cost_columns(members)[clients, slots], nearest.costs.numerators[idle])
    clients, sites = np.append(clients, idle), np.append(members[slots], nearest.sites[idle])
    amounts = np.append(np.diff(ends, prepend=0), np.zeros(len(idle), dtype=np.int64))
    order = np.lexsort((costs, clients))
    return replace(
        nearest,
        rows=clients[order],
        sites=sites[order],
        ranks=np.ones(len(order), dtype=np.int64),
        costs=Exact(costs[order], rows.denominator),
        weights=Exact(amounts[order], common),
    )
