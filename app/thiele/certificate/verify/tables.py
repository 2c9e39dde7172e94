"""Each row's costs: listed in the document, or derived from points."""

import math
from collections.abc import Callable, Iterator, Sequence

from thiele.certificate.verify.points import Points, Tree

Near = list[tuple[int, int]]  # (cost, candidate)
# Given a row and a limit, a finder returns the candidates that cost the row less than the limit.
Finder = Callable[[int, int], Near]


class Listed:
    """Row j has a cost for each candidate in `listed[j]`. The others cost `top`."""

    def __init__(
        self, listed: Sequence[Sequence[int]], costs: Sequence[Sequence[int]], top: int, count: int
    ) -> None:
        self.listed, self.costs, self.top, self.count = listed, costs, top, count

    def row(self, row: int) -> Sequence[int]:
        """The cost of every candidate."""
        if len(self.costs[row]) == self.count:
            return self.costs[row]
        costs = [self.top] * self.count
        for i, cost in zip(self.listed[row], self.costs[row]):
            costs[i] = cost
        return costs

    def finder(self, candidates: list[int]) -> Finder:
        wanted = set(candidates)

        def cheaper(row: int, limit: int) -> Near:
            if len(self.costs[row]) < self.count and limit <= self.top:
                pairs = zip(self.costs[row], self.listed[row])
                return [(cost, i) for cost, i in pairs if cost < limit and i in wanted]
            costs = self.row(row)
            return [(costs[i], i) for i in candidates if costs[i] < limit]

        return cheaper

    def held(self, shares: dict[int, int], needed: list[int]) -> Iterator[list[tuple[int, int]]]:
        """For each row, (cost, share) of the candidates who have a share."""
        everything = sum(shares.values())
        for listed, costs in zip(self.listed, self.costs):
            held = [(cost, shares[i]) for i, cost in zip(listed, costs) if i in shares]
            held.append((self.top, everything - sum(share for _, share in held)))
            yield held


class Derived:
    """The costs are the distances between points, over `divisor`."""

    def __init__(self, points: Points, in_lowest_terms: bool) -> None:
        self.points, self.count = points, len(points.sites)
        self.everyone, self.divisor = points.axes(range(self.count)), 1
        if in_lowest_terms:
            self.divisor = points.steps
            for row in range(len(points.voters)):
                if self.divisor > 1:
                    self.divisor = math.gcd(self.divisor, *points.distances(row, self.everyone))

    def row(self, row: int) -> Sequence[int]:
        distances = self.points.distances(row, self.everyone)
        return distances if self.divisor == 1 else [each // self.divisor for each in distances]

    def finder(self, candidates: list[int]) -> Finder:
        tree, divisor = Tree(self.points, candidates), self.divisor

        def cheaper(row: int, limit: int) -> Near:
            limit *= divisor
            return [(each // divisor, i) for each, i in tree.around(row, limit) if each < limit]

        return cheaper

    def held(self, shares: dict[int, int], needed: list[int]) -> Iterator[list[tuple[int, int]]]:
        """For each row, (cost, share) of its nearest candidates, with at least the share needed."""
        cheaper, everything, limit = self.finder(list(shares)), sum(shares.values()), 1
        for row, wanted in enumerate(needed):
            near, limit = cheaper(row, limit // 2), limit // 2 + 1
            while sum(shares[i] for _, i in near) < min(wanted, everything):
                limit *= 2
                near = cheaper(row, limit)
            yield [(cost, shares[i]) for cost, i in near]
