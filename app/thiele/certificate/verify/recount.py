"""Checking a rule that is counted round by round, by counting it again."""

import math
from fractions import Fraction
from typing import Any, NamedTuple

from thiele.certificate.verify.election import Election
from thiele.certificate.verify.equal_shares import Purses, check_add1, completed, equal_share
from thiele.certificate.verify.parsing import Members, integers, need, only_keys, rational
from thiele.certificate.verify.question import Question
from thiele.certificate.verify.sequential import recount_greedy, recount_phragmen, recount_seq_pav
from thiele.certificate.verify.stv import recount_stv
from thiele.certificate.verify.tally import Poll, Tally


class Recount(NamedTuple):
    """Format 3 corrected two rules. Where that makes no difference, `earlier` is `today`."""

    today: Tally
    earlier: Tally
    endowment: Fraction | None = None
    every_step: bool = True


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
    if adds_money:
        recount = recount_add1(poll, stated["endowment"], election.version, most_work)
    elif question.rule.name == "stv":
        recount = recount_stv_both_ways(poll, election)
    else:
        recount = Recount(tally := recount_plainly(poll), tally)
    today, earlier = recount.today, recount.earlier
    own = today if election.version > 2 else earlier
    need(members == set(own.members), "the recount elects other members")
    is_same = set(today.members) == set(earlier.members)
    needs_format_3 = question.rule.needs_format_3 or (own is today and not is_same)
    need(needs_format_3 == (election.version > 2), "the format does not fit the content")
    return course(own) | {
        "endowment": None if recount.endowment is None else str(recount.endowment),
        "every_step": recount.every_step,
        "corrected": None if own is today else course(today) | {"same_members": is_same},
    }


def recount_plainly(poll: Poll) -> Tally:
    rule, tally = poll.question.rule, Tally(poll)
    need(tally.money_left() >= 0, "those included do not fit")
    if rule.name == "equal-shares":
        return completed(Purses(poll, equal_share(poll)))
    if rule.name == "greedy":
        recount_greedy(tally, rule.skip, rule.min_votes, cheapest_first=False)
    elif rule.name == "seq-pav":
        recount_seq_pav(tally)
    else:
        recount_phragmen(tally, [0] * len(poll.weights), 1)
    return tally


def recount_add1(poll: Poll, given: Any, version: int, most_work: float) -> Recount:
    """Format 2 let add1 end below a voter's exact share. Today it then keeps that share's outcome."""
    endowment = rational(given) if version > 2 else Fraction(integers([given])[0])
    share, step = equal_share(poll), poll.question.rule.step
    steps = endowment // step
    need(version < 3 or endowment == max(steps * step, share), "add1 cannot end at this endowment")
    purses = Purses(poll, steps * step)
    every_step = check_add1(poll, purses, steps, most_work)
    earlier = completed(purses)
    today = earlier if steps * step >= share else completed(Purses(poll, share))
    return Recount(today, earlier, endowment, every_step)


def recount_stv_both_ways(poll: Poll, election: Election) -> Recount:
    """Format 2 took the weight 1 for one ballot, even among weights that are not whole."""
    earlier = recount_stv(poll, poll.weight_unit)
    if poll.weight_unit == 1:
        return Recount(earlier, earlier)
    # In lowest terms, as the hash takes them, the merged weights count whole ballots.
    ballot = math.gcd(poll.weight_unit, *election.content.merged()[1])
    return Recount(earlier if ballot == poll.weight_unit else recount_stv(poll, ballot), earlier)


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
