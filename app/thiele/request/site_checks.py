"""Checking a run's radius, cover and loads. Where no choice can work, the refusal says why."""

from fractions import Fraction

import numpy as np

from thiele.base.errors import InvalidInput, Place, quoted
from thiele.base.limits import MAX_CANDIDATES, MAX_PAIRS_WITH_LOADS, check_limit
from thiele.base.numbers import Number, as_decimal, as_number, json_number, largest
from thiele.election.kinds import KINDS
from thiele.election.model import Election
from thiele.request.quotas import marked
from thiele.request.terms import Terms

_MOST_NAMED = 10


def check_sites(election: Election, request: Terms) -> None:
    if request.radius is not None and not KINDS[election.kind].is_about_sites:
        raise InvalidInput.at("radius", f"it needs costs or points, not the kind {election.kind}")
    # Only a cover that is proved among the undominated sites can take more candidates than this. Quotas
    # or a budget rule that proof out, since they can tell a dominated site from a better one.
    if request.has_limits if request.seeks_a_cover else request.radius is not None:
        check_limit(len(election.ids), MAX_CANDIDATES, "candidates to cover with")
    if request.seeks_a_cover:
        _check_cover(election, request)
    elif request.has_loads:
        _check_loads(election, request)


def _check_cover(election: Election, request: Terms) -> None:
    what, refused = request.rule.name, request.refused_by("cover")
    if request.wants_fewest:
        what, refused = "the size fewest", [term for term in refused if term != "radius"]
        if "fewest" not in request.rule.family.terms:
            refused.append("rule")
    for term in refused:
        raise InvalidInput.at(term, f"it does not go with {what}")
    if request.wants_fewest:
        if request.radius is None:
            raise InvalidInput.at("size", "fewest needs a radius")
        _check_reach(election, request, request.radius)


def _check_reach(election: Election, request: Terms, radius: Number) -> None:
    profile = election.rows()
    costs, rows = profile.costs, np.flatnonzero(profile.weights.numerators)
    nearest = costs.nearest_costs(rows, np.flatnonzero(~marked(election, request.exclude)))
    if len(far := rows[nearest >= costs.limit_beyond(radius)]):
        named = ", ".join(quoted(election.voter_name(row)) for row in far[:_MOST_NAMED].tolist())
        more = f" and {len(far) - _MOST_NAMED:,} more" if len(far) > _MOST_NAMED else ""
        least = as_decimal(json_number(Fraction(largest(nearest), costs.denominator)))
        raise InvalidInput.at(
            "radius",
            f"no site is within reach of {named}{more}. "
            f"The least radius that covers everyone is {least}",
        )


def _check_loads(election: Election, request: Terms) -> None:
    if request.rule.family.has_districts and (request.capacities or request.has_free_size):
        raise InvalidInput.at(
            "rule", f"{request.rule} makes a fixed number of equal districts, with no capacities"
        )
    if request.capacities and "capacities" not in request.rule.family.terms:
        raise InvalidInput.at("capacities", f"they need the rule k-median, not {request.rule}")
    if not request.min_size:
        raise InvalidInput.at(Place("size", "min"), "with capacities it must be at least 1")
    rows = len(election.profile)
    check_limit(
        rows * len(election.ids), MAX_PAIRS_WITH_LOADS, "distinct voters times candidates for loads"
    )
    if not request.capacities:
        return
    if all(each.capacity is None for each in election.candidates):
        raise InvalidInput.at("capacities", "no candidate has a capacity")
    held, inside = dict(zip(election.ids, election.capacities(), strict=True)), set(request.include)
    closed = inside | request.barred(election)
    others = sorted((amount for id_, amount in held.items() if id_ not in closed), reverse=True)
    most = sum(held[id_] for id_ in inside) + sum(others[: request.size - len(inside)])
    if most < (demand := election.total_weight):
        sites = "1 site" if request.size == 1 else f"{request.size:,} sites"
        raise InvalidInput.at(
            "capacities",
            f"{sites} can serve at most {as_number(most):,} of the demand of "
            f"{as_number(demand):,}, which is {as_number(demand - most):,} short",
        )
