"""The counted rules as docs/counted-rules.md words them, in fractions. Each takes a `Question`."""

import math
from fractions import Fraction

from tests.support.oracle import exact

MOST_ENDOWMENTS = 150


class TooLong(Exception):
    """add1 has more steps than are worth counting one by one."""


class Count:
    def __init__(self, question):
        self.question, self.rule, self.voters = question, question.rule, question.scores
        has_budget = question.budget is not None
        self.costs = question.costs if has_budget else dict.fromkeys(question.ids, 1)
        self.budget = question.budget if has_budget else question.most
        if "points" in self.rule:
            self.voters = [(weight, self.points_of(row)) for weight, row in self.voters]
        self.votes = {id_: sum(w * row[id_] for w, row in self.voters) for id_ in question.ids}
        self.standing = [
            id_
            for id_ in question.order
            if id_ not in question.exclude and (self.votes[id_] or not has_budget)
        ]

    def points_of(self, row):
        points = dict(enumerate(map(exact, self.rule["points"]), 1))
        unranked = list(row.values()).count(0)
        places = {id_: sum(other >= own for other in row.values()) for id_, own in row.items()}
        return {id_: points.get(places[id_], 0) if row[id_] or unranked == 1 else 0 for id_ in row}

    def members(self):
        name, included = self.question.name, list(self.question.include)
        if name == "greedy":
            rivals = [
                each for each in self.standing if self.votes[each] >= exact(self.rule["min_votes"])
            ]
            order = sorted(rivals, key=lambda id_: -self.votes[id_])
            return self.in_turn(included, order, self.rule["skip"])
        if name == "seq-phragmen":
            return self.phragmen([], [0] * len(self.voters))
        return getattr(self, name.replace("-", "_"))()

    def left(self, members):
        return self.budget - sum(self.costs[id_] for id_ in members)

    def in_turn(self, members, order, skips):
        for id_ in [each for each in order if each not in members]:
            if not self.question.keeps_caps([*members, id_]):
                continue
            if self.costs[id_] <= self.left(members):
                members = [*members, id_]
            elif not skips:
                break
        return members

    def seq_pav(self):
        def score(members):
            held = [(w, sum(row[id_] for id_ in members)) for w, row in self.voters]
            return sum(w * Fraction(1, n + 1) for w, count in held for n in range(int(count)))

        members = list(self.question.include)
        while len(members) < self.budget:
            rivals = [id_ for id_ in self.standing if id_ not in members]
            members.append(max(rivals, key=lambda id_: score([*members, id_])))
        return members

    def phragmen(self, members, loads):
        def load_with(id_):
            backers = [(w, load) for (w, row), load in zip(self.voters, loads) if w and row[id_]]
            carried = self.costs[id_] + sum(w * load for w, load in backers)
            return carried / sum(w for w, _ in backers) if backers else math.inf

        affordable = [id_ for id_ in self.standing if self.costs[id_] <= self.budget]
        while rivals := [id_ for id_ in affordable if id_ not in members]:
            best = min(rivals, key=load_with)
            if self.costs[best] > self.left(members):
                break
            load, members = load_with(best), [*members, best]
            loads = [load if w and row[best] else old for (w, row), old in zip(self.voters, loads)]
        return members

    def equal_shares(self):
        default = "phragmen" if self.question.budget is None else "add1-greedy"
        completion, share = self.rule["completion"] or default, self.budget / self.question.demand
        endowment = max(self.add1(share), share) if completion.startswith("add1") else share
        members, money = self.shopping(endowment)
        if completion == "phragmen":
            return self.phragmen(members, [-each for each in money])
        if completion == "add1-greedy":
            order = sorted(self.standing, key=lambda id_: (-self.votes[id_], self.costs[id_]))
            return self.in_turn(members, order, skips=True)
        return members

    def add1(self, share):
        step = exact(self.rule.get("step", 1))
        for steps in range(share // step, share // step + MOST_ENDOWMENTS):
            members = self.shopping(steps * step)[0]
            if self.left(members) < 0:
                return (steps - 1) * step
            others = [self.costs[id_] for id_ in self.standing if id_ not in members]
            if not others or ("stop" in self.rule and min(others) > self.left(members)):
                return steps * step
        raise TooLong

    def shopping(self, endowment):
        """Who is funded, and what each voter has left."""
        money, members = [endowment] * len(self.voters), []

        def price(id_):
            """The least for a point at which the payments reach the cost."""
            own = [
                (w, row[id_], held) for (w, row), held in zip(self.voters, money) if w * row[id_]
            ]
            own.sort(key=lambda backer: backer[2] / backer[1])
            for poor, (_, score, held) in enumerate(own):
                owed = self.costs[id_] - sum(w * paid for w, _, paid in own[:poor])
                each = owed / sum(w * points for w, points, _ in own[poor:])
                if each * score <= held:
                    return each
            return None

        def merit(id_):
            effective = self.costs[id_] / prices[id_] if self.costs[id_] else self.votes[id_]
            return effective, -self.costs[id_], self.votes[id_]

        while True:
            prices = {id_: price(id_) for id_ in self.standing if id_ not in members}
            if not (rivals := [id_ for id_ in prices if prices[id_] is not None]):
                return members, money
            members.append(best := max(rivals, key=merit))
            money = [
                max(held - prices[best] * row[best], 0)
                for held, (_, row) in zip(money, self.voters)
            ]

    def ballots(self):
        """Each distinct ballot's preferences, and how many whole ballots its weight counts as."""
        weights = {}
        for weight, row in self.voters:
            weights[tuple(row.items())] = weights.get(tuple(row.items()), 0) + weight
        scale = math.lcm(*(each.denominator for each in weights.values()))
        return [(self.preferences(dict(row)), w * scale) for row, w in weights.items()]

    def meek(self):
        def rounded_up(number):
            return math.ceil(number / tick) * tick

        tick, ballots, hopeful, members = Fraction(1, 10**9), self.ballots(), self.standing[:], []
        keep, surpluses = dict.fromkeys(hopeful, 1), [math.inf]
        while len(members) < self.budget < len(members) + len(hopeful):
            votes = dict.fromkeys(keep, 0)
            for order, count in ballots:
                value = 1
                for id_ in order:
                    part = rounded_up(value * keep[id_])
                    votes[id_], value = votes[id_] + count * part, value - part
            quota = sum(votes.values()) // (tick * (self.budget + 1)) * tick + tick
            surplus = max(sum(votes[id_] - quota for id_ in members), 0)
            reached = [id_ for id_ in hopeful if votes[id_] >= quota]
            if reached and len(members + reached) <= self.budget:
                members += reached
                hopeful, surpluses = [id_ for id_ in hopeful if id_ not in reached], [math.inf]
            elif reached or not 1000 * tick <= surplus < surpluses[-1]:
                least = min(map(votes.get, hopeful))
                loser = [id_ for id_ in hopeful if votes[id_] <= least + surplus][-1]
                hopeful.remove(loser)
                keep[loser], surpluses = 0, [math.inf]
            else:
                surpluses.append(surplus)
                for id_ in members:
                    keep[id_] = min(rounded_up(rounded_up(keep[id_] * quota) / votes[id_]), 1)
        return members if len(members) == self.budget else members + hopeful

    def stv(self):
        # A paper is its preferences, its number of ballots, and the value of each.
        papers = [(order, count, 1) for order, count in self.ballots()]
        quota = sum(count for order, count, _ in papers if order) // (self.budget + 1) + 1
        hopeful, members, waiting, stages = list(self.standing), [], [], []
        piles = {id_: [] for id_ in hopeful}
        while True:
            for paper in papers:
                if wanted := [id_ for id_ in paper[0] if id_ in hopeful]:
                    piles[wanted[0]].append(paper)
            votes = {id_: sum(n * value for _, n, value in piles[id_]) for id_ in piles}
            stages.insert(0, votes)
            reached = [id_ for id_ in hopeful if votes[id_] >= quota]
            members += reached
            waiting += [id_ for id_ in reached if votes[id_] > quota]
            hopeful = [id_ for id_ in hopeful if id_ not in reached]
            if len(members) == self.budget:
                return members
            if len(members) + len(hopeful) <= self.budget:
                return members + hopeful
            history = {id_: [stage[id_] for stage in stages] for id_ in piles}
            if waiting:
                waiting.remove(
                    moved := max(sorted(waiting, key=self.standing.index), key=history.get)
                )
                part = (votes[moved] - quota) / votes[moved]
            else:
                hopeful.remove(moved := min(reversed(hopeful), key=history.get))
                part = 1
            papers = [
                (order, count, Fraction(math.floor(value * part * 10**5), 10**5))
                for order, count, value in piles[moved]
            ]

    def preferences(self, points):
        order = sorted((id_ for id_ in self.standing if points[id_]), key=lambda id_: -points[id_])
        for at, id_ in enumerate(order[:-1]):
            if points[id_] == points[order[at + 1]]:
                return order[:at]
        return order
