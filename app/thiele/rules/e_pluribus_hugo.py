"""E Pluribus Hugo, the Finalist Selection Process of the World Science Fiction Society's
constitution. Quinn and Schneier analyse it in "A proportional voting system for awards nominations
resistant to voting blocs", 2016.

Each vote is split into points among the approved candidates who remain. The two candidates with the
least points are at risk, with any who tie with them. Of those at risk, the least approved goes out.
A tie there goes against the lower points, and candidates who tie on both figures go out together.
"""

import heapq

from thiele.rules.contest import Contest
from thiele.rules.outcome import Outcome
from thiele.rules.split_votes import SplitVotes

_TIE_FOR_THE_LAST_SEAT = "Some candidates tie for the last seat, and the earlier of them stay."


def e_pluribus_hugo(contest: Contest, *, points_break_ties: bool = True) -> Outcome:
    """Without `points_break_ties`, all the least approved go out together, as in abcvoting."""
    split, approvals, note = SplitVotes(contest), contest.votes.support, None
    while (surplus := len(split.remaining) - contest.budget) > 0:
        points = split.points.tolist()
        _, second_least = heapq.nsmallest(2, (points[each] for each in split.remaining))
        at_risk = {
            each: (approvals[each], points[each] if points_break_ties else 0)
            for each in split.remaining
            if points[each] <= second_least
        }
        weakest = min(at_risk.values())
        losers = [each for each, strength in at_risk.items() if strength == weakest]
        # The Hugo Awards would then have more finalists, but a comparison has a fixed size.
        if len(losers) > surplus:
            note = _TIE_FOR_THE_LAST_SEAT
        for loser in losers[-surplus:]:
            split.remove(loser)
    return Outcome(split.remaining, "exact", note)
