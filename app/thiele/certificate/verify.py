"""Checks a Thiele certificate with integer arithmetic and the standard library alone.

    python verify.py certificate.json

Exits with 0 if the certificate holds, and with 1 and the reason if it does not. Nothing in the
document is trusted. docs/certificate.md specifies the format and proves the two bounds used here.
"""

from __future__ import annotations

import hashlib
import json
import math
import re
import sys
from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from itertools import accumulate
from typing import Any, NamedTuple

Members = frozenset[int]


class Invalid(Exception):
    """The certificate does not hold."""


def need(condition: object, reason: str) -> None:
    if not condition:
        raise Invalid(reason)


def rational(value: Any) -> Fraction:
    is_text = type(value) is str and re.fullmatch(r"-?[0-9]+(/[0-9]+)?", value)
    need(type(value) is int or is_text, f"{value!r:.40} is not an exact number")
    return Fraction(value)


def integers(values: Any, length: int | None = None) -> list[int]:
    need(type(values) is list and length in (None, len(values)), "a list has the wrong length")
    if set(map(type, values)) <= {int}:
        return list(values)
    numbers = [rational(value) for value in values]
    need(all(number.denominator == 1 for number in numbers), "a number is not whole")
    return [int(number) for number in numbers]


def positive(value: Any) -> int:
    [number] = integers([value])
    need(number > 0, f"{number} should be above 0")
    return number


def sha256(value: Any) -> str:
    text = json.dumps(value, ensure_ascii=False, separators=(",", ":"))
    return hashlib.sha256(text.encode()).hexdigest()


def distances(points: Any) -> list[list[int]]:
    """The distances between points, as whole multiples of 10 ** -decimals."""
    decimals, unit = points["decimals"], positive(points["denominator"])
    need(type(decimals) is int and 0 <= decimals <= 12, "decimals must be from 0 to 12")
    half, twice = {"nearest": 1, "down": 0}[points["rounding"]], 2 * 10**decimals
    doubled: Callable[[list[int], list[int]], int] = {
        "euclidean": lambda a, b: math.isqrt(sum((twice * (x - y)) ** 2 for x, y in zip(a, b))),
        "manhattan": lambda a, b: twice * sum(abs(x - y) for x, y in zip(a, b)),
    }[points["metric"]]
    dimensions = len(points["voters"][0])
    voters = [integers(point, dimensions) for point in points["voters"]]
    sites = [integers(point, dimensions) for point in points["candidates"]]
    return [[(doubled(voter, site) // unit + half) // 2 for site in sites] for voter in voters]


class Election:
    """Row j has a weight, and a cost for each candidate in `listed[j]`. The others cost `top`."""

    def __init__(self, given: Any) -> None:
        kind, ids = given["kind"], given["candidates"]
        need(kind in ("approval", "ranking", "utility", "cost"), "the kind is unknown")
        need(type(ids) is list and set(map(type, ids)) == {str}, "candidate ids must be text")
        self.position = {id_: position for position, id_ in enumerate(ids)}
        need(len(self.position) == len(ids), "a candidate is listed twice")
        self.weights = integers(given["weights"])
        need(min(self.weights) >= 0, "a voter's weight is negative")
        rows, everyone = len(self.weights), range(len(ids))
        value_unit, weight_unit = map(positive, (given["denominator"], given["weight_denominator"]))
        need(value_unit == 1 or kind in ("utility", "cost"), "the denominator must be 1")

        self.listed: Sequence[Sequence[int]] = [everyone] * rows
        if kind != "cost":
            self.listed = [integers(ballot) for ballot in given["ballots"]]
            need(len(self.listed) == rows, "each ballot needs one weight")
            for ballot in self.listed:
                in_range = not ballot or (ballot[0] >= 0 and ballot[-1] < len(ids))
                need(in_range and ballot == sorted(set(ballot)), "a ballot is malformed")
        if kind == "approval":
            table = [[1] * len(ballot) for ballot in self.listed]
        elif kind == "cost" and "points" in given:
            table = distances(given["points"])
            need(value_unit == 10 ** given["points"]["decimals"], "the denominator is wrong")
        else:
            table = given["values"]
        values = [integers(row, len(named)) for row, named in zip(table, self.listed, strict=True)]
        divisor = math.gcd(value_unit, *(math.gcd(*row) for row in values))
        if divisor > 1:
            values = [[value // divisor for value in row] for row in values]
            value_unit //= divisor
        self.denominator = value_unit * weight_unit
        if kind == "cost":
            self.top, self.costs = 0, values
        else:
            best = max(max(row + [0] * (len(row) < len(ids))) for row in values)
            self.top = {"approval": 1, "ranking": len(ids) - 1, "utility": best}[kind]
            self.costs = [[self.top - value for value in row] for row in values]
        need(all(min(row, default=0) >= 0 for row in self.costs), "a cost is negative")

        merged: Counter[tuple[int, tuple[int, ...], tuple[int, ...]]] = Counter()
        for listed, row, weight in zip(self.listed, values, self.weights):
            merged[len(row), () if kind == "cost" else tuple(listed), tuple(row)] += weight
        order, common = sorted(merged), math.gcd(weight_unit, *merged.values())
        self.sha256 = sha256([
            kind, ids, value_unit, weight_unit // common,
            [] if kind == "cost" else [listed for _, listed, _ in order],
            [] if kind == "approval" else [row for _, _, row in order],
            [merged[row] // common for row in order],
        ])  # fmt: skip

    def positions(self, ids: Any) -> Members:
        need(type(ids) is list and set(ids) <= self.position.keys(), "a candidate is unknown")
        need(len(set(ids)) == len(ids), "a candidate is named twice")
        return frozenset(self.position[id_] for id_ in ids)

    def costs_for(self, row: int, candidates: Iterable[int]) -> list[int]:
        costs = self.costs[row]
        if len(costs) == len(self.position):
            return [costs[i] for i in candidates]
        listed = dict(zip(self.listed[row], costs))
        return [listed.get(i, self.top) for i in candidates]


def rule_weights(rule: Any, size: int, rows: int) -> tuple[list[Fraction], list[int]]:
    """The rule's `size` weights, and how many of them each row uses."""
    name = rule if type(rule) is str else rule["name"]
    depths = [size] * rows
    weights: Sequence[Fraction | int]
    if name in ("pav", "harmonic-k-median", "slav"):
        weights = [Fraction(1, 1 + (2 if name == "slav" else 1) * t) for t in range(size)]
    elif name in ("cc", "k-median", "av"):
        weights = [1] * (size if name == "av" else 1)
    elif name == "geometric":
        weights = [rational(rule["p"]) ** t for t in range(size)]
    elif name == "fault-tolerant":
        required = rule["r"] if type(rule["r"]) is list else [rule["r"]] * rows
        need(len(required) == rows, "the rule needs one r for each row")
        depths = [min(positive(r), size) for r in required]
        weights = [1] * max(depths)
    else:
        need(name in ("owa", "owa-winner") and type(rule["weights"]) is list, "the rule is unknown")
        weights = [rational(weight) for weight in rule["weights"]]
    padded = [Fraction(weight) for weight in [*weights, *[0] * size]]
    need(padded[0] > 0 and padded == sorted(padded, reverse=True), "the rule's weights increase")
    return padded[:size], depths


class Bound(NamedTuple):
    """A committee costs at least (base - the `totals` of its undecided members) / scale."""

    base: int
    totals: dict[int, int]
    scale: int


# Given the elected, the undecided and a price step: their bound, and the pricer for their subtree.
Pricer = Callable[[Members, list[int], Any], tuple[Bound, Any]]
Sets = dict[tuple[tuple[int, ...], int], int]  # (undecided members, number elected) -> weight


class Model:
    """An election under a rule. Costs are whole numbers here, in units of 1 / denominator."""

    def __init__(self, election: Election, rule: Any, size: int) -> None:
        weights, self.depths = rule_weights(rule, size, len(election.weights))
        common = math.lcm(*(weight.denominator for weight in weights))
        self.election, self.size = election, size
        self.denominator = election.denominator * common
        self.w = [int(weight * common) for weight in weights] + [0]
        self.sums = [0, *accumulate(self.w)]
        # Two committees differ only in as many weights as the longest row lists candidates.
        sparse = election.top >= max(max(row, default=0) for row in election.costs)
        reach = max(map(len, election.costs)) if sparse else size
        self.unit = math.gcd(*self.w[: max(reach, 1)]) * max(math.gcd(*election.weights), 1)

    def cost(self, members: Members) -> int:
        return self.fractional_cost(dict.fromkeys(members, 1), 1)

    def fractional_cost(self, shares: dict[int, int], whole: int) -> int:
        """`whole` times the LP's objective: each row fills its seats from its cheapest shares."""
        election, total = self.election, 0
        for row, weight in enumerate(election.weights):
            listed = zip(election.listed[row], election.costs[row])
            held = [(cost, shares[i]) for i, cost in listed if i in shares]
            held.append((election.top, self.size * whole - sum(share for _, share in held)))
            filled = counted = 0
            for cost, share in sorted(held):
                filled = min(filled + share, self.depths[row] * whole)
                seats, part = divmod(filled, whole)
                before, counted = counted, self.sums[seats] * whole + self.w[seats] * part
                total += weight * cost * (counted - before)
        return total

    def chains(self) -> tuple[int, Sets]:
        """The cost as a constant minus, for each set, its weight times sums[members elected]."""
        election, constant, depth = self.election, 0, max(self.depths)
        need(min(self.depths) == depth, "the form 'sets' needs the same r for every row")
        sets: Sets = {}
        for row, weight in enumerate(election.weights):
            listed, costs = election.listed[row], election.costs[row]
            if len(costs) < len(election.position) and max(costs, default=0) > election.top:
                listed = range(len(election.position))
                costs = election.costs_for(row, listed)
            levels = sorted({*costs, *[election.top] * (len(costs) < len(election.position))})
            constant += weight * levels[-1] * self.sums[depth]
            for level, next_level in zip(levels, levels[1:]):
                key = tuple(i for i, cost in zip(listed, costs) if cost <= level), 0
                sets[key] = sets.get(key, 0) + weight * (next_level - level)
        return constant, sets

    def set_pricer(self, constant: int, sets: Sets) -> Pricer:
        def price(elected: Members, free: list[int], step: Any) -> tuple[Bound, Pricer]:
            is_free, left = set(free).__contains__, constant
            classes: Sets = {}
            for (members, level), weight in sets.items():
                level += len(elected.intersection(members))
                members = tuple(filter(is_free, members))
                if members and self.w[level]:
                    classes[members, level] = classes.get((members, level), 0) + weight
                else:
                    left -= weight * self.sums[level]
            scale, seats = positive(step["scale"]), self.size - len(elected)
            falling = [-weight * scale for weight in self.w[:-1]]
            base, totals = left * scale, dict.fromkeys(free, 0)
            prices = integers(step["prices"], len(classes))
            for ((members, level), weight), tick in zip(classes.items(), prices):
                each = tick * self.w[0]
                best = bisect_right(falling, -each, level, level + min(seats, len(members)))
                base -= weight * (self.sums[best] * scale - each * (best - level))
                each *= weight
                for i in members:
                    totals[i] += each
            return Bound(base, totals, scale), self.set_pricer(left, classes)

        return price

    def row_pricer(self, elected: Members, free: list[int], step: Any) -> tuple[Bound, Pricer]:
        ranks = [r for r in range(1, self.size + 1) if self.w[r - 1] > self.w[r]]
        drops = [self.w[r - 1] - self.w[r] for r in ranks]
        scale, columns = positive(step["scale"]), [*free, *elected]
        base, sums = 0, [0] * len(columns)
        rows = zip(self.election.weights, step["prices"], strict=True)
        for row, (weight, given) in enumerate(rows):
            thresholds = integers(given, len(ranks))
            for rank, drop, threshold in zip(ranks, drops, thresholds):
                base += weight * drop * min(rank, self.depths[row]) * threshold
            costs = self.election.costs_for(row, columns)
            add_shortfalls(sums, costs, thresholds, drops, weight, scale)
        return Bound(base - sum(sums[len(free) :]), dict(zip(free, sums)), scale), self.row_pricer


def add_shortfalls(
    sums: list[int],
    costs: list[int],
    thresholds: list[int],
    drops: Sequence[int],
    weight: int,
    scale: int,
) -> None:
    """sums[i] += weight * the sum over ranks of drop * max(threshold - scale * costs[i], 0)."""
    pairs = sorted(zip(thresholds, drops), reverse=True)
    heights = list(accumulate(weight * drop * threshold for threshold, drop in pairs))[::-1]
    slopes = list(accumulate(weight * drop * scale for _, drop in pairs))[::-1]
    limits = [-(-threshold // scale) for threshold, _ in reversed(pairs)]
    for i, cost in enumerate(costs):
        if cost < limits[-1]:
            above = bisect_right(limits, cost)
            sums[i] += heights[above] - slopes[above] * cost


class Claim(NamedTuple):
    """What the proof is about: the committees of `size` that hold `elected`, the rest from `free`."""

    size: int
    elected: Members
    free: list[int]
    cost: int
    unit: int
    quotas: Sequence[tuple[Members, int, int]]
    first_weight: int


def with_quotas(bound: Bound, claim: Claim, elected: Members, multipliers: Any) -> Bound:
    """Add terms that are never positive for a committee that meets the quotas."""
    base = bound.base
    for (group, least, most), tick in zip(claim.quotas, integers(multipliers, len(claim.quotas))):
        base += tick * claim.first_weight * ((least if tick > 0 else most) - len(group & elected))
        for i in group.intersection(bound.totals):
            bound.totals[i] += tick * claim.first_weight
    return bound._replace(base=base)


def is_ruled_out(claim: Claim, elected: Members, free: list[int]) -> bool:
    """Whether counting shows that no committee in the region meets some quota."""
    seats = claim.size - len(elected)
    for group, least, most in claim.quotas:
        sure, possible = len(group & elected), len(group.intersection(free))
        fewest = max(seats - len(free) + possible, 0)
        if sure + min(possible, seats) < least or sure + fewest > most:
            return True
    return False


def proved_bound(
    claim: Claim, steps: Iterable[Any], pricer: Pricer, cost_of: Callable[[Members], int]
) -> int:
    """Follow the proof. Every committee is in a region on the stack, or was set aside at a bound."""
    lowest = claim.cost
    stack = [(claim.elected, claim.free, Bound(0, dict.fromkeys(claim.free, 0), 1), pricer)]

    def set_aside(amount: int, scale: int = 1) -> None:
        nonlocal lowest
        lowest = min(lowest, -(-amount // scale))

    def narrowed(elect: list[int], reject: list[int]) -> tuple[Members, list[int], Bound, Pricer]:
        decided = {*elect, *reject}
        need(len(decided) == len(elect + reject), "a step names a candidate twice")
        need(decided <= set(free), "a step names a candidate who is not free")
        left = [i for i in free if i not in decided]
        need(0 <= seats - len(elect) <= len(left), "a step leaves no committee")
        base = bound.base - sum(bound.totals[i] for i in elect)
        return elected.union(elect), left, bound._replace(base=base), pricer

    for step in steps:
        need(stack, "the proof goes on after its last region")
        elected, free, bound, pricer = stack.pop()
        seats = claim.size - len(elected)
        if step["op"] == "price":
            bound, pricer = pricer(elected, free, step)
            if claim.quotas:
                bound = with_quotas(bound, claim, elected, step["multipliers"])
            stack.append((elected, free, bound, pricer))
            continue
        if step["op"] == "branch":
            candidate = integers([step["candidate"]])
            stack += [narrowed([], candidate), narrowed(candidate, [])]
            continue
        ranked = sorted((bound.totals[i] for i in free), reverse=True)
        least = bound.base - sum(ranked[:seats])
        if step["op"] == "decide":
            elect, reject = integers(step["elect"]), integers(step["reject"])
            stack.append(narrowed(elect, reject))
            need(0 < seats < len(free), "nothing is left to decide")
            for i in elect:
                set_aside(least + max(bound.totals[i] - ranked[seats], 0), bound.scale)
            for i in reject:
                set_aside(least + max(ranked[seats - 1] - bound.totals[i], 0), bound.scale)
        elif step["op"] in ("close", "evaluate") and is_ruled_out(claim, elected, free):
            continue
        elif step["op"] == "evaluate":
            need(seats in (0, len(free)), "an evaluated region must hold one committee")
            set_aside(cost_of(elected.union(free[:seats])))
        else:
            need(step["op"] == "close", "a step is unknown")
            set_aside(least, bound.scale)
    need(not stack, "the proof does not cover every committee")
    # No cost is negative, and any two differ by a multiple of the unit.
    return claim.cost - (claim.cost - max(lowest, 0)) // claim.unit * claim.unit


def check_lottery(lottery: Any, model: Model, claim: Claim, members: Members) -> None:
    """Replay the draw. A running holder meets each fractional candidate in turn."""
    whole, seed = positive(lottery["denominator"]), lottery["seed"]
    shares = dict(enumerate(integers(lottery["marginals"], len(model.election.position))))
    drawn = {i for i, share in shares.items() if share == whole}
    split = [i for i in claim.free if 0 < shares[i] < whole]
    need(sum(map(abs, shares.values())) == claim.size * whole, "the marginals do not add up")
    need(sum(shares[i] for i in [*drawn, *split]) == claim.size * whole, "a marginal is wrong")
    need(type(seed) is str and claim.elected <= drawn, "the lottery is malformed")
    holder, held = -1, 0
    for toss, newcomer in enumerate(split):
        share, both = shares[newcomer], held + shares[newcomer]
        wins, out_of = (share, both) if both < whole else (whole - share, 2 * whole - both)
        coin = int(hashlib.sha256(f"{toss}:{seed}".encode()).hexdigest(), 16)
        holder, other = (newcomer, holder) if coin * out_of < wins << 256 else (holder, newcomer)
        if both >= whole:
            drawn.add(other)
        held = both % whole
    need(drawn == members, "the seed and the marginals draw another committee")
    cost = model.fractional_cost({i: share for i, share in shares.items() if share}, whole)
    need(cost == rational(lottery["lp_value"]) * whole * model.denominator, "lp_value is wrong")


def check(document: Any) -> None:
    need(type(document) is dict, "a certificate is a JSON object")
    need(type(document["format"]) is int and document["format"] == 1, "the format is not 1")
    election = Election(document["election"])
    need(election.sha256 == document["election_sha256"], "the election does not match its sha256")
    size, members = positive(document["size"]), election.positions(document["members"])
    need(len(members) == size, "the number of members is not the size")
    include = election.positions(document.get("include", []))
    exclude = election.positions(document.get("exclude", []))
    need(include <= members and not exclude & members, "the members break include or exclude")

    model = Model(election, document["rule"], size)
    cost = model.cost(members)
    exact = Fraction(cost, model.denominator)
    need(exact == rational(document["cost"]), f"the members cost {exact}, not the stated cost")

    proof = document["proof"]
    need(proof["form"] in ("sets", "rows"), "the form of the proof is unknown")
    pricer = model.set_pricer(*model.chains()) if proof["form"] == "sets" else model.row_pricer
    free = sorted(set(election.position.values()) - include - exclude)
    quotas = [
        (election.positions(q["candidates"]), integers([q["min"]])[0], integers([q["max"]])[0])
        for q in document.get("quotas", [])
    ]
    claim = Claim(size, include, free, cost, model.unit, quotas, model.w[0])
    need(not is_ruled_out(claim, members, []), "the members break a quota")
    if "lottery" in document:
        check_lottery(document["lottery"], model, claim, members)
    proved = Fraction(proved_bound(claim, proof["steps"], pricer, model.cost), model.denominator)
    need(proved == rational(document["lower_bound"]), f"the proof gives the lower bound {proved}")


def _unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    need(len(dict(pairs)) == len(pairs), "an object has a key twice")
    return dict(pairs)


def load(text: str | bytes) -> Any:
    try:
        return json.loads(text, object_pairs_hook=_unique_keys)
    except (ValueError, RecursionError) as error:
        raise Invalid(f"this is not JSON: {error}") from None


def verify(document: Any) -> str:
    """Return what the certificate proves, or raise `Invalid` with the reason."""
    try:
        check(document)
    except KeyError as error:
        raise Invalid(f"{error} is missing or unknown") from None
    except (ArithmeticError, AttributeError, IndexError, TypeError, ValueError) as error:
        raise Invalid(f"the document is malformed: {error}") from None
    cost, bound = rational(document["cost"]), rational(document["lower_bound"])
    terms = [term for term in ("include", "exclude", "quotas") if document.get(term)]
    others = "no committee" + (f" under the stated {' and '.join(terms)}" if terms else "")
    proved = f"the committee costs {cost}, and {others} costs less than {bound}"
    if cost == bound:
        proved = f"the committee is optimal: it costs {cost}, and {others} costs less"
    if lottery := document.get("lottery"):
        proved += f"; the seed {lottery['seed']!a} draws it from marginals that cost {lottery['lp_value']}"
    return proved


def main(arguments: list[str]) -> int:
    if len(arguments) != 1:
        print("usage: python verify.py certificate.json", file=sys.stderr)
        return 2
    try:
        with open(arguments[0], "rb") as file:
            document = load(file.read())
        print(f"valid: {verify(document)}")
    except (Invalid, OSError) as error:
        print(f"invalid: {ascii(str(error))[1:-1]}")
        return 1
    print(f"members: {json.dumps(document['members'])}")
    print(f"rule: {json.dumps(document['rule']):.200}")
    print(f"election sha256: {document['election_sha256']}")
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
