"""Checking that the terms of a run fit together."""

from thiele.base.errors import InvalidInput, Place, TooLarge
from thiele.base.limits import MAX_CELLS, MAX_PRICES, check_limit
from thiele.base.numbers import total
from thiele.election.matrices.matrix import CostMatrix
from thiele.election.model import Election
from thiele.request.rules import Rule
from thiele.request.site_checks import check_sites
from thiele.request.terms import Terms


def check_together(election: Election, request: Terms) -> None:
    request.costs(election)
    rule = request.rule
    check_kind(election, rule)
    if request.rule.is_counted:
        _check_count(election, request)
    else:
        _check_search(election, request)
        check_sites(election, request)
        _check_map(election, request)
    if rule.is_lexicographic:
        _check_lexicographic(election, request)


def check_kind(election: Election, rule: Rule) -> None:
    if election.kind not in rule.family.kinds:
        kinds = " or ".join(rule.family.kinds)
        raise InvalidInput.at("rule", f"{rule.name} counts the kind {kinds}, not {election.kind}")
    if rule.points is not None and election.kind != "ranking":
        raise InvalidInput.at(
            Place("rule", "points"), f"they are for the kind ranking, not {election.kind}"
        )


def _check_count(election: Election, request: Terms) -> None:
    rule, family, has_budget = request.rule, request.rule.family, request.budget is not None
    if _has_negative_scores(election):
        raise InvalidInput.at("rule", f"{rule.name} cannot count negative scores")
    for term in (*request.refused_by("count"), *(["size"] if request.wants_fewest else [])):
        if term not in family.terms:
            raise InvalidInput.at(
                term, f"{rule.name} is counted round by round, and cannot honour it"
            )
    if has_budget and (request.min_size, request.size) != (0, len(election.ids)):
        raise InvalidInput.at(
            "size", f"{rule.name} spends a budget or fills seats, not both; give the size {{}}"
        )
    if request.has_free_size and not has_budget:
        raise InvalidInput.at("size", f"{rule.name} fills a fixed number of seats")
    if rule.adds_money and not has_budget:
        raise InvalidInput.at(
            Place("rule", "completion"), f"{rule.parameter} adds money, and so needs a budget"
        )
    if not rule.adds_money and {"stop", "step"}.intersection(rule.changed_settings):
        raise InvalidInput.at(
            "rule",
            f"stop and step are for add1, which the completion {rule.parameter} does not use",
        )
    if family.most_candidates is not None:
        check_limit(len(election.ids), family.most_candidates, f"candidates for {rule.name}")
    _check_caps(election, request)
    costs = request.costs(election)
    if (
        request.budget is not None
        and sum(costs[i] for i in election.positions(request.include)) > request.budget
    ):
        raise InvalidInput.at("budget", "it is too small for those included")


def _check_caps(election: Election, request: Terms) -> None:
    """Check the quotas of a counted rule, which can keep a maximum but cannot plan ahead for a minimum."""
    for number, quota in enumerate(request.quotas):
        place = Place("quotas", number)
        for bound in ("min", "min_spend"):
            if getattr(quota, bound):
                raise InvalidInput.at(
                    Place(place, bound),
                    f"{request.rule.name} is counted round by round, and keeps only to a max or a "
                    "max_spend",
                )
        included = election.positions(set(quota.candidates).intersection(request.include))
        is_too_dear = quota.max_spend is not None and (
            (request.spent(election, included) or 0) > quota.max_spend
        )
        if len(included) > quota.max or is_too_dear:
            raise InvalidInput.at(place, "those included break it already")


def _has_negative_scores(election: Election) -> bool:
    scores = election.ballots.values if election.ballots else election.matrix
    return (
        election.kind == "utility" and scores is not None and scores.numerators.min(initial=0) < 0
    )


def _check_search(election: Election, request: Terms) -> None:
    if request.method != "exact":
        refused = [(term, term) for term in request.refused_by("rounding")]
        if request.has_free_size:
            refused.append(("size", "a free size"))
        if request.has_loads or request.seeks_a_cover:
            refused.append(("rule", request.rule.name))
        for term, what in refused:
            raise InvalidInput.at(
                term, f"the method {request.method} cannot keep {what}; use exact"
            )
    if request.tie_seed is not None and not request.max_ties:
        raise InvalidInput.at("tie_seed", "with max_ties 0, no tie is looked for")
    if _has_negative_scores(election) and _may_leave_a_seat_empty(request):
        raise InvalidInput.at("size", "a seat cannot stay empty if some score is negative")
    if (left := len(election.ids) - len(request.barred(election))) < request.min_size:
        raise InvalidInput.at(
            "size", f"only {left} candidates have any support, and a budget funds no others"
        )


def _check_lexicographic(election: Election, request: Terms) -> None:
    if request.opening_costs:
        raise InvalidInput.at(
            "opening_costs",
            f"{request.rule} compares committees level by level, and has no one "
            "total to add them to; use a budget",
        )
    # Build the weights now, so that weights with too many digits are refused before the run starts.
    # Under a radius every cost is 0 or 1, so the span is the total weight.
    profile = election.profile
    span = profile.span if request.radius is None else total(profile.weights.numerators)
    request.rule.weights(request.size, span)


def _may_leave_a_seat_empty(request: Terms) -> bool:
    """Whether a seat whose rule weight is above 0 may stay empty."""
    return request.has_free_size and request.min_size < request.rule.outline(request.size).depth


def _check_map(election: Election, request: Terms) -> None:
    """On a map that is too large to hold as a matrix, refuse a run that would need a matrix's memory."""
    costs = election.matrix
    if not isinstance(costs, CostMatrix) or costs.cells <= MAX_CELLS or request.radius is not None:
        return
    if request.method == "metric-rounding":
        raise TooLarge.at("method", f"metric-rounding takes at most {MAX_CELLS:,} costs; use exact")
    weights = request.rule.outline(request.size)
    if costs.shape[0] * len(weights.drops) > MAX_PRICES:
        raise TooLarge.at(
            "rule",
            f"{request.rule} counts {weights.depth:,} sites for each of {costs.shape[0]:,} "
            f"voters, and a proof holds at most {MAX_PRICES:,} prices. k-median counts one.",
        )
    if costs.missing is None and _may_leave_a_seat_empty(request):
        raise InvalidInput.at(
            Place("size", "min"),
            f"on a map this large it must be at least {weights.depth:,}, the number of "
            f"sites that {request.rule} counts for each voter",
        )
