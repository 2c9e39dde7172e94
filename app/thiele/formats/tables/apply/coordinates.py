"""Reading the coordinates of a table's rows, and finding one reference system for one or two tables."""

from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from thiele.base.errors import Ambiguous, InvalidInput, quoted
from thiele.base.numbers import Floats, Indexes, Number, parse_number
from thiele.formats import systems
from thiele.formats.geometry import WKT, pair_in
from thiele.formats.listing import listed
from thiele.formats.systems import DEGREES, PLANE
from thiele.formats.tables.apply.table import Table
from thiele.formats.tables.cells import is_marker
from thiele.formats.tables.column import Column

COORDINATE_ROLES = ("x", "y", "z", "latitude", "longitude", "geometry", "lat_lon")
ON_THE_GLOBE = ("haversine", "chord")
_STEPS_IN_A_DEGREE = 10**7
"""A converted point is kept to about a centimetre."""
_FAIR_DISTORTION, _MOST_DISTORTION = 0.015, 0.05
"""Relative errors in distance. Above the first, which national grids stay below, a notice warns.

Above the second, which projections of a continent stay below, distances are by default measured on the
globe.
"""


def is_missing(cell: str) -> bool:
    """Whether the cell has no value. ArcGIS writes <Null> for that, and PostgreSQL \\N."""
    return is_marker(cell.strip("<>")) or cell == "\\N"


def lines_in_words(table: Table, rows: Indexes) -> str:
    """Where these rows are, such as "lines 4, 9". GeoJSON has features instead, which count from 1."""
    is_geojson = table.sheet.has_features
    unit = "feature" if is_geojson else table.sheet.unit
    return f"{unit}{'s' * (len(rows) > 1)} {listed((table.lines[rows] - is_geojson).tolist())}"


class Placed(NamedTuple):
    """The rows of a table that have coordinates."""

    table: Table
    rows: Indexes
    exact: Any
    """An object array of exact numbers, with x, y and perhaps z for each of `rows`. x is the longitude."""
    system: str | None

    @property
    def floats(self) -> Floats:
        return np.asarray(self.exact[:, :2], dtype=np.float64)

    def in_degrees(self, *, keeps_datum: bool = True) -> "Placed":
        """The points as longitude and latitude.

        With `keeps_datum`, degrees of any datum stay as written, since the datum changes no distance.
        """
        assert self.system is not None
        stays = self.system == DEGREES or (keeps_datum and systems.is_in_degrees(self.system))
        places = self.floats if stays else systems.to_degrees(self.floats, self.system)
        for at in np.flatnonzero(~systems.fit_degrees(places))[:1]:
            x, y = (f"{each:.10g}" for each in self.floats[at])
            raise InvalidInput.at(
                lines_in_words(self.table, self.rows[[at]]),
                f"{y} and {x} are not a latitude and a longitude; if they are not swapped, "
                "name their system with the option `crs`"
                if stays
                else f"{x} and {y} are no place in the system {self.system}",
            )
        if stays:
            return self._replace(exact=self.exact[:, :2], system=DEGREES)
        steps = np.rint(places * _STEPS_IN_A_DEGREE).astype(np.int64).astype(object)
        return self._replace(exact=steps * Fraction(1, _STEPS_IN_A_DEGREE), system=DEGREES)


def placed(table: Table) -> Placed:
    roles = {table.role(each) for each in table.having(*COORDINATE_ROLES)}
    named = table.layout.crs or table.sheet.crs
    if roles & {"geometry", "lat_lon"}:
        if len(roles) > 1:
            raise InvalidInput.at("layout", "a column that holds whole points needs no other axis")
        column = table.needed(*roles)
        pairs = np.array(table.converted(column, _pair), dtype=object)[column.codes]
        exact = pairs[:, ::-1] if "lat_lon" in roles else pairs
        named = named or system_within(column)
    else:
        names = ["longitude", "latitude"] if roles & {"latitude", "longitude"} else ["x", "y", "z"]
        if not roles <= set(names):
            raise InvalidInput.at("layout", "points have either x and y, or latitude and longitude")
        axes = [table.needed(role) for role in names[: 2 + ("z" in roles)]]
        exact = np.stack([_numbers(table, axis) for axis in axes], axis=1)
    if named is None and roles & {"latitude", "lat_lon"}:
        named = DEGREES
    rows = np.flatnonzero(np.not_equal(exact, np.array(None)).all(axis=1))
    return Placed(table, rows, exact[rows], named and systems.system_named(named))


def _numbers(table: Table, column: Column) -> Any:
    def number(cell: str, place: str) -> Number | None:
        return None if is_missing(cell) else table.amount(cell, place)

    return np.array(table.converted(column, number), dtype=object)[column.codes]


def _pair(cell: str, place: str) -> list[Number | None]:
    pair = None if is_missing(cell) else pair_in(cell, place)
    return [None, None] if pair is None else [parse_number(each, place) for each in pair]


def system_within(column: Column) -> str | None:
    """The system that the column's cells name, or None. PostGIS writes SRID=4326;POINT(13.4 52.5)."""
    named = (WKT.fullmatch(cell) for cell in column.texts if cell[:5].upper() == "SRID=")
    codes = {found[1] for found in named if found and int(found[1])}
    if len(codes) > 1:
        raise InvalidInput(f"{quoted(column.label)} mixes the systems {listed(sorted(codes))}")
    return codes.pop() if codes else None


def with_system(points: Placed, other: Placed) -> Placed:
    """The points, given the system that puts them among the `other` table's points if they name none.

    Raises `Ambiguous` if the two tables seem to be in different systems, and no system fits.
    """
    if points.system not in (None, PLANE):
        return points
    if other.system in (None, PLANE):
        is_mixed = other.system is None and systems.look_like_degrees(other.floats)
        if not is_mixed or np.abs(points.floats).min() < 1000:
            return points
    else:
        there = systems.to_degrees(other.floats, other.system)
        for system in (DEGREES, other.system):
            if points.system == PLANE and systems.is_geographic(system):
                continue
            if systems.lie_together(systems.to_degrees(points.floats, system), there):
                text = f"One file names no reference system, and was read in {system}."
                points.table.notices.for_all("crs-assumed", text, "note", options=["crs"])
                return points._replace(system=system)
    raise Ambiguous(
        "the clients and the sites are in different reference systems, and this file does not name "
        "its own, such as EPSG:27700",
        "crs",
    )


def suits_a_plane(parts: list[Placed], *, is_asked_for: bool) -> bool:
    """Whether distances can be measured as straight lines in the tables' own coordinates.

    A projection that distorts distances badly suits only if a planar metric `is_asked_for`.
    """
    system, notices = parts[0].system, parts[0].table.notices
    if system in (None, PLANE):
        return True
    if any(each.system != system for each in parts) or systems.is_geographic(system):
        return False
    error = systems.distortion(np.concatenate([each.floats for each in parts]), system)
    if error is None:
        text = f"The points lie outside the area of {system}. Check that this is their system."
        notices.for_all("crs-doubtful", text, options=["crs"])
    elif error > _MOST_DISTORTION and not is_asked_for:
        return False
    elif error > _FAIR_DISTORTION:
        amount = f" by up to {error:.0%}" if np.isfinite(error) else ""
        text = (
            f"{system} distorts distances here{amount}. For true ones, set `metric` to haversine."
        )
        notices.for_all("distances-distorted", text, options=["metric"])
    return True
