"""E Pluribus Hugo. Quinn and Schneier, "A proportional voting system for awards nominations
resistant to voting blocs", 2016.

Votes are split among the approved candidates who remain. Of the two with the least points, and any
who tie with them, those with the fewest approvals go out together.
"""

import heapq

from thiele.rules.compared.split_votes import SplitVotes
from thiele.rules.contest import Contest


def e_pluribus_hugo(contest: Contest) -> list[int]:
    split, approvals = SplitVotes(contest), contest.votes.support
    while (surplus := len(split.remaining) - contest.budget) > 0:
        points = split.points.tolist()
        _, second_least = heapq.nsmallest(2, (points[each] for each in split.remaining))
        at_risk = [each for each in split.remaining if points[each] <= second_least]
        fewest = min(approvals[each] for each in at_risk)
        losers = [each for each in at_risk if approvals[each] == fewest]
        # If that would leave a seat empty, the earlier of them stay.
        for loser in losers[-surplus:]:
            split.remove(loser)
    return split.remaining
