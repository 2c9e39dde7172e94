"""Made-up elections, as JSON."""

import random

from thiele.request.rule_table import FAMILIES

LUNCH = {
    "name": "Team lunch",
    "candidates": ["ramen", "tacos", "salad"],
    "ballots": [{"approves": ["ramen", "tacos"], "count": 4}, {"approves": ["salad"], "count": 3}],
}
KINDS = ("approval", "ranking", "scores", "utilities", "costs")
RULES = (
    "pav",
    "cc",
    "slav",
    "av",
    {"name": "geometric", "p": "1/3"},
    {"name": "fault-tolerant", "r": 2},
    {"name": "owa", "weights": [3, 3, "1/2"]},
)
WEIGHTS = {
    "plain": [1],
    "mixed": [1, 2, 0.1, "1/3", 0, 7],
    "extreme": [1, 3, 10**12, 2**53 + 1, 10**30, 10**30 + 1, "1/1000000000000"],
}


def random_election(rng, kind, candidates=None, voters=None, weights="plain"):
    ids = [f"c{i}" for i in range(candidates or rng.randint(2, 8))]
    count = voters or rng.randint(1, 14)
    stakes = [1] + [rng.choice(WEIGHTS[weights]) for _ in range(count - 1)]
    values = rng.choice([range(3), range(100), [0, 0.5, "1/3", 2, 7.25]])
    if weights == "extreme":
        values = rng.choice([values, [0, 1, 1e-9, 10**18, 10**18 + 1, 0.1234567890123456, 5, 6, 7]])
    if kind in ("costs", "utilities"):
        rows = [[rng.choice(values) for _ in ids] for _ in stakes]
        return {"candidates": ids, kind: rows, "voter_weights": stakes}
    if kind == "scores" and rng.random() < 0.3:
        values = range(-2, 4)
    longest = rng.choice([2, 3, len(ids)])

    def ballot():
        named = rng.sample(ids, rng.randint(0, min(longest, len(ids))))
        if kind == "approval":
            return {"approves": named}
        if kind == "scores":
            return {"scores": {id_: rng.choice(values) for id_ in named}}
        return {"ranking": [named[:2], *named[2:]] if named and rng.random() < 0.3 else named}

    return {
        "candidates": ids,
        "ballots": [ballot() | {"weight": w, "count": rng.randint(1, 3)} for w in stakes],
    }


def with_costs(rng, election, costs=(0, 1, 2, 3, "1/2", 7.25, 40)):
    priced = [{"id": id_, "cost": rng.choice(costs)} for id_ in election["candidates"]]
    return election | {"candidates": priced}


def without_negative_scores(rng, kind, *arguments, **options):
    """With one, no seat may stay empty."""
    while True:
        election = random_election(rng, kind, *arguments, **options)
        scores = [ballot.get("scores", {}) for ballot in election.get("ballots", [])]
        if not any(str(score).startswith("-") for each in scores for score in each.values()):
            return election


def islands(rng, count=3, as_ballots=False):
    """Rings of three or five sites, each served by two neighbours, so that each has a fractional LP."""
    sizes = [rng.choice([3, 3, 5]) for _ in range(count)]
    ids = [f"c{i}" for i in range(sum(sizes))]
    pairs = [
        (ids[sum(sizes[:ring]) + at], ids[sum(sizes[:ring]) + (at + 1) % size])
        for ring, size in enumerate(sizes)
        for at in range(size)
    ]
    if as_ballots:
        ballots = [{"approves": list(pair), "weight": rng.randint(8, 10)} for pair in pairs]
        return {"candidates": ids, "ballots": ballots}
    costs = [
        [rng.randint(0, 5) if id_ in pair else rng.randint(80, 99) for id_ in ids] for pair in pairs
    ]
    return {"candidates": ids, "costs": costs}


def graph_election(rng, candidates=9, voters=24, approvals=2):
    """Each voter approves a few candidates at random, which often makes the LP fractional."""
    ids = [f"c{i}" for i in range(candidates)]
    return {"candidates": ids, "ballots": [rng.sample(ids, approvals) for _ in range(voters)]}


def hard_election(seed=0):
    """Small to send, and far too hard to prove within a test's time, under `cc` with 30 seats."""
    return graph_election(random.Random(seed), candidates=200, voters=2500, approvals=5)


def hard_request(**fields):
    return {"election": hard_election(), "size": 30, "rule": "cc"} | fields


COMPARED_RULES = [family.name for family in FAMILIES if not family.is_certified]
ALIASES = {alias: rule for family in FAMILIES for alias, rule in family.aliases.items()}
