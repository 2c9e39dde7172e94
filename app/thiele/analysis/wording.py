"""Figures and audits in words, for the terminal and the page alike."""

from collections.abc import Iterator, Mapping
from typing import Any

TOTALS = {
    "approval": "Approvals",
    "ranking": "Borda points",
    "utility": "Total scores",
    "cost": "Summed costs",
}
_PROMISES = {
    "jr": "no group large enough for a seat agrees on a candidate and is left with nobody",
    "ejr+": "no group large enough for several seats agrees on a candidate and is left with fewer",
}


def figure(value: float) -> str:
    if value and not 1e-3 <= abs(value) < 1e15:
        return f"{value:.4g}"
    return f"{value:,.{2 if abs(value) >= 10 else 4}f}".rstrip("0").rstrip(".")


def audit_sentences(audit: Mapping[str, Any] | None, names: Mapping[str, str]) -> Iterator[str]:
    for axiom, verdict in (audit or {}).items():
        if witness := verdict["witness"]:
            level = witness["level"]
            candidate = names.get(witness["candidate"], witness["candidate"])
            seats, got = (
                (f"{level} seats", f"fewer than {level} members")
                if level > 1
                else ("a seat", "no member")
            )
            yield (
                f"{axiom.upper()} fails: {figure(witness['size'])} voters approve {candidate} "
                f"and {got}, "
                f"and {figure(witness['needed'])} are enough for {seats}."
            )
        else:
            yield f"{axiom.upper()} holds: {_PROMISES[axiom]}."
