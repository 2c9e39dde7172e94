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
Quota = tuple[Members, int, int]  # A group, and the least and most members from it.

# How far above the LP's proved bound the marginals' cost may lie, as a part of that cost.
LP_TOLERANCE = Fraction(1, 10**9)
NOT_COMPARED = "not compared; check the hashes against those that the organiser published"


class Invalid(Exception):
    """The certificate does not hold."""


def need(condition: object, reason: str) -> None:
    if not condition:
        raise Invalid(reason)


def only_keys(given: Any, known: str, place: str) -> None:
    """A key that is never checked could tell a reader anything."""
    need(type(given) is dict, f"{place} must be an object")
    for key in given:
        need(key in known.split(), f"{place} has the unknown key {key!a:.40}")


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
    only_keys(points, "voters candidates denominator metric decimals rounding", "points")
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


Row = tuple[int, tuple[int, ...], tuple[int, ...]]  # Its length, its ballot and its values.


class Election:
    """Row j has a weight, and a cost for each candidate in `listed[j]`. The others cost `top`."""

    def __init__(self, given: Any, in_order: bool = False) -> None:
        kind, ids = given["kind"], given["candidates"]
        need(kind in ("approval", "ranking", "utility", "cost"), "the kind is unknown")
        content = "ballots" if kind == "approval" else "ballots values"
        if kind == "cost":
            content = "points" if "points" in given else "values"
        keys = f"kind candidates denominator weights weight_denominator {content}"
        only_keys(given, keys, "the election")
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

        def hashed(order: list[Row], weights: list[int]) -> str:
            common = math.gcd(weight_unit, *weights)
            return sha256([
                kind, ids, value_unit, weight_unit // common,
                [] if kind == "cost" else [listed for _, listed, _ in order],
                [] if kind == "approval" else [row for _, _, row in order],
                [weight // common for weight in weights],
            ])  # fmt: skip

        as_given = [
            (len(row), () if kind == "cost" else tuple(listed), tuple(row))
            for listed, row in zip(self.listed, values)
        ]
        merged: Counter[Row] = Counter()
        for each, weight in zip(as_given, self.weights):
            merged[each] += weight
        order = sorted(merged)
        self.sha256 = hashed(order, [merged[each] for each in order])
        self.rows_sha256 = hashed(as_given, self.weights) if in_order else None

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


class Rule(NamedTuple):
    name: str
    numbers: list[Fraction]  # Its p, its r or its weights.
    per_row: bool

    def __str__(self) -> str:
        return f"{self.name}:{','.join(map(str, self.numbers))}" if self.numbers else self.name


def parse_rule(given: Any) -> Rule:
    fields = {"name": given} if type(given) is str else given
    name = fields["name"]
    if name in ("pav", "harmonic-k-median", "slav", "cc", "k-median", "av"):
        only_keys(fields, "name", "the rule")
        return Rule(name, [], False)
    key = {"geometric": "p", "fault-tolerant": "r", "owa": "weights", "owa-winner": "weights"}[name]
    only_keys(fields, f"name {key}", "the rule")
    is_list = type(fields[key]) is list
    need(key == "r" or is_list == (key == "weights"), f"the rule's {key} is malformed")
    numbers = [rational(each) for each in (fields[key] if is_list else [fields[key]])]
    return Rule(name, numbers, is_list and key == "r")


def rule_weights(rule: Rule, size: int, rows: int) -> tuple[list[Fraction], list[int]]:
    """The rule's `size` weights, and how many of them each row uses."""
    name = rule.name
    depths = [size] * rows
    weights: Sequence[Fraction | int]
    if name in ("pav", "harmonic-k-median", "slav"):
        weights = [Fraction(1, 1 + (2 if name == "slav" else 1) * t) for t in range(size)]
    elif name in ("cc", "k-median", "av"):
        weights = [1] * (size if name == "av" else 1)
    elif name == "geometric":
        weights = [rule.numbers[0] ** t for t in range(size)]
    elif name == "fault-tolerant":
        need(all(r > 0 and r.denominator == 1 for r in rule.numbers), "r must be 1, 2, 3, ...")
        depths = [min(int(r), size) for r in rule.numbers] * (1 if rule.per_row else rows)
        need(len(depths) == rows, "the rule needs one r for each row")
        weights = [1] * max(depths)
    else:
        weights = rule.numbers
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

    def __init__(self, election: Election, rule: Rule, size: int) -> None:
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
    quotas: Sequence[Quota]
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
) -> tuple[int, Fraction]:
    """Follow the proof. Every committee is in a region on the stack, or was set aside at a bound.

    Returns the bound on committees, and the weaker one that holds for fractional committees too.
    """
    lowest, lp_bound = claim.cost, Fraction(0)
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
            if len(free) == len(claim.free):
                largest = sorted(bound.totals.values(), reverse=True)[:seats]
                lp_bound = max(lp_bound, Fraction(bound.base - sum(largest), bound.scale))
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
    return claim.cost - (claim.cost - max(lowest, 0)) // claim.unit * claim.unit, lp_bound


def check_draw(
    shares: dict[int, int], whole: int, seed: Any, claim: Claim, members: Members
) -> None:
    """Replay the draw. A running holder meets each fractional candidate in turn."""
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


def check_lottery(lottery: Any, model: Model, claim: Claim, members: Members) -> Fraction:
    """Returns the cost of the marginals, in the model's units."""
    only_keys(lottery, "seed marginals denominator lp_value", "the lottery")
    whole = positive(lottery["denominator"])
    shares = dict(enumerate(integers(lottery["marginals"], len(model.election.position))))
    check_draw(shares, whole, lottery["seed"], claim, members)
    cost = model.fractional_cost({i: share for i, share in shares.items() if share}, whole)
    need(cost == rational(lottery["lp_value"]) * whole * model.denominator, "lp_value is wrong")
    return Fraction(cost, whole)


def is_lp_optimum(claim: Claim, lp_cost: Fraction, lp_bound: Fraction) -> bool:
    if claim.size - len(claim.elected) in (0, len(claim.free)):
        return True  # No other marginals are possible.
    # The draw takes no notice of quotas, so with them it is not a lottery over the claim's LP.
    return not claim.quotas and lp_cost - lp_bound <= LP_TOLERANCE * lp_cost


def question_sha256(
    election_sha256: str,
    rows_sha256: str | None,
    rule: Rule,
    size: int,
    include: Members,
    exclude: Members,
    quotas: Sequence[Quota],
) -> str:
    """A term that is not used is left out, so that a new kind of term changes no existing hash."""
    terms = {
        "election": election_sha256,
        "exclude": sorted(exclude),
        "include": sorted(include),
        "quotas": sorted((sorted(group), least, most) for group, least, most in quotas),
        "rows": rows_sha256,
        "rule": str(rule),
        "size": size,
    }
    return sha256({key: terms[key] for key in sorted(terms) if terms[key]})


def parse_quotas(given: Any, election: Election) -> list[Quota]:
    need(type(given) is list, "quotas must be a list")
    quotas = []
    for quota in given:
        only_keys(quota, "candidates min max", "a quota")
        least, most = integers([quota["min"], quota["max"]])
        quotas.append((election.positions(quota["candidates"]), least, most))
    return quotas


def check_proof(proof: Any, model: Model, claim: Claim) -> tuple[int, Fraction]:
    only_keys(proof, "form steps", "the proof")
    need(proof["form"] in ("sets", "rows"), "the form of the proof is unknown")
    price = "scale prices multipliers" if claim.quotas else "scale prices"
    keys = {"price": price, "decide": "elect reject", "branch": "candidate"}
    for step in proof["steps"]:
        only_keys(step, f"op {keys.get(step['op'], '')}", "a step")
    pricer = model.set_pricer(*model.chains()) if proof["form"] == "sets" else model.row_pricer
    return proved_bound(claim, proof["steps"], pricer, model.cost)


def check(document: Any) -> dict[str, Any]:
    """The facts that the certificate proves, all from what was parsed and computed here."""
    need(type(document) is dict, "a certificate is a JSON object")
    need(type(document["format"]) is int and document["format"] == 1, "the format is not 1")
    keys = "format election election_sha256 rule size include exclude quotas"
    only_keys(document, f"{keys} members cost lower_bound lottery proof", "the certificate")
    rule = parse_rule(document["rule"])
    election = Election(document["election"], in_order=rule.per_row)
    need(election.sha256 == document["election_sha256"], "the election does not match its sha256")
    size, members = positive(document["size"]), election.positions(document["members"])
    need(len(members) == size, "the number of members is not the size")
    include = election.positions(document.get("include", []))
    exclude = election.positions(document.get("exclude", []))
    need(include <= members and not exclude & members, "the members break include or exclude")

    model = Model(election, rule, size)
    cost = model.cost(members)
    exact = Fraction(cost, model.denominator)
    need(exact == rational(document["cost"]), f"the members cost {exact}, not the stated cost")

    free = sorted(set(election.position.values()) - include - exclude)
    quotas = parse_quotas(document.get("quotas", []), election)
    claim = Claim(size, include, free, cost, model.unit, quotas, model.w[0])
    need(not is_ruled_out(claim, members, []), "the members break a quota")
    bound, lp_bound = check_proof(document["proof"], model, claim)
    proved = Fraction(bound, model.denominator)
    need(proved == rational(document["lower_bound"]), f"the proof gives the lower bound {proved}")
    lottery = None
    if "lottery" in document:
        lp_cost = check_lottery(document["lottery"], model, claim, members)
        lottery = {
            "seed": document["lottery"]["seed"],
            "lp_value": str(lp_cost / model.denominator),
            "lp_optimal": is_lp_optimum(claim, lp_cost, lp_bound),
        }

    ids = list(election.position)
    return {
        "optimal": exact == proved,
        "members": document["members"],
        "cost_exact": str(exact),
        "lower_bound_exact": str(proved),
        "rule": f"{rule.name}, with an r for each voter" if rule.per_row else str(rule),
        "include": [ids[i] for i in sorted(include)],
        "exclude": [ids[i] for i in sorted(exclude)],
        "quotas": [
            {"candidates": [ids[i] for i in sorted(group)], "min": least, "max": most}
            for group, least, most in quotas
        ],
        "lottery": lottery,
        "election_sha256": election.sha256,
        "question_sha256": question_sha256(
            election.sha256, election.rows_sha256, rule, size, include, exclude, quotas
        ),
        "ballots_compared": False,
    }


def _unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    need(len(dict(pairs)) == len(pairs), "an object has a key twice")
    return dict(pairs)


def load(text: str | bytes) -> Any:
    try:
        return json.loads(text, object_pairs_hook=_unique_keys)
    except (ValueError, RecursionError) as error:
        raise Invalid(f"this is not JSON: {error}") from None


def in_words(facts: dict[str, Any]) -> str:
    """One line of ASCII. Users' text is quoted and escaped, so it cannot pass for the verdict."""
    terms = [term for term in ("include", "exclude", "quotas") if facts[term]]
    others = "no committee" + (f" under the stated {' and '.join(terms)}" if terms else "")
    costs = f"it costs {facts['cost_exact']}, and {others} costs less"
    if facts["optimal"]:
        parts = [f"the committee is optimal: {costs}"]
    else:
        parts = [f"the committee is not proved optimal: {costs} than {facts['lower_bound_exact']}"]
    if facts["include"]:
        parts.append(f"included whatever the votes: {json.dumps(facts['include'])}")
    if facts["exclude"]:
        parts.append(f"excluded whatever the votes: {json.dumps(facts['exclude'])}")
    for quota in facts["quotas"]:
        group = json.dumps(quota["candidates"])
        parts.append(f"quota: from {quota['min']} to {quota['max']} of {group}")
    if lottery := facts["lottery"]:
        seed, value = lottery["seed"], lottery["lp_value"]
        parts.append(f"the seed {seed!a} draws it from marginals that cost {value}")
        if lottery["lp_optimal"]:
            parts.append("the marginals are an LP optimum, to one part in 10^9")
        else:
            parts.append("the marginals are not proved an LP optimum, and may have been chosen")
    return "; ".join(parts)


def verdict(document: Any) -> dict[str, Any]:
    """All that the certificate proves, as JSON. Raises `Invalid` with the reason if it fails."""
    try:
        facts = check(document)
        return {"proves": in_words(facts), **facts}
    except KeyError as error:
        raise Invalid(f"{error} is missing or unknown") from None
    except (ArithmeticError, AttributeError, IndexError, TypeError, ValueError) as error:
        raise Invalid(f"the document is malformed: {error}") from None


def verify(document: Any) -> str:
    """Return what the certificate proves, or raise `Invalid` with the reason.

    It is proved of the ballots and the rule in the document. `verdict` gives their hashes too.
    """
    return str(verdict(document)["proves"])


def main(arguments: list[str]) -> int:
    if len(arguments) != 1:
        print("usage: python verify.py certificate.json", file=sys.stderr)
        return 2
    try:
        with open(arguments[0], "rb") as file:
            facts = verdict(load(file.read()))
    except (Invalid, OSError) as error:
        print(f"invalid: {ascii(str(error))[1:-1]}")
        return 1
    print(f"valid: {facts['proves']}")
    print(f"members: {json.dumps(facts['members'])}")
    print(f"rule: {json.dumps(facts['rule'])}")
    print(f"election sha256: {facts['election_sha256']}")
    print(f"question sha256: {facts['question_sha256']}")
    print(f"ballots: {NOT_COMPARED}")
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
