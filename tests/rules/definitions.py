"""The counted rules and their audits, read literally from an election's JSON, in fractions."""

from fractions import Fraction
from itertools import combinations

from tests.support import oracle


def scores(election):
    worst = oracle.empty_seat(election)
    return [
        (weight, {id_: worst - cost for id_, cost in row.items()})
        for weight, row in oracle.voters(election)
    ]


def equal_shares(election, endowment):
    costs, voters = oracle.candidate_costs(election), scores(election)
    votes = {id_: sum(weight * row[id_] for weight, row in voters) for id_ in costs}
    money, funded = [Fraction(endowment)] * len(voters), []

    def rate(id_):
        """The least part of the cost to pay for each point."""
        backers = [(w, row[id_], held) for (w, row), held in zip(voters, money) if w and row[id_]]
        if not costs[id_]:
            return 1 / votes[id_]
        backers.sort(key=lambda backer: backer[2] / backer[1])
        for poor, (_, score, held) in enumerate(backers):
            owed = costs[id_] - sum(w * own for w, _, own in backers[:poor])
            price = owed / sum(w * points for w, points, _ in backers[poor:])
            if price * score <= held:
                return price / costs[id_]
        return None

    while rates := {
        i: r for i in costs if votes[i] and i not in funded and (r := rate(i)) is not None
    }:
        best = min(rates, key=lambda id_: (rates[id_], costs[id_], -votes[id_]))
        money = [
            max(held - rates[best] * costs[best] * row[best], 0)
            for held, (_, row) in zip(money, voters)
        ]
        funded.append(best)
    return set(funded)


def add1(election, budget):
    costs, voters = oracle.candidate_costs(election), scores(election)
    wanted = {id_ for weight, row in voters for id_ in row if weight * row[id_]}
    endowment = budget // sum(weight for weight, _ in voters)
    funded = equal_shares(election, endowment)
    while funded != wanted:
        following = equal_shares(election, endowment + 1)
        if sum(costs[id_] for id_ in following) > budget:
            break
        endowment, funded = endowment + 1, following
    share = budget / sum(weight for weight, _ in voters)
    return (
        (endowment, funded) if endowment >= share else (float(share), equal_shares(election, share))
    )


def groups(voters):
    voters = [voter for voter in voters if voter[0]]
    return (group for size in range(len(voters)) for group in combinations(voters, size + 1))


def has_ejr_plus_up_to_any(election, members, budget):
    costs, voters = oracle.candidate_costs(election), scores(election)
    each = Fraction(budget) / sum(weight for weight, _ in voters)
    return not any(
        all(
            row[id_]
            and costs[id_] + sum(costs[m] * row[m] for m in members)
            <= each * sum(w for w, _ in group)
            for _, row in group
        )
        for group in groups(voters)
        for id_ in costs.keys() - set(members)
    )


def has_psc(election, members):
    """For rankings with no ties."""
    ballots = [
        (ballot["count"], ballot["ranking"]) for ballot in election["ballots"] if ballot["ranking"]
    ]
    quota, ids = (
        sum(count for count, _ in ballots) // (len(members) + 1) + 1,
        election["candidates"],
    )
    for size in range(1, len(ids)):
        for coalition in map(set, combinations(ids, size)):
            solid = sum(count for count, ranking in ballots if set(ranking[:size]) == coalition)
            if len(coalition & set(members)) < min(solid // quota, size):
                return False
    return True
