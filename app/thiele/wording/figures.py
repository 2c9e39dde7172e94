"""Figures and audits in words, for the terminal and the page alike."""

from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import Any

from thiele.base.numbers import as_float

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


def service_sentence(service: Mapping[str, Any]) -> str:
    mean, most, worst = (
        with_unit(service[name], service["unit"]) for name in ("mean", "p90", "worst")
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
            f"approve {named}, and none has more than {figure(witness['funded'])} spent on their choices. "
            f"Their share of {figure(witness['share'])} would pay for that and for this project too"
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
