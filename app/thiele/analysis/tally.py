"""What the ballots say of each candidate in a finished run: its votes, and its supporters' money.

All of it is worked out from the ballots and the rounds, so it needs no explanation to be ready, and
it is the same for a result that an earlier release stored.
"""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from thiele.analysis.assignments import assign
from thiele.base.effort import PYTHON_STEP, expect
from thiele.base.numbers import as_float, sum_by, to_floats, total
from thiele.election.model import Election
from thiele.election.profile import Profile
from thiele.request.request import Request
from thiele.request.rules import Rule
from thiele.request.terms import only_terms
from thiele.rules.contest import Votes, by_points
from thiele.wording.run import Json, Purse, Run

_MOST_PAID_FOR = 3
"""The most winners that are named for each loser. They fit in a cell of the table, and take most of the
money."""
_MOST_PAYMENT_WORK = 50_000_000
"""The payments are followed only if that reads at most this many numbers, which takes about a second. The
largest cities need a tenth of that."""


def counted_votes(profile: Profile, rule: Rule) -> Votes:
    """The ballots with the values that this rule gives them."""
    return Votes(profile if rule.points is None else by_points(profile, rule.points))


def tallied(election: Election, terms: Json, result: Json) -> Run:
    """A run with its votes, or with its sites' loads. `terms` and `result` are as the API gives them."""
    described = {
        "kind": election.kind,
        "unit": election.unit,
        "candidates": [each.to_json() for each in election.candidates],
    }
    run = Run(terms, result, described)
    if run.kind.is_about_sites:
        request = Request.of(election, **only_terms(terms))
        assigned = assign(election, request, result["members"], first_only=True)
        return replace(run, service=assigned.summary(request.radius))
    if run.rule.family.follows_ranks:
        first = run.rounds[0]["votes"]
        return replace(run, votes={id_: Fraction(votes) for id_, votes in first.items()})
    votes, weights = counted_votes(election.rows(), run.rule), election.weights
    expect(len(votes.ballots.entries) + 5 * PYTHON_STEP * votes.count)
    run = replace(
        run,
        votes=dict(zip(election.ids, map(votes.as_votes, votes.support), strict=True)),
        has_weights=bool(np.any(weights.numerators.astype(object) != weights.denominator)),
    )
    if run.rounds and "endowment" in run.rounds[0]:
        return replace(run, purses=_purses(election, run, votes))
    return run


def _purses(election: Election, run: Run, votes: Votes) -> dict[str, Purse]:
    ballots, unit = votes.ballots, votes.profile.weights.denominator
    supports = ballots.utilities() > 0
    heads = sum_by(
        ballots.entries[supports], votes.weights[ballots.owners()[supports]], votes.count
    )
    endowment = _exact_endowment(run, Fraction(total(votes.weights), unit))
    paid_for = _paid_for(election, run, votes)
    return {
        id_: Purse(endowment * Fraction(weight, unit), paid_for.get(id_, ()))
        for id_, weight in zip(election.ids, heads.tolist(), strict=True)
    }


def _exact_endowment(run: Run, electorate: Fraction) -> Fraction:
    """The exact endowment: an equal share of the budget or the seats, or else a whole number of add1's steps.

    The rounds hold only a float, which could make a project with exactly the needed support seem short of
    it.
    """
    stored = run.rounds[0]["endowment"]
    share = (run.most_seats if run.budget is None else run.budget) / electorate
    if not run.rule.adds_money or as_float(share) == stored:
        return share
    return Fraction(round(Fraction(stored) / run.rule.step) * run.rule.step)


def _paid_for(election: Election, run: Run, votes: Votes) -> dict[str, list[tuple[str, float]]]:
    """For each loser, the winners on which its supporters spent most. Empty if that is too much work."""
    rounds = [each for each in run.rounds if "effective_votes" in each]
    winners = [each["elected"][0] for each in rounds]
    losers, ballots = list(run.rounds[-1].get("left", ())), votes.ballots
    payments = np.isin(ballots.entries, election.positions(winners))
    work = int(ballots.sizes[ballots.owners()[payments]].sum()) + len(winners) * votes.count
    if not winners or not losers or work > _MOST_PAYMENT_WORK:
        return {}
    expect(work)
    weights = to_floats(votes.weights, votes.profile.weights.denominator)
    money = np.full(len(weights), float(run.rounds[0]["endowment"]))
    columns, spent = election.positions(losers), []
    for winner, each in zip(winners, rounds, strict=True):
        rows, scores = votes.supporters(election.position[winner])
        rate = as_float(run.price(winner)) / each["effective_votes"]
        paid = np.minimum(money[rows], rate * to_floats(scores, votes.profile.denominator))
        money[rows] -= paid
        payers = ballots.select(rows)
        amounts = np.repeat(paid * weights[rows], payers.sizes) * (payers.utilities() > 0)
        spent.append(np.bincount(payers.entries, amounts, votes.count)[columns])
    table = np.array(spent).T
    # A voter who has spent everything can keep a crumb in floats, which is no payment.
    table[table < 1e-9 * table.max(axis=1, keepdims=True)] = 0
    largest = np.argsort(-table, axis=1, kind="stable")[:, :_MOST_PAID_FOR].tolist()
    return {
        loser: [(winners[at], float(amounts[at])) for at in places if amounts[at] > 0]
        for loser, amounts, places in zip(losers, table, largest, strict=True)
    }
