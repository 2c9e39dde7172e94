"""What every swap of a member for an outsider would change, exactly.

Write costs as utilities u below a ceiling, and let u_(r) be a voter's r-th best among the members.
With d_r the drop in the rule's weights at rank r, candidate i adds  sum of d_r * max(u_i - u_(r), 0).
If the member at rank p leaves first, u_(r+1) stands in for u_(r) from r = p on. What a member adds
back after it has left is just what it was worth, so one table holds both sides of each swap.
"""

import numpy as np

from thiele.election.costs import Objective
from thiele.election.numbers import INT64_SAFE, Exact, Indexes, Ints, largest, total, widen
from thiele.election.profile import Ballots


def swap_costs(objective: Objective, members: Indexes) -> Ints:
    """The rise in cost for each member (rows) and each candidate in its place (columns)."""
    ballots, rule, count = _as_utilities(objective), objective.weights, len(objective.profile.ids)
    reach = total(objective.profile.weights.numerators) * max(largest(ballots.utilities()), 1)
    bits = (INT64_SAFE // (2 * reach * len(members))).bit_length() - 1
    drops = [rule.drops.get(rank, 0) for rank in range(len(members) + 1)]
    if rule.depths is not None:
        drops = [0] + [1] * rule.depth + [0] * (len(members) - rule.depth)
    # The table is linear in the drops, so long ones go a few bits at a time and stay in int64.
    bits = bits if bits >= 8 else max(drops).bit_length()
    added = np.zeros((len(members), count), dtype=object)
    for shift in range(0, max(drops).bit_length(), bits):
        part = [drop >> shift & (1 << bits) - 1 for drop in drops]
        added += (
            _added(objective, ballots, members, part, reach * sum(part)).astype(object) << shift
        )
    rises: Ints = added[np.arange(len(members)), members][:, None] - added
    return rises


def _as_utilities(objective: Objective) -> Ballots:
    content = objective.profile.content
    if isinstance(content, Ballots) and content.is_sparse:
        return content
    costs = objective.profile.cost_columns(np.arange(len(objective.profile.ids)))
    return Ballots.from_matrix(Exact(costs.max(axis=1, keepdims=True) - costs))


def _added(
    objective: Objective, ballots: Ballots, members: Indexes, drops: list[int], reach: int
) -> Ints:
    rows = len(objective.profile)
    count = len(objective.profile.ids)
    depths = objective.weights.depths
    reach = max(reach, largest(ballots.utilities()), largest(objective.profile.weights.numerators))
    owners, utilities = ballots.owners(), widen(ballots.utilities(), reach)
    weights = widen(objective.profile.weights.numerators, reach)[owners]
    slots = np.full(count, -1)
    slots[members] = np.arange(len(members))
    held = np.flatnonzero(slots[ballots.entries] >= 0)
    held = held[np.lexsort((-utilities[held], owners[held]))]
    ranks = np.arange(len(held)) - np.searchsorted(owners[held], owners[held]) + 1

    def at_rank(rank: int) -> tuple[Ints, Indexes]:
        """For each entry: how far it beats its voter's member of this rank, and that member's slot."""
        level, slot, found = np.zeros(rows, utilities.dtype), np.full(rows, -1), held[ranks == rank]
        level[owners[found]], slot[owners[found]] = utilities[found], slots[ballots.entries[found]]
        return np.maximum(utilities - level[owners], 0) * weights, slot[owners]

    def drop(first: int, last: int) -> Ints | int:
        """The drops from rank `first` to `last`, added up."""
        if depths is None:
            return sum(drops[first : last + 1])
        inside = (np.array(depths) >= first) & (np.array(depths) <= last)
        return inside[owners].astype(np.int64)

    deepest = min(int(ranks.max(initial=0)), objective.weights.depth)
    beyond, _ = at_rank(deepest + 1)
    gains, extra = beyond * drop(deepest + 1, len(members)), np.zeros_like(beyond)
    table = np.zeros((len(members) + 1) * count, dtype=utilities.dtype)
    for rank in range(deepest, 0, -1):
        here, slot = at_rank(rank)
        gains += here * drop(rank, rank)
        extra += (beyond - here) * drop(rank, rank)
        np.add.at(table, (slot + 1) * count + ballots.entries, extra)
        beyond = here
    everywhere = np.zeros(count, dtype=utilities.dtype)
    np.add.at(everywhere, ballots.entries, gains)
    added: Ints = table.reshape(-1, count)[1:] + everywhere
    return added
