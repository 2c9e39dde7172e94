"""The coordinates of the map of catchments. map.html draws them as SVG, and map.js pans and zooms."""

import math
from typing import NamedTuple

import numpy as np

from thiele.analysis.assignments import NO_SITE, Assignments
from thiele.analysis.geography import Geography, geography
from thiele.base.numbers import Floats, Indexes, Number, to_floats
from thiele.election.model import Election

_WIDTH, _HEIGHT, _MARGIN = 6000, 4400, 260
"""The map's size in SVG units. Coordinates are whole numbers, fine enough at this width for zooming."""
_COLOURS = 8
_SIZES = 5
"""How many different sizes of dot there are."""
_MOST_DOTS = 12_000
"""The most dots on a map. Beyond this, the clients of one colour in a small square become one dot."""
_MOST_OTHERS = 2000
"""A map leaves out the unchosen sites if there are more than this. A sketch is thinned to this many."""
_NEIGHBOURS = 7
"""A site's colour differs from those of this many nearest sites, which roughly are its neighbours."""
_EQUATOR_KM = 40_075


class Dots(NamedTuple):
    colour: int | None
    """None for clients who are not covered."""
    width: float
    path: str


class Site(NamedTuple):
    id: str
    x: int
    y: int
    colour: int
    load: float


class Map(NamedTuple):
    height: int
    dots: list[Dots]
    sites: list[Site]
    """The chosen sites, the busiest first."""
    others: str
    is_merged: bool
    scale: float
    """The length of one SVG unit: in km on the globe, and otherwise in the unit of the coordinates."""
    world: tuple[float, float, float] | None
    """The x and y of the world map's top left corner, and its width, for tiles. None off the globe."""
    width: int = _WIDTH


class Sketch(NamedTuple):
    """The points of a file before any run, as two SVG paths."""

    height: int
    clients: str
    sites: str
    """Empty if every client is also a site."""
    width: int = _WIDTH


def sketched(election: Election) -> Sketch | None:
    """A sketch of the points, or None if there are no coordinates. A large set is thinned evenly."""
    if (places := geography(election)) is None:
        return None
    clients, sites, height, _, _ = _fitted(places)

    def path(points: Floats) -> str:
        known = points[~np.isnan(points[:, 0])]
        return _path(known[:: 1 + len(known) // _MOST_OTHERS])

    return Sketch(height, path(clients), "" if np.array_equal(clients, sites) else path(sites))


def _fitted(places: Geography) -> tuple[Floats, Floats, int, Floats, float]:
    """Fit the points into the picture.

    Returns the clients and the sites in SVG units, the picture's height, and the `origin` and `stretch` for
    which a position is `projected * stretch + origin`.
    """
    clients, sites = _projected(places.clients, places), _projected(places.sites, places)
    known = np.concatenate([clients, sites])
    known = known[~np.isnan(known[:, 0])]
    corner, spans = known.min(axis=0), np.ptp(known, axis=0)
    stretch = 1 / (max(spans[0] / (_WIDTH - 2 * _MARGIN), spans[1] / (_HEIGHT - 2 * _MARGIN)) or 1)
    height = max(math.ceil(spans[1] * stretch) + 2 * _MARGIN, _HEIGHT // 2)
    origin = (np.array([_WIDTH, height]) - spans * stretch) / 2 - corner * stretch
    return clients * stretch + origin, sites * stretch + origin, height, origin, stretch


def drawn(assigned: Assignments, places: Geography, radius: Number | None) -> Map:
    clients, sites, height, origin, stretch = _fitted(places)
    members = assigned.members[~np.isnan(sites[assigned.members, 0])]
    colours = np.arange(len(sites) + 1) % _COLOURS
    colours[members] = _colours(sites[members])
    loads, ids = assigned.summary()["loads"], assigned.election.ids
    chosen = [
        Site(
            ids[each],
            round(sites[each, 0]),
            round(sites[each, 1]),
            int(colours[each]),
            loads[ids[each]],
        )
        for each in members
    ]
    others = np.delete(sites, members, axis=0)
    if len(others) > _MOST_OTHERS or np.array_equal(clients, sites):
        others = others[:0]
    is_out = assigned.sites == NO_SITE
    if radius is not None:
        is_out |= assigned.costs.numerators.astype(object) > math.floor(
            radius * assigned.costs.denominator
        )
    weights = to_floats(assigned.weights.numerators, assigned.weights.denominator)
    dots, is_merged = _dots(
        clients[assigned.rows], np.where(is_out, _COLOURS, colours[assigned.sites]), weights
    )
    scale, world = 1 / stretch, None
    if places.is_on_the_globe:
        latitude = np.nanmean(np.concatenate([places.clients, places.sites])[:, 1])
        scale, world = (
            _EQUATOR_KM * math.cos(math.radians(latitude)) / stretch,
            (origin[0], origin[1], stretch),
        )
    return Map(
        height,
        dots,
        sorted(chosen, key=lambda site: -site.load),
        _path(others[~np.isnan(others[:, 0])]),
        is_merged,
        scale,
        world,
    )


def _projected(points: Floats, places: Geography) -> Floats:
    """The points with y running downwards. The globe becomes a Web Mercator square of side 1."""
    if not places.is_on_the_globe:
        return np.asarray(points * [1, -1])
    latitudes = np.radians(np.clip(points[:, 1], -85, 85))
    return np.column_stack(
        [points[:, 0] / 360 + 0.5, 0.5 - np.arcsinh(np.tan(latitudes)) / (2 * math.pi)]
    )


def _colours(sites: Floats) -> Indexes:
    """The index of each site's colour, chosen greedily to differ from the colours of nearby sites."""
    if len(sites) <= _COLOURS:
        return np.arange(len(sites))
    # Importing scipy.spatial takes a tenth of a second, which most requests should not pay.
    from scipy.spatial import KDTree

    colours = np.full(len(sites), -1)
    for site, near in enumerate(KDTree(sites).query(sites, _NEIGHBOURS + 1)[1]):
        taken = set(colours[near].tolist())
        colours[site] = next(
            (
                each % _COLOURS
                for each in range(site, site + _COLOURS)
                if each % _COLOURS not in taken
            ),
            0,
        )
    return colours


def _dots(points: Floats, colours: Indexes, weights: Floats) -> tuple[list[Dots], bool]:
    """One path for each colour and size, the large dots first, and whether any clients were merged."""
    known = ~np.isnan(points[:, 0])
    points, colours, weights, side = points[known], colours[known], weights[known], 12.0
    is_merged = len(points) > _MOST_DOTS
    while len(points) > _MOST_DOTS:
        side *= 1.3
        squares = (points[:, 0] // side * _WIDTH + points[:, 1] // side) * (_COLOURS + 1) + colours
        _, firsts, square_of = np.unique(squares, return_index=True, return_inverse=True)
        if len(firsts) <= _MOST_DOTS:
            points, colours = points[firsts], colours[firsts]
            weights = np.bincount(square_of, weights).astype(np.float64)
    if not len(points):
        return [], False
    # A dot's area follows its demand. The more dots there are, the smaller they all are.
    heavy = float(np.quantile(weights, 0.99)) or 1.0
    sizes = np.ceil(_SIZES * np.sqrt(np.clip(weights / heavy, 1e-6, 1)))
    widest = min(max(260 / math.sqrt(len(points)), 5), 18) * (
        0.6 if sizes.min() == sizes.max() else 1
    )
    return [
        Dots(
            None if colour == _COLOURS else colour,
            round(max(widest * size / _SIZES, 2), 1),
            _path(points[own]),
        )
        for size in range(_SIZES, 0, -1)
        for colour in range(_COLOURS + 1)
        if (own := (sizes == size) & (colours == colour)).any()
    ], is_merged


def _path(points: Floats) -> str:
    # Each point is a very short stroke. A stroke of no length would show on a screen, but a PDF drops it if
    # its ends are square.
    return "".join(f"M{x} {y}h.1" for x, y in np.rint(points).astype(np.int64).tolist())
