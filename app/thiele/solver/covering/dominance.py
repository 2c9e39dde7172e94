"""Shrinking a covering problem. A site is *dominated* if another reaches all of its rows.

Among the few rows that decide a cover on a map, nearly every site is dominated. A row can be dropped too,
if every site that reaches some other row also reaches this row.
"""

from typing import NamedTuple

import numpy as np

from thiele.base.kernels import kernel, step_of_kernel
from thiele.base.numbers import Indexes, Mask, starts_of
from thiele.election.ballots import Ballots

_WORTH_ANOTHER_ROUND = 0.9
"""Dropping rows makes more sites dominated. Another round follows each round that keeps less than this part
of the rows."""


class Cover(NamedTuple):
    """Rows to cover, and the sites that may cover them."""

    rows: Indexes
    sites: Indexes
    reach: Ballots
    """For each of `rows`, the places in `sites` of the sites that reach the row."""
    pairs: int
    """How many entries `reach` had before it was reduced. A check of the dominance reads them all."""


def reduced(whole: Cover, chosen: Mask) -> tuple[Cover, Mask]:
    """A cover that needs as many sites as `whole`, and a choice in it that covers what `chosen` does.

    Each mask is over its own cover's `sites`. Every row must be within some site's reach.
    """
    rows, sites, reach, pairs = whole
    while True:
        by_site = transposed(reach, len(sites))
        keepers = _keepers(by_site, reach, keeps_larger=True)
        kept = np.flatnonzero(keepers == np.arange(len(sites)))
        sites, by_site, chosen = sites[kept], by_site.select(kept), np.isin(kept, keepers[chosen])
        reach = transposed(by_site, len(rows))
        needed = np.flatnonzero(
            _keepers(reach, by_site, keeps_larger=False) == np.arange(len(rows))
        )
        is_settled = len(needed) >= _WORTH_ANOTHER_ROUND * len(rows)
        rows, reach = rows[needed], reach.select(needed)
        if is_settled:
            # A site whose rows were all dropped just now would be left with none.
            kept, places = np.unique(reach.entries, return_inverse=True)
            reach = Ballots(reach.starts, places.astype(reach.entries.dtype))
            return Cover(rows, sites[kept], reach, pairs), chosen[kept]


def completed(cover: Cover, chosen: Indexes) -> Indexes:
    """The `chosen` places in `cover.sites`, with one more site for each row that they leave uncovered."""
    reach = cover.reach
    reached = reach.owners()[np.isin(reach.entries, chosen)]
    left_out = np.setdiff1d(np.arange(len(cover.rows)), reached)
    return np.union1d(chosen, reach.entries[reach.starts[left_out]])


def transposed(sets: Ballots, elements: int) -> Ballots:
    """For each element in `range(elements)`, the sets that hold it."""
    starts = starts_of(np.bincount(sets.entries, minlength=elements))
    return Ballots(starts, _owners_by_element(sets.starts, sets.entries, starts))


def _keepers(sets: Ballots, by_element: Ballots, *, keeps_larger: bool) -> Indexes:
    """For each set, its own index if it is kept, or else the index of a set that stands for it.

    An empty set has -1.

    Of two sets of which one holds the other, `keeps_larger` says which stands for both.
    """
    order = np.argsort(-sets.sizes, kind="stable")
    return _find_keepers(sets.starts, sets.entries, by_element.starts, order, keeps_larger)


@kernel
def _owners_by_element(starts: Indexes, entries: Indexes, element_starts: Indexes) -> Indexes:
    owners, ends = np.empty(len(entries), np.int32), element_starts[:-1].copy()
    for owner in range(len(starts) - 1):
        for element in entries[starts[owner] : starts[owner + 1]]:
            owners[ends[element]] = owner
            ends[element] += 1
    return owners


@step_of_kernel
def _holds(larger: Indexes, smaller: Indexes) -> bool:
    """Whether `larger` holds every element of `smaller`. Both lists ascend."""
    found = 0
    for element in larger:
        if element > smaller[found]:
            return False
        found += element == smaller[found]
        if found == len(smaller):
            return True
    return False


@kernel
def _find_keepers(
    starts: Indexes, entries: Indexes, element_starts: Indexes, order: Indexes, keeps_larger: bool
) -> Indexes:
    """Goes from the largest set down, and compares each with the kept sets that hold its rarest element."""
    keepers = np.full(len(order), -1, np.int64)
    holders, ends = np.empty(len(entries), np.int32), element_starts[:-1].copy()
    # A bit for each element, modulo 63, rules out most pairs without reading either set.
    signatures = np.zeros(len(order), np.int64)
    for own in order:
        elements = entries[starts[own] : starts[own + 1]]
        if len(elements) == 0:
            break
        rarest, signature = elements[0], 0
        for element in elements:
            signature |= 1 << int(element % 63)
            if ends[element] - element_starts[element] < ends[rarest] - element_starts[rarest]:
                rarest = element
        keepers[own], signatures[own] = own, signature
        for other in holders[element_starts[rarest] : ends[rarest]]:
            if signature & ~signatures[other] or keepers[other] != other:
                continue
            if not _holds(entries[starts[other] : starts[other + 1]], elements):
                continue
            if keeps_larger:
                keepers[own] = other
                break
            keepers[other] = own
        if keepers[own] == own:
            for element in elements:
                holders[ends[element]] = own
                ends[element] += 1
    return keepers
