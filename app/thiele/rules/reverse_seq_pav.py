"""Reverse sequential PAV. Thiele, "Om Flerfoldsvalg", 1895.

It starts from all candidates, and each round removes the one whose loss lowers the PAV score least.
A voter who approves r of those left loses 1/r, so that loss is the candidate's share of split votes.
"""

from thiele.rules.contest import Contest
from thiele.rules.split_votes import SplitVotes


def reverse_sequential_pav(contest: Contest) -> list[int]:
    split = SplitVotes(contest)
    while len(split.remaining) > contest.budget:
        latest_first = reversed(split.remaining)
        split.remove(min(latest_first, key=split.points.tolist().__getitem__))
    return split.remaining
