"""Bundles: disjoint units of volume, each of which will open exactly one site.

The clients made from one voter would all pick the same first bundles, so the voter picks once, and
its client with requirement r gets the first r.
"""

import heapq
from typing import NamedTuple

from thiele.solver.rounding.metric.clients import Space

LOOSE = -1
Copy = tuple[int, int]
"""The part of a site that lies in one bundle, or in none: (site, bundle or LOOSE)."""


class Bundles(NamedTuple):
    copies: dict[Copy, int]
    """The volume of each copy."""
    given: dict[int, list[int]]
    """Each voter's bundles, in the order that it got them."""


def make_bundles(space: Space) -> Bundles:
    parts = {site: {LOOSE: volume} for site, volume in space.volumes.items()}
    given: dict[int, dict[int, None]] = {voter: {} for voter in space.nearest}

    def nearest_unit(voter: int) -> tuple[int, dict[Copy, int]]:
        """The voter's nearest unit of volume outside the bundles that it has.

        Returns the unit's mean distance plus its greatest distance, times `space.whole`, and the volume
        that the unit takes from each copy.
        """
        unit, wanted, mean = {}, space.whole, 0
        for distance, site in space.nearest[voter]:
            for bundle, volume in parts[site].items():
                if volume and bundle not in given[voter]:
                    unit[site, bundle] = taken = min(volume, wanted)
                    wanted, mean = wanted - taken, mean + taken * distance
                    if not wanted:
                        return mean + distance * space.whole, unit
        raise AssertionError("the shares add up to the size, which no requirement passes")

    # Another voter's turn may relabel a voter's nearest unit, but never moves it.
    turns = sorted((nearest_unit(voter)[0], voter) for voter in given)
    count = 0
    while turns:
        _, voter = heapq.heappop(turns)
        _, unit = nearest_unit(voter)
        met = next((bundle for _, bundle in unit if bundle != LOOSE), count)
        if met == count:
            for (site, _), volume in unit.items():
                parts[site][LOOSE] -= volume
                parts[site][count] = volume
            count += 1
        given[voter][met] = None
        if len(given[voter]) < space.requirements[voter][-1]:
            heapq.heappush(turns, (nearest_unit(voter)[0], voter))
    copies = {
        (site, bundle): volume for site in parts for bundle, volume in parts[site].items() if volume
    }
    return Bundles(copies, {voter: list(bundles) for voter, bundles in given.items()})
