"""Checking a rule that is counted round by round, by counting it again."""

from collections.abc import Callable
from typing import Any, NamedTuple

from thiele.certificate.verify.election import Election
from thiele.certificate.verify.equal_shares import recount_add1, recount_equal_shares
from thiele.certificate.verify.meek import recount_meek
from thiele.certificate.verify.parsing import Members, need, only_keys
from thiele.certificate.verify.question import Question
from thiele.certificate.verify.rules import Rule
from thiele.certificate.verify.sequential import recount_greedy, recount_phragmen, recount_seq_pav
from thiele.certificate.verify.stv import recount_stv
from thiele.certificate.verify.tally import Poll, Recount, Tally


class CountedRule(NamedTuple):
    recount: Callable[[Poll], Recount]
    kinds: tuple[str, ...]
    terms: tuple[str, ...] = ()  # Which of "budget", "include" and "quotas" the rule honours.
    format: int = 2  # The lowest certificate format that can hold the rule.


SCORED = ("approval", "ranking", "utility")
COUNTS = {
    "equal-shares": CountedRule(recount_equal_shares, SCORED, terms=("budget",)),
    "greedy": CountedRule(recount_greedy, SCORED, terms=("budget", "include", "quotas")),
    "seq-pav": CountedRule(recount_seq_pav, ("approval",), terms=("include",)),
    "seq-phragmen": CountedRule(recount_phragmen, ("approval",), terms=("budget",)),
    "stv": CountedRule(recount_stv, ("ranking",)),
    "meek": CountedRule(recount_meek, ("ranking",), format=3),
}


def needs_format_3(rule: Rule, has_quotas: bool) -> bool:
    """Whether format 2 cannot hold the count, whoever it elects."""
    return COUNTS[rule.name].format > 2 or rule.needs_format_3 or has_quotas


def check_count(
    stated: Any, election: Election, question: Question, members: Members, most_work: float
) -> dict[str, Any]:
    def course(tally: Tally) -> dict[str, Any]:
        return {
            "order": [election.ids[i] for i in tally.members],
            "ties": [{"picked": election.ids[i], "tied": count} for i, count in tally.ties],
        }

    check_counted_terms(election, question)
    poll, adds_money = Poll(election, question), question.rule.completion.startswith("add1")
    only_keys(stated, "endowment" if adds_money else "", "the count")
    included = Tally(poll)
    need(included.money_left() >= 0 and included.keeps_caps([]), "those included do not fit")
    if adds_money:
        recount = recount_add1(poll, stated["endowment"], election.version, most_work)
    else:
        recount = COUNTS[question.rule.name].recount(poll)
    today, earlier = recount.today, recount.earlier or recount.today
    own = today if election.version > 2 else earlier
    need(members == set(own.members), "the recount elects other members")
    is_same = set(today.members) == set(earlier.members)
    is_beyond_2 = needs_format_3(question.rule, bool(question.quotas)) or (
        own is today and not is_same
    )
    need(is_beyond_2 == (election.version > 2), "the format does not fit the content")
    return course(own) | {
        "endowment": None if recount.endowment is None else str(recount.endowment),
        "every_step": recount.every_step,
        "corrected": None if own is today else course(today) | {"same_members": is_same},
    }


def check_counted_terms(election: Election, question: Question) -> None:
    counted = COUNTS[question.rule.name]
    fits = election.kind in counted.kinds and election.is_sparse
    need(fits, "the rule cannot count these ballots")
    need(election.kind == "ranking" or not question.rule.points, "points are for rankings")
    need(
        ("quotas" in counted.terms or not question.quotas) and not question.opening,
        "the rule has no quotas or opening costs",
    )
    has_minimum = any(each.least or each.spending.get("min_spend") for each in question.quotas)
    need(not has_minimum, "a count cannot keep to a quota's minimum")
    need(
        question.radius is None and not question.capacities,
        "a counted rule has no radius or capacities",
    )
    need("include" in counted.terms or not question.include, "the rule cannot include anyone")
    if question.budget is None:
        left = len(election.ids) - len(question.exclude)
        need(
            question.fewest == question.size <= left, "a counted rule fills a fixed number of seats"
        )
    else:
        is_free = (question.fewest, question.size) == (0, len(election.ids))
        need(is_free and "budget" in counted.terms, "the rule cannot spend a budget so")
