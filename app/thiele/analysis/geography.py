"""Where an election's clients and sites are, from its points or from their locations."""

from typing import NamedTuple

import numpy as np

from thiele.base.numbers import Floats, to_floats
from thiele.election.locations import Location
from thiele.election.model import Election


class Geography(NamedTuple):
    """A row of x and y for each client and each site, with NaN where the position is not known.

    On the globe, x is the longitude and y is the latitude.
    """

    clients: Floats
    sites: Floats
    is_on_the_globe: bool


def geography(election: Election) -> Geography | None:
    if (points := election.points) is not None:
        both = (
            np.pad(to_floats(each, points.denominator), ((0, 0), (0, 1)))[:, :2]
            for each in (points.voters, points.candidates)
        )
        clients, sites = (each[:, ::-1] if points.is_on_the_globe else each for each in both)
        return Geography(clients, sites, points.is_on_the_globe)
    of_sites = [each.location for each in election.candidates]
    of_clients = election.voter_locations or (None,) * len(election.counts)
    first = next(filter(None, (*of_sites, *of_clients)), None)
    if first is None:
        return None

    def placed(location: Location | None) -> tuple[float, float]:
        is_usable = location is not None and location.is_on_the_globe == first.is_on_the_globe
        return (location.x, location.y) if location and is_usable else (np.nan, np.nan)

    return Geography(
        np.array(list(map(placed, of_clients))),
        np.array(list(map(placed, of_sites))),
        first.is_on_the_globe,
    )
