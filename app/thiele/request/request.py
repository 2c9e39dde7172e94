"""What a run is asked to do, checked against its election."""

import hashlib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from thiele.base.errors import Place
from thiele.base.faults import Faults
from thiele.base.notices import Notice, texts
from thiele.base.numbers import json_number
from thiele.election.kinds import KINDS
from thiele.election.model import Election
from thiele.request.certificate_formats import check_format
from thiele.request.checks import check_together
from thiele.request.parsing import Given, check_size, usual_for, with_existing
from thiele.request.quotas import QuotaTable, marked
from thiele.request.rule_table import DEFAULT_RULE, FAMILY_OF, NEAREST_ONLY
from thiele.request.rules import Rule
from thiele.request.terms import DEFAULT_TIES, NEWEST_FORMAT, TERMS, Terms

Size = int | Mapping[str, int] | Literal["fewest"] | None


@dataclass(frozen=True)
class Request(Terms):
    """The terms of a run, checked against the election and against each other, with defaults filled in.

    `Result.request` holds the request that a result answers. The fields have the names of the
    parameters of `thiele.elect`, and `to_json` returns them as keyword arguments for that call. `size`
    is the most members and `min_size` the fewest. The two are equal unless the size is free.
    """

    names_no_rule: bool = field(default=False, compare=False, repr=False)
    """Whether the caller named no rule, and the default rule is not the election's usual rule."""

    @classmethod
    def of(
        cls, election: Election, *in_order: object, names_no_rule: bool = False, **named: object
    ) -> "Request":
        """Check the terms of `thiele.elect` against an election, and return them as a request.

        Args:
            election: The election that the terms are for.
            *in_order: Terms by position, in the order of the fields: `size`, `rule`, `method` and so
                on.
            names_no_rule: Restores the field of this name from what `to_stored` returned.
            **named: Terms by name. A `certificate_format` of None picks format 1, unless the request
                may need a later format.

        Raises:
            InvalidInput: A term is wrong, or the terms do not fit together.
            TypeError: A keyword is not a term, or a term is given twice.
        """
        given = dict(zip(list(TERMS)[: len(in_order)], in_order, strict=True))
        for name in named:
            if name in given or name not in TERMS:
                raise TypeError(f"unexpected keyword argument {name!r}")
        given |= named
        if given.get("rule") is None:
            given["rule"], names_no_rule = DEFAULT_RULE, True
        defaults = {name: term.default for name, term in TERMS.items()}
        given = defaults | {"certificate_format": NEWEST_FORMAT} | given
        request = cls(**_with_defaults(election, _parsed(election.require_voters(), given)))
        check_together(election, request)
        return replace(
            request,
            certificate_format=check_format(election, request),
            names_no_rule=names_no_rule
            and request._usual_rule(election).family != request.rule.family,
        )

    def _usual_rule(self, election: Election) -> Rule:
        return usual_for(election.kind, election.default_rule, has_budget=self.budget is not None)

    def by_priority(self, election: Election) -> list[int]:
        """The positions of all candidates, in the order in which they win ties."""
        return election.positions(priority_order(election.ids, self.priority, self.tie_seed))

    def warnings(self, election: Election) -> Iterator[str]:
        """The texts of `notices`."""
        return iter(texts(self.notices(election)))

    def notices(self, election: Election) -> Iterator[Notice]:
        """The notices about these terms on this election that hold whatever the result is."""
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
        if self.budget is not None and not self.rule.is_counted and KINDS[election.kind].has_votes:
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
        if self.rule.family.parameter == "r" and np.max(self.rule.parameter) > self.size:
            yield Notice.for_all(
                "r-above-size", f"An r above the size was taken as {self.size}.", "note"
            )
        yield from self._notices_of_the_rule(election)

    def _notices_of_the_rule(self, election: Election) -> Iterator[Notice]:
        rule, usual = self.rule, self._usual_rule(election)
        is_another_variant = usual.family is rule.family and usual.variant not in ("", rule.variant)
        if self.names_no_rule:
            yield unusual_rule(rule.named_for(election.kind), usual)
        elif is_another_variant or usual.min_votes > rule.min_votes:
            yield Notice.for_all(
                "own-rule-unused",
                f"The election's own rule is {usual}, but this run used {rule}. `usual` picks the "
                "election's own.",
                usual=usual.to_json(),
            )
        if rule.points is not None and any(rule.points[len(election.ids) - 1 :]):
            yield Notice.for_all(
                "points-for-last-place",
                "The points reach the last place, and a ballot does not tell that from no place. A "
                "lone candidate left at the end got those points, and several left there got none.",
            )

    def open_quotas(self, election: Election) -> QuotaTable:
        """The quotas and the budget, on the candidates who are neither included nor barred."""
        return QuotaTable.of(election, self.quotas, self.budget, self.capacities).restrict(
            marked(election, self.include), marked(election, self.barred(election))
        )

    def terms(self) -> dict[str, Any]:
        """The terms that a certificate states, as JSON."""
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
        """The terms as JSON values, which `Request.of` and `thiele.elect` take as keyword arguments."""
        given = {name: getattr(self, name) for name in TERMS}
        return (
            given | self.terms() | {"gap": json_number(self.gap), "priority": list(self.priority)}
        )

    def to_stored(self) -> dict[str, Any]:
        """`to_json`, plus `names_no_rule` if it is set, so that `of` can restore the same notices."""
        return self.to_json() | ({"names_no_rule": True} if self.names_no_rule else {})


def unusual_rule(used: str, usual: Rule) -> Notice:
    return Notice.for_all(
        "unusual-rule",
        f"No rule was named, so it is {used}. The usual rule for this election is {usual}, which "
        "`usual` picks.",
        usual=usual.to_json(),
    )


def _parsed(election: Election, given: dict[str, Any]) -> dict[str, Any]:
    """The fields of a `Request`, each parsed by itself. A single error reports the faults in all of them."""
    size = given["size"]
    if size is None and election.default_size is None:
        if given["budget"] is None:
            given = given | {"budget": election.default_budget}
        size = {} if given["budget"] is not None or given["opening_costs"] is True else None
    wants_fewest = isinstance(size, str) and size == "fewest"
    faults, any_size = Faults(), (0, len(election.ids))
    fewest, most = faults.checked(any_size, check_size, election, {} if wants_fewest else size)
    values = given | {"size": most, "min_size": fewest, "wants_fewest": wants_fewest}
    for name, term in TERMS.items():
        if term.parse is not None and (given[name] is not None or term.default is not None):
            # The fewest sites use no rule weights, so those of the default rule set no limit.
            seats = 1 if wants_fewest and name == "rule" else most
            has_budget = given["budget"] is not None
            one = Given(given[name], Place(name), election, seats, has_budget=has_budget)
            values[name] = faults.checked(term.default, term.parse, one)
    members: dict[str, Any] = {name: values[name] for name in ("include", "exclude")}
    values["include"] = faults.checked(
        (), lambda: with_existing(election, fewest=fewest, most=most, **members)
    )
    faults.raise_if_any()
    return values


def _with_defaults(election: Election, values: dict[str, Any]) -> dict[str, Any]:
    """Fill in the defaults that depend on other terms."""
    rule, ties = values["rule"], values["max_ties"]
    if values["wants_fewest"] and rule.family is FAMILY_OF[DEFAULT_RULE]:
        rule = Rule(NEAREST_ONLY)
    if ties is None:
        is_wanted = election.matrix is None or values["priority"] or values["tie_seed"] is not None
        ties = DEFAULT_TIES if is_wanted else 0
    return values | {
        "rule": rule.completed(has_budget=values["budget"] is not None),
        "max_ties": ties if values["method"] == "exact" else 0,
    }


def priority_order(ids: Iterable[str], priority: Iterable[str], tie_seed: str | None) -> list[str]:
    """All ids in the order in which they win ties: `priority`, then the rest by lot or in their own order."""
    if tie_seed is not None:
        ids = sorted(ids, key=lambda id_: hashlib.sha256(f"{tie_seed}:{id_}".encode()).digest())
    return list(dict.fromkeys((*priority, *ids)))


def tie_breakers(
    priority: Iterable[str],
    tie_seed: str | None,
    picked: Iterable[str],
    rivals: Iterable[Iterable[str]],
) -> list[str]:
    """What made `picked` win over its tied `rivals`: "priority", "lot" or "candidate order".

    Priority decides against a rival if it names any candidate on whom the two committees differ. Each
    reason is listed once, with "priority" first.
    """
    named, ours = set(priority), set(picked)
    is_by_priority = {not named.isdisjoint(ours.symmetric_difference(each)) for each in rivals}
    otherwise = "candidate order" if tie_seed is None else "lot"
    return ["priority" if each else otherwise for each in sorted(is_by_priority, reverse=True)]
