"""Most votes first: how most participatory budgets are counted, and with seats, approval voting."""

from collections.abc import Sequence
from dataclasses import replace

from thiele.base.languages import translatable
from thiele.base.numbers import Number
from thiele.rules.contest import Contest, Votes, by_points
from thiele.rules.trace import Criterion, Round, Trace, pick


def greedy(
    contest: Contest, *, skip: bool, min_votes: Number, points: Sequence[Number] | None
) -> Trace:
    if points is not None:
        contest = replace(contest, votes=Votes(by_points(contest.votes.profile, points)))
    return most_votes_first(Trace(contest), skip=skip, min_votes=min_votes)


def _over_a_cap(trace: Trace, running: list[int]) -> set[int]:
    """The running candidates who would break a cap if they were elected now."""
    over = set[int]()
    for amounts, most in trace.contest.caps:
        room = most - sum(amounts.get(each, 0) for each in trace.members)
        over.update(each for each in running if amounts.get(each, 0) > room)
    return over


def most_votes_first(
    trace: Trace, *, skip: bool = True, min_votes: Number = 0, on_a_tie: Sequence[Criterion] = ()
) -> Trace:
    """Continues `trace` by electing the candidate with the most votes in each round.

    Without `skip`, the count stops at the first candidate who does not fit.
    """
    contest, costs = trace.contest, trace.contest.costs
    support = contest.votes.support
    votes = list(map(contest.votes.shown, support))
    has_enough = [contest.votes.as_votes(each) >= min_votes for each in support]

    def put_out(losers: list[int], reason: str) -> None:
        if losers:
            ranked = sorted(losers, key=support.__getitem__, reverse=True)
            trace.add(Round(reason, out=ranked, votes={each: votes[each] for each in ranked}))

    put_out(
        [each for each in trace.running() if not has_enough[each]],
        translatable("Fewer votes than the minimum."),
    )
    running = [each for each in trace.running() if has_enough[each]]
    no_room = (
        translatable("Costs more than the money left.")
        if contest.has_budget
        else translatable("No seat is left.")
    )
    while any(costs[each] <= trace.money_left for each in running):
        if over := _over_a_cap(trace, running):
            put_out(
                [each for each in running if each in over],
                translatable("Would exceed a quota's maximum."),
            )
            running = [each for each in running if each not in over]
            continue
        fitting = [each for each in running if costs[each] <= trace.money_left]
        best, tie = pick(fitting if skip else running, support.__getitem__, *on_a_tie)
        if costs[best] > trace.money_left:
            trace.add(
                Round(
                    f"{no_room} The count stops here.",
                    out=[best],
                    votes={best: votes[best]},
                    tie=tie,
                )
            )
            running.remove(best)
            no_room = translatable("The count had stopped.")
            break
        put_out([each for each in running if support[each] > support[best]], no_room)
        trace.add(
            Round(
                translatable("The most votes of those that fit."),
                [best],
                votes={best: votes[best]},
                tie=tie,
            )
        )
        running = [each for each in running if support[each] <= support[best] and each != best]
    put_out(running, no_room)
    return trace
