"""Figures and audits in words, for the terminal and the page alike."""

import math
from collections.abc import Iterator, Mapping
from decimal import ROUND_CEILING, ROUND_HALF_UP, Decimal
from fractions import Fraction
from typing import Any

from thiele.base.numbers import Number, as_float

AXIOMS = {"jr": "JR", "ejr+": "EJR+", "ejr+-up-to-any": "EJR+ up to any project", "psc": "PSC"}
_PROMISES = {
    "ejr+-up-to-any": "no group agrees on a project that its share of the budget could still pay for",
    "psc": "every group that ranks the same candidates first has a seat for each of its quotas",
    "jr": "no group large enough for a seat agrees on a candidate and is left with nobody",
    "ejr+": "no group large enough for several seats agrees on a candidate and is left with fewer",
}


def figure(value: float) -> str:
    if value and not 1e-3 <= abs(value) < 1e15:
        return f"{value:.4g}"
    return f"{value:,.{2 if abs(value) >= 10 else 4}f}".rstrip("0").rstrip(".")


def count(number: int | float, thing: str) -> str:
    return f"{figure(number)} {thing}{'s' * (number != 1)}"


def with_unit(amount: float | str, unit: str | None) -> str:
    return f"{figure(as_float(Fraction(amount)))} {unit or ''}".rstrip()


def money(amount: Number | float | str, unit: str | None = None) -> str:
    """A whole amount has no decimals, and any other has two, or more if it is too small for two."""
    exact = Fraction(str(amount))
    cents = math.floor(100 * exact + Fraction(1, 2))
    if exact.denominator == 1:
        text = f"{exact.numerator:,}"
    elif cents < 10 and cents != 100 * exact:
        text = f"{Decimal(f'{as_float(exact):.2g}'):f}"
    else:
        text = f"{cents // 100:,}.{cents % 100:02}"
    return f"{text} {unit or ''}".rstrip()


def percent(share: Number | float) -> str:
    """To the nearest whole percent, but only nothing is 0% and nothing short of the whole is 100%."""
    whole = round(100 * share)
    if share and not whole:
        return "under 1%"
    return f"{min(whole, 99) if share < 1 else whole:,}%"


def distance(value: float, unit: str | None, *, is_bound: bool = False) -> str:
    """To three digits, or to whole units. A bound is rounded up, so that it stays true."""
    exact = Decimal(repr(value))
    if exact != exact.to_integral_value():
        last_digit = Decimal(10) ** min(exact.adjusted() - 2, 0)
        exact = exact.quantize(last_digit, ROUND_CEILING if is_bound else ROUND_HALF_UP)
    return with_unit(float(exact), unit)


def service_figure(service: Mapping[str, Any], name: str, unit: str | None = None) -> str:
    """The mean distance, or one of the two that bound the distances of clients."""
    return distance(service[name], unit, is_bound=name != "mean")


def service_sentence(service: Mapping[str, Any]) -> str:
    mean, most, worst = (
        service_figure(service, name, service["unit"]) for name in ("mean", "p90", "worst")
    )
    covered = service["covered"]
    reach = (
        ""
        if covered is None
        else f" {figure(covered)} of a demand of {figure(service['demand'])} is covered."
    )
    return (
        f"A client's cost is {mean} on average. "
        f"For nine in ten it is {most} or less, and at worst {worst}.{reach}"
    )


def audit_sentences(audits: Mapping[str, Any] | None, names: Mapping[str, str]) -> Iterator[str]:
    for axiom, verdict in (audits or {}).items():
        if witness := verdict["witness"]:
            yield f"{AXIOMS[axiom]} fails: {figure(witness['size'])} voters {_complaint(witness, names)}."
        else:
            yield f"{AXIOMS[axiom]} holds: {_PROMISES[axiom]}."


def _complaint(witness: Mapping[str, Any], names: Mapping[str, str]) -> str:
    ids = witness.get("candidates") or [witness["candidate"]]
    named = ", ".join(names.get(id_, id_) for id_ in ids)
    if "share" in witness:
        return (
            f"approve {named}, and none has more than {money(witness['funded'])} spent on their choices. "
            f"Their share of {money(witness['share'])} would pay for that and for this project too"
        )
    level = witness["level"]
    seats, got = (
        (f"{level} seats", f"fewer than {level} members") if level > 1 else ("a seat", "no member")
    )
    verb = f"rank {named} first and get" if "candidates" in witness else f"approve {named} and"
    return f"{verb} {got}, and {figure(witness['needed'])} are enough for {seats}"


def tie_sentence(tie: Mapping[str, Any], names: Mapping[str, str]) -> str:
    among = ", ".join(names.get(id_, id_) for id_ in tie["among"])
    more = tie["count"] - len(tie["among"])
    return f"A tie among {among}{f' and {more:,} more' if more else ''} was broken by {tie['by']}."
