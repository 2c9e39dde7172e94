"""The announcement: all that was fixed before the count, and its hash."""

import hashlib
import json
from fractions import Fraction
from typing import Any

from thiele.certificate.verify.check import Checked
from thiele.certificate.verify.parsing import need, only_keys, positions, rational
from thiele.certificate.verify.question import money, parse_question
from thiele.certificate.verify.rules import parse_rule

METHODS = ("exact", "rounding", "derandomized", "metric-rounding")
_TEXT_OR_NULL = (str, type(None))
_ALWAYS_STATED = "rule size include exclude quotas priority opening_costs capacities method seed"


def announcement_sha256(announcement: Any) -> str:
    text = json.dumps(announcement, ensure_ascii=False, separators=(",", ":"), sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()


def need_fields(given: Any, place: str, **types: tuple[type, ...]) -> None:
    """Require an object with exactly the keys of `types`, each with a value of one of that key's types."""
    only_keys(given, " ".join(types), place)
    for key, allowed in types.items():
        need(type(given[key]) in allowed, f"{key!r} in {place} has the wrong type")


def check_announcement(announcement: Any) -> None:
    """Check the announcement's form. `check_announced` compares each question with its certificate."""
    need_fields(
        announcement,
        "the announcement",
        format=(int,),
        title=(str,),
        **dict.fromkeys(("description", "organiser", "contact", "vote"), _TEXT_OR_NULL),
        receipts=(bool,),
        quorum=(dict, type(None)),
        questions=(list,),
    )
    need(announcement["format"] == 1, "the announcement's format is not 1")
    if (quorum := announcement["quorum"]) is not None:
        need_fields(quorum, "the quorum", share=(int, str), invited=(int, str))
        need_share(quorum["share"])
        money(quorum["invited"])
    need(announcement["questions"], "the announcement has no question")
    for question in announcement["questions"]:
        if type(question) is dict and "motion" in question:
            need_motion(question)
        else:
            need_election(question)


def need_share(given: Any) -> None:
    need(0 < rational(given) <= 1, "a share must be above 0 and at most 1")


def need_motion(question: Any) -> None:
    need_fields(question, "a motion", title=(str,), description=_TEXT_OR_NULL, motion=(dict,))
    need_fields(question["motion"], "a motion", threshold=(int, str, type(None)))
    if question["motion"]["threshold"] is not None:
        need_share(question["motion"]["threshold"])


def need_election(question: Any) -> None:
    need_fields(
        question,
        "a question",
        title=(str,),
        description=_TEXT_OR_NULL,
        kind=(str,),
        unit=_TEXT_OR_NULL,
        candidates=(list,),
        **dict.fromkeys(("min_approvals", "max_approvals", "max_score"), (int, type(None))),
        terms=(dict,),
        tie_order=(list, type(None)),
    )
    for candidate in question["candidates"]:
        only_keys(candidate, "id name description cost capacity", "a candidate")
        texts = candidate["id"], candidate["name"], candidate.get("description", "")
        need(set(map(type, texts)) == {str}, "a candidate's id, name and description are text")
        for key in candidate.keys() & {"cost", "capacity"}:
            money(candidate[key])
    terms = question["terms"]
    only_keys(terms, f"{_ALWAYS_STATED} budget radius tie_seed", "the terms")
    need(terms.keys() >= set(_ALWAYS_STATED.split()), "a term is missing")
    need(type(terms["include"]) is type(terms["exclude"]) is list, "include and exclude are lists")
    flags = terms["opening_costs"], terms["capacities"]
    need(set(map(type, flags)) == {bool}, "opening_costs and capacities are true or false")
    need(terms["method"] in METHODS and type(terms["seed"]) is str, "the method is unknown")


def check_announced(announced: Any, checked: Checked) -> None:
    """The certificate must answer just the question that was announced."""
    facts, election, question = checked
    terms, candidates = announced["terms"], announced["candidates"]
    is_same = [each["id"] for each in candidates] == election.ids
    need(is_same and announced["kind"] == election.kind, "other candidates were announced")

    # The announced terms, as a certificate would state them.
    stated = {key: terms[key] for key in terms.keys() - {"opening_costs", "capacities", "priority"}}
    spending = ("min_spend" in quota or "max_spend" in quota for quota in terms["quotas"])
    if "budget" in terms or any(spending):
        stated["costs"] = [each["cost"] for each in candidates]
    if terms["opening_costs"]:
        stated["opening_costs"] = [each["cost"] for each in candidates]
    if terms["capacities"]:
        demand = Fraction(sum(election.weights), election.weight_unit)
        held = (money(each["capacity"]) if "capacity" in each else demand for each in candidates)
        stated["capacities"] = [str(min(each, demand)) for each in held]
    states_order = "tie_seed" in terms or parse_rule(terms["rule"]).is_counted
    if states_order:
        stated["priority"] = terms["priority"]
    wanted = parse_question(stated, election.position)
    need(wanted.sha256("", None) == question.sha256("", None), "other terms were announced")

    order = wanted._replace(priority=positions(terms["priority"], election.position))
    ids_in_order = [election.ids[i] for i in order.by_priority(election.ids)]
    has_none = announced["tie_order"] is None and not (states_order or terms["priority"])
    need(has_none or announced["tie_order"] == ids_in_order, "the tie order is not the terms' own")
    if terms["method"] == "rounding":
        need(facts["lottery"], "a draw was announced, and the certificate has none")
    if facts["lottery"]:
        is_drawn = terms["method"] != "exact" and facts["lottery"]["seed"] == terms["seed"]
        need(is_drawn, "the certificate's draw is not the announced one")
