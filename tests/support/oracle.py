"""The definitions, read literally from an election's JSON. It shares no code with the product."""

import math
from fractions import Fraction
from itertools import combinations

from ortools.linear_solver import pywraplp


def exact(number):
    return Fraction(str(number))


def candidate_ids(election):
    matrix = election.get("costs") or election.get("utilities")
    given = election.get("candidates") or [str(i + 1) for i in range(len(matrix[0]))]
    return [each["id"] if isinstance(each, dict) else each for each in given]


def candidate_costs(election):
    return {each["id"]: exact(each["cost"]) for each in election["candidates"]}


def voters(election):
    """A (weight, costs by candidate) pair for each ballot or row."""
    ids = candidate_ids(election)
    if "ballots" not in election:
        rows = _table(election, ids)
        weights = [exact(weight) for weight in election.get("voter_weights", [1] * len(rows))]
        is_utility = "utilities" in election
    else:
        ballots = [b if isinstance(b, dict) else {"approves": b} for b in election["ballots"]]
        weights = [exact(b.get("weight", 1)) * b.get("count", 1) for b in ballots]
        rows = [_row(ballot, ids) for ballot in ballots]
        is_utility = any("scores" in ballot for ballot in ballots)
    if is_utility:
        highest = max(map(max, rows))
        rows = [[highest - utility for utility in row] for row in rows]
    return [(weight, dict(zip(ids, row))) for weight, row in zip(weights, rows)]


def _table(election, ids):
    if points := election.get("points"):
        return [[_distance(a, b, points) for b in points["candidates"]] for a in points["voters"]]
    rows = election.get("costs") or election["utilities"]
    if "missing_cost" in election:
        rows = [[row.get(id_, election["missing_cost"]) for id_ in ids] for row in rows]
    return [[exact(cell) for cell in row] for row in rows]


def _distance(one, other, points):
    steps = 10 ** points["decimals"]
    offsets = [abs(exact(a) - exact(b)) * steps for a, b in zip(one, other)]
    square = sum(offsets) ** 2 if points["metric"] == "manhattan" else sum(x * x for x in offsets)
    below = math.isqrt(math.floor(square))
    goes_up = {
        "down": False,
        "up": below**2 < square,
        "nearest": (2 * below + 1) ** 2 <= 4 * square,
    }
    return Fraction(below + goes_up[points["rounding"]], steps)


def _row(ballot, ids):
    if "scores" in ballot:
        return [exact(ballot["scores"].get(id_, 0)) for id_ in ids]
    if "approves" in ballot:
        return [int(id_ not in ballot["approves"]) for id_ in ids]
    tiers = [tier if isinstance(tier, list) else [tier] for tier in ballot["ranking"]]
    place = {
        id_: next((t for t, tier in enumerate(tiers) if id_ in tier), len(tiers)) for id_ in ids
    }
    return [len(ids) - 1 - sum(place[other] > place[id_] for other in ids) for id_ in ids]


def rule_weights(rule, size, voter=0):
    name = rule if isinstance(rule, str) else rule["name"]
    if name in ("owa", "owa-winner"):
        return [*map(exact, rule["weights"]), *[0] * size][:size]
    if name == "fault-tolerant":
        r = rule["r"][voter] if isinstance(rule["r"], list) else rule["r"]
        return [int(t < r) for t in range(size)]
    if name == "geometric":
        return [exact(rule["p"]) ** t for t in range(size)]
    name = {"harmonic-k-median": "pav", "k-median": "cc"}.get(name, name)
    return [
        {"pav": Fraction(1, t + 1), "slav": Fraction(1, 2 * t + 1), "cc": int(t == 0), "av": 1}[
            name
        ]
        for t in range(size)
    ]


def coster(election, rule, size):
    """A function from members to each voter's weighted cost."""
    rows = [
        (weight, row, rule_weights(rule, size, j))
        for j, (weight, row) in enumerate(voters(election))
    ]
    empty = [empty_seat(election)] * size
    return lambda members: [
        weight * sum(w * c for w, c in zip(weights, sorted(row[m] for m in members) + empty))
        for weight, row, weights in rows
    ]


def empty_seat(election):
    """It costs what a candidate who is left out does. In a table of costs, that is the highest."""
    rows = [row.values() for _, row in voters(election)]
    if "costs" in election or "points" in election:
        return max(map(max, rows))
    if "utilities" in election:
        return max(exact(cell) for row in election["utilities"] for cell in row)
    ballots = [ballot for ballot in election["ballots"] if isinstance(ballot, dict)]
    if any("scores" in ballot for ballot in ballots):
        return max(max(_row(ballot, candidate_ids(election))) for ballot in ballots)
    is_ranking = any("ranking" in ballot for ballot in ballots)
    return len(candidate_ids(election)) - 1 if is_ranking else 1


def cost(election, rule, members):
    return sum(coster(election, rule, len(members))(members))


def optimum(election, size, rule="pav", allowed=lambda members: True):
    """The least cost, and every committee that has it, in candidate order."""
    voter_costs = coster(election, rule, size)
    committees = filter(allowed, combinations(candidate_ids(election), size))
    costs = {members: sum(voter_costs(members)) for members in committees}
    least = min(costs.values(), default=None)
    return least, [members for members, each in costs.items() if each == least]


def free_optimum(election, fewest, most, rule, opening=False, allowed=lambda members: True):
    """As `optimum`, over every size in a range."""
    voter_costs, ids = coster(election, rule, most), candidate_ids(election)
    own = candidate_costs(election) if opening else dict.fromkeys(ids, 0)
    costs = {
        members: sum(voter_costs(members)) + sum(own[id_] for id_ in members)
        for size in range(fewest, most + 1)
        for members in filter(allowed, combinations(ids, size))
    }
    least = min(costs.values(), default=None)
    return least, [members for members, each in costs.items() if each == least]


def lexicographic_winners(election, sizes, rule, allowed=lambda members: True):
    """Every best committee under lex-cc or adams, by comparing tuples of costs."""
    rows, seats = voters(election), max(sizes)
    empty = [empty_seat(election)] * seats

    def levels(members):
        own = [(weight, sorted(row[m] for m in members) + empty) for weight, row in rows]
        at = [sum(weight * costs[place] for weight, costs in own) for place in range(seats)]
        if rule == "lex-cc":
            return at
        return [at[0], at[0] + sum(Fraction(at[place], place) for place in range(1, seats))]

    committees = (each for size in sizes for each in combinations(candidate_ids(election), size))
    found = {members: levels(members) for members in filter(allowed, committees)}
    best = min(found.values(), default=None)
    return [members for members, each in found.items() if each == best]


def paper_lp(election, size, rule="pav"):
    """The value of the paper's LP (1)-(5), with all of its n * m * k variables."""
    solver, ids = pywraplp.Solver.CreateSolver("GLOP"), candidate_ids(election)
    opened = {i: solver.NumVar(0, 1, "") for i in ids}
    solver.Add(sum(opened.values()) == size)
    objective = 0
    for j, (weight, row) in enumerate(voters(election)):
        assigned = [{i: solver.NumVar(0, 1, "") for i in ids} for _ in range(size)]
        for i in ids:
            solver.Add(sum(copy[i] for copy in assigned) <= opened[i])
        for copy, w in zip(assigned, rule_weights(rule, size, j)):
            solver.Add(sum(copy.values()) >= 1)
            objective += sum(float(weight * w * row[i]) * copy[i] for i in ids)
    solver.Minimize(objective)
    assert solver.Solve() == solver.OPTIMAL
    return solver.Objective().Value()


def transport_cost(rows, limits):
    """The least cost of sending whole weights to members, each with its (lowest, highest) load."""
    least = {(0,) * len(limits): 0}
    for weight, row in rows:
        for _ in range(int(weight)):
            before, least = least, {}
            for loads, so_far in before.items():
                for at, (id_, (_, highest)) in enumerate(limits.items()):
                    if loads[at] < highest:
                        after = (*loads[:at], loads[at] + 1, *loads[at + 1 :])
                        least[after] = min(least.get(after, so_far + row[id_]), so_far + row[id_])
    lowest = [low for low, _ in limits.values()]
    kept = (cost for loads, cost in least.items() if all(map(int.__ge__, loads, lowest)))
    return min(kept, default=None)
