"""Assignments as CSV and as GeoJSON."""

import json
import math
from collections.abc import Iterator
from fractions import Fraction
from typing import Any, Literal

from thiele.analysis.assignments import Assignments
from thiele.analysis.geography import Geography, geography
from thiele.base.errors import InvalidInput
from thiele.base.numbers import as_number
from thiele.election.kinds import KINDS
from thiele.formats.exports import Exported, as_csv
from thiele.formats.tables.cells import as_text

AssignmentFormat = Literal["json", "csv", "geojson"]
_COLUMNS = ("voter", "candidate", "cost", "weight", "rank")
_FOR_PLANNERS = {"client": "voter", "site": "candidate", "demand": "weight"}
"""The extra columns in an election of sites, each with the column that it repeats. They come last."""
_NO_SYSTEM = 'LOCAL_CS["Plane",UNIT["unknown",1]]'
"""The reference system for plane coordinates that name none. GDAL takes coordinates for degrees unless a file
says otherwise."""


def assignment_file(assignments: Assignments, format: AssignmentFormat) -> Exported:
    aliases = _FOR_PLANNERS if KINDS[assignments.election.kind].is_about_sites else {}
    if format == "csv":
        rows: list[list[Any]] = [[*_COLUMNS, *aliases]]
        for each in assignments.items():
            each |= {name: as_text(each[name] or "") for name in ("voter", "candidate")}
            rows.append([each[name] for name in (*_COLUMNS, *aliases.values())])
        return as_csv(rows)
    document: dict[str, Any] = {"summary": assignments.summary()}
    if format == "json":
        document["items"] = [_with_aliases(each, aliases) for each in assignments.items()]
    elif (places := geography(assignments.election)) is None:
        raise InvalidInput.at(
            "format", "this election has no coordinates; use csv, or add the clients and sites"
        )
    else:
        features = _features(assignments, places, document["summary"]["loads"])
        # GDAL tells the format from a file's first bytes, so the long summary comes last.
        system = {} if places.is_on_the_globe else {"crs": _named(assignments.election.crs)}
        document = {"type": "FeatureCollection", **system, "features": list(features), **document}
    media_type = "application/json" if format == "json" else "application/geo+json"
    return Exported(json.dumps(document, ensure_ascii=False).encode(), media_type, format)


def _with_aliases(item: dict[str, Any], aliases: dict[str, str]) -> dict[str, Any]:
    return item | {alias: item[name] for alias, name in aliases.items() if name in item}


def _named(crs: str | None) -> dict[str, Any]:
    """A reference system as GeoJSON's specification of 2008 writes it."""
    name = f"urn:ogc:def:crs:{crs.replace(':', '::')}" if crs else _NO_SYSTEM
    return {"type": "name", "properties": {"name": name}}


def _features(
    assignments: Assignments, places: Geography, loads: dict[str, float]
) -> Iterator[dict[str, Any]]:
    """A point for each chosen site, and then a point at the client for each assignment."""

    def feature(point: list[float], properties: dict[str, Any]) -> dict[str, Any]:
        geometry = None if math.isnan(point[0]) else {"type": "Point", "coordinates": point}
        properties = _with_aliases(properties, _FOR_PLANNERS)
        return {"type": "Feature", "geometry": geometry, "properties": properties}

    for site in assignments.members.tolist():
        own = assignments.election.candidates[site]
        yield feature(
            places.sites[site].tolist(),
            {"role": "site", "candidate": own.id, "name": own.name, "load": loads[own.id]},
        )
    for point, each in zip(
        places.clients[assignments.rows].tolist(), assignments.items(), strict=True
    ):
        figures = {name: as_number(Fraction(each[name])) for name in ("cost", "weight")}
        yield feature(point, {"role": "client"} | each | figures)
