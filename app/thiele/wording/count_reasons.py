"""Why a candidate won or lost under a rule that is counted round by round.

The reasons come from the figures of the rounds, which every release has stored, and from the terms.
"""

from collections.abc import Iterator
from fractions import Fraction

from thiele.base.languages import gettext as _
from thiele.base.languages import ngettext
from thiele.wording.figures import figure, how_broken
from thiele.wording.reasons import FILLS_A_SEAT, OVER_A_QUOTA, QuotaUse, VoteOrder
from thiele.wording.run import Json, Run

Reasons = Iterator[tuple[str, str]]
"""Pairs of a candidate's id and its reason."""


def count_reasons(run: Run) -> dict[str, str]:
    """Each candidate's reason, by id. A reason from `reasons.by_the_terms` takes precedence."""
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
    """Whether the rule takes the candidates in the order of their votes, down to `min_votes`."""
    return "min_votes" in run.rule.family.settings


def never_had_enough(run: Run, id_: str) -> bool:
    """Whether the supporters' whole shares would not have paid for this candidate."""
    return run.purses[id_].start < run.price(id_)


def _ties(run: Run) -> Reasons:
    """What to add to the reasons for each tie in which a winner beat a candidate who lost in the end."""
    for each in run.rounds:
        if not (tie := each["tie"]) or not each["elected"]:
            continue
        losers = [id_ for id_ in tie["among"] if id_ not in run.winners]
        if losers:
            yield tie["picked"], _("Won a tie, which was broken %(how)s", how=how_broken(tie["by"]))
        # In a tie of three or more, an earlier tie-breaker than `by` may have put a loser out. So the loser's
        # reason names the tie-breaker only in a tie of two.
        lost = _("Lost a tie")
        if tie["count"] == 2:
            lost = _("Lost a tie, which was broken %(how)s", how=how_broken(tie["by"]))
        yield from ((id_, lost) for id_ in losers)


def _of_transfers(run: Run) -> Reasons:
    """The reasons under a transferable count. A round without a `quota` only fills the last seats."""
    held: Json = {}
    for number, each in enumerate(run.rounds, 1):
        if "quota" not in each:
            for id_ in each["elected"]:
                yield id_, _("Still in the count when only as many were left as there were seats")
            for id_ in each["out"]:
                yield (
                    id_,
                    ngettext(
                        "Had %(num)s vote when the last seat was filled",
                        "Had %(num)s votes when the last seat was filled",
                        held[id_],
                        num=figure(held[id_]),
                    ),
                )
            continue
        for id_ in each["elected"]:
            yield id_, _("Reached the quota at stage %(stage)s", stage=number)
        for id_ in each["out"]:
            why = _(
                "Excluded at stage %(stage)s, with the fewest votes (%(votes)s)",
                stage=number,
                votes=figure(held[id_]),
            )
            if each["tie"]:
                why = _(
                    "Excluded at stage %(stage)s, in a tie for the fewest votes, which was broken %(how)s",
                    stage=number,
                    how=how_broken(each["tie"]["by"]),
                )
            yield id_, why
        held = each["votes"]


def _of_shares(run: Run) -> Reasons:
    """The reasons under Equal Shares. A winner's round without `effective_votes` is a completion."""
    left_over = (
        _("Funded from the money left over") if run.funds_projects else _("Won a seat left over")
    )
    for each in run.rounds:
        for id_ in each["elected"]:
            if "effective_votes" in each:
                yield id_, _("Paid for from its supporters' shares")
            else:
                yield id_, left_over if run.votes[id_] else _(FILLS_A_SEAT)
        for id_, left in each.get("left", {}).items():
            if never_had_enough(run, id_):
                yield id_, _never_had(run)
            else:
                yield (
                    id_,
                    _(
                        "Its supporters had spent their shares down to %(amount)s",
                        amount=run.means(left),
                    ),
                )


def _never_had(run: Run) -> str:
    if run.funds_projects:
        if run.has_approvals:
            return _("Never had the votes for its cost")
        return _("Never had enough supporters for its cost")
    if run.has_approvals:
        return _("Never had the votes for a seat")
    return _("Never had enough supporters for a seat")


def _below_the_minimum(run: Run) -> str:
    least = float(run.rule.min_votes)
    if run.counts_points:
        return ngettext(
            "Below the minimum of %(num)s point",
            "Below the minimum of %(num)s points",
            least,
            num=figure(least),
        )
    return ngettext(
        "Below the minimum of %(num)s vote",
        "Below the minimum of %(num)s votes",
        least,
        num=figure(least),
    )


def _of_most_votes(run: Run) -> Reasons:
    left = Fraction(run.most_seats) if run.budget is None else run.budget
    quotas, has_stopped = QuotaUse(run), False
    for each in run.rounds:
        for id_ in each["elected"]:
            if run.funds_projects:
                yield id_, _("Fitted the %(amount)s left at its turn", amount=run.money(left))
            elif run.votes[id_] and run.counts_points:
                yield id_, _("The most points of those still in the count")
            elif run.votes[id_]:
                yield id_, _("The most votes of those still in the count")
            else:
                yield id_, _(FILLS_A_SEAT)
            left -= run.price(id_)
            quotas.add(id_)
        lacked_room = False
        for id_ in each["out"]:
            if run.votes[id_] < run.rule.min_votes:
                yield id_, _below_the_minimum(run)
            elif not left and not run.funds_projects:
                yield id_, _("The seats were filled before its turn")
            elif has_stopped:
                yield id_, _("The count had stopped, at a project that did not fit")
            elif quotas.has_no_room_for(id_):
                yield id_, _(OVER_A_QUOTA)
            else:
                lacked_room = True
                yield (
                    id_,
                    _("Cost more than the %(amount)s left at its turn", amount=run.money(left)),
                )
        has_stopped |= lacked_room and not run.rule.skip


def _of_sequence(run: Run) -> Reasons:
    """The reasons under a rule that picks one winner in each round, by a measure of its own."""
    order = VoteOrder(run)

    def overturned(id_: str) -> str | None:
        return order.if_overturned(id_) if run.budget is None else None

    for id_ in run.votes:
        if id_ not in run.winners:
            by_votes = order.if_in_order(id_) or overturned(id_)
            yield id_, by_votes or _("Won no round before the count ended")
    # Sitting members have a round of their own, before the first that is contested.
    for number, each in enumerate(run.rounds, 0 if run.included else 1):
        for id_ in each["elected"]:
            won = ". ".join(filter(None, (_("Won round %(round)s", round=number), overturned(id_))))
            yield id_, won if run.votes[id_] else _(FILLS_A_SEAT)
        for id_ in each["out"]:
            yield id_, _("Was next, but cost more than the money left, which ended the count")
