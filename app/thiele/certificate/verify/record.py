"""Checking a record, and building its verdict only from what was checked."""

from collections.abc import Iterator
from fractions import Fraction
from typing import Any

from thiele.certificate.verify.amendments import apply_amendments
from thiele.certificate.verify.announcement import (
    announcement_sha256,
    check_announced,
    check_announcement,
    need_fields,
)
from thiele.certificate.verify.check import Checked, check
from thiele.certificate.verify.election import Election
from thiele.certificate.verify.motion import check_motion
from thiele.certificate.verify.parsing import need, rational
from thiele.certificate.verify.question import Question, money
from thiele.certificate.verify.receipts import check_receipts
from thiele.certificate.verify.recount import COUNTS
from thiele.certificate.verify.stv import preferences
from thiele.certificate.verify.tally import Poll
from thiele.certificate.verify.words import in_words, record_in_words


def is_record(document: Any) -> bool:
    return type(document) is dict and "announcement" in document


def check_record(record: Any, most_work: float) -> dict[str, Any]:
    lists = dict.fromkeys(("amendments", "certificates", "receipts"), (list,))
    need_fields(record, "the record", announcement=(dict,), **lists)
    announcement, receipts = record["announcement"], record["receipts"]
    check_announcement(announcement)
    is_vote = announcement["vote"] is not None
    need(is_vote or not record["amendments"], "only a vote has amendments")
    asked, added_weight, amendments = apply_amendments(
        announcement["questions"], record["amendments"]
    )
    need(len(record["certificates"]) == len(asked), "each question needs one certificate")
    share, invited = Fraction(0), None
    if announcement["quorum"] is not None:
        share = rational(announcement["quorum"]["share"])
        invited = rational(announcement["quorum"]["invited"]) + added_weight
    results = [
        check_question(announced, certificate, share * (invited or 0), most_work)
        for announced, certificate in zip(asked, record["certificates"])
    ]
    questions, counted = map(list, zip(*results))
    cast = {Fraction(each["ballots"]) for each in questions if "ballots" in each}
    need(len(cast) <= 1, "each ballot answers every question, but their totals differ")
    need(invited is None or invited >= max(cast, default=0), "more was cast than was invited")
    need(announcement["receipts"] or not receipts, "no receipts were announced")
    return {
        "proves": record_in_words(questions, len(amendments)),
        "fully_proved": not any(question["doubts"] for question in questions),
        "first_among_equals": all(each.get("first_among_equals", True) for each in questions),
        "announcement_sha256": announcement_sha256(announcement),
        "title": announcement["title"],
        "is_vote": is_vote,
        "quorum": None if invited is None else {"share": str(share), "invited": str(invited)},
        "amendments": amendments,
        "questions": questions,
        "receipts": check_receipts(receipts, counted) if announcement["receipts"] else None,
    }


def check_question(
    announced: Any, certificate: Any, quorum_weight: Fraction, most_work: float
) -> tuple[dict[str, Any], Any]:
    """The question's verdict, and what was counted, as `check_receipts` takes it."""
    if "motion" in announced:
        facts = check_motion(announced, certificate, quorum_weight)
        return facts, facts["votes"]
    if certificate is None:
        facts = {"proves": "nothing", "doubts": ["not-counted"], "first_among_equals": False}
        return facts | {"title": announced["title"], "kind": None}, None
    order = announced["tie_order"]
    is_whole = order is None or len(order) == len(certificate["election"]["candidates"])
    need(is_whole, "the tie order is not the terms' own")
    checked = check(certificate, most_work, order)
    check_announced(announced, checked)
    return drawn_result(announced, checked), checked.election


def drawn_result(announced: Any, checked: Checked) -> dict[str, Any]:
    """The certificate's verdict, with the announced names and the totals of the ballots."""
    facts, election, question = checked
    facts = facts | {"priority": announced["terms"]["priority"]}
    votes_are, votes = totals(election, question)
    members = set(facts["members"])
    candidates = [
        {
            "id": each["id"],
            "name": each["name"],
            "announced_as": each.get("announced_as"),
            "cost": str(money(each["cost"])) if "cost" in each else None,
            "votes": str(votes[i]) if votes else None,
            "elected": each["id"] in members,
        }
        for i, each in enumerate(announced["candidates"])
    ]
    return facts | {
        "proves": in_words(facts),
        "doubts": list(doubts_about(announced, facts)),
        **{key: announced[key] for key in ("title", "kind", "unit", "tie_order")},
        "ballots": str(Fraction(sum(election.weights), election.weight_unit)),
        "votes_are": votes_are,
        "candidates": candidates,
    }


def doubts_about(announced: Any, facts: dict[str, Any]) -> Iterator[str]:
    """Each way in which the announced terms may give another result, as a code of `DOUBTS`."""
    count = facts["count"]
    if facts["comes_earlier"] is not None:
        yield "tie-order-broken"
    if count and count["corrected"] and not count["corrected"]["same_members"]:
        yield "corrected"
    if facts["optimal"] is False:
        yield "not-optimal"
    if announced["terms"]["method"] != "exact":
        yield "method"
    is_unsettled = facts["optimal"] and not facts["first_among_equals"]
    if is_unsettled and announced["tie_order"] is not None and facts["comes_earlier"] is None:
        yield "tie-break"
    if count and not count["every_step"]:
        yield "endowments"


def totals(election: Election, question: Question) -> tuple[str | None, list[Fraction]]:
    """The name of what the rule counts as votes, and each candidate's total. Costs give no votes."""
    if election.kind == "cost":
        return None, []
    if question.rule.points:
        poll = Poll(election, question)
        return "points", [Fraction(each, poll.vote_unit) for each in poll.votes]
    sums, counted = [0] * len(election.ids), COUNTS.get(question.rule.name)
    if counted and counted.kinds == ("ranking",):
        standing = set(election.position.values()) - question.exclude
        for weight, scores in zip(election.weights, election.scores):
            for i in preferences(scores, standing)[:1]:
                sums[i] += weight
        return "first preferences", [Fraction(each, election.weight_unit) for each in sums]
    for weight, values in zip(election.weights, election.values()):
        for i, value in values:
            sums[i] += weight * value
    name = {"approval": "approvals", "ranking": "points", "utility": "scores"}[election.kind]
    return name, [Fraction(each, election.denominator) for each in sums]
