"""Limits on the members' loads: flows give a committee's cost, and tolls give the bound."""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any

from thiele.certificate.verify.election import Election
from thiele.certificate.verify.model import Model
from thiele.certificate.verify.parsing import Members, integers, need, positive
from thiele.certificate.verify.question import Limit, Question
from thiele.certificate.verify.walk import Bound, Pricer


class FlowModel(Model):
    """A model in which each member's load must lie from `lows[i]` to `highs[i]`.

    It rescales the weights of `election` in place, so that every limit on a load is an integer.
    """

    def __init__(self, election: Election, question: Question) -> None:
        count, everyone = len(election.ids), Fraction(sum(election.weights), election.weight_unit)
        lows, highs = [Fraction(0)] * count, [min(each, everyone) for each in question.capacities]
        if question.rule.name == "monroe":
            need(
                question.fewest == question.size and not highs,
                "monroe has a fixed size and no capacities",
            )
            low = high = everyone / question.size
            if everyone.denominator == 1:
                low, high = Fraction(math.floor(low)), Fraction(math.ceil(high))
            lows, highs = [low] * count, [high] * count
        need(
            question.rule.name in ("cc", "k-median", "monroe") and question.fewest,
            "the rule cannot have loads",
        )
        finer = math.lcm(*((each * election.weight_unit).denominator for each in (*lows, *highs)))
        election.weights = [weight * finer for weight in election.weights]
        election.weight_unit, election.denominator = (
            election.weight_unit * finer,
            election.denominator * finer,
        )
        super().__init__(election, question)
        self.lows, self.highs = (
            [int(each * election.weight_unit) for each in part] for part in (lows, highs)
        )
        self.unit = math.gcd(self.w[0], *self.opening)

    @cached_property
    def rows(self) -> list[Sequence[int]]:
        return [self.election.table.row(row) for row in range(len(self.election.weights))]

    def demand(self) -> Limit:
        """The limit that the members' capacities add up to at least the total weight."""
        return Limit(
            dict(enumerate(self.highs)),
            sum(self.election.weights),
            sum(self.highs),
            max(*self.highs, 1),
        )

    def cost_of_flows(self, members: Members, flows: Any) -> int:
        weights = self.election.weights
        sent, loads, cost = [0] * len(weights), dict.fromkeys(members, 0), 0
        need(type(flows) is list, "flows must be a list")
        for row, i, amount in (integers(flow, 3) for flow in flows):
            need(0 <= row < len(sent) and i in members and amount > 0, "a flow is malformed")
            sent[row] += amount
            loads[i] += amount
            cost += amount * self.rows[row][i]
        need(sent == weights, "the flows do not carry each row's weight")
        need(
            all(self.lows[i] <= load <= self.highs[i] for i, load in loads.items()),
            "a member's load is outside its limits",
        )
        return self.w[0] * cost + self.opening_cost(members)

    def refund(self, i: int, toll: int) -> int:
        """The most that the toll can bring in at candidate `i`, over all loads that `i` may have."""
        return toll * (self.highs[i] if toll > 0 else self.lows[i])

    def least_cost(self, members: Members, step: Any) -> int:
        """A lower bound on the members' cost: each row pays its least cost plus toll, less the refunds."""
        tolls = dict(zip(sorted(members), integers(step["tolls"], len(members))))
        cost = -sum(self.refund(i, toll) for i, toll in tolls.items())
        for costs, weight in zip(self.rows, self.election.weights):
            cost += weight * min(costs[i] + toll for i, toll in tolls.items())
        return self.w[0] * cost + self.opening_cost(members)

    def price(self, elected: Members, free: list[int], step: Any) -> tuple[Bound, Pricer]:
        weights, scale, sites = self.election.weights, positive(step["scale"]), [*free, *elected]
        tolls = integers(step["tolls"], len(self.highs))
        base, sums = 0, {i: self.refund(i, tolls[i]) for i in sites}
        for costs, weight, threshold in zip(
            self.rows, weights, integers(step["prices"], len(weights))
        ):
            base += weight * threshold
            for i in sites:
                if (shortfall := threshold - costs[i] * scale - tolls[i]) > 0:
                    sums[i] += weight * shortfall
        base -= sum(sums.pop(i) for i in elected)
        return Bound(
            base * self.w[0], {i: each * self.w[0] for i, each in sums.items()}, scale
        ), self.price
