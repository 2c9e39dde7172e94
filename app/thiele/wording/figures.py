"""Figures and audits in words, for the terminal and the page alike."""

import math
from collections.abc import Iterator, Mapping
from decimal import ROUND_CEILING, ROUND_HALF_UP, Decimal
from fractions import Fraction
from typing import Any

from thiele.base.languages import gettext as _
from thiele.base.languages import localised, ngettext, translatable
from thiele.base.numbers import Number, as_float

AXIOMS = {
    "jr": "JR",
    "ejr+": "EJR+",
    "ejr+-up-to-any": translatable("EJR+ up to any project"),
    "psc": "PSC",
}
_HOLDS = {
    "ejr+-up-to-any": translatable(
        "EJR+ up to any project holds: no group agrees on a project that its share of the "
        "budget could still pay for."
    ),
    "psc": translatable(
        "PSC holds: every group that ranks the same candidates first has a seat for each of its quotas."
    ),
    "jr": translatable(
        "JR holds: no group large enough for a seat agrees on a candidate and is left with nobody."
    ),
    "ejr+": translatable(
        "EJR+ holds: no group large enough for several seats agrees on a candidate and is left with fewer."
    ),
}
_TIE_BREAKERS = {
    "cost": translatable("by cost"),
    "votes": translatable("by votes"),
    "an earlier stage": translatable("by an earlier stage"),
    "priority": translatable("by the order of priority"),
    "lot": translatable("by the lot"),
    "candidate order": translatable("by the order of the candidates"),
    "priority and lot": translatable("by the order of priority and the lot"),
    "priority and candidate order": translatable(
        "by the order of priority and the order of the candidates"
    ),
}


def figure(value: float) -> str:
    """A number in the current language, with up to two decimals, or up to four if it is below 10.

    A very small or very large number gets four significant digits.
    """
    if value and not 1e-3 <= abs(value) < 1e15:
        return localised(f"{value:.4g}")
    return localised(f"{value:,.{2 if abs(value) >= 10 else 4}f}".rstrip("0").rstrip("."))


def count(number: int | float, thing: str) -> str:
    """A number with its noun, such as "3 voters". English only, for the command and the organiser."""
    return f"{figure(number)} {thing}{'s' * (number != 1)}"


def with_unit(amount: float | str, unit: str | None) -> str:
    return f"{figure(as_float(Fraction(amount)))} {unit or ''}".rstrip()


def money(amount: Number | float | str, unit: str | None = None) -> str:
    """An amount with its unit. It has no decimals if whole, and else two, or more if it is tiny."""
    exact = Fraction(str(amount))
    cents = math.floor(100 * exact + Fraction(1, 2))
    if exact.denominator == 1:
        text = f"{exact.numerator:,}"
    elif cents < 10 and cents != 100 * exact:
        text = f"{Decimal(f'{as_float(exact):.2g}'):f}"
    else:
        text = f"{cents // 100:,}.{cents % 100:02}"
    return f"{localised(text)} {unit or ''}".rstrip()


def percent(share: Number | float) -> str:
    """A share as a whole percentage. Only exactly 0 gives 0%, and no share below 1 gives 100%."""
    whole = round(100 * share)
    if share and not whole:
        return _("under 1%%")
    return _("%(number)s%%", number=figure(min(whole, 99) if share < 1 else whole))


def distance(value: float, unit: str | None, *, is_bound: bool = False) -> str:
    """A distance, rounded to three significant digits but never to less than whole units.

    An upper bound (`is_bound`) is rounded up, so that it stays true.
    """
    exact = Decimal(repr(value))
    if exact != exact.to_integral_value():
        last_digit = Decimal(10) ** min(exact.adjusted() - 2, 0)
        exact = exact.quantize(last_digit, ROUND_CEILING if is_bound else ROUND_HALF_UP)
    return with_unit(float(exact), unit)


def service_figure(service: Mapping[str, Any], name: str, unit: str | None = None) -> str:
    """The distance `name` of a service summary: "mean", or one of the bounds "p90" and "worst"."""
    return distance(service[name], unit, is_bound=name != "mean")


def service_sentence(service: Mapping[str, Any]) -> str:
    mean, most, worst = (
        service_figure(service, name, service["unit"]) for name in ("mean", "p90", "worst")
    )
    said = _(
        "A client's cost is %(mean)s on average. For nine in ten it is %(most)s or less, "
        "and at worst %(worst)s.",
        mean=mean,
        most=most,
        worst=worst,
    )
    if service["covered"] is None:
        return said
    reach = _(
        "%(covered)s of a demand of %(demand)s is covered.",
        covered=figure(service["covered"]),
        demand=figure(service["demand"]),
    )
    return f"{said} {reach}"


def audit_sentences(audits: Mapping[str, Any] | None, names: Mapping[str, str]) -> Iterator[str]:
    for axiom, verdict in (audits or {}).items():
        witness = verdict["witness"]
        yield _complaint(axiom, witness, names) if witness else _(_HOLDS[axiom])


def _complaint(axiom: str, witness: Mapping[str, Any], names: Mapping[str, str]) -> str:
    """The sentence which says that an axiom fails, and for which group of voters."""
    ids = witness.get("candidates") or [witness["candidate"]]
    facts = {
        "axiom": _(AXIOMS[axiom]),
        "voters": figure(witness["size"]),
        "names": ", ".join(names.get(id_, id_) for id_ in ids),
    }
    if "share" in witness:
        return _(
            "%(axiom)s fails: %(voters)s voters approve %(names)s, and none has more than %(funded)s "
            "spent on their choices. Their share of %(share)s would pay for that and for this project too.",
            funded=money(witness["funded"]),
            share=money(witness["share"]),
            **facts,
        )
    facts["needed"] = figure(witness["needed"])
    if "candidates" in witness:
        return ngettext(
            "%(axiom)s fails: %(voters)s voters rank %(names)s first and get no member, and "
            "%(needed)s are enough for a seat.",
            "%(axiom)s fails: %(voters)s voters rank %(names)s first and get fewer than %(num)s "
            "members, and %(needed)s are enough for %(num)s seats.",
            witness["level"],
            **facts,
        )
    return ngettext(
        "%(axiom)s fails: %(voters)s voters approve %(names)s and no member, and %(needed)s are "
        "enough for a seat.",
        "%(axiom)s fails: %(voters)s voters approve %(names)s and fewer than %(num)s members, and "
        "%(needed)s are enough for %(num)s seats.",
        witness["level"],
        **facts,
    )


def how_broken(by: str) -> str:
    """A tie's `by` as a phrase with its own preposition, which therefore fits any sentence."""
    return _(_TIE_BREAKERS[by]) if by in _TIE_BREAKERS else by


def tie_sentence(tie: Mapping[str, Any], names: Mapping[str, str]) -> str:
    among = ", ".join(names.get(id_, id_) for id_ in tie["among"])
    if more := tie["count"] - len(tie["among"]):
        among = _("%(names)s and %(number)s more", names=among, number=figure(more))
    return _("A tie among %(names)s was broken %(how)s.", names=among, how=how_broken(tie["by"]))
