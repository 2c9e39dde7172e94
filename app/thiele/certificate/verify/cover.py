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
from thiele.certificate.verify.walk import Claim


def check_cover(
    document: Any, election: Election, question: Question, members: Members
) -> dict[str, Any]:
    need(not document.keys() & {"tie_seed", "lottery"}, "a cover cannot have these terms")
    cost, bound = cover_cost(election, question, members), rational(document["lower_bound"])
    need(cost == rational(document["cost"]), f"the members cost {cost}, not the stated cost")
    need(0 <= bound <= cost, "the lower bound is not from 0 to the cost")

    proof = document["proof"]
    smaller = uncovering(election, question, bound, proof)
    only_keys(proof, "" if smaller is None else "form rows sites steps", "the proof")
    if smaller is not None:
        model, claim = smaller
        least, _ = check_proof({"form": proof["form"], "steps": proof["steps"]}, model, claim)
        need(least == claim.cost, "the proof does not give the lower bound")
    return {"optimal": cost == bound, "cost_exact": str(cost), "lower_bound_exact": str(bound)}


def cover_cost(election: Election, question: Question, members: Members) -> Fraction:
    """The members' cost: under k-center the worst cost of any row, and for "fewest" their number."""
    rules = ("cc", "k-median") if question.wants_fewest else ("k-center",)
    fits = question.rule.name in rules and question.wants_fewest == (question.radius is not None)
    fits &= not (question.opening or question.capacities)
    need(fits and election.kind == "cost" and question.fewest, "a cover cannot have these terms")
    question, everyone = question._replace(rule=parse_rule("cc")), set(election.position.values())
    check_committee(claim_of(Model(election, question), question, everyone), members)
    worst = election.worst_cost(members)
    if question.radius is None:
        return Fraction(worst, election.value_unit)
    need(worst < election.within(question.radius), "the members leave a row uncovered")
    return Fraction(len(members))


def uncovering(
    election: Election, question: Question, bound: Fraction, proof: Any
) -> tuple[Model, Claim] | None:
    """The model and claim for showing that every choice cheaper than `bound` leaves a row uncovered.

    The proof must show that no committee of that model costs less than the claim's cost. Returns None if
    `bound` is so low that it needs no proof.
    """
    question = question._replace(rule=parse_rule("cc"))
    if question.radius is None:
        limit, obvious = math.ceil(bound * election.value_unit), 0
    else:
        limit, obvious = election.within(question.radius), max(len(question.include), 1)
        question = question._replace(size=math.ceil(bound) - 1)
    if bound <= obvious:
        return None
    rows = integers(proof["rows"])
    has_weight = all(row >= 0 and election.weights[row] for row in rows)
    need(rows and has_weight, "a row to cover has no weight")
    if "sites" in proof:
        return among_sites(election, question, rows, limit, integers(proof["sites"]))
    model = Model(election.approvals(limit, dict.fromkeys(rows, 1), 1), question)
    claim = claim_of(model, question, set(election.position.values()))
    return model, claim._replace(cost=1, unit=1)


def among_sites(
    election: Election, question: Question, rows: list[int], limit: int, sites: list[int]
) -> tuple[Model, Claim]:
    """The model and claim for showing that the free seats are too few to cover `rows` from `sites`.

    This first checks that `sites` dominate: for each free candidate, one of `sites` covers all of `rows`
    that the candidate covers.
    """
    place = {site: at for at, site in enumerate(sites)}
    are_known = all(0 <= site < len(election.ids) for site in sites)
    need(sites and are_known and len(place) == len(sites), "the proof's sites are malformed")
    ballots: list[list[int]] = []
    # For each candidate, a bit for each of `sites` that covers all of the candidate's rows so far.
    dominators: dict[int, int] = {}
    for reach in election.reaches(rows, limit):
        need(question.include.isdisjoint(reach), "an included site covers a row of the proof")
        ballots.append(sorted(place[i] for i in reach if i in place))
        here = sum(1 << at for at in ballots[-1])
        for i in reach:
            dominators[i] = dominators.get(i, here) & here
    undominated = {i for i, bits in dominators.items() if not bits}
    need(undominated <= question.exclude, "a site that the proof leaves out is not dominated")

    seats = question.size - len(question.include)
    weights = [1 if ballot else seats + 1 for ballot in ballots]
    smaller = election.of_approvals([election.ids[i] for i in sites], ballots, weights, 1)
    question = question._replace(
        fewest=1,
        size=min(max(seats, 1), len(sites)),
        include=frozenset(),
        exclude=frozenset(),
        quotas=[],
        opening=[Fraction(1)] * len(sites),
        costs=[],
        budget=None,
    )
    model = Model(smaller, question)
    return model, claim_of(model, question, set(range(len(sites))))._replace(cost=seats + 1, unit=1)
