"""What single changes to a committee save, on sorted cost rows.

Each row gives each candidate an *overlap mass*: how much less the row's sets that hold the candidate
would gain from one more member than they would lose with one fewer. Those sets are nested, so two
candidates overlap in a row by the smaller of their masses.
"""

from functools import partial, reduce

import numpy as np

from thiele.base.kernels import in_chunks, kernel, step_of_kernel, summed
from thiele.base.numbers import Floats, Indexes, Mask
from thiele.solver.model.problem import Margins, Overlaps
from thiele.solver.model.rows.coupling import ROWS_AT_ONCE, add_minima
from thiele.solver.model.rows.kernels import RowArrays

_RECENT = 16
"""The number of recent overlaps that are remembered for each outsider, by slot modulo this number. On a
map an outsider overlaps about four members, which then seldom collide."""
_SAMPLED_PER_MEMBER, _MOST_SAMPLED = 6, 1000
"""The rows that `sampled_masses` takes for each member, and at most. They are enough to tell how far
swaps spoil one another."""


def row_margins(rows: RowArrays, chosen: Mask, work: int, *, swaps: bool, as_list: bool) -> Margins:
    """The margins of the committee `chosen`. The overlaps are a list if `as_list`, and else a table.

    `work` is about how many numbers a pass reads.
    """
    slots, members = _slots(chosen), int(chosen.sum())
    if swaps and not as_list and 4 * int(rows.depths.max()) >= members >= 8:
        # Each row meets so many members that it is quicker to go through all of them.
        return Margins(*summed(partial(_all_pairs, rows, chosen), len(rows.weights), work))
    run = partial(_met_pairs, rows, slots, members if swaps else 0, as_list)
    singles, tables, lists = zip(*in_chunks(run, len(rows.weights), work), strict=True)
    if not as_list:
        return Margins(reduce(np.add, singles), reduce(np.add, tables))
    outsiders, met, amounts = np.concatenate(lists).T
    overlaps = Overlaps(outsiders.astype(np.int32), met.astype(np.int32), amounts)
    return Margins(reduce(np.add, singles), overlaps)


def sampled_masses(rows: RowArrays, chosen: Mask) -> Floats:
    """The overlap masses of a sample of the rows, scaled up to stand for all rows.

    Two outsiders also overlap in the sets that hold no member, so those sets count here too.
    """
    count, wanted = len(rows.weights), min(_SAMPLED_PER_MEMBER * len(rows.rule), _MOST_SAMPLED)
    sample = np.random.default_rng(0).permutation(count)[:wanted]
    bare = rows.rule[0] - rows.rule[1]
    masses = _masses(rows, _slots(chosen), sample, bare, np.zeros(rows.columns + 1))
    return masses[:, :-1] * (count / len(sample))


def _slots(chosen: Mask) -> Indexes:
    """Each column's slot, or -1 if it is not chosen. An extra last entry gives the elected the next slot."""
    return np.append(np.where(chosen, np.cumsum(chosen) - 1, -1), chosen.sum()).astype(np.int32)


def _all_pairs(rows: RowArrays, chosen: Mask, first: int, last: int) -> tuple[Floats, Floats]:
    """Each column's margin and the overlap table, from every pair of a column and a member."""
    slots, members = _slots(chosen), np.flatnonzero(chosen)
    single, overlap = np.zeros(rows.columns + 1), np.zeros((rows.columns, len(members)))
    for begin in range(first, last, ROWS_AT_ONCE):
        wanted = np.arange(begin, min(begin + ROWS_AT_ONCE, last))
        masses = _masses(rows, slots, wanted, 0.0, single)
        add_minima(masses, masses.take(members, axis=1), overlap)
    overlap[members] = 0
    return single[:-1], overlap


@step_of_kernel
def _walk_back(
    rows: RowArrays, row: int, slots: Indexes, bare: float, single: Floats, masses: Floats
) -> int:
    """Adds the row to each column's margin, and sets the `masses` of the columns that it reaches.

    `bare` is the mass of a set with no member, for each unit of its weight. Returns the place
    in `rows.order` at which those columns end.
    """
    begin, depth, weight = np.uint64(rows.starts[row]), rows.depths[row], rows.weights[row]
    level, end, one = 0, begin, np.uint64(1)
    while end < rows.starts[row + 1] and level <= depth:
        level += slots[rows.order[end]] >= 0
        end += one
    # The sets that hold a candidate are those of all later steps.
    gain = loss = mass = 0.0
    at, dearer = end, rows.costs[end - one]
    while at > begin:
        at -= one
        column, step = rows.order[at], weight * (dearer - rows.costs[at])
        dearer, is_member = rows.costs[at], slots[column] >= 0
        more = step * rows.rule[np.uint64(min(level, depth))] * (level < depth)
        fewer = step * rows.rule[np.uint64(max(level - 1, 0))] * (level > 0)
        gain += more
        loss += fewer
        mass += fewer - more if level > 0 else step * bare
        single[column] += loss if is_member else gain
        masses[column] = mass
        level -= is_member
    return int(end)


@kernel
def _masses(
    rows: RowArrays, slots: Indexes, wanted: Indexes, bare: float, single: Floats
) -> Floats:
    masses = np.zeros((len(wanted), rows.columns + 1))
    for number in range(len(wanted)):
        _walk_back(rows, wanted[number], slots, bare, single, masses[number])
    return masses


@kernel
def _met_pairs(
    rows: RowArrays, slots: Indexes, members: int, as_list: bool, first: int, last: int
) -> tuple[Floats, Floats, Floats]:
    """Each column's margin, the overlap table, and the list of overlaps as (outsider, slot, amount).

    Only the list is filled if `as_list`, and else only the table. Each row visits just the members that
    it reaches. With `members` 0, no overlaps are computed.
    """
    single, masses = np.zeros(rows.columns + 1), np.zeros(rows.columns + 1)
    overlap = np.zeros((rows.columns + 1, 0 if as_list else members))
    listed, length = np.empty((1024, 3)), 0
    # `latest` holds the places of each outsider's recent overlaps, so that most amounts need no new entry.
    latest = np.zeros((rows.columns + 1, _RECENT if as_list else 0), dtype=np.int32)
    listed[0] = -1
    for row in range(first, last):
        order = rows.order[rows.starts[row] : _walk_back(rows, row, slots, 0.0, single, masses)]
        for place in range(len(order) if members else 0):
            slot, most = slots[order[place]], masses[order[place]]
            if not (0 <= slot < members and most > 0):
                continue
            if not as_list:
                for outsider in order:
                    overlap[outsider, slot] += min(masses[outsider], most) * (slots[outsider] < 0)
                continue
            while length + len(order) > len(listed):
                listed = np.concatenate((listed, np.empty_like(listed)))
            for outsider in order:
                amount, at = min(masses[outsider], most), latest[outsider, slot % _RECENT]
                if listed[at, 0] == outsider and listed[at, 1] == slot:
                    listed[at, 2] += amount
                elif amount > 0 and slots[outsider] < 0:
                    listed[length, 0], listed[length, 1] = outsider, slot
                    listed[length, 2], latest[outsider, slot % _RECENT] = amount, length
                    length += 1
    return single[:-1], overlap[:-1], listed[:length]
