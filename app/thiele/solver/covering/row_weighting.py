"""Looking for so many sites that cover every row, by swaps, with rising weights on the uncovered.

Gao, Yao, Weise and Li, "An efficient local search heuristic with row weighting for the unicost set
covering problem", European Journal of Operational Research 246(3), 2015.
"""

import numpy as np

from thiele.base.kernels import kernel
from thiele.base.numbers import Indexes, Mask
from thiele.election.ballots import Ballots
from thiele.solver.covering.dominance import transposed

_SCRAMBLE = 1103515245
"""The multiplier of a linear congruential generator. Any fixed sequence of rows will do."""


def find_cover(rows: Ballots, start: Mask, size: int, work: int) -> Mask | None:
    """Every row names some site. The search gives up once it has read so many entries."""
    columns = transposed(rows, len(start))
    # Unsigned, so that the kernel need not allow for a negative index.
    by_row = rows.starts, rows.entries.astype(np.uint32)
    by_site = columns.starts, columns.entries.astype(np.uint32)
    chosen = np.zeros(len(start), dtype=bool)
    return chosen if _search(*by_row, *by_site, np.flatnonzero(start), size, work, chosen) else None


@kernel
def _search(
    starts: Indexes,
    sites: Indexes,
    site_starts: Indexes,
    rows: Indexes,
    first: Indexes,
    size: int,
    work: int,
    chosen: Mask,
) -> bool:
    count = len(starts) - 1
    weights = np.ones(count, np.int64)
    covers, owners = np.zeros(count, np.int64), np.zeros(count, np.int64)
    uncovered, places, left = np.arange(count), np.arange(count), count
    # For an outsider the weight that it would cover, and for a member the weight that only it covers.
    scores, ages = site_starts[1:] - site_starts[:-1], np.zeros(len(chosen), np.int64)
    members, held, turn, latest, dice = np.empty(len(chosen), np.int64), 0, 0, -1, 1
    while left or held > size:
        turn += 1
        if turn <= len(first):
            site = first[turn - 1]
        elif held > size:
            site = -1
            for each in members[:held]:
                if each != latest and (
                    site < 0 or (scores[each], ages[each]) < (scores[site], ages[site])
                ):
                    site = each
        elif work <= 0:
            return False
        else:
            for row in uncovered[:left]:
                weights[row] += 1
                for each in sites[starts[row] : starts[row + 1]]:
                    scores[each] += 1
                work -= starts[row + 1] - starts[row]
            dice = (dice * _SCRAMBLE + 12345) % 2**31
            row, site = uncovered[(dice >> 8) % left], -1
            for each in sites[starts[row] : starts[row + 1]]:
                if (
                    site < 0
                    or site == latest
                    or (
                        each != latest and (scores[each], -ages[each]) > (scores[site], -ages[site])
                    )
                ):
                    site = np.int64(each)
        latest, ages[site], chosen[site] = site, turn, not chosen[site]
        sign = 1 if chosen[site] else -1
        if sign > 0:
            members[held] = site
        else:
            for at in range(held):
                if members[at] == site:
                    members[at] = members[held - 1]
        held += sign
        work -= held + site_starts[site + 1] - site_starts[site]
        own = scores[site]
        for row in rows[site_starts[site] : site_starts[site + 1]]:
            others = covers[row] - (sign < 0)
            covers[row] += sign
            owners[row] -= site * (sign < 0)
            if others == 1:
                scores[owners[row]] -= sign * weights[row]
            owners[row] += site * (sign > 0)
            if others == 0:
                for each in sites[starts[row] : starts[row + 1]]:
                    scores[each] -= sign * weights[row]
                work -= starts[row + 1] - starts[row]
                left -= sign
                if sign > 0:
                    last = uncovered[left]
                    uncovered[places[row]], places[last] = last, places[row]
                else:
                    uncovered[left - 1], places[row] = row, left - 1
        scores[site] = own
    return True
