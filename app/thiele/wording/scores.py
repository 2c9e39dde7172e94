"""What a result's score or cost means, in one sentence."""

from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from thiele.election.kinds import KINDS, Kind
from thiele.request.rules import Rule
from thiele.wording.figures import figure

_ORDINALS = ("first", "second", "third")


def sentence(committee: Mapping[str, Any], election: Mapping[str, Any]) -> str | None:
    """None under a counted rule, which has no score."""
    result, kind, rule = committee["result"], election["kind"], Rule.parse(committee["rule"])
    if result["cost"] is None or not result["members"]:
        return None
    if committee["size"] == "fewest":
        return f"This result's cost is {figure(result['cost'])}, the number of sites."
    if rule.family.aim == "worst":
        return (
            f"This result's cost is {figure(result['cost'])}: that of the client who is worst off."
        )
    weights = rule.outline(len(result["members"]))
    steps = [Fraction(each, weights.denominator) for each in weights.numerators if each]
    if rule.is_lexicographic:
        steps = steps[:1]  # The later ones get a sentence of their own.
    is_covering = committee.get("radius") is not None
    voter = KINDS[kind].nouns.voter
    if rule.family.has_districts or committee.get("capacities"):
        adds = _of_own_member(kind)
    elif rule.per_voter:
        adds = f"its {KINDS[kind].value} for each of the members that it needs"
    elif is_covering:
        adds = _for_approvals(steps, len(result["members"]), "site in reach")
    elif kind == "approval":
        adds = _for_approvals(steps, len(result["members"]), "member that they chose")
    else:
        adds = _for_values(steps, kind)
    later = _later_levels(kind) if rule.is_lexicographic else ""
    name = "cost" if result["score"] is None else "score"
    if name == "cost" and is_covering:
        missed = "having a site in reach" if rule.is_lexicographic else "being fully covered"
        return f"This result's cost is {figure(result['cost'])}: what the clients miss of {missed}.{later}"
    opening = ", and the members' own costs count too" if committee.get("opening_costs") else ""
    times = ", in proportion to its demand" if KINDS[kind].is_about_sites else ""
    return f"This result's {name} is {figure(result[name])}: each {voter} adds {adds}{times}{opening}.{later}"


def _of_own_member(kind: Kind) -> str:
    if kind == "approval":
        return "1 if they chose the member that they are given to"
    if KINDS[kind].is_about_sites:
        return "its cost for the site that it is sent to"
    return f"their {KINDS[kind].value} for the member that they are given to"


def _later_levels(kind: Kind) -> str:
    return f" Further {KINDS[kind].nouns.member}s add so little that they only break ties."


def _short(step: Fraction) -> str:
    return str(step) if step.denominator < 100 else figure(float(step))


def _for_approvals(steps: list[Fraction], size: int, thing: str) -> str:
    first = _short(steps[0])
    if len(steps) == size > 1 and len(set(steps)) == 1:
        return f"{first} for every {thing}"
    if len(steps) == 1:
        return f"{first} if there is a {thing}"
    later = (
        f"{_short(step)} for the {nth}" for step, nth in zip(steps[1:], _ORDINALS[1:], strict=False)
    )
    return ", ".join((f"{first} for the first {thing}", *later)) + _and_so_on(steps)


def _for_values(steps: list[Fraction], kind: Kind) -> str:
    best = (
        "its cost for the nearest site"
        if KINDS[kind].is_about_sites
        else f"their {KINDS[kind].value} for their best member"
    )
    if steps[0] != 1:
        best = f"{_short(steps[0])} times {best}"
    later = (
        f"{'all' if step == 1 else _short(step)} of that for the {nth}"
        for step, nth in zip(steps[1:], _ORDINALS[1:], strict=False)
    )
    return ", ".join((best, *later)) + _and_so_on(steps)


def _and_so_on(steps: list[Fraction]) -> str:
    return ", and so on" if len(steps) > len(_ORDINALS) else ""
