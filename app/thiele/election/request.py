"""What a run is asked to do, checked against its election."""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from typing import Any, Literal, get_args

import numpy as np

from thiele.election.errors import InvalidInput, quoted
from thiele.election.limits import check_limit
from thiele.election.model import Election, check_id, check_text, known_fields
from thiele.election.numbers import Number, json_number, parse_non_negative, parse_whole
from thiele.election.quotas import MAX_QUOTAS, Quota, QuotaTable, marked
from thiele.election.rules import Rule, RuleLike

Method = Literal["exact", "rounding", "derandomized", "metric-rounding"]
METHODS: tuple[Method, ...] = get_args(Method)
DEFAULT_TIME_LIMIT = 60.0
DEFAULT_TIES, MAX_TIES = 10, 10_000


@dataclass(frozen=True)
class Request:
    size: int
    rule: Rule
    method: Method
    time_limit: float
    gap: Number
    seed: int | str
    include: tuple[str, ...]
    exclude: tuple[str, ...]
    priority: tuple[str, ...]
    max_ties: int
    quotas: tuple[Quota, ...]

    @classmethod
    def of(
        cls,
        election: Election,
        size: object = None,
        rule: RuleLike = "pav",
        method: str = "exact",
        time_limit: object = DEFAULT_TIME_LIMIT,
        gap: object = 0,
        seed: object = 0,
        include: object = (),
        exclude: object = (),
        priority: object = (),
        max_ties: object = None,
        quotas: object = (),
    ) -> "Request":
        election.require_voters()
        if method not in METHODS:
            raise InvalidInput(f"method: {quoted(method)} is not one of {', '.join(METHODS)}")
        seconds = parse_non_negative(time_limit, "time_limit")
        if not seconds:
            raise InvalidInput("time_limit: it must be above 0 seconds")
        seats = check_size(election, size)
        inside, outside = _check_terms(election, seats, include, exclude)
        preferred = check_candidates(election, priority, "priority")
        if max_ties is None:
            max_ties = DEFAULT_TIES if election.matrix is None or preferred else 0
        ties = parse_whole(max_ties, "max_ties")
        if ties > MAX_TIES:
            raise InvalidInput(f"max_ties: at most {MAX_TIES:,}")
        bounds = _check_quotas(election, seats, quotas)
        if bounds and method != "exact":
            raise InvalidInput(f"quotas: the method {method} cannot keep quotas; use exact")
        return cls(
            size=seats,
            rule=check_rule(election, rule, seats),
            method=method,
            time_limit=float(seconds),
            gap=parse_non_negative(gap, "gap"),
            seed=seed if type(seed) is int and abs(seed) < 10**100 else check_text(seed, "seed"),
            include=inside,
            exclude=outside,
            priority=preferred,
            max_ties=ties if method == "exact" else 0,
            quotas=bounds,
        )

    def warnings(self) -> Iterator[str]:
        if self.priority and not self.max_ties:
            yield (
                "`priority` was not used: only the method exact with `max_ties` above 0 breaks "
                "ties by it."
            )
        if self.rule.name == "fault-tolerant" and np.max(self.rule.parameter) > self.size:
            yield f"An r above the size was taken as {self.size}."

    def open_quotas(self, election: Election) -> QuotaTable:
        """The quotas on the candidates that include and exclude leave undecided."""
        return QuotaTable.of(election, self.quotas).restrict(
            marked(election, self.include), marked(election, self.exclude)
        )

    def terms(self) -> dict[str, Any]:
        """What a certificate states of the request."""
        return {
            "size": self.size,
            "rule": self.rule.to_json(),
            "include": list(self.include),
            "exclude": list(self.exclude),
            "quotas": [quota.to_json() for quota in self.quotas],
        }

    def to_json(self) -> dict[str, Any]:
        """Keyword arguments for `of`, as JSON."""
        given = {field.name: getattr(self, field.name) for field in fields(self)}
        return given | self.terms() | {"gap": json_number(self.gap)}


def check_candidates(election: Election, given: object, place: str) -> tuple[str, ...]:
    if not isinstance(given, list | tuple):
        raise InvalidInput(f"{place} must be a list of candidate ids, not {quoted(given)}")
    ids: dict[str, None] = {}
    for each in given:
        id_ = check_id(each, place)
        if id_ not in election.position:
            raise InvalidInput(f"{place}: {quoted(id_)} is not a candidate")
        if id_ in ids:
            raise InvalidInput(f"{place}: {quoted(id_)} is listed twice")
        ids[id_] = None
    return tuple(ids)


def _check_terms(
    election: Election, size: int, include: object, exclude: object
) -> tuple[tuple[str, ...], tuple[str, ...]]:
    inside = check_candidates(election, include, "include")
    outside = check_candidates(election, exclude, "exclude")
    if both := set(inside).intersection(outside):
        raise InvalidInput(f"{quoted(min(both))} is in both include and exclude")
    if len(inside) > size:
        raise InvalidInput(f"include: {len(inside)} candidates, but the size is {size}")
    if (left := len(election.candidates) - len(outside)) < size:
        raise InvalidInput(f"exclude: that leaves {left} candidates, but the size is {size}")
    return inside, outside


def _check_quotas(election: Election, size: int, given: object) -> tuple[Quota, ...]:
    if not isinstance(given, list | tuple):
        raise InvalidInput(f"quotas must be a list, not {quoted(given)}")
    check_limit(len(given), MAX_QUOTAS, "quotas")
    quotas = []
    for number, each in enumerate(given):
        place = f"quotas[{number}]"
        terms = known_fields(each, ("candidates", "min", "max"), place)
        group = check_candidates(election, terms.get("candidates"), f"{place}.candidates")
        least = parse_whole(terms.get("min", 0), f"{place}.min")
        most = parse_whole(terms.get("max", size), f"{place}.max")
        if least > min(size, len(group), most):
            raise InvalidInput(
                f"{place} is impossible: min is {least}, with max {most}, {len(group)} "
                f"candidates and {size} seats"
            )
        quotas.append(Quota(group, least, min(most, size)))
    return tuple(quotas)


def check_size(election: Election, size: object) -> int:
    if size is None and election.default_size is None:
        raise InvalidInput("size: say how many seats to fill")
    seats = parse_whole(election.default_size if size is None else size, "size", least=1)
    if seats > len(election.candidates):
        raise InvalidInput(
            f"size: {seats} seats, but there are only {len(election.candidates)} candidates"
        )
    return seats


def check_rule(election: Election, given: RuleLike, size: int) -> Rule:
    rule = Rule.parse(given)
    if rule.per_voter and election.matrix is None:
        raise InvalidInput("rule.r: one r for each voter needs a matrix or points, not ballots")
    if rule.per_voter and len(rule.parameter) != len(election.counts):
        raise InvalidInput(
            f"rule.r: the list has {len(rule.parameter)} entries for {len(election.counts)} voters"
        )
    rule.weights(size)
    return rule
