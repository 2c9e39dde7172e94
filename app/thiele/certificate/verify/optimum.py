"""Checking the cost, the bound and the lottery of a weight rule."""

from collections.abc import Callable
from fractions import Fraction
from typing import Any

from thiele.certificate.verify.election import Election
from thiele.certificate.verify.flows import FlowModel
from thiele.certificate.verify.lottery import check_lottery, is_lp_optimum
from thiele.certificate.verify.model import Model
from thiele.certificate.verify.parsing import (
    Members,
    integers,
    need,
    only_keys,
    positions,
    rational,
)
from thiele.certificate.verify.question import Question
from thiele.certificate.verify.row_form import row_pricer
from thiele.certificate.verify.set_form import chains, set_pricer
from thiele.certificate.verify.tie_break import TieBreak
from thiele.certificate.verify.walk import Claim, is_ruled_out, proved_bound


def check_optimum(
    document: Any,
    election: Election,
    question: Question,
    members: Members,
    announced_order: list[int] | None,
) -> dict[str, Any]:
    """Check a weight rule's claim, and return its part of the verdict.

    Without an `announced_order` for ties, the certificate's own order of priority is used.
    """
    model, claim = posed(election, question)
    has_loads = isinstance(model, FlowModel)
    need(
        "lottery" not in document or not (has_loads or question.radius is not None),
        "a lottery cannot have these terms",
    )
    check_committee(claim, members)
    if isinstance(model, FlowModel):
        claim = claim._replace(cost=model.cost_of_flows(members, document["proof"]["flows"]))
    else:
        claim = claim._replace(cost=model.cost(members))
    exact = Fraction(claim.cost, model.denominator)
    need(exact == rational(document["cost"]), f"the members cost {exact}, not the stated cost")
    tie_break = TieBreak(announced_order or question.by_priority(election.ids), members)
    bound, lp_bound = check_proof(document["proof"], model, claim, tie_break)
    proved = Fraction(bound, model.denominator)
    need(proved == rational(document["lower_bound"]), f"the proof gives the lower bound {proved}")
    facts: dict[str, Any] = {
        "optimal": exact == proved,
        "cost_exact": str(exact),
        "lower_bound_exact": str(proved),
        "first_among_equals": exact == proved and tie_break.doubtful is None,
    }
    # Without a lot, a certificate alone does not say which tie order was asked for.
    has_order = announced_order is not None or question.tie_seed is not None
    rival = tie_break.doubtful if has_order and not has_loads else None
    if rival is not None and not is_ruled_out(claim, rival, []) and model.cost(rival) == claim.cost:
        facts["comes_earlier"] = [election.ids[i] for i in sorted(rival)]
    if "lottery" in document:
        lp_cost = check_lottery(document["lottery"], model, claim, members)
        facts["lottery"] = {
            "seed": document["lottery"]["seed"],
            "lp_value": str(lp_cost / model.denominator),
            "lp_optimal": is_lp_optimum(claim, lp_cost, lp_bound),
        }
    if question.tie_seed is not None:
        need(type(document["ties"]) is list, "ties must be a list")
        rivals = [frozenset(positions(tie, election.position)) for tie in document["ties"]]
        need(not (rivals and has_loads), "a tie cannot be checked without its flows")
        check_ties(rivals, tie_break, model.cost, claim)
        facts["ties"] = document["ties"]
    return facts


def posed(election: Election, question: Question) -> tuple[Model, Claim]:
    """What a committee costs, and which committees the proof must cover."""
    free = set(election.position.values()).difference(unsupported(election, question))
    if question.radius is not None:
        limit, weights = election.within(question.radius), dict(enumerate(election.weights))
        election = election.approvals(
            limit, weights, election.weight_unit, not question.rule.per_row
        )
    has_loads = bool(question.capacities) or question.rule.name == "monroe"
    model = (FlowModel if has_loads else Model)(election, question)
    return model, claim_of(model, question, free)


def unsupported(election: Election, question: Question) -> list[int]:
    """The candidates whom a budget bars because no voter supports them, unless included or excluded."""
    if question.budget is None or election.kind == "cost":
        return []
    others = question.include.union(question.exclude, election.supported())
    return [i for i in range(len(election.ids)) if i not in others]


def claim_of(model: Model, question: Question, free: set[int]) -> Claim:
    limits = question.limits()
    if question.capacities and isinstance(model, FlowModel):
        limits.append(model.demand())
    return Claim(
        fewest=question.fewest,
        size=question.size,
        elected=question.include,
        free=sorted(free - question.include - question.exclude),
        cost=0,
        unit=model.unit,
        limits=limits,
        first_weight=model.w[0],
        opening=model.opening,
    )


def check_committee(claim: Claim, members: Members) -> None:
    need(claim.fewest <= len(members) <= claim.size, "the number of members is not the size")
    need(
        claim.elected <= members <= claim.elected.union(claim.free),
        "a member is excluded or has no support",
    )
    need(
        not is_ruled_out(claim, members, []),
        "the members break a quota, the budget or the capacities",
    )


def check_proof(
    proof: Any, model: Model, claim: Claim, tie_break: TieBreak | None = None
) -> tuple[int, Fraction]:
    """Check the proof's keys and follow its steps. Returns the two bounds of `proved_bound`."""
    has_loads = isinstance(model, FlowModel)
    only_keys(proof, "form flows steps" if has_loads else "form steps", "the proof")
    need(
        proof["form"] in (["flows"] if has_loads else ["sets", "rows"]),
        "the form of the proof is unknown",
    )
    keys = {
        "price": f"scale prices {'tolls' if has_loads else 'blocks'} {'multipliers' if claim.limits else ''}",
        "evaluate": "tolls" if has_loads else "",
        "decide": "elect reject",
        "branch": "candidate",
        "split": "candidates most",
    }
    for step in proof["steps"]:
        need(step["op"] != "split" or (has_loads and claim.limits), "a step is unknown")
        only_keys(step, f"op {keys.get(step['op'], '')}", "a step")
        # These are checked here because the walk skips the tolls of a region that is ruled out, and takes
        # any numbers for a split's candidates.
        integers(step.get("tolls", []))
        group = integers(step.get("candidates", []))
        is_known = all(0 <= i < len(model.election.ids) for i in group)
        need(is_known and len(set(group)) == len(group), "a split's candidates are malformed")
    if isinstance(model, FlowModel):
        return proved_bound(claim, proof["steps"], model.price, model.least_cost, tie_break)
    pricer = set_pricer(model, *chains(model)) if proof["form"] == "sets" else row_pricer(model)
    return proved_bound(
        claim, proof["steps"], pricer, lambda members, _: model.cost(members), tie_break
    )


def check_ties(
    rivals: list[Members], tie_break: TieBreak, cost_of: Callable[[Members], int], claim: Claim
) -> None:
    need(len(set(rivals)) == len(rivals), "a tie is listed twice")
    for rival in rivals:
        check_committee(claim, rival)
        need(cost_of(rival) == claim.cost, "a tie does not cost the same")
        is_later = rival != tie_break.members and not tie_break.precedes_members(rival)
        need(is_later, "a tie comes before the members in the order of the lot")
