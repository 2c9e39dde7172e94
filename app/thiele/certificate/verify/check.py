"""Checking a whole certificate."""

from fractions import Fraction
from typing import Any

from thiele.certificate.verify.election import Election
from thiele.certificate.verify.hashes import Question, Quota
from thiele.certificate.verify.lottery import check_lottery, is_lp_optimum
from thiele.certificate.verify.model import Model
from thiele.certificate.verify.parsing import integers, need, only_keys, positive, rational
from thiele.certificate.verify.row_form import row_pricer
from thiele.certificate.verify.rules import parse_rule
from thiele.certificate.verify.set_form import chains, set_pricer
from thiele.certificate.verify.walk import Claim, is_ruled_out, proved_bound


def parse_quotas(given: Any, election: Election) -> list[Quota]:
    need(type(given) is list, "quotas must be a list")
    quotas = []
    for quota in given:
        only_keys(quota, "candidates min max", "a quota")
        least, most = integers([quota["min"], quota["max"]])
        quotas.append((election.positions(quota["candidates"]), least, most))
    return quotas


def parse_question(document: Any, election: Election) -> Question:
    size = document["size"]
    if type(size) is dict:
        only_keys(size, "min max", "the size")
        [fewest], size = integers([size["min"]]), positive(size["max"])
    else:
        fewest = size = positive(size)
    need(0 <= fewest <= size <= len(election.ids), "the size does not fit the candidates")
    opening = []
    if "opening_costs" in document:
        given = document["opening_costs"]
        need(type(given) is list and len(given) == len(election.ids), "a list has the wrong length")
        opening = list(map(rational, given))
        need(min(opening) >= 0, "an opening cost is negative")
    return Question(
        rule=parse_rule(document["rule"]),
        fewest=fewest,
        size=size,
        include=election.positions(document.get("include", [])),
        exclude=election.positions(document.get("exclude", [])),
        quotas=parse_quotas(document.get("quotas", []), election),
        opening=opening,
    )


def check_proof(proof: Any, model: Model, claim: Claim) -> tuple[int, Fraction]:
    only_keys(proof, "form steps", "the proof")
    need(proof["form"] in ("sets", "rows"), "the form of the proof is unknown")
    price = "scale prices multipliers" if claim.quotas else "scale prices"
    keys = {"price": f"{price} blocks", "decide": "elect reject", "branch": "candidate"}
    for step in proof["steps"]:
        only_keys(step, f"op {keys.get(step['op'], '')}", "a step")
    pricer = set_pricer(model, *chains(model)) if proof["form"] == "sets" else row_pricer(model)
    return proved_bound(claim, proof["steps"], pricer, model.cost)


def lowest_format(document: Any, election: Election) -> int:
    """A document has the lowest format that can hold it, so that older verifiers read what they can."""
    has_new_terms = type(document["size"]) is dict or "opening_costs" in document
    has_blocks = any("blocks" in step for step in document["proof"]["steps"])
    return 2 if has_new_terms or has_blocks or election.needs_format_2 else 1


def check(document: Any) -> dict[str, Any]:
    """The facts that the certificate proves, all from what was parsed and computed here."""
    need(type(document) is dict, "a certificate is a JSON object")
    version = document["format"]
    need(type(version) is int and version in (1, 2), "the format is not 1 or 2")
    keys = "format election election_sha256 rule size include exclude quotas opening_costs"
    only_keys(document, f"{keys} members cost lower_bound lottery proof", "the certificate")
    election = Election(document["election"], version)
    need(version == lowest_format(document, election), "the format does not fit the content")
    election_sha256 = election.content.sha256()
    need(election_sha256 == document["election_sha256"], "the election does not match its sha256")
    question, members = parse_question(document, election), election.positions(document["members"])
    rule, fewest, size, include, exclude, quotas, _ = question
    need(fewest <= len(members) <= size, "the number of members is not the size")
    need(include <= members and not exclude & members, "the members break include or exclude")

    model = Model(election, question)
    cost = model.cost(members)
    exact = Fraction(cost, model.denominator)
    need(exact == rational(document["cost"]), f"the members cost {exact}, not the stated cost")

    free = sorted(set(election.position.values()) - include - exclude)
    claim = Claim(fewest, size, include, free, cost, model.unit, quotas, model.w[0], model.opening)
    need(not is_ruled_out(claim, members, []), "the members break a quota")
    bound, lp_bound = check_proof(document["proof"], model, claim)
    proved = Fraction(bound, model.denominator)
    need(proved == rational(document["lower_bound"]), f"the proof gives the lower bound {proved}")
    lottery = None
    if "lottery" in document:
        lp_cost = check_lottery(document["lottery"], model, claim, members)
        lottery = {
            "seed": document["lottery"]["seed"],
            "lp_value": str(lp_cost / model.denominator),
            "lp_optimal": is_lp_optimum(claim, lp_cost, lp_bound),
        }

    ids = election.ids
    rows_sha256 = election.content.sha256_in_order() if rule.per_row else None
    return {
        "optimal": exact == proved,
        "members": document["members"],
        "cost_exact": str(exact),
        "lower_bound_exact": str(proved),
        "rule": f"{rule.name}, with an r for each voter" if rule.per_row else str(rule),
        "size": {"min": fewest, "max": size},
        "opening_costs": bool(model.opening),
        "include": [ids[i] for i in sorted(include)],
        "exclude": [ids[i] for i in sorted(exclude)],
        "quotas": [
            {"candidates": [ids[i] for i in sorted(group)], "min": least, "max": most}
            for group, least, most in quotas
        ],
        "lottery": lottery,
        "election_sha256": election_sha256,
        "question_sha256": question.sha256(election_sha256, rows_sha256),
        "ballots_compared": False,
    }
