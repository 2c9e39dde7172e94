"""Drawing an election and the terms of a run. Exact numbers are written as text."""

import random
from fractions import Fraction
from typing import NamedTuple

from tests.support import oracle

BALLOTS = ("approval", "ranking", "scores", "utilities")
COSTS = ("costs", "listed", "points")
WEIGHT_RULES = (
    *("pav", "harmonic-k-median", "cc", "k-median", "slav", "av", "lex-cc", "adams"),
    *("geometric", "fault-tolerant", "owa", "owa-winner", "k-center", "monroe"),
)
COUNTED_RULES = ("equal-shares", "greedy", "seq-pav", "seq-phragmen", "stv", "meek")
ROUNDINGS = ("rounding", "derandomized", "metric-rounding")

WEIGHTS = (
    [1],
    [1, 2, 3, 5],
    [0, 1, 2, 7],
    ["19/25", "9/100", "2/25", "7/100"],
    [0, 1, "1/3", "5/2", "9/5"],
    [120_000, 80_001, 35_500],
    [1, 3, 10**12, 2**53 + 1, 6184679106941870641, 10**30, "1/2000000000000000000"],
)
VALUES = (
    [0, 1],
    [0, 1, 2, 3],
    range(100),
    [0, "1/2", "1/3", 2, "29/4"],
    [0, 1, "1/1000000000", 10**18, 10**19 + 2, 10**19 + 3],
)
MONEY = (
    [1, 2, 3],
    [0, 2, 5, 20],
    range(1, 40),
    [0, "1/2", "7/3", "29/4", "1/100"],
    [10**9, 2 * 10**9, 2 * 10**9 + 2, 3014629558, 5 * 10**9 + 1],
    [1, "2386666666666666667144/5", "4773333333333333334288/15", 10**21],
)


class Case(NamedTuple):
    election: dict
    terms: dict


def draw(seed):
    """Most terms are drawn only where they make sense, and a few anywhere, to test the refusals."""
    rng = random.Random(seed)
    name = rng.choice(rng.choice([WEIGHT_RULES, WEIGHT_RULES, (*COUNTED_RULES, "equal-shares")]))
    if name in WEIGHT_RULES and rng.random() < 0.2:
        name = rng.choice(["cc", "k-median"])  # These two take the most terms.
    is_wild = rng.random() < 0.05
    kind = rng.choice((*BALLOTS, *COSTS) if is_wild else _kinds_for(name))
    # With more than 16 candidates the solver stores a table by rows, and not as sets.
    is_wide = name in WEIGHT_RULES and kind != "approval" and rng.random() < 0.15
    count = rng.randint(17, 19) if is_wide else rng.choice([rng.randint(1, 7), rng.randint(5, 8)])
    election = _election(rng, kind, count)
    return Case(election, _terms(rng, election, name, is_wild, is_wide))


def _kinds_for(name):
    special = {
        "stv": ["ranking"],
        "meek": ["ranking"],
        "greedy": ("ranking", *BALLOTS),
        "seq-pav": ["approval"],
        "seq-phragmen": ["approval"],
        "k-center": COSTS,
    }
    return special.get(name, ("approval", *BALLOTS) if name in COUNTED_RULES else BALLOTS + COSTS)


def _election(rng, kind, count):
    ids, pool = [f"c{at}" for at in range(count)], rng.choice(WEIGHTS)
    weights = [rng.choice(pool) for _ in range(rng.randint(1, rng.choice([4, 14])))]
    weights[0] = weights[0] or 1
    values = list(rng.choice(VALUES))
    if kind in ("scores", "utilities") and rng.random() < 0.1:
        values.append(-2)

    # Ballots that each name two candidates often make the LP fractional, so that the search branches.
    lengths = rng.choice([(2, 2), (2, 2), (0, 2), (0, count), (0, count)])

    def some():
        return rng.sample(ids, min(rng.randint(*lengths), count))

    if kind in ("approval", "ranking", "scores"):
        marks = {
            "approval": lambda: {"approves": some()},
            "ranking": lambda: {"ranking": _with_a_tie(rng, some())},
            "scores": lambda: {"scores": {id_: rng.choice(values) for id_ in some()}},
        }[kind]
        ballots = [marks() | {"weight": str(each), "count": rng.randint(1, 3)} for each in weights]
        election = {"kind": "utility" if kind == "scores" else kind, "ballots": ballots}
    else:
        election = _table(rng, kind, ids, len(weights), values, some)
        election["voter_weights"] = list(map(str, weights))

    money, demand = rng.choice(MONEY), sum(Fraction(str(each)) for each in weights)
    shares = [0, Fraction(1, 3), Fraction(1, 2), Fraction(2, 3), 1, 2]
    election["candidates"] = [
        {"id": id_, "cost": str(rng.choice(money))}
        | ({"capacity": str(demand * rng.choice(shares))} if rng.random() < 0.8 else {})
        | ({"existing": True} if kind in COSTS and rng.random() < 0.03 else {})
        for id_ in ids
    ]
    return election


def _with_a_tie(rng, order):
    at = rng.randrange(len(order) or 1)
    has_tie = len(order) > at + 1 and rng.random() < 0.2
    return [*order[:at], order[at : at + 2], *order[at + 2 :]] if has_tie else order


def _table(rng, kind, ids, rows, values, some):
    if kind == "listed":
        listed = [{id_: rng.choice(values) for id_ in some()} for _ in range(rows)]
        highest = max(Fraction(str(each)) for each in values)
        return {"costs": listed, "missing_cost": str(highest * rng.choice([1, 2]))}
    if kind != "points":
        table = [[rng.choice(values) for _ in ids] for _ in range(rows)]
        return {kind: [rng.choice(table) for _ in table] if rng.random() < 0.3 else table}
    axes, unit = rng.randint(1, 3), rng.choice([1, 1, Fraction(1, 10), Fraction(1, 3), 10**12])

    def points(count):
        return [[str(rng.randint(-4, 4) * unit) for _ in range(axes)] for _ in range(count)]

    measure = {
        "metric": rng.choice(["euclidean", "manhattan"]),
        "decimals": rng.choice([0, 1, 6]),
        "rounding": rng.choice(["nearest", "down", "up"]),
    }
    return {"points": {"voters": points(rows), "candidates": points(len(ids)), **measure}}


def _terms(rng, election, name, is_wild, is_wide):
    ids, costs = oracle.candidate_ids(election), oracle.candidate_costs(election)
    is_counted = name in COUNTED_RULES
    has_costs = bool(election.keys() & {"costs", "points"})
    seats = rng.randint(1, 2 if is_wide else rng.choice([len(ids), len(ids) // 2 + 1]))
    terms = {"size": seats}

    def takes(makes_sense, chance):
        return (makes_sense or is_wild) and rng.random() < chance

    def some(most=2):
        return rng.sample(ids, rng.randint(1, min(most, len(ids))))

    def money(group):
        """Often just what some of the group cost, or a hair beside it."""
        spent = sum(costs[id_] for id_ in group if rng.random() < 0.6)
        return str(max(spent + rng.choice([0, 0, 0, 1, -1, 3, Fraction(1, 7), spent]), 0))

    if takes(not is_counted and name not in ("k-center", "monroe"), 0.15):
        is_metric = "points" in election
        terms |= {"method": rng.choice(ROUNDINGS[: 2 + is_metric]), "seed": rng.randrange(99)}
    is_search = not is_counted and "method" not in terms
    if takes(is_search and has_costs and name != "k-center", 0.3):
        cost = rng.choice([each for _, row in oracle.voters(election) for each in row.values()])
        terms["radius"] = str(cost + rng.choice([0, 0, Fraction(1, 10**7)]))
    if takes(name in ("cc", "k-median") and "radius" in terms, 0.4) and not is_wide:
        terms["size"] = "fewest"
    elif takes(is_search and name != "monroe", 0.3):
        terms["size"] = {"min": rng.randint(has_costs, seats), "max": seats}
    is_cover = name == "k-center" or terms["size"] == "fewest"

    if takes(is_search or name in ("equal-shares", "greedy", "seq-phragmen"), 0.3 + is_counted / 3):
        terms["budget"] = money(ids)
        if is_counted and not is_wild:
            terms["size"] = {}
    if takes(is_search and not is_cover and name not in ("lex-cc", "adams"), 0.25):
        terms["opening_costs"] = True
    if takes(is_search and not is_cover and name in ("cc", "k-median"), 0.3):
        terms["capacities"] = True
    if takes(not is_counted or name in ("greedy", "seq-pav"), 0.2):
        terms["include"] = some(seats)
    if takes(seats < len(ids), 0.2):
        terms["exclude"] = [id_ for id_ in some() if is_wild or id_ not in terms.get("include", [])]
    if takes(is_search, 0.35):
        groups = [some(len(ids)) for _ in range(rng.randint(1, 3))]
        terms["quotas"] = [_quota(rng, group, seats, money) for group in groups]
    if takes(name == "greedy", 0.5):
        groups = [some(len(ids)) for _ in range(rng.randint(1, 3))]
        terms["quotas"] = [
            {"candidates": group}
            | rng.choice([{"max": rng.randint(0, 2)}, {"max_spend": money(group)}])
            for group in groups
        ]
    if takes(True, 0.3):
        terms["priority"] = some(len(ids))
    if takes("method" not in terms and not is_cover, 0.25):
        terms["tie_seed"] = f"lot {rng.randrange(99)}"
    if takes(True, 0.4):
        terms["max_ties"] = rng.choice([1, 3, 50] if "tie_seed" in terms else [0, 1, 3, 50])
    if takes(is_search, 0.1):
        terms["gap"] = rng.choice(["1/100", "1/2", "3"])
    if takes(not is_counted, 0.04):
        terms["time_limit"] = 1e-9
    if takes(True, 0.1):
        terms["certificate_format"] = rng.choice([None, 1, 2, 3])
    return terms | {"rule": _rule(rng, election, name, terms)}


def _quota(rng, group, seats, money):
    bounds = {
        "min": rng.randint(0, min(len(group), seats) // 2 + 1),
        "max": rng.randint(0, seats),
        "min_spend": money(group[:seats]),
        "max_spend": money(group),
    }
    return {"candidates": group} | dict(rng.sample(sorted(bounds.items()), rng.choice([1, 1, 2])))


def _rule(rng, election, name, terms):
    if name == "geometric":
        return {"name": name, "p": rng.choice(["0", "1/3", "9/10", "1", "1/1000000000000"])}
    if name == "fault-tolerant":
        rows = len(election.get("voter_weights", ()))
        each = [rng.randint(1, 4) for _ in range(rows)]
        return {"name": name, "r": each if each and rng.random() < 0.6 else rng.randint(1, 4)}
    if name.startswith("owa"):
        weights = [rng.choice([0, 1, 3, Fraction(1, 7), 10**20]) for _ in range(rng.randint(0, 3))]
        return {"name": name, "weights": list(map(str, sorted([2, *weights], reverse=True)))}
    if name == "greedy":
        rule = {"name": name, "skip": rng.random() < 0.7, "min_votes": rng.choice([0, 0, 2, "1/2"])}
        if election.get("kind") == "ranking" and rng.random() < 0.7:
            rule["points"] = rng.choice([[3, 2, 1], [1], [1, "1/3", "1/3", 0], [10**20, *[1] * 8]])
        return rule
    if name != "equal-shares":
        return name
    completions = [None, "none", "phragmen", *["add1", "add1-greedy"] * 2 * ("budget" in terms)]
    rule = {"name": name, "completion": rng.choice(completions)}
    if "budget" in terms and rule["completion"] not in ("none", "phragmen"):
        if rng.random() < 0.3:
            rule["stop"] = "exhaustive"
        if rng.random() < 0.4:
            share = Fraction(terms["budget"]) / sum(w for w, _ in oracle.voters(election))
            rule["step"] = str(share * Fraction(rng.randint(1, 9), rng.choice([4, 7, 20])) or 2)
    return rule
