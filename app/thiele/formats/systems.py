"""Coordinate reference systems. pyproj is loaded only for a system other than plain degrees.

Points are rows of x and y, which on the globe are the longitude and the latitude.
"""

import re
from contextlib import suppress
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from thiele.base.errors import InvalidInput, quoted
from thiele.base.numbers import Floats, Mask

if TYPE_CHECKING:
    import pyproj

DEGREES, PLANE = "degrees", "plane"
_PLAIN_DEGREES = ("OGC:CRS84", "EPSG:4326", "EPSG:4269", "EPSG:4258")
"""The systems that are all treated as `DEGREES`. They agree to within a metre or two."""
_CODE = re.compile(
    r"(?:(?:.*[:/])?(EPSG|ESRI|OGC|IGNF)(?:[:/][\d.]*(?=[:/])|\.XML)?[:/# ]+)?(\w{1,20})"
)
_UNITS = {"metre": "m", "kilometre": "km", "foot": "ft", "US survey foot": "US survey ft"}
_MARGIN = 10
"""How many degrees outside its stated area a system is accepted, since systems are often used there."""


def system_named(name: str) -> str:
    """The system that a name stands for: `DEGREES`, `PLANE`, or a code such as EPSG:27700.

    Only such a code is ever passed to PROJ, because other text could make PROJ open a file.
    """
    name = name.strip()
    if name.lower() in (DEGREES, PLANE):
        return name.lower()
    if found := _CODE.fullmatch(name.upper()[:200]):
        authority, code = found.groups()
        if code in ("CRS84", "WGS84") or f"{authority or 'EPSG'}:{code}" in _PLAIN_DEGREES:
            return DEGREES
        # ArcGIS's own codes are often written as if they were EPSG's.
        for each in (authority or "EPSG", "ESRI"):
            if (crs := _crs(f"{each}:{code}")) and (crs.is_geographic or crs.is_projected):
                return f"{each}:{code}"
    raise InvalidInput.at(
        "crs", f"{quoted(name)} is not degrees, plane, or a known code such as EPSG:27700"
    )


@lru_cache(maxsize=32)
def _crs(code: str) -> "pyproj.CRS | None":
    import pyproj

    with suppress(pyproj.exceptions.CRSError):
        return pyproj.CRS.from_authority(*code.split(":")).to_2d()
    return None


def _known(code: str) -> "pyproj.CRS":
    crs = _crs(code)
    assert crs is not None
    return crs


def is_geographic(system: str | None) -> bool:
    return system == DEGREES or (system not in (None, PLANE) and _known(system).is_geographic)


def is_in_degrees(system: str | None) -> bool:
    """Whether the system counts in degrees from Greenwich. Some old ones use grads or another meridian."""
    if system in (None, DEGREES) or not is_geographic(system):
        return system == DEGREES
    crs = _known(system)
    is_from_greenwich = crs.prime_meridian is None or not crs.prime_meridian.longitude
    return is_from_greenwich and crs.axis_info[0].unit_name == "degree"


def unit_of(system: str) -> str:
    name = _known(system).axis_info[0].unit_name
    return _UNITS.get(name, name)


def to_degrees(points: Floats, system: str) -> Floats:
    """The points as longitudes and latitudes in WGS 84. A point that cannot be placed becomes infinite."""
    if system == DEGREES:
        return points
    import pyproj

    try:
        change = pyproj.Transformer.from_crs(_known(system), "OGC:CRS84", always_xy=True)
    except pyproj.exceptions.ProjError:
        return np.full_like(points, np.inf)
    places = np.column_stack(change.transform(points[:, 0], points[:, 1]))
    # PROJ would wind an absurd easting around the globe.
    return np.where(np.abs(points) < 1e9, places, np.inf)


def distortion(points: Floats, system: str) -> float | None:
    """The greatest share by which a projection changes a length among these points.

    None if the points lie outside the area that the projection is for.
    """
    import pyproj

    crs = _known(system)
    if crs.coordinate_operation and "Pseudo Mercator" in crs.coordinate_operation.method_name:
        # Web Mercator is made for drawing, and is nowhere true to scale.
        return np.inf
    places = to_degrees(points[:: 1 + len(points) // 1000], system)
    if not np.isfinite(places).all():
        return None
    if area := crs.area_of_use:
        (x, y), width = np.median(places, axis=0), (area.east - area.west) % 360 or 360
        is_between = (x - area.west + _MARGIN) % 360 <= width + 2 * _MARGIN
        if not (is_between and area.south - _MARGIN <= y <= area.north + _MARGIN):
            return None
    try:
        factors = pyproj.Proj(crs).get_factors(places[:, 0], places[:, 1])
    except pyproj.exceptions.ProjError:
        return None
    error = float(np.abs(np.array([factors.tissot_semimajor, factors.tissot_semiminor]) - 1).max())
    return error if np.isfinite(error) else None


def fit_degrees(points: Floats) -> Mask:
    return np.asarray((np.abs(points) <= (360, 90)).all(axis=1))


def may_be_degrees(points: Floats) -> bool:
    """Whether the points fit the range of degrees, in either order, and often have 2 or more decimals."""
    in_range = (np.abs(points) <= 180).all() and (np.abs(points) <= 90).all(axis=0).any()
    return bool(len(points) and in_range and share_beyond(points, decimals=1) >= 0.5)


def look_like_degrees(points: Floats) -> bool:
    """Whether the points are probably degrees, and not made-up coordinates on a plane.

    Made-up points start near the origin, whereas places on Earth lie together and far from the origin.
    """
    if not may_be_degrees(points):
        return False
    low, high = np.quantile(points, [0.02, 0.98], axis=0, method="nearest")
    gap, span = np.maximum(low, -high).max(), (high - low).max()
    return bool(gap > max(3, span * (1 if share_beyond(points, decimals=3) >= 0.5 else 4)))


def share_beyond(points: Floats, decimals: int) -> float:
    """The share of the coordinates that have more than `decimals` decimal places."""
    return float((np.abs(points - points.round(decimals)) > 1e-9).mean())


def lie_together(first: Floats, second: Floats) -> bool:
    """Whether two sets of points in degrees are in one region, by their middles and their sizes."""
    if not (fit_degrees(first).all() and fit_degrees(second).all()):
        return False
    gap = np.abs((np.median(first, axis=0) - np.median(second, axis=0) + 180) % 360 - 180).max()
    return bool(gap <= 3 + np.ptp(first, axis=0).max() + np.ptp(second, axis=0).max())


def lie_far_apart(first: Floats, second: Floats) -> bool:
    """Whether two sets of points on a plane are twenty times as far apart as they are wide."""
    gap = np.abs(np.median(first, axis=0) - np.median(second, axis=0)).max()
    return bool(gap > 20 * (np.ptp(first, axis=0).max() + np.ptp(second, axis=0).max()) > 0)
