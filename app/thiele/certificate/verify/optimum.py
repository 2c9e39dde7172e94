"""Checking the cost, the bound and the lottery of a weight rule."""

from fractions import Fraction
from typing import Any

from thiele.certificate.verify.election import Election
from thiele.certificate.verify.lottery import check_lottery, is_lp_optimum
from thiele.certificate.verify.model import Model
from thiele.certificate.verify.parsing import Members, need, only_keys, positions, rational
from thiele.certificate.verify.question import Question
from thiele.certificate.verify.row_form import row_pricer
from thiele.certificate.verify.set_form import chains, set_pricer
from thiele.certificate.verify.walk import Claim, is_ruled_out, proved_bound


def check_optimum(
    document: Any, election: Election, question: Question, members: Members
) -> dict[str, Any]:
    model = Model(election, question)
    free = set(election.position.values())
    if question.budget is not None and election.kind != "cost":
        free = set().union(*election.scores())
    claim = Claim(
        fewest=question.fewest,
        size=question.size,
        elected=question.include,
        free=sorted(free - question.include - question.exclude),
        cost=model.cost(members),
        unit=model.unit,
        limits=question.limits(),
        first_weight=model.w[0],
        opening=model.opening,
    )
    check_committee(claim, members)
    exact = Fraction(claim.cost, model.denominator)
    need(exact == rational(document["cost"]), f"the members cost {exact}, not the stated cost")
    bound, lp_bound = check_proof(document["proof"], model, claim)
    proved = Fraction(bound, model.denominator)
    need(proved == rational(document["lower_bound"]), f"the proof gives the lower bound {proved}")
    facts: dict[str, Any] = {
        "optimal": exact == proved,
        "cost_exact": str(exact),
        "lower_bound_exact": str(proved),
    }
    if "lottery" in document:
        lp_cost = check_lottery(document["lottery"], model, claim, members)
        facts["lottery"] = {
            "seed": document["lottery"]["seed"],
            "lp_value": str(lp_cost / model.denominator),
            "lp_optimal": is_lp_optimum(claim, lp_cost, lp_bound),
        }
    if question.tie_seed is not None:
        rivals = [frozenset(positions(tie, election.position)) for tie in document["ties"]]
        check_ties(rivals, question.by_priority(election.ids), model, claim, members)
        facts["ties"] = document["ties"]
    return facts


def check_committee(claim: Claim, members: Members) -> None:
    need(claim.fewest <= len(members) <= claim.size, "the number of members is not the size")
    need(
        claim.elected <= members <= claim.elected.union(claim.free),
        "a member is excluded or has no support",
    )
    need(not is_ruled_out(claim, members, []), "the members break a quota or the budget")


def check_proof(proof: Any, model: Model, claim: Claim) -> tuple[int, Fraction]:
    only_keys(proof, "form steps", "the proof")
    need(proof["form"] in ("sets", "rows"), "the form of the proof is unknown")
    price = "scale prices multipliers" if claim.limits else "scale prices"
    keys = {"price": f"{price} blocks", "decide": "elect reject", "branch": "candidate"}
    for step in proof["steps"]:
        only_keys(step, f"op {keys.get(step['op'], '')}", "a step")
    pricer = set_pricer(model, *chains(model)) if proof["form"] == "sets" else row_pricer(model)
    return proved_bound(claim, proof["steps"], pricer, model.cost)


def check_ties(
    rivals: list[Members], order: list[int], model: Model, claim: Claim, members: Members
) -> None:
    for rival in rivals:
        check_committee(claim, rival)
        need(model.cost(rival) == claim.cost, "a tie does not cost the same")
        first = next((i for i in order if i in rival ^ members), None)
        need(first in members, "a tie comes before the members in the order of the lot")
