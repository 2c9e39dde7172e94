"""GeoJSON points and polygons, which are read as a table with a row for each feature."""

import csv
import io
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from thiele.base.errors import InvalidInput
from thiele.base.iterables import as_list
from thiele.base.limits import check_shape
from thiele.base.numbers import parse_number
from thiele.formats.geometry import pair_of
from thiele.formats.json_text import load_json
from thiele.formats.systems import DEGREES, PLANE, is_geographic, system_named
from thiele.formats.tables import words
from thiele.formats.tables.cells import title_words
from thiele.formats.tables.sheet import Sheet, text_sheet

_AXES = {*words.LATITUDE, *words.LONGITUDE, *words.X, *words.Y, *words.Z}


def recognises(text: str) -> bool:
    """Whether the text is GeoJSON. Both ends are searched, since `type` may be the object's last field."""
    if re.match(r"\s*\{", text) is None:
        return False
    ends = text[:10_000] + text[-10_000:]
    return re.search(r'"type"\s*:\s*"Feature(Collection)?"', ends) is not None


def as_sheet(text: str) -> Sheet:
    """The features as a table with a header, so that line n + 1 is feature n.

    The coordinates come from the geometry, and any properties that hold coordinates are dropped.
    """
    document = load_json(text)
    features = (
        [document]
        if document.get("type") == "Feature"
        else as_list(document.get("features"), "features")
    )
    rows = [_row(feature, f"features[{at}]") for at, feature in enumerate(features)]
    titles = list(dict.fromkeys(title for _, cells in rows for title in cells))
    check_shape(ballots=len(rows), cells=len(rows) * len(titles))
    system = _system(document.get("crs"), [point for point, _ in rows if point])
    axes = ["longitude", "latitude"] if is_geographic(system) else ["x", "y"]
    file = io.StringIO()
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow([*titles, *axes])
    for point, cells in rows:
        writer.writerow([*(cells.get(title, "") for title in titles), *(point or ("", ""))])
    return replace(text_sheet(file.getvalue(), ","), crs=system, has_features=True)


def _system(crs: Any, points: list[tuple[str, str]]) -> str | None:
    """The file's reference system, which is degrees unless `crs` names another. None if it is not known."""
    if not crs:
        # Some programs drop the name of a projection, and keep its metres.
        is_far_out = any(
            not -360 <= parse_number(each, "") <= 360 for pair in points for each in pair
        )
        return None if is_far_out else DEGREES
    named = crs.get("properties") if isinstance(crs, Mapping) else crs
    if isinstance(named, Mapping):
        named = named.get("name") or named.get("code") or named.get("urn") or named.get("href")
    if str(named).startswith("LOCAL_CS"):
        return PLANE
    with suppress(InvalidInput):
        return system_named(str(named))
    return DEGREES if re.search(r"CRS84|\b(4326|4269|4258)\W*$", str(named or crs)) else None


def _row(feature: Any, place: str) -> tuple[tuple[str, str] | None, dict[str, str]]:
    if not isinstance(feature, Mapping) or "geometry" not in feature:
        raise InvalidInput.at(place, "a feature is an object with a geometry")
    properties = feature.get("properties")
    given = {"id": feature.get("id")} | (
        dict(properties) if isinstance(properties, Mapping) else {}
    )
    return pair_of(feature["geometry"], place), {
        " ".join(title.split()): " ".join(str(value).split())
        for title, value in given.items()
        if value is not None
        and not isinstance(value, Mapping | list)
        and title_words(title) not in _AXES
    }
