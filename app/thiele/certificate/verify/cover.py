"""Checking k-center and the fewest sites: any better choice must leave some row uncovered."""

import math
from fractions import Fraction
from typing import Any

from thiele.certificate.verify.election import Election
from thiele.certificate.verify.model import Model
from thiele.certificate.verify.optimum import check_committee, check_proof, claim_of
from thiele.certificate.verify.parsing import Members, integers, need, only_keys, rational
from thiele.certificate.verify.question import Question
from thiele.certificate.verify.rules import parse_rule


def check_cover(
    document: Any, election: Election, question: Question, members: Members
) -> dict[str, Any]:
    fits = not (
        question.opening or question.capacities or document.keys() & {"tie_seed", "lottery"}
    )
    rules = ("cc", "k-median") if question.wants_fewest else ("k-center",)
    fits &= question.rule.name in rules and question.wants_fewest == (question.radius is not None)
    need(fits and election.kind == "cost" and question.fewest, "a cover cannot have these terms")
    question, everyone = question._replace(rule=parse_rule("cc")), set(election.position.values())
    check_committee(claim_of(Model(election, question), question, everyone), members)
    held = election.table.held(dict.fromkeys(members, 1), [1] * len(election.weights))
    worst = max(
        min(cost for cost, share in own if share)
        for own, weight in zip(held, election.weights)
        if weight
    )
    bound = rational(document["lower_bound"])
    if question.radius is None:
        cost, limit, obvious = (
            Fraction(worst, election.value_unit),
            math.ceil(bound * election.value_unit),
            0,
        )
    else:
        cost, limit, obvious = (
            Fraction(len(members)),
            election.within(question.radius),
            max(len(question.include), 1),
        )
        need(worst < limit, "the members leave a row uncovered")
        question = question._replace(size=math.ceil(bound) - 1)
    need(cost == rational(document["cost"]), f"the members cost {cost}, not the stated cost")
    need(0 <= bound <= cost, "the lower bound is not from 0 to the cost")
    proof = document["proof"]
    only_keys(proof, "form rows steps" if bound > obvious else "", "the proof")
    if bound > obvious:
        rows = integers(proof["rows"])
        need(
            rows and all(row >= 0 and election.weights[row] for row in rows),
            "a row to cover has no weight",
        )
        model = Model(election.approvals(limit, dict.fromkeys(rows, 1), 1), question)
        claim = claim_of(model, question, everyone)._replace(cost=1, unit=1)
        uncovered, _ = check_proof({"form": proof["form"], "steps": proof["steps"]}, model, claim)
        need(uncovered > 0, "the proof does not give the lower bound")
    return {"optimal": cost == bound, "cost_exact": str(cost), "lower_bound_exact": str(bound)}
