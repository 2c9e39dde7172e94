"""Exact prices in the form `sets`: cost = constant - the sum of weight * g(level + members taken)."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from thiele.base.numbers import (
    INT64_SAFE,
    Exact,
    Indexes,
    Ints,
    as_ints,
    largest,
    multiply,
    sum_by,
    total,
    widen,
)
from thiele.certificate.verify.blocks import Part, class_part
from thiele.certificate.verify.parsing import Members, need
from thiele.certificate.verify.walk import Bound
from thiele.election.ballots import Ballots
from thiele.election.profile import Profile
from thiele.solver.proof import passes
from thiele.solver.proof.costing import Costing
from thiele.solver.proof.passes import Family

_LIMB_BITS = 30
"""Limbs this short can be added up over 2**32 sets in 64 bits."""
_FEW_LEVELS = 32
"""Up to this many rule weights, comparing a price with each of them is quicker than bisection."""


@dataclass(frozen=True, eq=False)
class SetForm:
    """The sets of one region. `elected` are counted in their levels already."""

    rule: Costing
    candidates: int
    constant: int
    family: Family
    weights: Ints
    most_weight: int
    """The weights add up to no more than this, and none is negative."""
    elected: Members = frozenset()
    merged_on: int | None = None
    """If the sets are the classes of a region, its number of free candidates."""

    @classmethod
    def of(cls, rule: Costing) -> "SetForm":
        profile = rule.profile
        need(
            min(rule.model.depths) == max(rule.model.depths),
            "the form 'sets' needs the same r for every row",
        )
        ballots, voters, count = profile.content, profile.weights.numerators, len(profile.ids)
        if isinstance(ballots, Ballots) and ballots.values is None:
            # A profile's ballots are distinct, so they are the classes of the whole election.
            sizes = ballots.sizes
            has_two_costs = (sizes < count) | (rule.empty is not None)
            kept = (sizes > 0) & has_two_costs
            family = _family(ballots.starts[:-1][kept], ballots.starts[1:][kept], ballots.entries)
            constant = total(voters[has_two_costs]) * rule.sums[-1]
            return cls(rule, count, constant, family, voters[kept], total(voters), merged_on=count)

        starts, entries, costs = _sorted_rows(profile)
        sizes = np.diff(starts)
        owners = np.repeat(np.arange(len(voters)), sizes)
        # After a row's last entry come the candidates that it leaves out, if there are any.
        dearest = np.zeros(len(voters), dtype=costs.dtype)
        dearest[sizes == count] = costs[starts[1:][sizes == count] - 1]
        if isinstance(ballots, Ballots):
            dearest[sizes < count] = profile.top
        if rule.empty is not None:
            dearest = np.repeat(as_ints([rule.empty]), len(voters))
            costs = widen(costs, max(largest(costs), rule.empty))
        following = np.roll(costs, -1)
        following[starts[1:][sizes > 0] - 1] = dearest[sizes > 0]
        last = np.flatnonzero(following > costs)
        family = _family(starts[owners[last]], last + 1, entries)
        weights = multiply(voters[owners[last]], following[last] - costs[last])
        constant = total(multiply(voters, dearest)) * rule.sums[-1]
        return cls(rule, count, constant, family, weights, total(weights))

    def within(self, elected: Members, free: list[int]) -> "SetForm":
        """The classes of a part of this region, numbered by first appearance."""
        if self.merged_on == len(free):
            return self
        is_free = np.zeros(self.candidates, dtype=np.uint8)
        is_free[free] = 1
        is_new = np.zeros(self.candidates, dtype=np.uint8)
        is_new[list(elected - self.elected)] = 1
        family, places = passes.classes(self.family, is_free, is_new, self.rule.depth)
        # The places below `settled` stand for the levels of the sets that are settled.
        settled = self.rule.depth + 1
        if self.most_weight < INT64_SAFE:
            sums = np.zeros(settled + len(family.levels), dtype=np.int64)
            np.add.at(sums, places, self.weights)
        else:
            sums = sum_by(places, self.weights, settled + len(family.levels))
        return SetForm(
            rule=self.rule,
            candidates=self.candidates,
            constant=self.constant - self._saved(sums[:settled]),
            family=family,
            weights=sums[settled:],
            most_weight=self.most_weight,
            elected=elected,
            merged_on=len(free),
        )

    def _saved(self, by_level: Ints) -> int:
        """What sets save, given their weight at each level.

        Empty levels are skipped, since the rule's weights can be huge and many.
        """
        sums = self.rule.sums
        return sum(weight * sums[level] for level, weight in enumerate(by_level.tolist()) if weight)

    def bound(self, elected: Members, free: list[int], prices: Ints, scale: int) -> Bound:
        family, first = self.family, self.rule.w[0]
        need(prices.shape == self.weights.shape, "a list has the wrong length")
        seats = len(self.rule.w) - len(elected)
        reachable = self.rule.w[: family.levels.max(initial=0) + min(seats, len(free))]
        if len(reachable) > _FEW_LEVELS:
            highest = family.levels + np.minimum(family.ends - family.begins, seats)
            reachable = reachable[: highest.max(initial=0)]
        covered = [weight * scale // first for weight in reachable]
        most_spent = (self.most_weight + 1) * max(largest(prices), scale) * (seats + 1)
        if most_spent < INT64_SAFE and len(covered) <= _FEW_LEVELS:
            weights = self.weights.astype(np.int64, copy=False)
            paid, by_level, spent = passes.purchases(
                family, weights, prices.astype(np.int64), np.array(covered, np.int64), seats
            )
            by_candidate = passes.totals(family, paid, self.candidates)
        else:
            paid, by_level, spent = passes.long_purchases(
                family, self.weights, prices, as_ints(covered), seats
            )
            by_candidate = self._totals(paid)
        base = (self.constant - self._saved(by_level)) * scale + first * int(spent)
        totals = by_candidate[free].tolist()
        return Bound(base, {i: first * each for i, each in zip(free, totals, strict=True)}, scale)

    def parts(
        self, elected: Members, free: list[int], block: Any, numbers: list[int]
    ) -> list[Part]:
        family, seats = self.family, len(self.rule.w) - len(elected)
        return [
            class_part(
                family.entries[family.begins[n] : family.ends[n]].tolist(),
                int(self.weights[n]),
                list(self.rule.w[family.levels[n] : family.levels[n] + seats]),
            )
            for n in numbers
        ]

    def _totals(self, paid: Ints) -> Ints:
        """For each candidate, the exact sum of `paid` over the sets that hold it."""
        if total(np.abs(paid)) < INT64_SAFE:
            return passes.totals(self.family, paid.astype(np.int64), self.candidates)
        sums, shift = np.zeros(self.candidates, dtype=object), 0
        while largest(paid) > 1 << _LIMB_BITS:
            limb = (paid & ((1 << _LIMB_BITS) - 1)).astype(np.int64)
            sums += passes.totals(self.family, limb, self.candidates).astype(object) << shift
            paid, shift = paid >> _LIMB_BITS, shift + _LIMB_BITS
        top = passes.totals(self.family, paid.astype(np.int64), self.candidates)
        sums += top.astype(object) << shift
        return sums

    def cost(self, members: Indexes) -> int:
        """What the voters pay. Call this only on the form of the whole election, where every level is 0."""
        is_member = np.zeros(self.candidates, dtype=np.int64)
        is_member[members] = 1
        levels = passes.filled(self.family, is_member)
        return self.constant - self.rule.savings(self.weights, levels)

    def fractional_cost(self, shares: Exact) -> Fraction:
        """What the voters pay for a fractional committee. As with `cost`, every level must be 0."""
        filled = passes.filled(self.family, shares.numerators.astype(np.int64))
        return self.constant - self.rule.fractional_savings(
            self.weights, filled, shares.denominator
        )


def _family(begins: Indexes, ends: Indexes, entries: Indexes) -> Family:
    levels = np.zeros(len(begins), dtype=np.int32)
    return Family(
        begins.astype(np.uint32), ends.astype(np.uint32), entries.astype(np.uint16), levels
    )


def _sorted_rows(profile: Profile) -> tuple[Indexes, Indexes, Ints]:
    """The starts, candidates and costs of the rows, cheapest first. Unlisted candidates cost the most."""
    ballots, count = profile.content, len(profile.ids)
    if isinstance(ballots, Ballots) and ballots.is_sparse:
        costs = profile.top - widen(ballots.utilities(), profile.top)
        keys = widen(ballots.owners(), (len(profile) + 1) * (profile.top + 1)) * (profile.top + 1)
        order = np.argsort(keys + costs, kind="stable")
        return ballots.starts, ballots.entries[order], costs[order]
    table = profile.cost_columns(np.arange(count))
    order = np.argsort(table, axis=1)
    starts = np.arange(len(profile) + 1) * count
    return starts, order.ravel(), np.take_along_axis(table, order, axis=1).ravel()
