"""The axioms as they are defined, by trying every group of voters and every set of candidates."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import combinations

import thiele


def subsets(things):
    things = list(things)
    return [set(each) for size in range(1, len(things) + 1) for each in combinations(things, size)]


@dataclass
class Example:
    """Candidates are the letters of `candidates`. A ballot or a committee is a set of them."""

    candidates: str
    ballots: list
    weights: list
    members: set
    seats: int

    @cached_property
    def election(self):
        ballots = [
            {"approves": sorted(ballot), "weight": str(weight)}
            for ballot, weight in zip(self.ballots, self.weights)
        ]
        return thiele.parse_election({"candidates": list(self.candidates), "ballots": ballots})

    @cached_property
    def voters(self):
        return [(ballot, weight) for ballot, weight in zip(self.ballots, self.weights) if weight]

    @cached_property
    def quota(self):
        return Fraction(sum(self.weights), self.seats)

    @cached_property
    def groups(self):
        """Each group that deserves a seat, as its ballots and how many seats it deserves."""
        groups = [[self.voters[i] for i in each] for each in subsets(range(len(self.voters)))]
        sized = [([b for b, _ in each], sum(w for _, w in each) // self.quota) for each in groups]
        return [(ballots, seats) for ballots, seats in sized if seats]

    def has(self, ballot):
        return len(ballot & self.members)

    def cohesive_groups(self):
        for group, seats in self.groups:
            for level in range(1, min(seats, len(set.intersection(*group))) + 1):
                yield group, level

    def proposals(self):
        proposals = subsets(self.candidates)
        return ((g, each) for g, seats in self.groups for each in proposals if len(each) <= seats)


def jr(example):
    groups = (group for group, level in example.cohesive_groups() if level == 1)
    return all(any(map(example.has, group)) for group in groups)


def pjr(example):
    return all(example.has(set.union(*g)) >= level for g, level in example.cohesive_groups())


def ejr(example):
    return all(max(map(example.has, g)) >= level for g, level in example.cohesive_groups())


def ejr_plus(example):
    return all(
        max(map(example.has, group)) >= seats or set.intersection(*group) <= example.members
        for group, seats in example.groups
    )


def fjr(example):
    return all(
        max(map(example.has, group)) >= min(len(ballot & proposal) for ballot in group)
        for group, proposal in example.proposals()
    )


def core(example):
    return not any(
        all(len(ballot & proposal) > example.has(ballot) for ballot in group)
        for group, proposal in example.proposals()
    )


def dominates(example, other):
    gains = [len(ballot & set(other)) - example.has(ballot) for ballot, _ in example.voters]
    return min(gains) >= 0 and max(gains) > 0


def pareto(example):
    others = combinations(example.candidates, example.seats)
    return not any(dominates(example, other) for other in others)


def priceability(example):
    """The unknowns are the budget and each voter's payment for each member whom they approve."""
    if all(ballot <= example.members for ballot, _ in example.voters):
        return True
    voters = list(enumerate(example.voters))
    pairs = [
        (i, member) for i, (ballot, _) in voters for member in sorted(ballot & example.members)
    ]

    def left_to(group):
        return [sum(example.voters[i][1] for i in group), *(-(i in group) for i, _ in pairs)]

    inequalities = [([-each for each in left_to({i})], 0) for i, _ in voters]
    for candidate in example.candidates:
        if candidate in example.members:
            paid = [0, *(int(member == candidate) for _, member in pairs)]
            inequalities += [(paid, 1), ([-each for each in paid], -1)]
        else:
            inequalities.append((left_to({i for i, (b, _) in voters if candidate in b}), 1))
    return is_feasible(inequalities)


def is_feasible(inequalities):
    """Whether some x >= 0 has row . x <= bound for each: dual simplex in fractions, by Bland's rule."""
    count, width = len(inequalities), len(inequalities[0][0])
    table = [
        [*row, *(int(slack == i) for slack in range(count)), bound]
        for i, (row, bound) in enumerate(inequalities)
    ]
    basis = list(range(width, width + count))
    while violated := [i for i in range(count) if table[i][-1] < 0]:
        leaving = min(violated, key=basis.__getitem__)
        entering = next((j for j, each in enumerate(table[leaving][:-1]) if each < 0), None)
        if entering is None:
            return False
        pivot = [each and Fraction(each, table[leaving][entering]) for each in table[leaving]]
        for row in table:
            if factor := row[entering]:
                row[:] = [a - factor * b if b else a for a, b in zip(row, pivot)]
        table[leaving], basis[leaving] = pivot, entering
    return True


DEFINITIONS = {
    "jr": jr,
    "pjr": pjr,
    "ejr": ejr,
    "ejr+": ejr_plus,
    "fjr": fjr,
    "core": core,
    "pareto": pareto,
    "priceability": priceability,
}


def recheck(example, axiom, witness):
    """As a reader of docs/audits.md would."""
    members, has = example.members, example.has
    if axiom == "priceability":
        rate = {each: int(witness["rates"].get(each, 0)) for each in example.candidates}
        assert sum(rate.values()) > 0
        assert all(rate[each] <= 0 for each in rate if each not in members)
        best = [
            weight * max([sum(rate[c] for c in ballot - members), *map(rate.get, ballot & members)])
            for ballot, weight in example.voters
        ]
        assert sum(best) <= 0
        return
    named, level = set(witness.get("candidates") or [witness["candidate"]]), witness.get("level")
    belongs = {
        "jr": lambda ballot: named <= ballot and not has(ballot),
        "ejr+": lambda ballot: named <= ballot - members and has(ballot) < level,
        "pjr": lambda ballot: named <= ballot and ballot & members <= set(witness["members"]),
        "ejr": lambda ballot: named <= ballot and has(ballot) < level,
        "fjr": lambda ballot: len(ballot & named) >= level > has(ballot),
        "core": lambda ballot: len(ballot & named) > has(ballot),
        "pareto": lambda ballot: len(ballot & named) > has(ballot),
    }[axiom]
    size = sum(weight for ballot, weight in example.voters if belongs(ballot))
    assert Fraction(witness["size_exact"]) == size > 0
    if axiom == "pareto":
        assert len(named) == example.seats
        assert dominates(example, named)
        return
    seats = level if axiom == "ejr+" else len(named)
    assert size >= Fraction(witness["needed_exact"]) == seats * example.quota
    if axiom in ("pjr", "ejr"):
        assert len(witness.get("members", ())) < level == len(named)
