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
from thiele.formats.exports import Exported, as_csv
from thiele.formats.tables.cells import as_text

AssignmentFormat = Literal["json", "csv", "geojson"]


def assignment_file(assignments: Assignments, format: AssignmentFormat) -> Exported:
    if format == "csv":
        rows: list[list[Any]] = [["voter", "candidate", "cost", "weight", "rank"]]
        for each in assignments.items():
            names = as_text(each["voter"]), as_text(each["candidate"] or "")
            rows.append([*names, each["cost"], each["weight"], each["rank"]])
        return as_csv(rows)
    document: dict[str, Any] = {"summary": assignments.summary()}
    if format == "json":
        document["items"] = list(assignments.items())
    elif (places := geography(assignments.election)) is None:
        raise InvalidInput.at(
            "format", "this election has no coordinates; use csv, or add the clients and sites"
        )
    else:
        features = _features(assignments, places, document["summary"]["loads"])
        document |= {"type": "FeatureCollection", "features": list(features)}
    media_type = "application/json" if format == "json" else "application/geo+json"
    return Exported(json.dumps(document, ensure_ascii=False).encode(), media_type, format)


def _features(
    assignments: Assignments, places: Geography, loads: dict[str, float]
) -> Iterator[dict[str, Any]]:
    """A point for each chosen site, and then one at the client for each assignment."""

    def feature(point: list[float], properties: dict[str, Any]) -> dict[str, Any]:
        geometry = None if math.isnan(point[0]) else {"type": "Point", "coordinates": point}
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
