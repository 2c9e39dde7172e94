"""Why a candidate won or lost, where the terms settled it or a weight rule's search did.

Each reason must be true whatever else happened. A cause is therefore named only where it follows from the
result, and otherwise the reason says just what is proved.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import cached_property

from thiele.base.languages import gettext as _
from thiele.base.languages import translatable
from thiele.request.rule_table import DEFAULT_RULE, FAMILY_OF
from thiele.wording import verdicts
from thiele.wording.figures import figure, percent
from thiele.wording.run import Run

OVER_A_QUOTA = translatable("Would exceed a quota's maximum")
FILLS_A_SEAT = translatable("Fills a seat, though without any votes")
_ABOVE_EVERY_LOSER = {
    ("candidate", False): translatable("More votes than every unsuccessful candidate%(among)s"),
    ("candidate", True): translatable("More points than every unsuccessful candidate%(among)s"),
    ("project", False): translatable("More votes than every unsuccessful project%(among)s"),
    ("project", True): translatable("More points than every unsuccessful project%(among)s"),
}
"""The keys are pairs of `Run.noun` and `Run.counts_points`."""
_FOR_A_MINIMUM = {
    "candidate": translatable(
        "Part of the best committee%(limits)s, and counts towards a quota's minimum"
    ),
    "project": translatable(
        "Part of the best set of projects%(limits)s, and counts towards a quota's minimum"
    ),
    "site": translatable("Part of the best choice%(limits)s, and counts towards a quota's minimum"),
}
_NO_BETTER_WITH_IT = {
    "candidate": translatable("No committee%(limits)s does better with this candidate"),
    "project": translatable("No set of projects%(limits)s does better with this project"),
    "site": translatable("No choice%(limits)s does better with this site"),
}


def by_the_terms(run: Run, id_: str) -> str | None:
    """The reason for a candidate whose outcome the terms settled before the count, or else None."""
    if id_ in run.included:
        if run.kind.is_about_sites:
            return _("Kept in any case")
        return _("Funded in any case") if run.funds_projects else _("Sitting member")
    if id_ in run.excluded:
        return (
            _("Ruled out beforehand")
            if run.kind.is_about_sites
            else _("Withdrawn before the count")
        )
    if id_ in run.winners or run.budget is None:
        return None
    if run.funds_projects and not run.votes[id_]:
        return _("No votes, so it could not be funded")
    return _("Costs more than the whole budget") if run.cost(id_) > run.budget else None


class QuotaUse:
    """The seats and the money that a set of winners takes up in each quota."""

    def __init__(self, run: Run, winners: Iterable[str] = ()) -> None:
        self._run, self._quotas = run, run.terms.get("quotas", ())
        self._seats, self._spent = [0] * len(self._quotas), [Fraction(0)] * len(self._quotas)
        self._quotas_of = defaultdict[str, list[int]](list)
        for at, quota in enumerate(self._quotas):
            for id_ in quota["candidates"]:
                self._quotas_of[id_].append(at)
        for id_ in winners:
            self.add(id_)

    def add(self, winner: str) -> None:
        for at in self._quotas_of[winner]:
            self._seats[at] += 1
            self._spent[at] += self._run.cost(winner)

    def has_no_room_for(self, id_: str) -> bool:
        for at in self._quotas_of[id_]:
            quota = self._quotas[at]
            # A quota that names no maximum is stored with the number of seats as its maximum.
            if quota["max"] <= self._seats[at] and quota["max"] < self._run.most_seats:
                return True
            most = quota.get("max_spend")
            if most is not None and self._spent[at] + self._run.cost(id_) > Fraction(most):
                return True
        return False

    def would_fall_short_without(self, winner: str) -> bool:
        return any(
            self._seats[at] <= self._quotas[at]["min"]
            or self._spent[at] - self._run.cost(winner)
            < Fraction(self._quotas[at].get("min_spend", 0))
            for at in self._quotas_of[winner]
        )


class VoteOrder:
    """Compares a winner's votes with those of the losers, and a loser's with those of the winners.

    Candidates whose outcome the terms settled are left out.
    """

    def __init__(self, run: Run) -> None:
        self._run = run
        contested = [id_ for id_ in run.votes if by_the_terms(run, id_) is None]
        self._has_everyone = len(contested) == len(run.votes)
        self._lowest_winner = min(
            (run.votes[id_] for id_ in contested if id_ in run.winners), default=None
        )
        self._highest_loser = max(
            (run.votes[id_] for id_ in contested if id_ not in run.winners), default=None
        )

    @cached_property
    def _may_count_for_nothing(self) -> bool:
        """Whether a winner and a loser may both add nothing to the score, and so tie whatever their votes."""
        run = self._run
        if run.rule.is_counted or run.rule.family is FAMILY_OF[DEFAULT_RULE]:
            return False
        return run.result.get("ties") is None or bool(run.result["ties"])

    def if_in_order(self, id_: str) -> str | None:
        """The reason for a winner who is above every loser, or a loser who is below every winner."""
        run, votes = self._run, self._run.votes[id_]
        among = "" if self._has_everyone else " " + _("in the count")
        if id_ in run.winners:
            if self._highest_loser is not None and votes > self._highest_loser:
                return _(_ABOVE_EVERY_LOSER[run.noun, run.counts_points], among=among)
        elif self._lowest_winner is not None and votes < self._lowest_winner:
            if run.counts_points:
                return _("Fewer points than every winner%(among)s", among=among)
            return _("Fewer votes than every winner%(among)s", among=among)
        return None

    def if_overturned(self, id_: str) -> str | None:
        """The reason for a candidate whose outcome goes against the order of the votes, or else None.

        Call this only if the rule was free to swap any winner for any loser. No such swap improved the
        result, so the loser's greater number of votes must have counted for less.
        """
        run, votes = self._run, self._run.votes[id_]
        if run.has_approvals and self._may_count_for_nothing:
            return None
        if id_ in run.winners:
            if self._highest_loser is None or votes >= self._highest_loser:
                return None
            if run.has_approvals:
                return _(
                    "Fewer votes than an unsuccessful candidate, but from voters who were "
                    "less well represented"
                )
            return _(
                "Fewer points than an unsuccessful candidate, but adds at least as much "
                "beside the other winners"
            )
        if self._lowest_winner is None or votes <= self._lowest_winner:
            return None
        if run.has_approvals:
            return _(
                "More votes than a winner, but from voters who were already better represented"
            )
        return _("More points than a winner, but would add no more beside the other winners")


class SearchReasons:
    """The reasons under a weight rule, which weighs whole committees and has no rounds."""

    def __init__(self, run: Run) -> None:
        self._run, self._quotas, self._order = run, QuotaUse(run, run.winners), VoteOrder(run)
        self._limits = verdicts.limits_in_words(run.terms)
        self._ties_of = defaultdict[str, list[Sequence[str]]](list)
        for tie in run.result.get("ties") or ():
            for id_ in run.winners.symmetric_difference(tie):
                self._ties_of[id_].append(tie)
        self._swaps_are_free = not (
            run.budget is not None
            or run.terms.get("quotas")
            or run.terms.get("opening_costs")
            or run.rule.family.has_districts
        )

    def __call__(self, id_: str) -> str:
        run, has_won = self._run, id_ in self._run.winners
        if not run.result["optimal"]:
            if has_won:
                return _("Part of the result that was found, which is not proved best")
            return _("Not in the result that was found, which is not proved best")
        if ties := self._ties_of.get(id_):
            how = verdicts.tie_breakers_in_words(run.terms, run.result["members"], ties)
            if has_won:
                return _("Tied, and won %(how)s", how=how)
            return _("Tied, and lost %(how)s", how=how)
        return self._of_a_winner(id_) if has_won else self._of_a_loser(id_)

    def _of_a_winner(self, id_: str) -> str:
        run, limits = self._run, self._limits
        if by_votes := run.kind.has_votes and self._by_votes(id_):
            return by_votes
        if self._quotas.would_fall_short_without(id_):
            return _(_FOR_A_MINIMUM[run.noun], limits=limits)
        if run.kind.has_votes and not run.votes[id_]:
            return _(FILLS_A_SEAT)
        # A chosen site needs no general reason, because `Standings` adds the site's load, which says more.
        if run.kind.is_about_sites:
            return ""
        if run.funds_projects:
            return _("Part of the best set of projects%(limits)s", limits=limits)
        return _("Part of the best committee%(limits)s", limits=limits)

    def _of_a_loser(self, id_: str) -> str:
        run, limits = self._run, self._limits
        if by_votes := run.kind.has_votes and self._by_votes(id_):
            return by_votes
        if self._quotas.has_no_room_for(id_):
            return _(OVER_A_QUOTA)
        return _(_NO_BETTER_WITH_IT[run.noun], limits=limits)

    def _by_votes(self, id_: str) -> str | None:
        in_order = self._order.if_in_order(id_)
        return in_order or (self._order.if_overturned(id_) if self._swaps_are_free else None)


def of_the_load(run: Run, id_: str) -> str:
    """The share of the demand that a chosen site serves, and whether the site is full or overloaded."""
    assert run.service is not None
    load, capacity = run.service["loads"][id_], run.candidates[id_].get("capacity")
    is_limited = run.terms.get("capacities") or run.rule.family.has_districts
    share = percent(Fraction(load) / Fraction(run.service["demand"]))
    said = _("Nearest site for %(share)s of the demand", share=share)
    if is_limited:
        said = _("Serves %(share)s of the demand", share=share)
    # The load is a float, so the capacity is rounded in the same way before they are compared.
    if capacity is None or (over := load - float(Fraction(capacity))) < 0:
        return said
    if over:
        return _("%(load)s, %(excess)s over its capacity", load=said, excess=figure(over))
    return _("%(load)s, and is full", load=said)
