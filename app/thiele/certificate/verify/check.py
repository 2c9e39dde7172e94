"""Checking a whole certificate."""

from typing import Any, NamedTuple

from thiele.certificate.verify.cover import check_cover
from thiele.certificate.verify.election import Election
from thiele.certificate.verify.optimum import check_optimum, unsupported
from thiele.certificate.verify.parsing import need, only_keys, positions
from thiele.certificate.verify.question import Question, parse_question
from thiele.certificate.verify.recount import COUNTS, check_count, needs_format_3
from thiele.certificate.verify.rules import WEIGHT_RULES, parse_rule
from thiele.certificate.verify.tally import Poll

NEW_TERMS = "opening_costs costs budget priority tie_seed radius capacities"
TERMS = f"rule size include exclude quotas {NEW_TERMS}"


def lowest_format(document: Any, election: Election) -> int:
    """The lowest format that can hold the document.

    No other is valid, so older verifiers read all they can.
    """
    rule = parse_rule(document["rule"])
    if rule.is_counted:
        # Only the recount can tell whether format 2 would have done.
        is_beyond_2 = election.version > 2 or needs_format_3(rule, bool(document.get("quotas")))
        return 3 if is_beyond_2 else 2
    if "sites" in document["proof"]:
        return 4
    has_new_rule = WEIGHT_RULES[rule.name] > 1
    if has_new_rule or type(document["size"]) is dict or document.keys() & NEW_TERMS.split():
        return 2
    has_blocks = any("blocks" in step for step in document["proof"]["steps"])
    return 2 if has_blocks or election.needs_format_2 else 1


class Checked(NamedTuple):
    # What is proved. It comes only from values that were parsed or computed here.
    facts: dict[str, Any]
    election: Election
    question: Question


def check(document: Any, most_work: float, tie_order: list[str] | None = None) -> Checked:
    """Check a certificate, or raise `Invalid`.

    `most_work` limits the recounts of add1. `tie_order` lists every id, if an announcement gives that
    order.
    """
    need(type(document) is dict, "a certificate is a JSON object")
    version = document["format"]
    need(type(version) is int and version in (1, 2, 3, 4), "the format is not from 1 to 4")
    name = parse_rule(document["rule"]).name
    need(name in WEIGHT_RULES or name in COUNTS, "the rule is unknown")
    is_counted = name in COUNTS
    own = "cost lower_bound lottery proof" + (" ties" if "tie_seed" in document else "")
    keys = f"format election election_sha256 members {TERMS} {'count' if is_counted else own}"
    only_keys(document, keys, "the certificate")
    election = Election(document["election"], version)
    need(version == lowest_format(document, election), "the format does not fit the content")
    election_sha256 = election.content.sha256()
    need(election_sha256 == document["election_sha256"], "the election does not match its sha256")
    question = parse_question(document, election.position)
    members = frozenset(positions(document["members"], election.position))
    need(
        question.include <= members and not question.exclude & members,
        "the members break include or exclude",
    )
    facts = dict.fromkeys(
        ("optimal", "cost_exact", "lower_bound_exact", "lottery", "ties", "count", "comes_earlier")
    )
    # A recount breaks each tie as the order says. A cover's proof shows nothing of ties.
    facts["first_among_equals"] = is_counted
    if is_counted:
        facts["count"] = check_count(document["count"], election, question, members, most_work)
    elif question.wants_fewest or question.rule.name == "k-center":
        facts |= check_cover(document, election, question, members)
    else:
        order = tie_order and positions(tie_order, election.position)
        facts |= check_optimum(document, election, question, members, order or None)
    rows_sha256 = election.content.sha256_in_order() if question.rule.per_row else None
    costs = question.costs or question.opening
    barred = (
        Poll(election, question).unsupported()
        if question.rule.points
        else unsupported(election, question)
    )
    facts |= stated_terms(question, election.ids) | {
        "members": document["members"],
        "unsupported": [election.ids[i] for i in barred],
        "spent_exact": str(sum(costs[i] for i in members)) if costs else None,
        "election_sha256": election_sha256,
        "question_sha256": question.sha256(election_sha256, rows_sha256),
        "ballots_compared": False,
    }
    return Checked(facts, election, question)


def portable(number: int) -> int | str:
    """The number for JSON: as text from 2 ** 53 up, where readers of JSON may round it."""
    return number if abs(number) < 2**53 else str(number)


def stated_terms(question: Question, ids: list[str]) -> dict[str, Any]:
    rule = question.rule
    return {
        "rule": f"{rule.name}, with an r for each voter" if rule.per_row else str(rule),
        "size": {"min": question.fewest, "max": question.size},
        "opening_costs": bool(question.opening),
        "capacities": bool(question.capacities),
        "radius": None if question.radius is None else str(question.radius),
        "fewest": question.wants_fewest,
        "budget": None if question.budget is None else str(question.budget),
        "include": [ids[i] for i in sorted(question.include)],
        "exclude": [ids[i] for i in sorted(question.exclude)],
        "quotas": [
            {
                "candidates": [ids[i] for i in sorted(group)],
                "min": portable(least),
                "max": portable(most),
            }
            | {key: str(amount) for key, amount in spending.items()}
            for group, least, most, spending in question.quotas
        ],
        "priority": [ids[i] for i in question.priority],
        "tie_seed": question.tie_seed,
    }
