"""What a result's score or cost means, in a few sentences."""

from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from thiele.base.languages import gettext as _
from thiele.election.kinds import KINDS, Kind
from thiele.request.rules import Rule
from thiele.wording.figures import figure

_MOST_STEPS = 3
"""The most of a rule's weights that a sentence lists before "and so on"."""


def sentence(committee: Mapping[str, Any], election: Mapping[str, Any]) -> str | None:
    """What the run's score or cost means. None if nobody won, or if the rule is counted in rounds."""
    result, kind, rule = committee["result"], election["kind"], Rule.parse(committee["rule"])
    if result["cost"] is None or not result["members"]:
        return None
    cost = figure(result["cost"])
    if committee["size"] == "fewest":
        return _("This result's cost is %(cost)s, the number of sites.", cost=cost)
    if rule.family.aim == "worst":
        return _("This result's cost is %(cost)s: that of the client who is worst off.", cost=cost)
    later = [_later_levels(kind)] if rule.is_lexicographic else []
    if result["score"] is None and committee.get("radius") is not None:
        missed = _(
            "This result's cost is %(cost)s: what the clients miss of being fully covered.",
            cost=cost,
        )
        if rule.is_lexicographic:
            missed = _(
                "This result's cost is %(cost)s: what the clients miss of having a site in reach.",
                cost=cost,
            )
        return " ".join((missed, *later))
    adds = _what_each_adds(committee, rule, kind)
    if result["score"] is None:
        said = [_("This result's cost is %(cost)s: %(explanation)s.", cost=cost, explanation=adds)]
    else:
        said = [
            _(
                "This result's score is %(score)s: %(explanation)s.",
                score=figure(result["score"]),
                explanation=adds,
            )
        ]
    if KINDS[kind].is_about_sites:
        said.append(_("A client counts in proportion to its demand."))
    if committee.get("opening_costs"):
        said.append(_("The members' own costs count too."))
    return " ".join((*said, *later))


def _what_each_adds(committee: Mapping[str, Any], rule: Rule, kind: Kind) -> str:
    """What each voter or client adds to the total, as a clause with its own subject and verb."""
    size = len(committee["result"]["members"])
    weights = rule.outline(size)
    steps = [Fraction(each, weights.denominator) for each in weights.numerators if each]
    if rule.is_lexicographic:
        # The later weights only break ties, which `_later_levels` says.
        steps = steps[:1]
    if rule.family.has_districts or committee.get("capacities"):
        return _of_own_member(kind)
    if rule.per_voter:
        if KINDS[kind].is_about_sites:
            return _("each client adds its cost for each of the sites that it needs")
        return _("each voter adds their support for each of the members that they need")
    if committee.get("radius") is not None:
        if len(steps) == 1:
            return _(
                "each client adds %(first)s if there is a site in reach", first=_short(steps[0])
            )
        return _(
            "each client adds %(weights)s in turn for the sites in reach", weights=_listed(steps)
        )
    return _for_approvals(steps, size) if kind == "approval" else _for_values(steps, kind)


def _of_own_member(kind: Kind) -> str:
    if kind == "approval":
        return _("each voter adds 1 if they chose the member that they are given to")
    if KINDS[kind].is_about_sites:
        return _("each client adds its cost for the site that it is sent to")
    return _("each voter adds their points for the member that they are given to")


def _later_levels(kind: Kind) -> str:
    if KINDS[kind].is_about_sites:
        return _("Further sites add so little that they only break ties.")
    return _("Further members add so little that they only break ties.")


def _short(step: Fraction) -> str:
    return str(step) if step.denominator < 100 else figure(float(step))


def _listed(steps: list[Fraction]) -> str:
    series = ", ".join(map(_short, steps[:_MOST_STEPS]))
    return _("%(series)s, and so on", series=series) if len(steps) > _MOST_STEPS else series


def _for_approvals(steps: list[Fraction], size: int) -> str:
    named = dict(zip(("first", "second", "third"), map(_short, steps), strict=False))
    if len(steps) == size > 1 and len(set(steps)) == 1:
        return _("each voter adds %(first)s for every member that they chose", **named)
    if len(steps) == 1:
        return _("each voter adds %(first)s if there is a member that they chose", **named)
    if len(steps) == 2:
        return _(
            "each voter adds %(first)s for the first member that they chose, %(second)s for the second",
            **named,
        )
    said = _(
        "each voter adds %(first)s for the first member that they chose, %(second)s for the "
        "second, %(third)s for the third",
        **named,
    )
    return _("%(series)s, and so on", series=said) if len(steps) > _MOST_STEPS else said


def _for_values(steps: list[Fraction], kind: Kind) -> str:
    if KINDS[kind].is_about_sites:
        if steps == [1]:
            return _("each client adds its cost for the nearest site")
        return _(
            "each client adds its costs for the sites, from the nearest on, with the weights %(weights)s",
            weights=_listed(steps),
        )
    if steps == [1]:
        return _("each voter adds their points for their best member")
    return _(
        "each voter adds their points for the members, from the best on, with the weights %(weights)s",
        weights=_listed(steps),
    )
