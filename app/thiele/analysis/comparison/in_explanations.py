"""The fixed, quick comparison in an explanation. Its ids, order and ties are released."""

from dataclasses import replace
from typing import Any

from thiele.analysis.comparison.catalogue import Count, sequential
from thiele.analysis.comparison.items import measure_all
from thiele.base.deadline import Deadline, OutOfTime
from thiele.base.numbers import Number
from thiele.election.model import Election
from thiele.request.request import Request
from thiele.rules.av import approval_voting
from thiele.rules.contest import Contest, Votes
from thiele.rules.equal_shares import equal_shares
from thiele.rules.greedy import greedy
from thiele.rules.sav import satisfaction_approval_voting
from thiele.rules.seq_phragmen import sequential_phragmen
from thiele.rules.trace import Trace

Rules = dict[str, tuple[str, Count]]
_SECONDS_FOR_A_BUDGET = 30
"""add1 can take any time, and the rest of an explanation should not wait for it."""

FOR_SEATS: Rules = {
    "av": ("Approval voting", approval_voting),
    "sav": ("Satisfaction approval voting", satisfaction_approval_voting),
    "seqpav": ("Sequential PAV", sequential("pav")),
    "seqphragmen": (
        "Sequential Phragmén",
        lambda contest: sequential_phragmen(Trace(contest)).members,
    ),
    "equal-shares": (
        "Method of Equal Shares",
        lambda contest: equal_shares(contest, "phragmen", ties_by_votes=False).members,
    ),
}
"""Every tie goes to the earlier candidate."""
FOR_A_BUDGET: Rules = {
    "greedy": ("Most votes first", lambda contest: greedy(Trace(contest)).members),
    "equal-shares": (
        "Method of Equal Shares",
        lambda contest: equal_shares(contest, "add1-greedy").members,
    ),
}


def comparisons(
    election: Election, budget: Number | None, seats: int, notes: list[str]
) -> list[dict[str, Any]]:
    """Each with its cost under PAV. A rule that takes too long is left out, and adds to `notes`."""
    rules, contest = FOR_SEATS, Contest.of_seats(Votes(election.profile), seats)
    if budget is not None:
        request = Request.of(election, {}, "greedy", budget=budget)
        deadline = Deadline(_SECONDS_FOR_A_BUDGET)
        rules, contest = FOR_A_BUDGET, replace(Contest.of(election, request), deadline=deadline)
    outcomes = {}
    for rule, (name, run) in rules.items():
        try:
            outcomes[rule, name] = run(contest)
        except OutOfTime:
            notes.append(f"{name} took too long to compare.")
    measures = measure_all(election, list(outcomes.values()), budget, seats)
    return [
        {"rule": rule, "name": name, **fields}
        for (rule, name), fields in zip(outcomes, measures, strict=True)
    ]
