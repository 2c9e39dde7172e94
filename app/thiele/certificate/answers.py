"""Checking a service's `result` against the request, and against a certificate that has been verified."""

from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from thiele.base.errors import ProofFailed
from thiele.base.numbers import as_float, as_number
from thiele.certificate.document import question_sha256
from thiele.election.model import Election
from thiele.objective.costs import Objective
from thiele.request.request import Request
from thiele.request.result import exact_text, ratio_of

Json = Mapping[str, Any]


def check_answer(
    election: Election, request: Request, result: Json, certificate: Json, facts: Json
) -> None:
    """Raises `ProofFailed` unless `certificate` answers `request` and proves what `result` states.

    `facts` is the verifier's verdict on `certificate`.
    """
    # A true certificate proves nothing if it answers another question.
    if facts["question_sha256"] != question_sha256(election, request):
        raise ProofFailed("the service's certificate is about another election or request")
    seed = facts["lottery"]["seed"] if facts["lottery"] else None
    if (request.method == "rounding" or seed is not None) and seed != str(request.seed):
        raise ProofFailed("the service's certificate is not of a draw with this seed")

    if request.rule.is_counted:
        corrected = facts["count"]["corrected"]
        if corrected is not None and not corrected["same_members"]:
            raise ProofFailed(
                f"the service counted by an earlier definition of {request.rule.name}, which elects "
                "the wrong members here; it needs an upgrade"
            )
        proved = dict.fromkeys(
            ("cost", "cost_exact", "lower_bound", "lower_bound_exact", "optimal", "guarantee")
        )
    else:
        proved = _figures(election, request, facts) | _chances(request, certificate, facts)
    proved["members"] = facts["members"]
    if facts["spent_exact"] is not None:
        proved |= {
            "spent_exact": facts["spent_exact"],
            "spent": as_number(Fraction(facts["spent_exact"])),
        }
    # An older service does not give this hash.
    if result.get("question_sha256") is not None:
        proved["question_sha256"] = facts["question_sha256"]
    wrong = [name for name, value in proved.items() if result.get(name) != value]
    if result.get("stopped_by") not in _possible_stops(request, facts):
        wrong.append("stopped_by")
    if request.rule.is_counted and _elected_in(result.get("rounds")) not in _orders(facts["count"]):
        wrong.append("rounds")
    if not _keeps(result.get("guarantee"), facts):
        wrong.append("guarantee")
    if wrong:
        raise ProofFailed(
            f"the service's result is not the one that its certificate proves: {', '.join(wrong)}"
        )


def _orders(count: Json) -> list[list[str]]:
    """The orders of election that the result's rounds may show.

    A certificate in format 2 may follow a rule's earlier definition. If today's definition elects the
    same members, the rounds may follow either.
    """
    corrected = count["corrected"]
    is_same = corrected is not None and corrected["same_members"]
    return [count["order"], corrected["order"]] if is_same else [count["order"]]


def _elected_in(rounds: Any) -> list[str] | None:
    try:
        return [id_ for each in rounds for id_ in each["elected"]]
    except (KeyError, TypeError):
        return None


def _cost_and_bound(facts: Json) -> tuple[Fraction, Fraction]:
    return Fraction(facts["cost_exact"]), Fraction(facts["lower_bound_exact"])


def _figures(election: Election, request: Request, facts: Json) -> dict[str, Any]:
    """The cost, bound and score fields that a weight rule's result must have."""
    cost, bound = _cost_and_bound(facts)
    objective = Objective.asked(election, request)
    score = objective.score(int(cost * objective.denominator))
    return {
        "cost": as_float(cost),
        "cost_exact": str(cost),
        "lower_bound": as_float(bound),
        "lower_bound_exact": str(bound),
        "score": None if score is None else as_float(score),
        "score_exact": exact_text(score),
        "optimal": cost == bound,
        "ratio": ratio_of(cost, bound),
    }


def _chances(request: Request, certificate: Json, facts: Json) -> dict[str, Any]:
    """The lottery's fields that the result must have."""
    if facts["lottery"] is None:
        return {"marginals": None, "lp_value": None} if request.method == "exact" else {}
    lottery, ids = certificate["lottery"], certificate["election"]["candidates"]
    whole = Fraction(lottery["denominator"])
    chances = [float(Fraction(share) / whole) for share in lottery["marginals"]]
    return {
        "marginals": dict(zip(ids, chances, strict=True)),
        "lp_value": as_float(Fraction(facts["lottery"]["lp_value"])),
    }


def _possible_stops(request: Request, facts: Json) -> list[str]:
    """The values of `stopped_by` that fit the request and the proved cost and bound."""
    if request.rule.is_counted:
        return ["method"]
    cost, bound = _cost_and_bound(facts)
    if request.method != "exact":
        return ["method", "time_limit"]
    if cost == bound:
        return ["proof"]
    if cost <= bound * (1 + request.gap):
        return ["gap", "time_limit", "proof_size"]
    return ["time_limit", "proof_size"]


def _keeps(guarantee: Any, facts: Json) -> bool:
    """Whether the cost is within the guarantee's factor of the bound, if that is said to hold always."""
    if not isinstance(guarantee, Mapping) or guarantee.get("holds") != "always" or facts["count"]:
        return True
    cost, bound = _cost_and_bound(facts)
    try:
        return cost <= Fraction(str(guarantee.get("factor"))) * bound
    except ValueError:
        return False
