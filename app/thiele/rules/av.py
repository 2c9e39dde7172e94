"""Approval voting. Brams and Fishburn, "Approval Voting", American Political Science Review, 1978."""

from thiele.rules.contest import Contest


def approval_voting(contest: Contest) -> list[int]:
    return highest(contest.votes.support, contest.budget)


def highest(scores: list[int], size: int) -> list[int]:
    """The sort is stable, so a tie goes to the earlier candidate."""
    return sorted(range(len(scores)), key=lambda candidate: -scores[candidate])[:size]
