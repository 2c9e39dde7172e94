"""Reading a point from one cell of a table or one GeoJSON geometry. A polygon stands for its centroid."""

import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from thiele.base.errors import InvalidInput, quoted
from thiele.base.numbers import parse_number
from thiele.formats.json_text import load_json

_NUMBER = r"[+-]?(?:\d++\.?\d*+|\.\d++)(?:e[+-]?\d{1,3})?"
WKT = re.compile(
    r"(?:SRID=(\d{1,9}); ?)?((?:MULTI)?(?:POINT|POLYGON|LINESTRING)) ?(?:ZM|Z|M)? ?"
    r"(EMPTY|\([-+\de.,() ]*\))",
    re.IGNORECASE,
)
_POINT = re.compile(rf"\({{1,2}} ?({_NUMBER}) ({_NUMBER})(?: {_NUMBER}){{0,2}} ?\){{1,2}}", re.I)
PAIR = re.compile(
    rf"(?:(?:[^()]* )?\(|\[)? ?({_NUMBER})(?: ?[,;] ?| )({_NUMBER}) ?[)\]]?", re.IGNORECASE
)
"""Two numbers in one cell. Open-data portals put an address first, and the pair in round brackets."""
_GEOJSON = re.compile(r'\{.{0,200}"coordinates" ?:.*')
_R_POINT = re.compile(rf"c\(({_NUMBER}), ?({_NUMBER})\)")


def is_geometry(cell: str) -> bool:
    """Whether a GIS wrote the cell, and so put x first: as WKT, as GeoJSON, or as R's sf does."""
    return any(pattern.fullmatch(cell) for pattern in (WKT, _GEOJSON, _R_POINT))


def pair_in(cell: str, place: str) -> tuple[str, str] | None:
    """The two coordinates of a geometry or of a pair, in the order written. None if empty."""
    if found := WKT.fullmatch(cell):
        kind, body = found[2].upper(), found[3]
        if body.upper() == "EMPTY":
            return None
        if kind.endswith("POLYGON"):
            return _centroid(lambda shapely: shapely.from_wkt(cell[found.start(2) :]), place)
        if not (kind.endswith("POINT") and (point := _POINT.fullmatch(body))):
            raise InvalidInput.at(place, f"{quoted(cell)} is neither one point nor a polygon")
        return point[1], point[2]
    if _GEOJSON.fullmatch(cell):
        try:
            geometry = load_json(cell)
        except InvalidInput as error:
            raise error.at(place, str(error)) from None
        return pair_of(geometry, place)
    # With a bare comma between whole numbers, 52,5 is more likely one number.
    if (pair := PAIR.fullmatch(cell) or _R_POINT.fullmatch(cell)) and (
        "." in cell or cell[-1] in ")]"
    ):
        return pair[1], pair[2]
    raise InvalidInput.at(place, f"{quoted(cell)} is not a point, such as POINT (13.4 52.5)")


def pair_of(geometry: object, place: str) -> tuple[str, str] | None:
    """The x and y of a GeoJSON geometry. None if it is null or empty."""
    if geometry is None:
        return None
    given = geometry if isinstance(geometry, Mapping) else {}
    kind, coordinates = given.get("type"), given.get("coordinates")
    if coordinates == [] and kind in ("Point", "MultiPoint", "Polygon", "MultiPolygon"):
        return None
    if kind in ("Polygon", "MultiPolygon"):
        return _centroid(lambda shapely: shapely.geometry.shape(given), place)
    if kind == "MultiPoint" and isinstance(coordinates, list) and len(coordinates) == 1:
        kind, coordinates = "Point", coordinates[0]
    if kind != "Point":
        raise InvalidInput.at(
            place,
            f"its geometry is {quoted(kind)}, and only points and polygons are read; use centroids",
        )
    if not isinstance(coordinates, list) or len(coordinates) < 2:
        raise InvalidInput.at(place, "a point needs two coordinates")
    for coordinate in coordinates[:2]:
        parse_number(coordinate, place)
    return str(coordinates[0]), str(coordinates[1])


def _centroid(make: Callable[[Any], Any], place: str) -> tuple[str, str]:
    """The centroid of the polygon that `make(shapely)` builds, as the texts of x and y.

    Degrees are rounded to about a centimetre, and metres to a millimetre.
    """
    import shapely

    try:
        with np.errstate(all="ignore"):
            shape = make(shapely)
            corners = shapely.get_coordinates(shape)
            x, is_small = corners[:, 0], np.abs(corners).max() <= 360
            is_cut = is_small and x.min() == -180 and x.max() == 180 and np.abs(x).min() > 90
            if is_cut:
                # GeoJSON cuts a shape in two where it crosses the date line.
                corners[x < 0, 0] += 360
                shape = shapely.set_coordinates(shape, corners)
            # The loops of a ring that crosses itself cancel out, which can put its centroid anywhere.
            whole = shape if shape.is_valid else shapely.make_valid(shape)
            east, north = whole.centroid.coords[0][:2]
    except (shapely.errors.ShapelyError, ArithmeticError, LookupError, TypeError, ValueError):
        east = north = np.nan
    if not np.isfinite([east, north]).all():
        raise InvalidInput.at(place, "the polygon is not made of closed rings of points")
    decimals = 7 if is_small else 3
    return f"{east - 360 * (is_cut and east > 180):.{decimals}f}", f"{north:.{decimals}f}"
