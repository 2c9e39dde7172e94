"""Why a candidate won or lost under a rule that is counted round by round.

The reasons come from the figures of the rounds, which every release has stored, and from the terms.
"""

from collections.abc import Iterator
from fractions import Fraction

from thiele.wording.figures import count, figure
from thiele.wording.reasons import FILLS_A_SEAT, OVER_A_QUOTA, QuotaUse, VoteOrder
from thiele.wording.run import Json, Run

Reasons = Iterator[tuple[str, str]]
"""Pairs of a candidate's id and its reason."""


def count_reasons(run: Run) -> dict[str, str]:
    """By id. The reasons that `reasons.by_the_terms` gives come before these."""
    if run.rule.family.follows_ranks:
        return dict(_of_transfers(run))
    if run.purses:
        reasons = dict(_of_shares(run))
    elif goes_by_votes(run):
        reasons = dict(_of_most_votes(run))
    else:
        reasons = dict(_of_sequence(run))
    for id_, tie in dict(_ties(run)).items():
        reasons[id_] += f". {tie}"
    return reasons


def goes_by_votes(run: Run) -> bool:
    """Whether candidates take their turns in the order of their votes, down to some least number."""
    return "min_votes" in run.rule.family.settings


def never_had_enough(run: Run, id_: str) -> bool:
    """Whether the supporters' whole shares would not have paid for this candidate."""
    return run.purses[id_].start < run.price(id_)


def _ties(run: Run) -> Reasons:
    """The ties in which a winner was preferred to a candidate who lost in the end."""
    for each in run.rounds:
        if not (tie := each["tie"]) or not each["elected"]:
            continue
        losers = [id_ for id_ in tie["among"] if id_ not in run.winners]
        if losers:
            yield tie["picked"], f"Won a tie, which was broken by {tie['by']}"
        # Among three or more, an earlier tie-breaker than `by` may have put a loser out.
        how = f", which was broken by {tie['by']}" if tie["count"] == 2 else ""
        yield from ((id_, f"Lost a tie{how}") for id_ in losers)


def _of_transfers(run: Run) -> Reasons:
    held: Json = {}
    for number, each in enumerate(run.rounds, 1):
        if "quota" not in each:
            for id_ in each["elected"]:
                yield id_, "Still in the count when only as many were left as there were seats"
            for id_ in each["out"]:
                yield id_, f"Had {count(held[id_], 'vote')} when the last seat was filled"
            continue
        yield from ((id_, f"Reached the quota at stage {number}") for id_ in each["elected"])
        for id_ in each["out"]:
            why = f"with the fewest votes ({figure(held[id_])})"
            if each["tie"]:
                why = f"in a tie for the fewest votes, which was broken by {each['tie']['by']}"
            yield id_, f"Excluded at stage {number}, {why}"
        held = each["votes"]


def _of_shares(run: Run) -> Reasons:
    left_over = "Funded from the money left over" if run.funds_projects else "Won a seat left over"
    for each in run.rounds:
        for id_ in each["elected"]:
            if "effective_votes" in each:
                yield id_, "Paid for from its supporters' shares"
            else:
                yield id_, left_over if run.votes[id_] else FILLS_A_SEAT
        for id_, left in each.get("left", {}).items():
            if never_had_enough(run, id_):
                thing = "its cost" if run.funds_projects else "a seat"
                had = "the votes" if run.has_approvals else "enough supporters"
                yield id_, f"Never had {had} for {thing}"
            else:
                yield id_, f"Its supporters had spent their shares down to {run.means(left)}"


def _of_most_votes(run: Run) -> Reasons:
    left = Fraction(run.most_seats) if run.budget is None else run.budget
    quotas, has_stopped = QuotaUse(run), False
    for each in run.rounds:
        for id_ in each["elected"]:
            if run.funds_projects:
                yield id_, f"Fitted the {run.money(left)} left at its turn"
            elif run.votes[id_]:
                yield id_, f"The most {run.vote_noun}s of those still in the count"
            else:
                yield id_, FILLS_A_SEAT
            left -= run.price(id_)
            quotas.add(id_)
        lacked_room = False
        for id_ in each["out"]:
            if run.votes[id_] < run.rule.min_votes:
                yield id_, f"Below the minimum of {count(float(run.rule.min_votes), run.vote_noun)}"
            elif not left and not run.funds_projects:
                yield id_, "The seats were filled before its turn"
            elif has_stopped:
                yield id_, "The count had stopped, at a project that did not fit"
            elif quotas.has_no_room_for(id_):
                yield id_, OVER_A_QUOTA
            else:
                lacked_room = True
                yield id_, f"Cost more than the {run.money(left)} left at its turn"
        has_stopped |= lacked_room and not run.rule.skip


def _of_sequence(run: Run) -> Reasons:
    """A rule that picks one winner in each round, by a measure of its own."""
    order = VoteOrder(run)

    def overturned(id_: str) -> str | None:
        return order.if_overturned(id_) if run.budget is None else None

    for id_ in run.votes:
        if id_ not in run.winners:
            by_votes = order.if_in_order(id_) or overturned(id_)
            yield id_, by_votes or "Won no round before the count ended"
    # Sitting members have a round of their own, before the first that is contested.
    for number, each in enumerate(run.rounds, 0 if run.included else 1):
        for id_ in each["elected"]:
            won = ". ".join(filter(None, (f"Won round {number}", overturned(id_))))
            yield id_, won if run.votes[id_] else FILLS_A_SEAT
        for id_ in each["out"]:
            yield id_, "Was next, but cost more than the money left, which ended the count"
