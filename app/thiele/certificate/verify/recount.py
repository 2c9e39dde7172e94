"""Checking a rule that is counted round by round, by counting it again."""

from typing import Any

from thiele.certificate.verify.election import Election
from thiele.certificate.verify.equal_shares import recount_equal_shares
from thiele.certificate.verify.parsing import Members, need, only_keys
from thiele.certificate.verify.question import Question
from thiele.certificate.verify.sequential import recount_greedy, recount_phragmen, recount_seq_pav
from thiele.certificate.verify.stv import recount_stv
from thiele.certificate.verify.tally import Poll, Tally


def check_count(
    stated: Any, election: Election, question: Question, members: Members, every_step: bool
) -> dict[str, Any]:
    rule = question.rule
    check_counted_terms(election, question)
    tally = Tally(Poll(election, question))
    need(tally.money_left() >= 0, "those included do not fit")
    if rule.name == "equal-shares":
        tally = recount_equal_shares(tally.poll, rule.completion, stated, every_step)
    else:
        only_keys(stated, "", "the count")
    if rule.name == "greedy":
        recount_greedy(tally, rule.skip, rule.min_votes, cheapest_first=False)
    elif rule.name == "seq-pav":
        recount_seq_pav(tally)
    elif rule.name == "seq-phragmen":
        recount_phragmen(tally, [0] * len(election.weights), 1)
    elif rule.name == "stv":
        recount_stv(tally)
    need(members == set(tally.members), "the recount elects other members")
    return {
        "order": [election.ids[i] for i in tally.members],
        "ties": [{"picked": election.ids[i], "tied": count} for i, count in tally.ties],
        "endowment": str(int(stated["endowment"])) if "endowment" in stated else None,
        "every_step": every_step or "endowment" not in stated,
    }


def check_counted_terms(election: Election, question: Question) -> None:
    name = question.rule.name
    kinds = {"seq-pav": ["approval"], "seq-phragmen": ["approval"], "stv": ["ranking"]}
    fits = election.kind in kinds.get(name, ["approval", "ranking", "utility"])
    need(fits and election.is_sparse, "the rule cannot count these ballots")
    need(
        not question.quotas and not question.opening,
        "a counted rule has no quotas or opening costs",
    )
    need(
        question.radius is None and not question.capacities,
        "a counted rule has no radius or capacities",
    )
    need(name in ("greedy", "seq-pav") or not question.include, "the rule cannot include anyone")
    if question.budget is None:
        left = len(election.ids) - len(question.exclude)
        need(
            question.fewest == question.size <= left, "a counted rule fills a fixed number of seats"
        )
    else:
        is_free = (question.fewest, question.size) == (0, len(election.ids))
        need(is_free and name not in ("seq-pav", "stv"), "the rule cannot spend a budget so")
