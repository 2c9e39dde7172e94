"""What a run must give, by trying every committee. It shares no code with the product."""

import hashlib
import math
from fractions import Fraction
from functools import cached_property
from itertools import combinations

from tests.generated.cases import COUNTED_RULES
from tests.support import oracle
from tests.support.oracle import exact


class Question:
    """A case, read as the docs define it."""

    def __init__(self, election, terms):
        self.election, self.terms = election, terms
        self.ids, self.costs = oracle.candidate_ids(election), oracle.candidate_costs(election)
        self.voters = oracle.voters(election)
        self.demand = sum(weight for weight, _ in self.voters)
        self.is_of_costs = bool(election.keys() & {"costs", "points"})
        rule = terms["rule"]
        self.rule = {"name": rule} if isinstance(rule, str) else rule
        self.name = self.rule["name"]
        self.budget = exact(terms["budget"]) if "budget" in terms else None
        self.radius = exact(terms["radius"]) if "radius" in terms else None
        self.exclude = set(terms.get("exclude", ()))
        existing = {each["id"] for each in election["candidates"] if each.get("existing")}
        self.include = set(terms.get("include", ())) | existing - self.exclude

        size = terms["size"]
        self.wants_fewest = size == "fewest"
        if self.wants_fewest and self.name in ("pav", "harmonic-k-median"):
            self.name = "cc"
        bounds = {"min": size, "max": size} if isinstance(size, int) else size
        bounds = {} if self.wants_fewest else bounds
        self.fewest = bounds.get("min", int(self.is_of_costs))
        self.most = bounds.get("max", len(self.ids))
        self.is_counted = self.name in COUNTED_RULES
        self.is_cover = self.wants_fewest or self.name == "k-center"
        self.has_loads = self.name == "monroe" or terms.get("capacities", False)
        self.is_lexicographic = self.name in ("lex-cc", "adams")

    @cached_property
    def order(self):
        """The order of priority."""
        named, seed = self.terms.get("priority", []), self.terms.get("tie_seed")
        rest = [id_ for id_ in self.ids if id_ not in named]
        if seed is not None:
            rest.sort(key=lambda id_: hashlib.sha256(f"{seed}:{id_}".encode()).hexdigest())
        return [*named, *rest]

    @cached_property
    def scores(self):
        """A (weight, scores by candidate) pair for each ballot."""
        worst = oracle.empty_seat(self.election)
        return [(w, {id_: worst - cost for id_, cost in row.items()}) for w, row in self.voters]

    @cached_property
    def barred(self):
        if self.budget is None or self.is_of_costs:
            return self.exclude
        supported = {id_ for w, row in self.scores for id_ in row if w and row[id_] > 0}
        return self.exclude | (set(self.ids) - supported - self.include)

    @cached_property
    def has_negative_scores(self):
        return not self.is_of_costs and any(min(row.values()) < 0 for _, row in self.scores)

    @cached_property
    def max_ties(self):
        if self.terms.get("method", "exact") != "exact" or self.is_cover:
            return 0
        has_order = self.terms.get("priority") or "tie_seed" in self.terms
        return self.terms.get("max_ties", 10 if "ballots" in self.election or has_order else 0)

    @cached_property
    def rows(self):
        """Under a radius, a client's cost is 0 or 1."""
        if self.radius is None:
            return self.voters
        return [(w, {i: int(c > self.radius) for i, c in row.items()}) for w, row in self.voters]

    @cached_property
    def ranked(self):
        """Every allowed committee with its cost: the cheapest first, and among equals by priority."""
        sizes = range(self.fewest, self.most + 1)
        committees = (each for size in sizes for each in combinations(self.ids, size))
        costed = [(self.cost(each), each) for each in committees if self.allows(set(each))]
        return sorted(
            (pair for pair in costed if pair[0] is not None),
            key=lambda pair: (pair[0], [id_ not in pair[1] for id_ in self.order]),
        )

    def allows(self, members):
        def spent(group):
            return sum(self.costs[id_] for id_ in members.intersection(group))

        return (
            self.include <= members
            and not members & self.barred
            and (self.budget is None or spent(self.ids) <= self.budget)
            and all(
                quota.get("min", 0)
                <= len(members.intersection(quota["candidates"]))
                <= quota.get("max", math.inf)
                and exact(quota.get("min_spend", 0)) <= spent(quota["candidates"])
                and (
                    "max_spend" not in quota
                    or spent(quota["candidates"]) <= exact(quota["max_spend"])
                )
                for quota in self.terms.get("quotas", ())
            )
        )

    def cost(self, members):
        """None if the members cannot serve everyone. Under a lexicographic rule, a list of levels."""
        if self.is_cover:
            worst = max(min(row[id_] for id_ in members) for weight, row in self.rows if weight)
            return (None if worst else len(members)) if self.wants_fewest else worst
        own = sum(self.costs[id_] for id_ in members) if self.terms.get("opening_costs") else 0
        if self.has_loads:
            carried = cheapest_transport(self.rows, {id_: self._loads(id_) for id_ in members})
            return None if carried is None else carried + own

        seats = [(w, sorted(row[id_] for id_ in members) + self._empty) for w, row in self.rows]
        if not self.is_lexicographic:
            pairs = zip(seats, self._rule_weights)
            return own + sum(
                w * sum(a * b for a, b in zip(rule, costs)) for (w, costs), rule in pairs
            )
        levels = [sum(w * costs[place] for w, costs in seats) for place in range(self.most)]
        if self.name == "lex-cc":
            return levels
        return [levels[0], sum(Fraction(levels[place], place) for place in range(1, self.most))]

    @cached_property
    def _empty(self):
        return [1 if self.radius is not None else oracle.empty_seat(self.election)] * self.most

    @cached_property
    def _rule_weights(self):
        return [oracle.rule_weights(self.rule, self.most, row) for row in range(len(self.rows))]

    def _loads(self, id_):
        if self.name == "monroe":
            district = self.demand / self.most
            is_whole = self.demand.denominator == 1
            return (math.floor(district), math.ceil(district)) if is_whole else (district, district)
        [candidate] = (each for each in self.election["candidates"] if each["id"] == id_)
        return 0, exact(candidate.get("capacity", self.demand))

    @cached_property
    def must_be_refused(self):
        """Whether the terms do not go together, or no committee meets them."""
        if self.include & self.exclude or len(self.include) > self.most:
            return True
        if self.fewest > self.most or self.fewest > len(self.ids) - len(self.exclude):
            return True
        if self.terms.get("certificate_format") == 1 and self._needs_format_2():
            return True
        return self._count_is_refused() if self.is_counted else self._search_is_refused()

    def _given(self, *names):
        return any(name in self.terms for name in names)

    def _count_is_refused(self):
        kinds = dict.fromkeys(("stv", "meek"), "ranking")
        kinds |= dict.fromkeys(("seq-pav", "seq-phragmen"), "approval")
        is_any_size = (self.fewest, self.most) == (0, len(self.ids))
        if self.budget is None:
            fits = self.fewest == self.most
        else:
            included = sum(self.costs[id_] for id_ in self.include)
            fits = (
                is_any_size
                and self.name not in ("seq-pav", "stv", "meek")
                and included <= self.budget
            )
        return (
            not fits
            or self.is_of_costs
            or self.has_negative_scores
            or self.wants_fewest
            or kinds.get(self.name) not in (None, self.election.get("kind", "utility"))
            or self._given("opening_costs", "radius", "capacities", "gap", "method")
            or (self._given("quotas") and not self._are_caps_kept())
            or (bool(self.include) and self.name not in ("greedy", "seq-pav"))
            or (self.terms.get("certificate_format") == 2 and self._needs_format_3())
        )

    def _are_caps_kept(self):
        quotas = self.terms["quotas"]
        has_minimum = any(
            exact(each.get(bound, 0)) for each in quotas for bound in ("min", "min_spend")
        )
        return self.name == "greedy" and not has_minimum and self.keeps_caps(self.include)

    def keeps_caps(self, members):
        for quota in self.terms.get("quotas", ()):
            own = set(members).intersection(quota["candidates"])
            spent = sum(self.costs[id_] for id_ in own)
            if len(own) > quota.get("max", len(own)) or spent > exact(
                quota.get("max_spend", spent)
            ):
                return False
        return True

    def _needs_format_3(self):
        is_new = self.name == "meek" or "points" in self.rule or self._given("quotas")
        return is_new or "stop" in self.rule or exact(self.rule.get("step", 1)) != 1

    def _search_is_refused(self):
        is_free, is_nearest = self.fewest < self.most, self.name in ("cc", "k-median")
        only_exact = ("quotas", "budget", "opening_costs", "tie_seed", "radius")
        has_capacity = any("capacity" in each for each in self.election["candidates"])
        is_plain = not (is_free or self.is_cover or self.has_loads or self._given(*only_exact))
        refusals = [
            self._given("method") and not is_plain,
            self._given("tie_seed") and self.terms.get("max_ties") == 0,
            not self.is_of_costs and (self.is_cover or self._given("radius")),
            self.is_cover and self._given("capacities", "opening_costs", "tie_seed"),
            self.is_cover and self.wants_fewest != self._given("radius"),
            self.wants_fewest and not is_nearest,
            self.name == "monroe" and is_free,
            self._given("capacities") and not (is_nearest and has_capacity and self.fewest),
            self.is_lexicographic and self._given("opening_costs"),
            self.has_negative_scores and is_free and self._weighs_seat(self.fewest),
        ]
        return any(refusals) or not self.ranked

    def _weighs_seat(self, place):
        if self.is_lexicographic or self.name in ("k-center", "monroe"):
            return self.is_lexicographic or place == 0
        return any(weights[place] for weights in self._rule_weights)

    def _needs_format_2(self):
        quotas = self.terms.get("quotas", ())
        return (
            self.is_counted
            or self.is_cover
            or self.has_loads
            or self.is_lexicographic
            or self.fewest < self.most
            or self._given("budget", "radius", "tie_seed", "opening_costs")
            or any("max_spend" in each or exact(each.get("min_spend", 0)) for each in quotas)
        )


def cheapest_transport(rows, limits):
    """The least cost of sending each row's weight to members with (lowest, highest) loads, or None.

    It starts from any flows that fit, and cancels cycles of negative cost until there are none.
    """
    sites, demand = list(limits), sum(weight for weight, _ in rows)
    if not sum(low for low, _ in limits.values()) <= demand <= sum(h for _, h in limits.values()):
        return None
    loads = {id_: low for id_, (low, _) in limits.items()}
    for id_, (low, high) in limits.items():
        loads[id_] += min(high - low, demand - sum(loads.values()))
    flows, room = {}, dict(loads)
    for row, (weight, _) in enumerate(rows):
        for id_ in sites:
            flows[row, id_] = min(
                weight - sum(flows.get((row, each), 0) for each in sites), room[id_]
            )
            room[id_] -= flows[row, id_]

    # Large amounts move first. Otherwise a huge one could move a little at a time, for ever.
    least = Fraction(demand, 16) or 1
    while True:
        # An arc moves a row's weight between two sites, or changes a load by way of the node None.
        arcs, smaller = {}, [0]
        for (row, source), amount in flows.items():
            if amount < least:
                smaller.append(amount)
                continue
            for target in sites:
                rise = rows[row][1][target] - rows[row][1][source]
                if target != source and rise < arcs.get((source, target), [math.inf])[0]:
                    arcs[source, target] = rise, amount, row
        for id_, (low, high) in limits.items():
            load = sum(flows[row, id_] for row in range(len(rows)))
            for arc, amount in (((id_, None), high - load), ((None, id_), load - low)):
                if amount < least:
                    smaller.append(amount)
                else:
                    arcs[arc] = 0, amount, None
        if (cycle := _negative_cycle([*sites, None], arcs)) is None:
            if not (least := Fraction(max(smaller), 16)):
                return sum(amount * rows[row][1][id_] for (row, id_), amount in flows.items())
            continue
        amount = min(arcs[arc][1] for arc in cycle)
        for source, target in cycle:
            if (row := arcs[source, target][2]) is not None:
                flows[row, source] -= amount
                flows[row, target] += amount


def _negative_cycle(nodes, arcs):
    """A cycle of negative cost with the fewest arcs, or None."""
    walks = {(start, start): (0, []) for start in nodes}
    for _ in nodes:
        longer = {}
        for (start, end), (length, path) in walks.items():
            for target in nodes:
                if (end, target) in arcs:
                    walk = length + arcs[end, target][0], [*path, (end, target)]
                    if (start, target) not in longer or walk[0] < longer[start, target][0]:
                        longer[start, target] = walk
        walks = longer
        cycles = [walk for (start, end), walk in walks.items() if start == end and walk[0] < 0]
        if cycles:
            return min(cycles, key=lambda walk: walk[0])[1]
    return None
