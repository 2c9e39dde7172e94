"""The core: Aziz et al., "Justified representation in approval-based committee voting", Social Choice and
Welfare, 2017.

No group may deserve a seat for each of some candidates while each of its voters approves more of those
candidates than of the members.

The exact proof that no group does so is close to the stable prices of Peters, Pierczyński, Shah and
Skowron, "Market-based explanations of collective decisions", AAAI 2021. Each voter bids on the candidates
whom they approve, so that any set that they prefer to the committee has bids of 1 or more. A proposal that
blocks then collects bids worth a seat for each of its candidates. That is impossible if no member collects
more than a seat's worth, and every other candidate collects less.
"""

import numpy as np

from thiele.analysis.axioms.findings import Finding, Holds
from thiele.analysis.axioms.groups import (
    Groups,
    ask_solver,
    try_greedily,
)
from thiele.analysis.axioms.instance import Instance
from thiele.analysis.axioms.solvers import LinearProgram
from thiele.base.deadline import Deadline
from thiele.base.numbers import Floats, multiply, sum_by

_WHY = "no group could use its seats to give each of its voters more"
_WHOLE = 720_720 * 2**10
"""Bids are whole multiples of 1 / `_WHOLE`. It is divisible by each of 1 to 16, so simple ties stay exact."""
_AIM = 0.99
"""A member's collection is steered a little below a seat, so that it gets there in a few rounds."""
_ROUNDS = 50
"""The most rounds of discounting. Bids that need more are left to the linear program."""


def shortcut(instance: Instance, deadline: Deadline) -> Finding:
    """Tries scaled bids, and then a greedy search."""
    deadline.check()
    voters = _hopeful(instance)
    if not voters.seats_deserved or _bids_prove(voters, _scaled_bids(voters, deadline)):
        return Holds("exact", _WHY)
    return try_greedily([_groups(voters)], _WHY, deadline)


def search_prices(instance: Instance, deadline: Deadline) -> Finding:
    """A linear program finds the bids that keep the largest collection smallest."""
    deadline.check()
    voters = _hopeful(instance)
    inside = voters.is_member[voters.entries]
    owners, shares = voters.owners[inside], voters.shares[voters.owners]
    program = LinearProgram(voters, deadline)
    peak = program.variables(1)
    on_members, on_others = program.variables(len(owners)), program.variables(len(voters))

    wholes = program.constraints(len(voters), lower=1)
    program.add(wholes, on_others, 1)
    program.add(wholes[owners], on_members, 1)
    members_are_cheapest = program.constraints(len(owners), upper=0)
    program.add(members_are_cheapest, on_members, 1)
    program.add(members_are_cheapest, on_others[owners], -1)
    collections = program.constraints(len(voters.is_member), upper=0)
    program.add(collections, peak, -1)
    program.add(collections[voters.entries[inside]], on_members, shares[inside])
    program.add(
        collections[voters.entries[~inside]], on_others[voters.owners[~inside]], shares[~inside]
    )
    values, _ = program.minimise(peak)
    return Holds("exact", _WHY) if _bids_prove(voters, values[on_members]) else None


def search(instance: Instance, deadline: Deadline) -> Finding:
    deadline.check()
    return ask_solver([_groups(_hopeful(instance))], _WHY, deadline)


def _hopeful(instance: Instance) -> Instance:
    """The rows that some proposal could give more."""
    return instance.among(instance.utilities < np.minimum(instance.ballots.sizes, instance.seats))


def _groups(voters: Instance) -> Groups:
    return Groups(voters, voters.utilities + 1, voters.support > 0, 1, voters.seats_deserved)


def _scaled_bids(voters: Instance, deadline: Deadline) -> Floats:
    """Equal bids on a row's members and on one outsider, discounted for members who collect too much."""
    inside = voters.is_member[voters.entries]
    owners, members = voters.owners[inside], voters.entries[inside]
    discounts = np.ones(len(voters.is_member))
    for _ in range(_ROUNDS):
        deadline.check()
        sums = 1 + np.bincount(owners, discounts[members], len(voters))
        bids: Floats = discounts[members] / sums[owners]
        collected = np.bincount(members, bids * voters.shares[owners], len(discounts))
        if collected.max() <= 1:
            break
        discounts *= _AIM / np.maximum(collected, _AIM)
    return bids


def _bids_prove(voters: Instance, on_members: Floats) -> bool:
    """Whether these bids prove the core, checked exactly.

    `on_members` may be any bids, one for each entry that is a member.

    A row's bid on each other candidate is set as high as any of its bids on members, and high enough to
    bring their sum to 1. The cheapest set that the row prefers is then its members and one more.
    """
    inside = voters.is_member[voters.entries]
    owners = voters.owners[inside]
    rounded = np.rint(np.clip(on_members, 0, 1) * _WHOLE).astype(np.int64)
    on_others = np.maximum(_WHOLE - sum_by(owners, rounded, len(voters)), 0)
    np.maximum.at(on_others, owners, rounded)
    bids = on_others[voters.owners]
    bids[inside] = rounded
    weighted = multiply(voters.weights[voters.owners], bids)
    collected = sum_by(voters.entries, weighted, len(voters.is_member)).astype(object)
    excess = collected * voters.seats - _WHOLE * voters.electorate
    return bool((excess[voters.is_member] <= 0).all() and (excess[~voters.is_member] < 0).all())
