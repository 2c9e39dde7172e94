"""What a run is asked to do, checked against its election."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, Literal, get_args

import numpy as np

from thiele.election.errors import InvalidInput, TooLarge, quoted
from thiele.election.limits import MAX_CELLS, MAX_PRICES, check_limit
from thiele.election.matrices.matrix import CostMatrix
from thiele.election.model import Election, check_id, check_text, known_fields
from thiele.election.numbers import Number, json_number, parse_non_negative, parse_whole
from thiele.election.quotas import MAX_QUOTAS, Quota, QuotaTable, marked
from thiele.election.rules import Rule, RuleLike

Method = Literal["exact", "rounding", "derandomized", "metric-rounding"]
METHODS: tuple[Method, ...] = get_args(Method)
Size = int | Mapping[str, int] | None
DEFAULT_TIME_LIMIT = 60.0
DEFAULT_TIES, MAX_TIES = 10, 10_000


@dataclass(frozen=True)
class Request:
    size: int
    """The most members."""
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
    min_size: int
    opening_costs: bool
    certificate_format: int
    """The highest that may be written."""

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
        opening_costs: object = False,
        certificate_format: object = 2,
    ) -> "Request":
        """With no `certificate_format`, it is 1 for all that a program which knows only that could ask."""
        election.require_voters()
        if method not in METHODS:
            raise InvalidInput(f"method: {quoted(method)} is not one of {', '.join(METHODS)}")
        seconds = parse_non_negative(time_limit, "time_limit")
        if not seconds:
            raise InvalidInput("time_limit: it must be above 0 seconds")
        fewest, seats = check_size(election, size)
        inside, outside = _check_terms(election, fewest, seats, include, exclude)
        preferred = check_candidates(election, priority, "priority")
        if max_ties is None:
            max_ties = DEFAULT_TIES if election.matrix is None or preferred else 0
        ties = parse_whole(max_ties, "max_ties")
        if ties > MAX_TIES:
            raise InvalidInput(f"max_ties: at most {MAX_TIES:,}")
        bounds = _check_quotas(election, seats, quotas)
        if bounds and method != "exact":
            raise InvalidInput(f"quotas: the method {method} cannot keep quotas; use exact")
        if type(opening_costs) is not bool:
            raise InvalidInput(f"opening_costs: {quoted(opening_costs)} is not true or false")
        request = cls(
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
            min_size=fewest,
            opening_costs=opening_costs,
            certificate_format=2,
        )
        _check_new_terms(election, request)
        _check_map(election, request)
        return replace(request, certificate_format=_format(election, request, certificate_format))

    @property
    def has_free_size(self) -> bool:
        return self.min_size < self.size

    def costs(self, election: Election) -> list[Number]:
        """The opening costs, if they count."""
        if not self.opening_costs:
            return []
        for candidate in election.candidates:
            if candidate.cost is None:
                raise InvalidInput(f"opening_costs: {quoted(candidate.id)} has no cost")
        return [candidate.cost or 0 for candidate in election.candidates]

    def warnings(self, election: Election) -> Iterator[str]:
        if not self.opening_costs and any(each.cost is not None for each in election.candidates):
            yield "The candidates' costs were not used. `opening_costs` adds them to the objective."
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
            "size": {"min": self.min_size, "max": self.size} if self.has_free_size else self.size,
            "rule": self.rule.to_json(),
            "include": list(self.include),
            "exclude": list(self.exclude),
            "quotas": [quota.to_json() for quota in self.quotas],
        }

    def to_json(self) -> dict[str, Any]:
        """Keyword arguments for `of`, as JSON."""
        given = {field.name: getattr(self, field.name) for field in fields(self)}
        del given["min_size"]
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
    election: Election, fewest: int, size: int, include: object, exclude: object
) -> tuple[tuple[str, ...], tuple[str, ...]]:
    inside = check_candidates(election, include, "include")
    outside = check_candidates(election, exclude, "exclude")
    if both := set(inside).intersection(outside):
        raise InvalidInput(f"{quoted(min(both))} is in both include and exclude")
    if len(inside) > size:
        raise InvalidInput(f"include: {len(inside)} candidates, but the size is {size}")
    if (left := len(election.candidates) - len(outside)) < fewest:
        raise InvalidInput(f"exclude: that leaves {left} candidates, but the size is {fewest}")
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


def check_size(election: Election, size: object) -> tuple[int, int]:
    """The fewest and the most members."""
    if not isinstance(size, Mapping):
        seats = _check_seats(election, size)
        return seats, seats
    given, count = known_fields(size, ("min", "max"), "size"), len(election.candidates)
    # A client with no site has no cost, whereas a voter can do without members.
    least = 1 if election.kind == "cost" else 0
    fewest = parse_whole(given.get("min", least), "size.min", least)
    most = min(parse_whole(given.get("max", count), "size.max", least=1), count)
    if fewest > most:
        raise InvalidInput(f"size: min is {fewest}, but there can be at most {most} members")
    return fewest, most


def _check_seats(election: Election, size: object) -> int:
    if size is None and election.default_size is None:
        raise InvalidInput("size: say how many seats to fill")
    seats = parse_whole(election.default_size if size is None else size, "size", least=1)
    if seats > len(election.candidates):
        raise InvalidInput(
            f"size: {seats} seats, but there are only {len(election.candidates)} candidates"
        )
    return seats


def _check_new_terms(election: Election, request: Request) -> None:
    request.costs(election)
    if request.method != "exact" and (request.has_free_size or request.opening_costs):
        term = "size" if request.has_free_size else "opening_costs"
        raise InvalidInput(
            f"{term}: the method {request.method} fills a fixed size with no opening costs; use exact"
        )
    if election.kind == "utility" and _may_leave_a_seat_empty(request):
        scores = election.ballots.values if election.ballots else election.matrix
        if scores is not None and scores.numerators.min(initial=0) < 0:
            raise InvalidInput("size: a seat cannot stay empty if some score is negative")


def _may_leave_a_seat_empty(request: Request) -> bool:
    """One that carries weight."""
    return request.has_free_size and request.min_size < request.rule.weights(request.size).depth


def _check_map(election: Election, request: Request) -> None:
    """Refuse what would take a whole matrix, or as much, where there is none."""
    costs = election.matrix
    if not isinstance(costs, CostMatrix) or costs.cells <= MAX_CELLS:
        return
    if request.method == "metric-rounding":
        raise TooLarge(f"method: metric-rounding takes at most {MAX_CELLS:,} costs; use exact")
    weights = request.rule.weights(request.size)
    if costs.shape[0] * len(weights.drops) > MAX_PRICES:
        raise TooLarge(
            f"rule: {request.rule} counts {weights.depth:,} sites for each of {costs.shape[0]:,} "
            f"voters, and a proof holds at most {MAX_PRICES:,} prices. k-median counts one."
        )
    if costs.missing is None and _may_leave_a_seat_empty(request):
        raise InvalidInput(
            f"size.min: on a map this large it must be at least {weights.depth:,}, the number of "
            f"sites that {request.rule} counts for each voter"
        )


def _format(election: Election, request: Request, given: object) -> int:
    costs, points = election.matrix, election.points
    is_map = isinstance(costs, CostMatrix)
    needs = {
        "a free size": request.has_free_size,
        "opening costs": request.opening_costs,
        "the metric chord": points is not None and points.metric == "chord",
        "so many costs": isinstance(costs, CostMatrix) and costs.is_large,
    }
    reason = next((term for term, is_used in needs.items() if is_used), None)
    if given is None:
        return (
            2 if reason or (is_map and len(election.counts) * len(election.ids) > MAX_CELLS) else 1
        )
    version = parse_whole(given, "certificate_format", least=1)
    if version > 2:
        raise InvalidInput(f"certificate_format: {quoted(given)} is not 1 or 2")
    if version == 1 and reason:
        raise InvalidInput(f"certificate_format: format 1 cannot hold {reason}")
    return version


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
