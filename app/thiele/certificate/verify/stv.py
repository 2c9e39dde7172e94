"""Recounting Scottish STV."""

from collections import Counter

from thiele.certificate.verify.tally import Tally

WHOLE_BALLOT = 10**5  # A ballot's value has five decimals.


def preferences(scores: dict[int, int], standing: set[int]) -> list[int]:
    """Best first, up to the first equal ranks."""
    ranked = sorted(standing.intersection(scores), key=scores.__getitem__, reverse=True)
    uses = Counter(scores[i] for i in ranked)
    return ranked[: next((at for at, i in enumerate(ranked) if uses[scores[i]] > 1), None)]


def recount_stv(tally: Tally) -> None:
    poll, seats = tally.poll, tally.poll.budget
    continuing = set(poll.standing)
    piles: dict[int, list[tuple[list[int], int, int]]] = {i: [] for i in continuing}
    history: dict[int, list[int]] = {i: [] for i in continuing}  # The latest stage first.
    votes, pending = dict.fromkeys(continuing, 0), list[int]()

    def hand_on(ranked: list[int], weight: int, value: int) -> None:
        if (i := next((i for i in ranked if i in continuing), None)) is not None:
            piles[i].append((ranked, weight, value))
            votes[i] += weight * value

    for scores, weight in zip(poll.scores, poll.weights):
        hand_on(preferences(scores, continuing), weight, WHOLE_BALLOT)
    vote = WHOLE_BALLOT * poll.weight_unit
    quota = (sum(votes.values()) // (vote * (seats + 1)) + 1) * vote
    while True:
        for i, past in history.items():
            past.insert(0, votes[i])
        reached = [i for i in tally.running() if i in continuing and votes[i] >= quota]
        tally.members += sorted(reached, key=votes.__getitem__, reverse=True)
        continuing.difference_update(reached)
        pending += [i for i in reached if votes[i] > quota]
        if len(tally.members) == seats:
            return
        if len(tally.members) + len(continuing) <= seats:
            tally.members += [i for i in poll.standing if i in continuing]
            return
        if pending:
            i = tally.pick([i for i in poll.standing if i in pending], history.__getitem__)
            pending.remove(i)
            for ranked, weight, value in piles[i]:
                hand_on(ranked, weight, value * (votes[i] - quota) // votes[i])
        else:
            last_first = [i for i in reversed(poll.standing) if i in continuing]
            i = tally.pick(last_first, lambda i: [-each for each in history[i]])
            continuing.remove(i)
            for ballot in piles[i]:
                hand_on(*ballot)
