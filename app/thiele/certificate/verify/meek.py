"""Recounting Meek STV."""

from collections.abc import Iterator

from thiele.certificate.verify.stv import preferences
from thiele.certificate.verify.tally import Poll, Recount, Tally

BILLION = 10**9  # Keep factors and votes have nine decimals.
OMEGA = 1000  # A total surplus below a millionth of a vote is not worth moving.


def divided_up(top: int, bottom: int) -> int:
    return (top + bottom - 1) // bottom


class PreferenceTree:
    """The ballots as a tree, each as far as its first hopeful candidate.

    Ballots that pass the same elected candidates in the same order lose the same value to them, and so
    share a node. Node 0 is the root, and every node comes after its parent.
    """

    def __init__(self, poll: Poll) -> None:
        self.poll, self.elected, self.hopeful = poll, set[int](), set(poll.standing)
        self.nodes: dict[tuple[int, int], int] = {}  # Maps (parent, candidate) to the node.
        self.weights = [0]
        self.piles: dict[int, list[tuple[int, Iterator[int], int]]] = {i: [] for i in self.hopeful}
        for scores, weight in zip(poll.scores, poll.weights):
            self.grow(0, iter(preferences(scores, self.hopeful)), weight)

    def grow(self, parent: int, choices: Iterator[int], weight: int) -> None:
        for i in choices:
            if i in self.elected or i in self.hopeful:
                node = self.nodes.setdefault((parent, i), len(self.weights))
                if node == len(self.weights):
                    self.weights.append(0)
                self.weights[node] += weight
                if i in self.hopeful:
                    self.piles[i].append((parent, choices, weight))
                    return
                parent = node

    def elect(self, i: int) -> None:
        self.hopeful.remove(i)
        self.elected.add(i)
        for parent, choices, weight in self.piles.pop(i):
            self.grow(self.nodes[parent, i], choices, weight)

    def defeat(self, i: int) -> None:
        self.hopeful.remove(i)
        for parent, choices, weight in self.piles.pop(i):
            self.nodes.pop((parent, i), None)
            self.grow(parent, choices, weight)

    def votes(self, keep: list[int]) -> list[int]:
        votes, left, weights = [0] * len(keep), {0: BILLION}, self.weights
        for (parent, i), node in self.nodes.items():
            part = (left[parent] * keep[i] + BILLION - 1) // BILLION
            left[node] = left[parent] - part
            votes[i] += part * weights[node]
        return [each // self.poll.one_ballot for each in votes]


def recount_meek(poll: Poll) -> Recount:
    tally, tree, seats = Tally(poll), PreferenceTree(poll), poll.budget
    keep, last_surplus = [BILLION] * len(poll.votes), None
    while len(tally.members) < seats < len(tally.members) + len(tree.hopeful):
        votes = tree.votes(keep)
        quota = sum(votes) // (seats + 1) + 1
        surplus = max(sum(votes[i] - quota for i in tally.members), 0)
        hopeful = [i for i in poll.standing if i in tree.hopeful]
        reached = sorted((i for i in hopeful if votes[i] >= quota), key=lambda i: -votes[i])
        if 0 < len(reached) <= seats - len(tally.members):
            tally.members += reached
            for i in reached:
                tree.elect(i)
            last_surplus = None
        elif reached or surplus < OMEGA or (last_surplus is not None and surplus >= last_surplus):
            least = min(votes[i] for i in hopeful)
            tied = [i for i in reversed(hopeful) if votes[i] - least <= surplus]
            tree.defeat(tally.pick(tied, lambda _: 0))
            last_surplus = None
        else:
            for i in tally.members:
                scaled = divided_up(keep[i] * quota, BILLION) * BILLION
                keep[i] = min(divided_up(scaled, votes[i] or 1), BILLION)
            last_surplus = surplus
    if len(tally.members) < seats:
        tally.members += [i for i in poll.standing if i in tree.hopeful]
    return Recount(tally)
