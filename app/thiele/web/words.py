"""The service's terms in words that a voter understands."""

import json
import math
from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import datetime
from fractions import Fraction
from typing import Any, NamedTuple

from thiele.base.numbers import as_decimal
from thiele.election.cautions import public_warnings
from thiele.request.families import COUNTED_FAMILIES, FAMILIES
from thiele.request.request import tie_breakers
from thiele.request.rules import Rule
from thiele.wording import promises
from thiele.wording.figures import AXIOMS as AXIOMS
from thiele.wording.figures import TOTALS as TOTALS
from thiele.wording.figures import figure
from thiele.wording.figures import nouns as nouns
from thiele.wording.figures import service_sentence as service_sentence
from thiele.wording.figures import tie_sentence as tie_sentence
from thiele.wording.figures import with_unit as with_unit

KINDS = {
    "approval": "approval ballots",
    "ranking": "rankings",
    "utility": "scores",
    "cost": "costs",
}
SUPPORT = {"approval": "Approvals", "ranking": "Ranking points", "utility": "Total score"}
PARAMETERS = {"p": ("Chance p", "1/2"), "r": ("Members r", "2"), "weights": ("Weights", "1, 1/2")}
CHOICES = {
    "approval": "Approvals: every name or mark counts alike",
    "ranking": "Ranks: the first, or 1, is best",
    "utility": "Scores: higher is better",
    "cost": "Costs or distances: lower is better",
    "true": "It is a heading",
    "false": "It is a voter",
    "none": "None of them",
    "all": "Every row",
    "first": "Only the first",
    "last": "Only the last",
    "grid": "A column for each candidate",
    "lists": "Columns of choices",
    "checkbox": "Names listed in one cell",
    "long": "A row for each pair of voter and candidate",
    "points": "Points on a map",
    "close": "Move the later choices up",
    "stop": "End the ballot there, as Scottish STV does",
}
_BETTER_SITES = {
    "cc": "has a lower total cost to the nearest site",
    "pav": "costs less under harmonic k-median",
    "k-center": "has a lower worst cost",
}
_TIE_BREAKERS = {
    "priority": "the order of priority",
    "lot": "the lot",
    "candidate order": "the order of the candidates",
}
_WORDED_OPTIONS = ("kind", "header", "weight_column", "repeats", "shape", "gaps")
COUNTED_AS = promises.COUNTED_AS


class RuleChoice(NamedTuple):
    name: str
    parameter: str | None
    title: str
    promise: str
    is_rare: bool


def has_costs(election: Mapping[str, Any]) -> bool:
    return all("cost" in each for each in election["candidates"])


def is_budget(election: Mapping[str, Any]) -> bool:
    return has_costs(election) and election["kind"] != "cost"


def picker_json(election: Mapping[str, Any]) -> str:
    """Pairs of id and name."""
    return json.dumps(list(distinct_names(election).items()), ensure_ascii=False)


def rule_choices(election: Mapping[str, Any]) -> list[RuleChoice]:
    """Those that suit the ballots. The first is the one to preselect."""
    kind, has_budget = election["kind"], is_budget(election)
    usual = {"cost": "cc", "ranking": "stv"}.get(kind, "pav")
    first = ["equal-shares", "greedy"] if has_budget else [usual]
    families = [family for family in (*FAMILIES, *COUNTED_FAMILIES) if kind in family.kinds]
    families.sort(key=lambda family: family.names[0] not in first)
    choices = []
    for family in families:
        name, is_counted = family.names[0], family.weights is None
        promise = promises.promise(family, kind)
        if has_budget and not is_counted:
            promise = f"{family.counting} {promises.UNDER_A_BUDGET}"
        parameter = None if is_counted else family.parameter
        is_rare = name not in first and (
            bool(parameter)
            or is_counted
            or name == "monroe"
            or family.outweighs is not None
            or (kind == "cost" and name in ("slav", "av"))
            or (has_budget and name != "pav")
        )
        choices.append(RuleChoice(name, parameter, promises.title(family, kind), promise, is_rare))
    return choices


def choice(option: str, value: str) -> str:
    """A value of a reading option. Those of other options are the file's own words."""
    return CHOICES.get(value, value) if option in _WORDED_OPTIONS else value


def count(number: int | float, thing: str) -> str:
    return f"{figure(number)} {thing}{'s' * (number != 1)}"


def amount(given: int | str | None) -> str:
    """Exactly, for a form's field."""
    return "" if given is None else str(as_decimal(given))


def currency(election: Mapping[str, Any]) -> str | None:
    """Where the costs are distances or times, the unit is theirs."""
    return None if election["kind"] == "cost" else election.get("unit")


def any_has(election: Mapping[str, Any], fact: str) -> bool:
    return any(fact in each for each in election["candidates"])


def _coverage(committee: Mapping[str, Any], election: Mapping[str, Any]) -> tuple[str, str]:
    radius = with_unit(committee["radius"], election.get("unit"))
    return promises.coverage(
        Rule.parse(committee["rule"]).family, radius, committee["size"] == "fewest"
    )


def seats(committee: Mapping[str, Any], election: Mapping[str, Any]) -> str:
    size, seat = committee["size"], nouns(election["kind"])[2]
    if size == "fewest":
        return f"Within {with_unit(committee['radius'], election.get('unit'))}"
    if committee.get("budget") is not None:
        budget = f"a budget of {with_unit(committee['budget'], currency(election))}"
        return (
            sentence(budget)[:-1]
            if isinstance(size, Mapping)
            else f"{count(size, seat)} and {budget}"
        )
    if isinstance(size, Mapping):
        return f"{figure(size['min'])} to {count(size['max'], seat)}"
    return count(size, seat)


def rule_title(committee: Mapping[str, Any], election: Mapping[str, Any]) -> str:
    if committee.get("radius") is not None:
        return _coverage(committee, election)[0]
    rule, kind = Rule.parse(committee["rule"]), election["kind"]
    _, _, parameter = str(rule).partition(":")
    if len(parameter) > 60:
        parameter = parameter[:60] + "…"
    return promises.title(rule.family, kind) + (f" ({parameter})" if parameter else "")


def _has_conditions(committee: Mapping[str, Any]) -> bool:
    return any(committee.get(term) for term in ("include", "exclude", "quotas", "capacities"))


def rule_promise(committee: Mapping[str, Any], election: Mapping[str, Any]) -> str:
    if committee.get("radius") is not None:
        return _coverage(committee, election)[1]
    if committee.get("capacities") and election["kind"] == "cost":
        return promises.WITHIN_CAPACITIES
    kind = election["kind"]
    family = Rule.parse(committee["rule"]).family
    # Terms that are only announced have no result yet.
    optimal = committee["result"]["optimal"] if "result" in committee else True
    return promises.promise_of_result(
        family, kind, optimal, _has_conditions(committee), committee.get("budget") is not None
    )


def warnings(
    result: Mapping[str, Any], election: Mapping[str, Any]
) -> tuple[Sequence[str], Sequence[str]]:
    """Those about the ballots, fit for a shared page, and the rest of the result's.

    The former come from the election, because an older result does not hold them.
    """
    cautions = public_warnings(election.get("warnings", ()))
    return cautions, [each for each in result["warnings"] if each not in cautions]


def distinct_names(election: Mapping[str, Any]) -> dict[str, str]:
    """By id. Two projects may share a name, and the reader must still be able to tell them apart."""
    names = {each["id"]: each["name"] for each in election["candidates"]}
    uses = Counter(names.values())
    return {id_: name if uses[name] == 1 else f"{name} ({id_})" for id_, name in names.items()}


def bounds(least: int | None, most: int | None) -> str:
    """Such as "at least 2". Empty if there is neither."""
    if most is None:
        return f"at least {least}" if least else ""
    if least == most:
        return f"exactly {most}"
    return f"from {least} to {most}" if least else f"at most {most}"


def quota_bounds(quota: Mapping[str, Any], terms: Mapping[str, Any]) -> str:
    """A quota is stored with a `max` even if none was asked for."""
    size = terms["size"]
    seats = size["max"] if isinstance(size, Mapping) else size
    is_binding = seats == "fewest" or quota["max"] < seats
    return bounds(quota["min"], quota["max"] if is_binding else None) or "any number"


def closing_time(moment: str) -> str:
    time = datetime.fromisoformat(moment)
    return f"{time:%A} {time.day} {time:%B %Y}, at {time:%H:%M} ({time.tzname()})"


def form_terms(terms: Mapping[str, Any]) -> dict[str, Any]:
    """A run's terms for filling the form again, with the rule also as the form's fields have it."""
    rule = Rule.parse(terms["rule"])
    amounts = {name: amount(terms.get(name)) for name in ("budget", "radius")}
    fields = {"choice": rule.family.names[0], "parameter": str(rule).partition(":")[2]}
    return dict(terms) | amounts | fields


def named(ids: Sequence[str], names: Mapping[str, str]) -> list[str]:
    return [names[id_] for id_ in ids]


def changes(ours: Sequence[str], theirs: Sequence[str]) -> tuple[list[str], list[str]]:
    """Who joins and who leaves, on the way from our committee to theirs."""
    both = set(ours).intersection(theirs)
    return [id_ for id_ in theirs if id_ not in both], [id_ for id_ in ours if id_ not in both]


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:].replace("`", "").rstrip(".") + "."


def _percent_above(result: Mapping[str, Any]) -> str:
    """Rounded up to two digits, so that it never promises too much."""
    excess = 100 * (Fraction(result["cost_exact"]) / Fraction(result["lower_bound_exact"]) - 1)
    step = Fraction(10) ** (
        math.floor(math.log10(min(max(excess, Fraction(1, 10**6)), Fraction(10**100)))) - 1
    )
    return (
        f"{float(min(math.ceil(excess / step) * step, Fraction(10**300))):,.7f}".rstrip("0").rstrip(
            "."
        )
        + "%"
    )


def verdict(committee: Mapping[str, Any], election: Mapping[str, Any]) -> tuple[str, str]:
    """`proved`, `tie` or `gap`, and the words that lead the result."""
    tone, claim = _claim(committee, election)
    has_budget = committee.get("budget") is not None and election["kind"] != "cost"
    if has_budget and committee["result"].get("rounds") is None:
        return tone, f"{claim} {promises.UNSUPPORTED_ARE_BARRED}"
    return tone, claim


def _claim(committee: Mapping[str, Any], election: Mapping[str, Any]) -> tuple[str, str]:
    result, kind = committee["result"], election["kind"]
    if result.get("rounds") is not None:
        ties = sum(bool(each["tie"]) for each in result["rounds"])
        broken = f", with {count(ties, 'tie')} broken on the way" if ties else ""
        return "proved", f"Counted exactly and recounted{broken}; anyone can check this."
    thing = "choice" if kind == "cost" else "committee"
    terms = " that meets the conditions" if _has_conditions(committee) else ""
    if committee.get("budget") is not None:
        terms = f" within the budget{terms}"
    better = "costs less" if kind == "cost" else "scores higher"
    if kind == "cost":
        rule = Rule.parse(committee["rule"]).family.names[0]
        better = _BETTER_SITES.get(rule, "costs less under this rule")
        if committee.get("capacities"):
            better = "has a lower total cost"
        if committee.get("radius") is not None:
            better = (
                "covers everyone with fewer sites"
                if committee["size"] == "fewest"
                else "covers more"
            )
        if committee.get("opening_costs"):
            better = "costs less under this rule, with its opening costs"
    if not result["optimal"]:
        how = {
            "time_limit": "The search was cut short",
            "proof_size": "The search stopped when its proof reached the size limit",
            "gap": "The search stopped at the gap asked for",
        }
        start = how.get(result["stopped_by"], "Rounding made this choice")
        if result["ratio"] is None:
            return "gap", f"{start}, and it is not proved how far this {thing} is from the best."
        return (
            "gap",
            f"{start}: this {thing} is not proved best, but costs at most "
            f"{_percent_above(result)} more than the best{terms}; anyone can check this.",
        )
    if result.get("ties"):
        breakers = tie_breakers(
            committee.get("priority", ()),
            committee.get("tie_seed"),
            result["members"],
            result["ties"],
        )
        order = " and ".join(_TIE_BREAKERS[each] for each in breakers)
        return (
            "tie",
            f"This is a tie: no {thing}{terms} {better}, but at least one other is just as "
            f"good, and {order} decided.",
        )
    return "proved", f"No other {thing}{terms} {better}; anyone can check this."
