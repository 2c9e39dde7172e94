"""GeoJSON points, which are read as a table with a row for each feature."""

import csv
import io
import re
from collections.abc import Mapping
from typing import Any

from thiele.base.errors import InvalidInput, quoted
from thiele.base.iterables import as_list
from thiele.base.limits import check_shape
from thiele.base.numbers import parse_number
from thiele.formats.json_text import load_json
from thiele.formats.tables import words
from thiele.formats.tables.cells import title_words

_AXES = {*words.LATITUDE, *words.LONGITUDE, *words.X, *words.Y, *words.Z}


def recognises(text: str) -> bool:
    is_object = re.match(r"\s*\{", text) is not None
    return (
        is_object and re.search(r'"type"\s*:\s*"Feature(Collection)?"', text[:10_000]) is not None
    )


def as_table(text: str) -> str:
    """CSV, whose line n + 1 is feature n. The geometry replaces any properties that are coordinates."""
    document = load_json(text)
    features = (
        [document]
        if document.get("type") == "Feature"
        else as_list(document.get("features"), "features")
    )
    rows = [_row(feature, f"features[{at}]") for at, feature in enumerate(features)]
    titles = list(dict.fromkeys(title for _, cells in rows for title in cells))
    check_shape(ballots=len(rows), cells=len(rows) * len(titles))
    # Older files name a system of their own, and then give metres.
    crs = str(document.get("crs") or "CRS84")
    axes = ["longitude", "latitude"] if re.search("CRS84|4326|4269|4258", crs) else ["x", "y"]
    file = io.StringIO()
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow([*titles, *axes])
    writer.writerows([*(cells.get(title, "") for title in titles), *point] for point, cells in rows)
    return file.getvalue()


def _row(feature: Any, place: str) -> tuple[list[Any], dict[str, str]]:
    geometry = feature.get("geometry") if isinstance(feature, Mapping) else None
    kind = geometry.get("type") if isinstance(geometry, Mapping) else None
    point = geometry.get("coordinates") if isinstance(geometry, Mapping) else None
    if kind == "MultiPoint" and isinstance(point, list) and len(point) == 1:
        kind, point = "Point", point[0]
    if kind != "Point":
        raise InvalidInput.at(
            place, f"its geometry is {quoted(kind)}, and only points are read; use centroids"
        )
    if not isinstance(point, list) or len(point) < 2:
        raise InvalidInput.at(place, "a point needs two coordinates")
    for coordinate in point[:2]:
        parse_number(coordinate, place)
    properties = feature.get("properties")
    given = {"id": feature.get("id")} | (
        dict(properties) if isinstance(properties, Mapping) else {}
    )
    return point[:2], {
        " ".join(title.split()): " ".join(str(value).split())
        for title, value in given.items()
        if value is not None
        and not isinstance(value, Mapping | list)
        and title_words(title) not in _AXES
    }
