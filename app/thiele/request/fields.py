"""Checking each field of a run against its election."""

from collections.abc import Mapping

from thiele.base.errors import InvalidInput, quoted
from thiele.base.iterables import as_list
from thiele.base.limits import check_limit
from thiele.base.numbers import parse_non_negative, parse_whole
from thiele.election.model import Election, check_candidates, known_fields
from thiele.request.quotas import MAX_QUOTAS, Quota
from thiele.request.rules import Rule, RuleLike


def check_members(
    election: Election, fewest: int, size: int, inside: tuple[str, ...], outside: tuple[str, ...]
) -> tuple[tuple[str, ...], tuple[str, ...]]:
    if both := set(inside).intersection(outside):
        raise InvalidInput(f"exclude: {quoted(min(both))} is in both include and exclude")
    gone = set(outside)
    existing = [each.id for each in election.candidates if each.existing and each.id not in gone]
    inside = tuple(dict.fromkeys((*inside, *existing)))
    if len(inside) > size:
        what = "candidates with the existing sites" if existing else "candidates"
        raise InvalidInput(f"include: {len(inside)} {what}, but the size is {size}")
    if (left := len(election.candidates) - len(outside)) < fewest:
        raise InvalidInput(f"exclude: that leaves {left} candidates, but the size is {fewest}")
    return inside, outside


def check_quotas(election: Election, size: int, given: object) -> tuple[Quota, ...]:
    listed = as_list(given, "quotas")
    check_limit(len(listed), MAX_QUOTAS, "quotas")
    quotas = []
    for number, each in enumerate(listed):
        place = f"quotas[{number}]"
        terms = known_fields(each, ("candidates", "min", "max", "min_spend", "max_spend"), place)
        group = check_candidates(election, terms.get("candidates"), f"{place}.candidates")
        least = parse_whole(terms.get("min", 0), f"{place}.min")
        most = parse_whole(terms.get("max", size), f"{place}.max")
        if least > min(size, len(group), most):
            raise InvalidInput(
                f"{place} is impossible: min is {least}, with max {most}, {len(group)} "
                f"candidates and {size} seats"
            )
        floor = parse_non_negative(terms.get("min_spend", 0), f"{place}.min_spend")
        cap = (
            parse_non_negative(terms["max_spend"], f"{place}.max_spend")
            if "max_spend" in terms
            else None
        )
        if cap is not None and floor > cap:
            raise InvalidInput(f"{place} is impossible: min_spend is above max_spend")
        quotas.append(Quota(group, least, min(most, size), floor, cap))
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
        other = ", or give a budget" if election.has_costs else ""
        raise InvalidInput(f"size: say how many seats to fill{other}")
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
    if not rule.is_counted:
        rule.outline(size)
    return rule
