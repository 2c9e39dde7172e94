"""What is proved of a result, in a sentence.

`terms` and `result` are those of a run as JSON.
"""

import math
from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction
from typing import Any, Literal, NamedTuple

from thiele.base.languages import gettext as _
from thiele.base.languages import localised, ngettext, translatable
from thiele.election.kinds import KINDS, Kind
from thiele.request.request import tie_breakers
from thiele.request.rule_table import Words
from thiele.request.rules import Rule
from thiele.wording.figures import how_broken
from thiele.wording.promises import has_conditions

Json = Mapping[str, Any]

_WHY_UNPROVED = {
    "time_limit": translatable("The search was cut short"),
    "proof_size": translatable("The search stopped when its proof reached the size limit"),
    "interrupt": translatable("The search was interrupted"),
    "gap": translatable("The search stopped at the gap asked for"),
}


class Verdict(NamedTuple):
    tone: Literal["proved", "tie", "gap"]
    sentence: str


def verdict(terms: Json, result: Json, kind: Kind) -> Verdict:
    tone, claim = _claim(terms, result, kind)
    return Verdict(tone, " ".join((claim, *_barred(terms, result, kind))))


def limits_in_words(terms: Json) -> str:
    """The limits on the choice as a phrase with a leading space, or an empty text if there are none.

    The phrase follows different nouns, so its translations must not depend on the noun.
    """
    if terms.get("budget") is None:
        return " " + _("that meets the conditions") if has_conditions(terms) else ""
    if has_conditions(terms):
        return " " + _("within the budget that meets the conditions")
    return " " + _("within the budget")


def tie_breakers_in_words(
    terms: Json, members: Iterable[str], ties: Iterable[Iterable[str]]
) -> str:
    """How the members came before the equally good committees `ties`, such as "by the lot"."""
    breakers = tie_breakers(terms.get("priority", ()), terms.get("tie_seed"), members, ties)
    return how_broken(" and ".join(breakers))


def _barred(terms: Json, result: Json, kind: Kind) -> Iterator[str]:
    """The caveat about projects with no votes, which a claim to be best within a budget needs."""
    if terms.get("budget") is not None and KINDS[kind].has_votes and result.get("rounds") is None:
        yield _("Any projects with no votes were barred, unless they had to be funded.")


def _claim(terms: Json, result: Json, kind: Kind) -> Verdict:
    if result.get("rounds") is not None:
        ties = sum(bool(each["tie"]) for each in result["rounds"])
        if not ties:
            return Verdict("proved", _("Counted exactly and recounted; anyone can check this."))
        return Verdict(
            "proved",
            ngettext(
                "Counted exactly and recounted, with %(num)s tie broken on the way; anyone can check this.",
                "Counted exactly and recounted, with %(num)s ties broken on the way; anyone can check this.",
                ties,
            ),
        )
    limits = limits_in_words(terms)
    if not result["optimal"]:
        why = _(_WHY_UNPROVED.get(result["stopped_by"], translatable("Rounding made this choice")))
        if result["ratio"] is None:
            return Verdict(
                "gap",
                _("%(why)s, and it is not proved how far this result is from the best.", why=why),
            )
        return Verdict(
            "gap",
            _(
                "%(why)s: this result is not proved best, but costs at most %(percent)s more than "
                "the best%(limits)s; anyone can check this.",
                why=why,
                percent=_percent_above(result),
                limits=limits,
            ),
        )
    claim = _(_none_is_better(terms, kind), limits=limits)
    if result.get("ties"):
        how = tie_breakers_in_words(terms, result["members"], result["ties"])
        tie = _(
            "This is a tie, which was broken %(how)s: at least one other result is just as good.",
            how=how,
        )
        return Verdict("tie", f"{tie} {claim}")
    return Verdict("proved", claim)


def _none_is_better(terms: Json, kind: Kind) -> str:
    """The message which says that no other result is better. It is not yet translated."""
    if not KINDS[kind].is_about_sites:
        if terms.get("budget") is not None:
            return translatable(
                "No other set of projects%(limits)s does better under this rule; anyone can check this."
            )
        return translatable(
            "No other committee%(limits)s does better under this rule; anyone can check this."
        )
    if terms.get("opening_costs"):
        return translatable(
            "No other choice%(limits)s costs less under this rule, with its opening costs; "
            "anyone can check this."
        )
    if terms.get("radius") is not None:
        if terms["size"] == "fewest":
            return translatable(
                "No other choice%(limits)s covers everyone with fewer sites; anyone can check this."
            )
        return translatable("No other choice%(limits)s covers more; anyone can check this.")
    if terms.get("capacities"):
        return translatable(
            "No other choice%(limits)s has a lower total cost; anyone can check this."
        )
    own = Rule.parse(terms["rule"]).family.on.get(kind, Words()).claim
    return own or translatable(
        "No other choice%(limits)s costs less under this rule; anyone can check this."
    )


def _percent_above(result: Json) -> str:
    """The gap to the bound, rounded up to two digits, so that it never promises too much."""
    excess = 100 * (Fraction(result["cost_exact"]) / Fraction(result["lower_bound_exact"]) - 1)
    magnitude = math.log10(min(max(excess, Fraction(1, 10**6)), Fraction(10**100)))
    step = Fraction(10) ** (math.floor(magnitude) - 1)
    rounded = float(min(math.ceil(excess / step) * step, Fraction(10**300)))
    return _("%(number)s%%", number=localised(f"{rounded:,.7f}".rstrip("0").rstrip(".")))
