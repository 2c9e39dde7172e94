"""Looking for a cover with a given number of sites, by swaps, with rising weights on the uncovered rows.

Zhang, Lü, Su, Li, Fang and Ma, "Vertex weighting-based tabu search for p-center problem", IJCAI 2020.
"""

import numpy as np

from thiele.base.kernels import kernel, step_of_kernel
from thiele.base.numbers import Indexes, Ints, Mask
from thiele.election.ballots import Ballots
from thiele.solver.covering.dominance import transposed

_MULTIPLIER, _INCREMENT, _MODULUS = 1103515245, 12345, 2**31
"""The constants of a linear congruential generator, whose high bits draw the rows. Any fixed sequence of rows
will do."""
_BARRED = 2**40
"""This is added to the loss of the member who has just come in, which bars the next swap from removing that
member. It is more than any sum of weights."""


class Swaps:
    """A search by swaps that can be continued from call to call. Every row of `reach` must name some site."""

    def __init__(self, reach: Ballots, start: Mask, weights: Ints) -> None:
        """`start` marks the first members among the sites.

        `weights` has an entry for each row, and the search raises the entries in place.
        """
        self._by_site = by_site = transposed(reach, len(start))
        # Unsigned, so that the kernel need not allow for a negative index.
        self._lists = (
            reach.starts,
            reach.entries.astype(np.uint32),
            by_site.starts,
            by_site.entries.astype(np.uint32),
        )
        self.members, self.weights = np.flatnonzero(start), weights
        self._calls = 0

    def run(self, seats: int, most_swaps: int, most_work: int) -> tuple[bool, int, int]:
        """Returns whether `members` now cover every row, the swaps made and the entries read."""
        self._resize(seats)
        self._calls += 1
        return _swap(*self._lists, self.members, self.weights, most_swaps, most_work, self._calls)

    def _resize(self, seats: int) -> None:
        """Makes `members` as long as `seats`, by dropping the members whose loss uncovers the least weight.

        Spare seats are filled with copies of members, which swaps replace first.
        """
        if len(self.members) > seats:
            held = self._by_site.select(self.members)
            is_sole = np.bincount(held.entries)[held.entries] == 1
            losses = np.bincount(held.owners(), self.weights[held.entries] * is_sole)
            self.members = self.members[np.argsort(-losses, kind="stable")[:seats]]
        self.members = np.resize(self.members, seats)


@step_of_kernel
def _best_removal(
    rows: Indexes, homes: Indexes, weights: Ints, losses: Ints, shared: Ints, cheapest: int
) -> tuple[int, int]:
    """The least rise in uncovered weight when a site with these rows comes in, and the slot to give it.

    `cheapest` is the slot with the least loss. `shared` is scratch space, which is left at 0.
    """
    seats = len(losses) - 2
    for row in rows:
        shared[homes[row]] += weights[row]
    gain, least, best = shared[seats], losses[cheapest], cheapest
    shared[seats] = shared[seats + 1] = 0
    # Only the slots that share a row with the site can beat the cheapest. So the loop goes over the slots
    # or over the site's rows, whichever are fewer.
    for at in range(min(seats, len(rows))):
        slot = at if seats <= len(rows) else homes[rows[at]]
        if slot < seats and losses[slot] - shared[slot] < least:
            least, best = losses[slot] - shared[slot], slot
        shared[slot] = 0
    return least - gain, best


@kernel
def _swap(
    starts: Indexes,
    sites: Indexes,
    site_starts: Indexes,
    rows: Indexes,
    members: Indexes,
    weights: Ints,
    most_swaps: int,
    most_work: int,
    dice: int,
) -> tuple[bool, int, int]:
    """Each swap draws an uncovered row, and makes the best exchange that covers it.

    A row's *home* is the slot of the only member who covers it. The home is `seats` if no member covers the
    row, and `seats + 1` if several do. `losses` adds up the weights at each home.
    """
    count, seats = len(starts) - 1, len(members)
    covers, slot_sums = np.zeros(count, np.int64), np.zeros(count, np.int64)
    for slot in range(seats):
        for row in rows[site_starts[members[slot]] : site_starts[members[slot] + 1]]:
            covers[row] += 1
            slot_sums[row] += slot
    homes, losses = np.empty(count, np.uint32), np.zeros(seats + 2, np.int64)
    uncovered, places, left = np.empty(count, np.int64), np.empty(count, np.int64), 0
    for each in range(count):
        homes[each] = slot_sums[each] if covers[each] == 1 else seats + min(covers[each], 1)
        losses[homes[each]] += weights[each]
        if covers[each] == 0:
            uncovered[left], places[each] = each, left
            left += 1

    shared, moved_at = np.zeros(seats + 2, np.int64), np.zeros(len(site_starts) - 1, np.int64)
    swaps, work, newest, left_last = 0, count, seats, -1
    while left and swaps < most_swaps and work < most_work:
        swaps += 1
        dice = (dice * _MULTIPLIER + _INCREMENT) % _MODULUS
        drawn = uncovered[dice * left // _MODULUS]
        losses[newest] += _BARRED
        cheapest = 0
        for slot in range(1, seats):
            if losses[slot] < losses[cheapest]:
                cheapest = slot
        # Of equally good sites, the one that has been out for longest comes in.
        rise, incoming, taken = 2 * _BARRED, -1, -1
        for site in sites[starts[drawn] : starts[drawn + 1]]:
            if site == left_last and starts[drawn + 1] - starts[drawn] > 1:
                continue
            own = rows[site_starts[site] : site_starts[site + 1]]
            change, slot = _best_removal(own, homes, weights, losses, shared, cheapest)
            work += len(own) + min(seats, len(own))
            if change < rise or (change == rise and moved_at[site] < moved_at[incoming]):
                rise, incoming, taken = change, site, slot
        losses[newest] -= _BARRED

        newest, left_last, members[taken] = taken, members[taken], incoming
        moved_at[left_last] = swaps
        for moved, sign in ((incoming, 1), (left_last, -1)):
            for row in rows[site_starts[moved] : site_starts[moved + 1]]:
                if covers[row] == 0:
                    left -= 1
                    last = uncovered[left]
                    uncovered[places[row]], places[last] = last, places[row]
                covers[row] += sign
                slot_sums[row] += sign * taken
                losses[homes[row]] -= weights[row]
                homes[row] = slot_sums[row] if covers[row] == 1 else seats + min(covers[row], 1)
                losses[homes[row]] += weights[row]
                if covers[row] == 0:
                    uncovered[left], places[row] = row, left
                    left += 1
        if rise >= 0:
            for each in uncovered[:left]:
                weights[each] += 1
            losses[seats] += left
        work += seats + left
    return left == 0, swaps, work
