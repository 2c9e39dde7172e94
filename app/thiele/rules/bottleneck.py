"""How much support every member of a committee can get, if voters split their weight among them.

By Hall's theorem that support is the least, over all sets of members, of the weight that approves any of
the set divided by its size. The set is found by Dinkelbach's method, with a minimum cut for each step: "On
nonlinear fractional programming", Management Science 13(7), 1967.
"""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from thiele.base.numbers import Indexes, Ints, as_ints, multiply, sum_by, total
from thiele.rules.contest import Contest, Votes
from thiele.rules.min_cut import source_side


class Bottleneck(NamedTuple):
    support: Fraction
    """The support that each of `members` gets, in the numerators of the weights."""
    members: list[int]
    """The members who cannot all get more than `support`."""


def bottleneck(contest: Contest, members: list[int]) -> Bottleneck:
    """The least supported of these members, when the voters split their weight as evenly as they can."""
    while True:
        weights, approved, groups = grouped(contest.votes, members)
        short = _below_average(contest, len(members), weights, approved, groups)
        if not len(short):
            return Bottleneck(Fraction(total(weights), len(members)), members)
        members = [members[place] for place in short]


def levels(contest: Contest, members: list[int]) -> list[Bottleneck]:
    """Every member's support when the voters split their weight as evenly as they can.

    The first level is the committee's bottleneck. Each later level is the bottleneck of the members
    who are left, among the voters who approve no member of an earlier level.
    """
    weights, approved, groups = grouped(contest.votes, members)
    found = []
    # A part is some members, by their places in the list, and the approvals that they can draw on.
    parts = [(np.arange(len(members)), np.arange(len(approved)))]
    while parts:
        places, approvals = parts.pop()
        own_groups, group_of = np.unique(groups[approvals], return_inverse=True)
        member_of = np.searchsorted(places, approved[approvals])
        short = _below_average(contest, len(places), weights[own_groups], member_of, group_of)
        if not len(short):
            support = Fraction(total(weights[own_groups]), len(places))
            found.append(Bottleneck(support, [members[place] for place in places]))
            continue
        # Whoever approves a member below the average has nothing to spare for the other members.
        is_of_short = np.isin(member_of, short)
        is_spent = np.isin(group_of, group_of[is_of_short])
        parts.append((np.delete(places, short), approvals[~is_spent]))
        parts.append((places[short], approvals[is_of_short]))
    return found


def _below_average(
    contest: Contest, size: int, weights: Ints, approved: Indexes, groups: Indexes
) -> Indexes:
    """The places of the members who cannot get the average support. The arrays are as in `grouped`."""
    together = total(weights)
    # Each member asks for the average support. Every capacity is multiplied by the size, to stay whole.
    member_nodes, group_nodes = 1 + np.arange(size), 1 + size + np.arange(len(weights))
    sink = 1 + size + len(weights)
    tails = np.concatenate([np.zeros(size, int), member_nodes[approved], group_nodes])
    heads = np.concatenate([member_nodes, group_nodes[groups], np.full(len(weights), sink)])
    asked, unlimited = as_ints([together]), as_ints([together + 1])
    capacities = np.concatenate(
        [asked.repeat(size), unlimited.repeat(len(groups)), multiply(weights, size)]
    )
    reached = source_side(tails, heads, capacities, sink, contest.deadline.check)[1:]
    return reached[reached <= size] - 1


def approved_counts(votes: Votes, members: list[int]) -> Indexes:
    """For each row, how many of the members it approves. A row of weight 0 gets 0."""
    counts = np.zeros_like(votes.everyone)
    for member in members:
        counts[votes.supporters(member)[0]] += 1
    return counts


def grouped(votes: Votes, members: list[int]) -> tuple[Ints, Indexes, Indexes]:
    """Merges the rows that approve the same members into groups, which keeps the flow network small.

    Returns each group's weight, and for each approval the member's place in the list and the group.
    """
    supporters = [votes.supporters(member)[0] for member in members]
    labels, next_label = np.zeros_like(votes.everyone), 1
    for rows in supporters:
        distinct, which = np.unique(labels[rows], return_inverse=True)
        labels[rows] = next_label + which
        next_label += len(distinct)
    covered = np.flatnonzero(labels)
    _, firsts, which = np.unique(labels[covered], return_index=True, return_inverse=True)
    weights = sum_by(which, votes.weights[covered], len(firsts))
    ballots = votes.ballots.select(covered[firsts])
    places = np.full(votes.count, -1)
    places[members] = np.arange(len(members))
    approved = places[ballots.entries]
    return weights, approved[approved >= 0], ballots.owners()[approved >= 0]
