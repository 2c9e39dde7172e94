"""Recounting Scottish STV."""

from collections import Counter

from thiele.certificate.verify.tally import Poll, Recount, Tally

WHOLE_BALLOT = 10**5  # A ballot's value has five decimals.


def preferences(scores: dict[int, int], standing: set[int]) -> list[int]:
    """The standing candidates whom a ballot ranks, best first, stopping before the first equal ranks."""
    ranked = sorted(standing.intersection(scores), key=scores.__getitem__, reverse=True)
    uses = Counter(scores[i] for i in ranked)
    return ranked[: next((at for at, i in enumerate(ranked) if uses[scores[i]] > 1), None)]


def recount_stv(poll: Poll) -> Recount:
    """Recount STV. Format 2 takes the weight 1 for one ballot, even if the weights are not whole."""
    are_whole = poll.one_ballot == poll.weight_unit
    earlier = None if are_whole else transfer_votes(poll, poll.weight_unit)
    return Recount(transfer_votes(poll, poll.one_ballot), earlier)


def transfer_votes(poll: Poll, ballot: int) -> Tally:
    """One count of Scottish STV. `ballot` is the weight of one ballot, in the unit of the poll's weights."""
    tally, seats = Tally(poll), poll.budget
    continuing = set(poll.standing)
    piles: dict[int, list[tuple[list[int], int, int]]] = {i: [] for i in continuing}
    votes, pending = dict.fromkeys(continuing, 0), set[int]()
    # Orders the candidates by their votes, and those who tie by the latest stage that differed.
    rank = dict.fromkeys(continuing, 0)

    def hand_on(ranked: list[int], weight: int, value: int) -> None:
        if (i := next((i for i in ranked if i in continuing), None)) is not None:
            piles[i].append((ranked, weight, value))
            votes[i] += weight * value

    for scores, weight in zip(poll.scores, poll.weights):
        hand_on(preferences(scores, continuing), weight, WHOLE_BALLOT)
    vote = WHOLE_BALLOT * ballot
    quota = (sum(votes.values()) // (vote * (seats + 1)) + 1) * vote

    while True:
        keys = {i: votes[i] * len(votes) + rank[i] for i in continuing | pending}
        place = {key: at for at, key in enumerate(sorted(keys.values()))}
        rank = {i: place[key] for i, key in keys.items()}
        reached = [i for i in poll.standing if i in continuing and votes[i] >= quota]
        tally.members += sorted(reached, key=votes.__getitem__, reverse=True)
        continuing.difference_update(reached)
        pending.update(i for i in reached if votes[i] > quota)
        if len(tally.members) == seats:
            return tally
        if len(tally.members) + len(continuing) <= seats:
            tally.members += [i for i in poll.standing if i in continuing]
            return tally
        if pending:
            i = tally.pick([i for i in poll.standing if i in pending], rank.__getitem__)
            pending.remove(i)
            for ranked, weight, value in piles[i]:
                hand_on(ranked, weight, value * (votes[i] - quota) // votes[i])
        else:
            lowness = {i: -rank[i] for i in reversed(poll.standing) if i in continuing}
            i = tally.pick(lowness, lowness.__getitem__)
            continuing.remove(i)
            for paper in piles[i]:
                hand_on(*paper)
