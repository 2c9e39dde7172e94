"""The reason that goes with each answer."""

from collections.abc import Sequence

from thiele.analysis.axioms.findings import Holds
from thiele.analysis.axioms.witnesses import Witness
from thiele.base.errors import quoted
from thiele.wording.figures import figure

TITLES = {
    "jr": "JR",
    "pjr": "PJR",
    "ejr": "EJR",
    "ejr+": "EJR+",
    "fjr": "FJR",
    "core": "Core stability",
    "pareto": "Pareto optimality",
    "priceability": "Priceability",
}
_MOST_NAMED = 6
"""The most candidates that a sentence names, which keeps it to a line or two. The witness names them all."""


def holding(axiom: str, finding: Holds) -> str:
    caveat = ", on the solver's word" if finding.basis == "solver" else ""
    return f"{TITLES[axiom]} holds{caveat}: {finding.why}."


def following(axiom: str) -> str:
    title = TITLES[axiom]
    return f"it follows from {title if title.isupper() else title.lower()}"


def unknown(axiom: str, why: str) -> str:
    return f"{TITLES[axiom]} is unknown: {why}."


def failing(axiom: str, witness: Witness) -> str:
    return f"{TITLES[axiom]} fails: {_complaint(axiom, witness)}."


def _complaint(axiom: str, witness: Witness) -> str:
    if axiom == "priceability":
        if witness["unsupported"]:
            return f"nobody approves {_listed(witness['unsupported'])}, so nobody would pay"
        return (
            "any budget that pays for the members leaves the supporters of some other candidate "
            "with more than the price of a seat"
        )
    candidates = witness.get("candidates") or [witness["candidate"]]
    voters, named = f"voters of weight {figure(witness['size'])}", _listed(candidates)
    if axiom == "pareto":
        return f"electing {named} would give {voters} more and nobody less"
    level = witness.get("level", 0)
    got = "no member" if level == 1 else f"fewer than {level} members"
    if axiom == "core":
        grievance = f"each approve more of {{{named}}} than of the members"
    elif axiom == "fjr":
        grievance = f"each approve at least {level} of {{{named}}} but {got}"
    elif axiom == "pjr":
        grievance = f"all approve {named} but {got} between them"
    else:
        grievance = f"each approve {named} but {got}"
    seats = level if axiom == "ejr+" else len(candidates)
    deserved = "a seat" if seats == 1 else f"{seats} seats"
    return f"{voters} {grievance}, and {figure(witness['needed'])} is enough for {deserved}"


def _listed(ids: Sequence[str]) -> str:
    more = len(ids) - _MOST_NAMED
    return ", ".join(map(quoted, ids[:_MOST_NAMED])) + (f" and {more} more" if more > 0 else "")
