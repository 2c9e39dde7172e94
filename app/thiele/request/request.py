"""What a run is asked to do, checked against its election."""

import hashlib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, fields, replace
from fractions import Fraction
from typing import Any, Literal, get_args

import numpy as np

from thiele.base.errors import InvalidInput, quoted
from thiele.base.faults import Faults
from thiele.base.iterables import as_list
from thiele.base.notices import Notice, texts
from thiele.base.numbers import Number, json_number, parse_non_negative, parse_whole
from thiele.election.ballots import Ballots
from thiele.election.model import Election, check_candidates, check_text
from thiele.request.checks import NEWEST_FORMAT, check_format, check_together
from thiele.request.fields import check_members, check_quotas, check_rule, check_size
from thiele.request.quotas import Quota, QuotaTable, marked
from thiele.request.rules import Rule, RuleLike

Method = Literal["exact", "rounding", "derandomized", "metric-rounding"]
METHODS: tuple[Method, ...] = get_args(Method)
Size = int | Mapping[str, int] | Literal["fewest"] | None
DEFAULT_TIME_LIMIT = 60.0
DEFAULT_TIES, MAX_TIES = 10, 10_000


@dataclass(frozen=True)
class Request:
    """The terms of a run, checked. `to_json` gives them as keywords for `thiele.elect`."""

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
    budget: Number | None
    tie_seed: str | None
    radius: Number | None
    capacities: bool
    wants_fewest: bool
    """Whether the size is the fewest that cover everyone."""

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
        certificate_format: object = NEWEST_FORMAT,
        budget: object = None,
        tie_seed: object = None,
        radius: object = None,
        capacities: object = False,
    ) -> "Request":
        """A `certificate_format` of None picks format 1, unless the request may need a later one."""
        election.require_voters()
        faults = Faults()
        check = faults.checked
        known_method = check(METHODS[0], _check_method, method)
        seconds = check(DEFAULT_TIME_LIMIT, _check_time_limit, time_limit)
        if size is None and election.default_size is None:
            budget = election.default_budget if budget is None else budget
            size = {} if budget is not None or opening_costs is True else None
        wants_fewest = isinstance(size, str) and size == "fewest"
        any_size = 0, len(election.ids)
        fewest, seats = check(any_size, check_size, election, {} if wants_fewest else size)
        named = [
            check((), check_candidates, election, given, place)
            for given, place in ((include, "include"), (exclude, "exclude"))
        ]
        inside, outside = check(((), ()), check_members, election, fewest, seats, *named)
        preferred = check((), _check_priority, election, priority)
        if max_ties is None:
            is_wanted = election.matrix is None or preferred or tie_seed is not None
            max_ties = DEFAULT_TIES if is_wanted else 0
        ties = check(0, _check_max_ties, max_ties)
        checked = check(Rule(), check_rule, election, rule, seats)
        if checked.name == "equal-shares" and checked.parameter is None:
            checked = replace(checked, parameter="phragmen" if budget is None else "add1-greedy")
        if wants_fewest and checked.family.names[0] == "pav":
            checked = Rule("cc")
        request = cls(
            size=seats,
            rule=checked,
            method=known_method,
            time_limit=seconds,
            gap=check(0, parse_non_negative, gap, "gap"),
            seed=check(0, _check_seed, seed, "seed"),
            include=inside,
            exclude=outside,
            priority=preferred,
            max_ties=ties if known_method == "exact" else 0,
            quotas=check((), check_quotas, election, seats, quotas),
            min_size=fewest,
            opening_costs=check(False, _check_flag, opening_costs, "opening_costs"),
            certificate_format=NEWEST_FORMAT,
            budget=None if budget is None else check(0, parse_non_negative, budget, "budget"),
            tie_seed=None if tie_seed is None else str(check(0, _check_seed, tie_seed, "tie_seed")),
            radius=None if radius is None else check(0, parse_non_negative, radius, "radius"),
            capacities=check(False, _check_flag, capacities, "capacities"),
            wants_fewest=wants_fewest,
        )
        faults.raise_if_any()
        check_together(election, request)
        return replace(
            request, certificate_format=check_format(election, request, certificate_format)
        )

    @property
    def has_free_size(self) -> bool:
        return self.min_size < self.size

    @property
    def has_limits(self) -> bool:
        return bool(self.quotas) or self.budget is not None or self.capacities

    @property
    def has_loads(self) -> bool:
        return self.capacities or self.rule.name == "monroe"

    @property
    def seeks_a_cover(self) -> bool:
        return self.wants_fewest or self.rule.name == "k-center"

    @property
    def spends(self) -> bool:
        """Whether the members' costs are bounded."""
        return self.budget is not None or any(quota.bounds_spending for quota in self.quotas)

    def costs(self, election: Election) -> list[Number]:
        """The candidates' own, if they count."""
        if self.opening_costs:
            return election.costs("opening_costs")
        return election.costs("quotas" if self.budget is None else "budget") if self.spends else []

    def spent(self, election: Election, members: Iterable[int]) -> Fraction | None:
        costs = self.costs(election)
        return Fraction(sum(costs[member] for member in members)) if costs else None

    def barred(self, election: Election) -> set[str]:
        """The excluded, and under a budget those whom no voter supports."""
        if self.budget is None or election.kind == "cost":
            return set(self.exclude)
        rows = election.rows()
        assert isinstance(rows.content, Ballots)
        counts = np.repeat(rows.weights.numerators > 0, rows.content.sizes)
        supported = np.zeros(len(election.ids), dtype=bool)
        supported[rows.content.entries[counts & (rows.content.utilities() > 0)]] = True
        return {*self.exclude, *election.named(np.flatnonzero(~supported))} - set(self.include)

    def by_priority(self, election: Election) -> list[int]:
        return election.positions(priority_order(election.ids, self.priority, self.tie_seed))

    def warnings(self, election: Election) -> Iterator[str]:
        return iter(texts(self.notices(election)))

    def notices(self, election: Election) -> Iterator[Notice]:
        """What the user should know of these terms on this election, whatever the result."""
        if election.has_costs and not self.costs(election):
            yield Notice.for_all(
                "costs-unused",
                "The candidates' costs were not used: each takes one seat. A `budget` or "
                "`opening_costs` uses them.",
            )
        if not self.capacities and any(each.capacity is not None for each in election.candidates):
            yield Notice.for_all(
                "capacities-unused",
                "The capacities were not used, so a site may serve more. `capacities` keeps to them.",
            )
        if self.priority and self.seeks_a_cover:
            yield Notice.for_all(
                "priority-unused",
                "`priority` was not used: ties between covers are not looked for.",
            )
        if self.budget is not None and not self.rule.is_counted and election.kind != "cost":
            yield Notice.for_all(
                "favours-cheap-projects",
                f"Under a budget, {self.rule.name} favours cheap projects, since each counts alike "
                "whatever it costs. The proportional rule for a budget is equal-shares.",
            )
        if self.priority and not self.max_ties and not self.rule.is_counted:
            yield Notice.for_all(
                "priority-unused",
                "`priority` was not used: only the method exact with `max_ties` above 0 breaks "
                "ties by it.",
            )
        if self.rule.name == "fault-tolerant" and np.max(self.rule.parameter) > self.size:
            yield Notice.for_all(
                "r-above-size", f"An r above the size was taken as {self.size}.", "note"
            )

    def open_quotas(self, election: Election) -> QuotaTable:
        """The quotas and the budget, on the candidates who are neither included nor barred."""
        return QuotaTable.of(election, self.quotas, self.budget, self.capacities).restrict(
            marked(election, self.include), marked(election, self.barred(election))
        )

    def terms(self) -> dict[str, Any]:
        """What a certificate states of the request."""
        terms = {
            "size": {"min": self.min_size, "max": self.size} if self.has_free_size else self.size,
            "rule": self.rule.to_json(),
            "include": list(self.include),
            "exclude": list(self.exclude),
            "quotas": [quota.to_json() for quota in self.quotas],
        }
        if self.wants_fewest:
            terms["size"] = "fewest"
        if self.radius is not None:
            terms["radius"] = json_number(self.radius)
        if self.budget is not None:
            terms["budget"] = json_number(self.budget)
        if self.tie_seed is not None:
            terms["tie_seed"] = self.tie_seed
        if self.tie_seed is not None or self.rule.is_counted:
            terms["priority"] = list(self.priority)
        return terms

    def to_json(self) -> dict[str, Any]:
        """Keyword arguments for `of`, as JSON."""
        given = {field.name: getattr(self, field.name) for field in fields(self)}
        del given["min_size"], given["wants_fewest"]
        return (
            given | self.terms() | {"gap": json_number(self.gap), "priority": list(self.priority)}
        )


def priority_order(ids: Iterable[str], priority: Iterable[str], tie_seed: str | None) -> list[str]:
    """All candidates: those of `priority`, then the rest by lot or in their own order."""
    if tie_seed is not None:
        ids = sorted(ids, key=lambda id_: hashlib.sha256(f"{tie_seed}:{id_}".encode()).digest())
    return list(dict.fromkeys((*priority, *ids)))


def tie_breakers(
    priority: Iterable[str],
    tie_seed: str | None,
    picked: Iterable[str],
    rivals: Iterable[Iterable[str]],
) -> list[str]:
    """What set a choice apart from its equals: "priority", then "lot" or "candidate order".

    Priority settles the matter with a rival if it names anyone on whom the two differ.
    """
    named, ours = set(priority), set(picked)
    is_by_priority = {not named.isdisjoint(ours.symmetric_difference(each)) for each in rivals}
    otherwise = "candidate order" if tie_seed is None else "lot"
    return ["priority" if each else otherwise for each in sorted(is_by_priority, reverse=True)]


def _check_method(given: object) -> Method:
    for method in METHODS:
        if given == method:
            return method
    raise InvalidInput(f"method: {quoted(given)} is not one of {', '.join(METHODS)}")


def _check_time_limit(given: object) -> float:
    if not (seconds := parse_non_negative(given, "time_limit")):
        raise InvalidInput("time_limit: it must be above 0 seconds")
    return float(seconds)


def _check_priority(election: Election, given: object) -> tuple[str, ...]:
    return check_candidates(election, as_list(given, "priority"), "priority")


def _check_max_ties(given: object) -> int:
    if (ties := parse_whole(given, "max_ties")) > MAX_TIES:
        raise InvalidInput(f"max_ties: at most {MAX_TIES:,}")
    return ties


def _check_flag(given: object, place: str) -> bool:
    if type(given) is not bool:
        raise InvalidInput(f"{place}: {quoted(given)} is not true or false")
    return given


def _check_seed(given: object, place: str) -> int | str:
    return given if type(given) is int and abs(given) < 10**100 else check_text(given, place)
