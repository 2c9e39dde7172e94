"""The question: the rule, the size and the other terms of an election, with their hash."""

import hashlib
import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from thiele.certificate.verify.parsing import (
    Members,
    integers,
    need,
    only_keys,
    positions,
    positive,
    rational,
    sha256,
)
from thiele.certificate.verify.rules import LEXICOGRAPHIC, Rule, parse_rule


class Quota(NamedTuple):
    group: Members
    least: int
    most: int
    spending: dict[str, Fraction]  # Its min_spend and its max_spend, if it has them.


class Limit(NamedTuple):
    """A constraint: the sum of the members' `amounts` must lie from `least` to `most`."""

    amounts: dict[int, int]
    least: int
    most: int
    # The highest cost or capacity of any candidate, and at least 1. It is 0 for a limit on a count.
    dearest: int


class Question(NamedTuple):
    """A certificate's terms, with candidates as positions.

    A committee has from `fewest` to `size` members.
    """

    rule: Rule
    fewest: int
    size: int
    include: Members
    exclude: Members
    quotas: Sequence[Quota]
    opening: Sequence[Fraction]
    costs: Sequence[Fraction]
    budget: Fraction | None
    priority: Sequence[int]
    tie_seed: str | None
    radius: Fraction | None
    capacities: Sequence[Fraction]
    wants_fewest: bool

    def sha256(self, election_sha256: str, rows_sha256: str | None) -> str:
        """The question's hash. An unused term is left out, so that a new kind of term changes no hash."""
        quotas = [
            (sorted(group), least, most, *(f"{key}={value}" for key, value in spending.items()))
            for group, least, most, spending in self.quotas
        ]
        terms = {
            "budget": None if self.budget is None else str(self.budget),
            "capacities": list(map(str, self.capacities)),
            "costs": list(map(str, self.costs)),
            "election": election_sha256,
            "exclude": sorted(self.exclude),
            "include": sorted(self.include),
            "opening_costs": list(map(str, self.opening)),
            "priority": list(self.priority),
            "quotas": sorted(quotas),
            "radius": None if self.radius is None else str(self.radius),
            "rows": rows_sha256,
            "rule": str(self.rule),
            "size": self.size if self.fewest == self.size else [self.fewest, self.size],
            "tie_seed": self.tie_seed,
        }
        if self.wants_fewest:
            terms["size"] = "fewest"
        return sha256({key: terms[key] for key in sorted(terms) if terms[key] not in (None, [])})

    def limits(self) -> list[Limit]:
        """The limits, in order: each quota's count, each quota's spending, and then the budget."""
        counts = [Limit(dict.fromkeys(q.group, 1), q.least, q.most, 0) for q in self.quotas]
        ranges = [(quota.group, quota.spending) for quota in self.quotas if quota.spending]
        if self.budget is not None:
            ranges.append((frozenset(range(len(self.costs))), {"max_spend": self.budget}))
        amounts = [*self.costs, *(each for _, spending in ranges for each in spending.values())]
        unit = math.lcm(*(amount.denominator for amount in amounts))
        costs = [int(cost * unit) for cost in self.costs]
        return counts + [
            Limit(
                {i: costs[i] for i in group},
                int(spending.get("min_spend", 0) * unit),
                int(spending["max_spend"] * unit) if "max_spend" in spending else sum(costs),
                max(*costs, 1),
            )
            for group, spending in ranges
        ]

    def by_priority(self, ids: Sequence[str]) -> list[int]:
        """All candidates in the tie order: those in `priority`, then the others by lot or by position."""

        def lot(i: int) -> bytes:
            return hashlib.sha256(f"{self.tie_seed}:{ids[i]}".encode()).digest()

        rest = range(len(ids)) if self.tie_seed is None else sorted(range(len(ids)), key=lot)
        return list(dict.fromkeys([*self.priority, *rest]))


def parse_question(document: Any, position: dict[str, int]) -> Question:
    size = document["size"]
    if size == "fewest":
        need("radius" in document, "the size fewest needs a radius")
        fewest, size = 1, len(position)
    elif type(size) is dict:
        only_keys(size, "min max", "the size")
        [fewest], size = integers([size["min"]]), positive(size["max"])
    else:
        fewest = size = positive(size)
    need(0 <= fewest <= size <= len(position), "the size does not fit the candidates")
    need(type(document.get("quotas", [])) is list, "quotas must be a list")
    need(type(document.get("tie_seed", "")) is str, "tie_seed must be text")
    question = Question(
        rule=parse_rule(document["rule"]),
        fewest=fewest,
        size=size,
        include=frozenset(positions(document.get("include", []), position)),
        exclude=frozenset(positions(document.get("exclude", []), position)),
        quotas=[parse_quota(quota, position) for quota in document.get("quotas", [])],
        opening=parse_costs(document, "opening_costs", len(position)),
        costs=parse_costs(document, "costs", len(position)),
        budget=money(document["budget"]) if "budget" in document else None,
        priority=positions(document.get("priority", []), position),
        tie_seed=document.get("tie_seed"),
        radius=money(document["radius"]) if "radius" in document else None,
        capacities=parse_costs(document, "capacities", len(position)),
        wants_fewest=document["size"] == "fewest",
    )
    spends = "budget" in document or any(quota.spending for quota in question.quotas)
    need(spends == ("costs" in document), "costs go with a limit on spending")
    is_lexicographic = question.rule.name in LEXICOGRAPHIC
    need(not (is_lexicographic and question.opening), "this rule cannot have opening costs")
    has_order = "tie_seed" in document or question.rule.is_counted
    need(has_order or "priority" not in document, "the certificate has the unknown key 'priority'")
    return question


def parse_quota(given: Any, position: dict[str, int]) -> Quota:
    only_keys(given, "candidates min max min_spend max_spend", "a quota")
    least, most = integers([given["min"], given["max"]])
    spending = {key: money(given[key]) for key in ("min_spend", "max_spend") if key in given}
    return Quota(frozenset(positions(given["candidates"], position)), least, most, spending)


def parse_costs(document: Any, key: str, count: int) -> list[Fraction]:
    if key not in document:
        return []
    need(type(document[key]) is list and len(document[key]) == count, "a list has the wrong length")
    return list(map(money, document[key]))


def money(given: Any) -> Fraction:
    amount = rational(given)
    need(amount >= 0, "an amount is negative")
    return amount
