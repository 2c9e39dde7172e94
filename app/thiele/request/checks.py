"""Checking that the terms of a run fit together."""

from typing import TYPE_CHECKING

from thiele.base.errors import InvalidInput, TooLarge, quoted
from thiele.base.limits import MAX_CELLS, MAX_PRICES, MAX_STV_CANDIDATES, check_limit
from thiele.base.numbers import parse_whole, total
from thiele.election.matrices.matrix import CostMatrix
from thiele.election.model import Election
from thiele.request.families import RULES_OF_FORMAT_2
from thiele.request.site_checks import check_sites

if TYPE_CHECKING:
    from thiele.request.request import Request

NEWEST_FORMAT = 3


def check_together(election: Election, request: "Request") -> None:
    request.costs(election)
    rule = request.rule
    if election.kind not in rule.family.kinds:
        kinds = " or ".join(rule.family.kinds)
        raise InvalidInput(f"rule: {rule.name} counts the kind {kinds}, not {election.kind}")
    if request.rule.is_counted:
        _check_count(election, request)
    else:
        _check_search(election, request)
        check_sites(election, request)
        _check_map(election, request)
    if rule.is_lexicographic:
        _check_lexicographic(election, request)


def _check_count(election: Election, request: "Request") -> None:
    """A term that a counted rule cannot honour is refused."""
    rule, has_budget = request.rule, request.budget is not None
    if _has_negative_scores(election):
        raise InvalidInput(f"rule: {rule.name} cannot count negative scores")
    given = {
        "budget": has_budget,
        "include": request.include,
        "quotas": request.quotas,
        "opening_costs": request.opening_costs,
        "radius": request.radius is not None,
        "capacities": request.capacities,
        "size": request.wants_fewest,
        "gap": request.gap,
        "method": request.method != "exact",
    }
    for term, is_given in given.items():
        if is_given and term not in rule.family.terms:
            raise InvalidInput(
                f"{term}: {rule.name} is counted round by round, and cannot honour it"
            )
    if has_budget and (request.min_size, request.size) != (0, len(election.ids)):
        raise InvalidInput(
            f"size: {rule.name} spends a budget or fills seats, not both; give the size {{}}"
        )
    if request.has_free_size and not has_budget:
        raise InvalidInput(f"size: {rule.name} fills a fixed number of seats")
    if rule.adds_money and not has_budget:
        raise InvalidInput(f"rule.completion: {rule.parameter} adds money, and so needs a budget")
    if rule.needs_format_3 and not rule.adds_money:
        raise InvalidInput(
            f"rule: stop and step are for add1, which the completion {rule.parameter} does not use"
        )
    if rule.name == "stv":
        check_limit(len(election.ids), MAX_STV_CANDIDATES, "candidates for stv")
    costs = request.costs(election)
    if (
        request.budget is not None
        and sum(costs[i] for i in election.positions(request.include)) > request.budget
    ):
        raise InvalidInput("budget: it is too small for those included")


def _has_negative_scores(election: Election) -> bool:
    scores = election.ballots.values if election.ballots else election.matrix
    return (
        election.kind == "utility" and scores is not None and scores.numerators.min(initial=0) < 0
    )


def _check_search(election: Election, request: "Request") -> None:
    only_exact = {
        "quotas": request.quotas,
        "budget": request.budget is not None,
        "size": request.has_free_size,
        "opening_costs": request.opening_costs,
        "tie_seed": request.tie_seed is not None,
        "capacities": request.capacities,
        "radius": request.radius is not None,
        "rule": request.has_loads or request.seeks_a_cover,
    }
    for term, is_given in only_exact.items():
        if is_given and request.method != "exact":
            what = {"size": "a free size", "rule": request.rule.name}.get(term, term)
            raise InvalidInput(f"{term}: the method {request.method} cannot keep {what}; use exact")
    if request.tie_seed is not None and not request.max_ties:
        raise InvalidInput("tie_seed: with max_ties 0, no tie is looked for")
    if _has_negative_scores(election) and _may_leave_a_seat_empty(request):
        raise InvalidInput("size: a seat cannot stay empty if some score is negative")
    if (left := len(election.ids) - len(request.barred(election))) < request.min_size:
        raise InvalidInput(
            f"size: only {left} candidates have any support, and a budget funds no others"
        )


def _check_lexicographic(election: Election, request: "Request") -> None:
    if request.opening_costs:
        raise InvalidInput(
            f"opening_costs: {request.rule} compares committees level by level, and has no one "
            "total to add them to; use a budget"
        )
    # Weights of too many digits are refused now, and not once the run has started.
    # Within a radius every cost is 0 or 1.
    profile = election.profile
    span = profile.span if request.radius is None else total(profile.weights.numerators)
    request.rule.weights(request.size, span)


def _may_leave_a_seat_empty(request: "Request") -> bool:
    """One that carries weight."""
    return request.has_free_size and request.min_size < request.rule.outline(request.size).depth


def _check_map(election: Election, request: "Request") -> None:
    """Refuse what would take a whole matrix, or as much, where there is none."""
    costs = election.matrix
    if not isinstance(costs, CostMatrix) or costs.cells <= MAX_CELLS or request.radius is not None:
        return
    if request.method == "metric-rounding":
        raise TooLarge(f"method: metric-rounding takes at most {MAX_CELLS:,} costs; use exact")
    weights = request.rule.outline(request.size)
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


def check_format(election: Election, request: "Request", given: object) -> int:
    costs, points = election.matrix, election.points
    is_map = isinstance(costs, CostMatrix)
    needs = {
        "a counted rule": request.rule.is_counted,
        "a budget": request.spends,
        "a radius": request.radius is not None,
        "loads on the members": request.has_loads,
        "k-center": request.seeks_a_cover,
        f"the rule {request.rule.name}": request.rule.name in RULES_OF_FORMAT_2,
        "a tie_seed": request.tie_seed is not None,
        "a free size": request.has_free_size,
        "opening costs": request.opening_costs,
        "the metric chord": points is not None and points.metric == "chord",
        "so many costs": isinstance(costs, CostMatrix) and costs.is_large,
    }
    reason = next((term for term, is_used in needs.items() if is_used), None)
    if given is None:
        if _may_need_format_3(election, request):
            return 3
        return (
            2 if reason or (is_map and len(election.counts) * len(election.ids) > MAX_CELLS) else 1
        )
    version = parse_whole(given, "certificate_format", least=1)
    if version > NEWEST_FORMAT:
        raise InvalidInput(f"certificate_format: {quoted(given)} is not 1, 2 or 3")
    if version < 3 and request.rule.needs_format_3:
        raise InvalidInput(f"certificate_format: format {version} cannot hold add1's stop or step")
    if version == 1 and reason:
        raise InvalidInput(f"certificate_format: format 1 cannot hold {reason}")
    return version


def _may_need_format_3(election: Election, request: "Request") -> bool:
    """Only the count itself tells whether format 2's definition of these rules elects the same."""
    if request.rule.name == "stv":
        return election.profile.weights.denominator > 1
    return request.rule.adds_money
