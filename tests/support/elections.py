"""Made-up elections, as JSON."""

import random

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


def graph_election(rng, candidates=9, voters=24, approvals=2):
    """Each voter approves a few candidates at random, which often makes the LP fractional."""
    ids = [f"c{i}" for i in range(candidates)]
    return {"candidates": ids, "ballots": [rng.sample(ids, approvals) for _ in range(voters)]}


def hard_election(seed=0):
    """Small to send, and far too hard to prove within a test's time, under `cc` with 30 seats."""
    return graph_election(random.Random(seed), candidates=200, voters=2500, approvals=5)


def hard_request(**fields):
    return {"election": hard_election(), "size": 30, "rule": "cc"} | fields
