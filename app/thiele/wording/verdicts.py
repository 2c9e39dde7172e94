"""What is proved of a result, in a sentence.

`terms` and `result` are those of a run as JSON.
"""

import math
from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction
from typing import Any, Literal, NamedTuple

from thiele.election.kinds import KINDS, Kind
from thiele.request.request import tie_breakers
from thiele.request.rule_table import Words
from thiele.request.rules import Rule
from thiele.wording.figures import count
from thiele.wording.promises import has_conditions

Json = Mapping[str, Any]

_TIE_BREAKERS = {
    "priority": "the order of priority",
    "lot": "the lot",
    "candidate order": "the order of the candidates",
}
_WHY_UNPROVED = {
    "time_limit": "The search was cut short",
    "proof_size": "The search stopped when its proof reached the size limit",
    "interrupt": "The search was interrupted",
    "gap": "The search stopped at the gap asked for",
}


class Verdict(NamedTuple):
    tone: Literal["proved", "tie", "gap"]
    sentence: str


def verdict(terms: Json, result: Json, kind: Kind) -> Verdict:
    tone, claim = _claim(terms, result, kind)
    return Verdict(tone, " ".join((claim, *_barred(terms, result, kind))))


class ClaimWords(NamedTuple):
    """The parts of a claim such as "no committee within the budget does better"."""

    thing: str
    allowed: str
    """Empty, or the limits on the choice after a space."""
    better: str


def claim_words(terms: Json, kind: Kind) -> ClaimWords:
    thing = KINDS[kind].nouns.committee
    allowed = " that meets the conditions" if has_conditions(terms) else ""
    if terms.get("budget") is not None:
        allowed = f" within the budget{allowed}"
        thing = "set of projects" if KINDS[kind].has_votes else thing
    return ClaimWords(thing, allowed, _better(terms, kind))


def tie_breakers_in_words(
    terms: Json, members: Iterable[str], ties: Iterable[Iterable[str]]
) -> str:
    """What put the members before the equally good committees `ties`."""
    breakers = tie_breakers(terms.get("priority", ()), terms.get("tie_seed"), members, ties)
    return " and ".join(_TIE_BREAKERS[each] for each in breakers)


def _barred(terms: Json, result: Json, kind: Kind) -> Iterator[str]:
    """A claim that nothing within a budget does better holds only with this sentence."""
    if terms.get("budget") is not None and KINDS[kind].has_votes and result.get("rounds") is None:
        yield "Any projects with no votes were barred, unless they had to be funded."


def _claim(terms: Json, result: Json, kind: Kind) -> Verdict:
    if result.get("rounds") is not None:
        ties = sum(bool(each["tie"]) for each in result["rounds"])
        broken = f", with {count(ties, 'tie')} broken on the way" if ties else ""
        return Verdict("proved", f"Counted exactly and recounted{broken}; anyone can check this.")
    thing, allowed, better = claim_words(terms, kind)
    if not result["optimal"]:
        start = _WHY_UNPROVED.get(result["stopped_by"], "Rounding made this choice")
        if result["ratio"] is None:
            return Verdict(
                "gap", f"{start}, and it is not proved how far this {thing} is from the best."
            )
        return Verdict(
            "gap",
            f"{start}: this {thing} is not proved best, but costs at most "
            f"{_percent_above(result)} more than the best{allowed}; anyone can check this.",
        )
    if result.get("ties"):
        order = tie_breakers_in_words(terms, result["members"], result["ties"])
        return Verdict(
            "tie",
            f"This is a tie: no {thing}{allowed} {better}, but at least one other is just as "
            f"good, and {order} decided.",
        )
    return Verdict("proved", f"No other {thing}{allowed} {better}; anyone can check this.")


def _better(terms: Json, kind: Kind) -> str:
    """What a better committee would do."""
    if not KINDS[kind].is_about_sites:
        return "does better under this rule"
    if terms.get("opening_costs"):
        return "costs less under this rule, with its opening costs"
    if terms.get("radius") is not None:
        return "covers everyone with fewer sites" if terms["size"] == "fewest" else "covers more"
    if terms.get("capacities"):
        return "has a lower total cost"
    own = Rule.parse(terms["rule"]).family.on.get(kind, Words()).better
    return own or "costs less under this rule"


def _percent_above(result: Json) -> str:
    """The gap to the bound, rounded up to two digits, so that it never promises too much."""
    excess = 100 * (Fraction(result["cost_exact"]) / Fraction(result["lower_bound_exact"]) - 1)
    magnitude = math.log10(min(max(excess, Fraction(1, 10**6)), Fraction(10**100)))
    step = Fraction(10) ** (math.floor(magnitude) - 1)
    rounded = float(min(math.ceil(excess / step) * step, Fraction(10**300)))
    return f"{rounded:,.7f}".rstrip("0").rstrip(".") + "%"
