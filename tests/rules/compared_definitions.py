"""The comparison rules, straight from their definitions.

Each takes a list of (weight, approved set) with weights above 0, the number of candidates and the size.
"""

from fractions import Fraction
from functools import partial
from itertools import combinations


def _score(voters, members, worth):
    return sum(w * sum(map(worth, range(len(approved & members)))) for w, approved in voters)


def _harmonic(place):
    return Fraction(1, place + 1)


def _points(voters, candidate, among):
    return sum(w / len(approved & among) for w, approved in voters if candidate in approved)


def _one_by_one(count, size, merit):
    members = set()
    for _ in range(size):
        members.add(max(sorted(set(range(count)) - members), key=lambda c: merit(members | {c})))
    return members


def sav(voters, count, size):
    def satisfaction(members):
        return sum(w * len(own & set(members)) / len(own) for w, own in voters if own)

    return max(combinations(range(count), size), key=satisfaction)


def sequential(worth, voters, count, size):
    return _one_by_one(count, size, lambda members: _score(voters, members, worth))


def reverse_seq_pav(voters, count, size):
    left = set(range(count))
    while len(left) > size:
        left.remove(max(left, key=lambda c: (_score(voters, left - {c}, _harmonic), c)))
    return left


def least_support(voters, members):
    """Hall's condition, over every subset."""
    return min(
        Fraction(sum(w for w, approved in voters if approved.intersection(subset)), size)
        for size in range(1, len(members) + 1)
        for subset in combinations(members, size)
    )


def maximin_support(voters, count, size):
    return _one_by_one(count, size, partial(least_support, voters))


def _most_backed(voters, amounts, count, members):
    backing = {
        c: sum(max(amount, 0) for amount, (_, own) in zip(amounts, voters) if c in own)
        for c in range(count)
        if c not in members
    }
    return max(backing.items(), key=lambda pair: pair[1])


def phragmen_enestroem(voters, count, size):
    powers, members = [w for w, _ in voters], []
    quota = sum(powers) / size
    for _ in range(size):
        best, support = _most_backed(voters, powers, count, members)
        members.append(best)
        kept = (support - quota) / support if support > quota else 0
        powers = [p * kept if best in own else p for p, (_, own) in zip(powers, voters)]
    return members


def consensus(voters, count, size):
    balances, members = [0] * len(voters), []
    for _ in range(size):
        balances = [balance + w for balance, (w, _) in zip(balances, voters)]
        best, _ = _most_backed(voters, balances, count, members)
        members.append(best)
        payers = [i for i, (_, own) in enumerate(voters) if best in own and balances[i] > 0]
        for i in payers:
            share = voters[i][0] / sum(voters[j][0] for j in payers)
            balances[i] -= share * sum(w for w, _ in voters)
    return members


def e_pluribus_hugo(voters, count, size, by_points=True):
    left = set(range(count))
    while len(left) > size:
        points = {c: _points(voters, c, left) for c in left}
        at_risk = [c for c in left if points[c] <= sorted(points.values())[1]]
        approvals = {c: sum(w for w, own in voters if c in own) for c in at_risk}
        least_approved = [c for c in at_risk if approvals[c] == min(approvals.values())]
        for c in sorted(least_approved, reverse=True):
            is_lowest = points[c] == min(map(points.get, least_approved))
            if (is_lowest or not by_points) and len(left) > size:
                left.remove(c)
    return left


def minimax_av(voters, count, size):
    return min(
        combinations(range(count), size),
        key=lambda members: max(len(approved ^ set(members)) for _, approved in voters),
    )


def voter_loads(voters, members):
    """Each load that some voters carry, the greatest first, with the weight of those voters."""
    if not members:
        return []

    def backing(subset):
        return sum(w for w, approved in voters if approved.intersection(subset))

    subsets = [s for size in range(len(members), 0, -1) for s in combinations(members, size)]
    heaviest = max(subsets, key=lambda subset: len(subset) / backing(subset))
    others = [(w, approved) for w, approved in voters if approved.isdisjoint(heaviest)]
    rest = voter_loads(others, [c for c in members if c not in heaviest])
    return [(len(heaviest) / backing(heaviest), backing(heaviest)), *rest]


def minimax_phragmen(voters, count, size):
    supported = set().union(*(approved for _, approved in voters))
    if len(supported) < size:
        return sorted(range(count), key=lambda c: c not in supported)[:size]
    return min(combinations(sorted(supported), size), key=partial(voter_loads, voters))


DEFINITIONS = {
    "sav": sav,
    "seq-slav": partial(sequential, lambda place: Fraction(1, 2 * place + 1)),
    "seq-cc": partial(sequential, lambda place: int(place == 0)),
    "reverse-seq-pav": reverse_seq_pav,
    "maximin-support": maximin_support,
    "phragmen-enestroem": phragmen_enestroem,
    "consensus": consensus,
    "e-pluribus-hugo": e_pluribus_hugo,
    "eph": partial(e_pluribus_hugo, by_points=False),
    "minimax-av": minimax_av,
    "minimax-phragmen": minimax_phragmen,
}
