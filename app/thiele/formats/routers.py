"""The matrix answers of the routers OSRM, openrouteservice and Valhalla.

Each has a row for every source and a column for every destination, with null where no route leads.
"""

import re
from dataclasses import replace
from typing import Any

from thiele.base.errors import Ambiguous, InvalidInput, Place, quoted
from thiele.base.iterables import as_list
from thiele.base.limits import check_shape
from thiele.base.notices import Notices
from thiele.base.numbers import Exact, Number, parse_non_negative
from thiele.election.locations import Location
from thiele.election.model import matrix_election
from thiele.formats.json_text import load_json
from thiele.formats.reading import Reading, ReadOptions

_MATRIX = re.compile(r'"(durations|distances|sources_to_targets)"\s*:\s*[\[{]')
_ELECTION_FIELD = re.compile(r'"(candidates|ballots|costs|utilities|points)"\s*:')
_VALHALLA = "sources_to_targets"
_MEASURES = {"durations": "time", "distances": "distance"}
"""The name of each matrix, and of its value in a cell of Valhalla's verbose answer."""
_LISTS = {*_MEASURES, _VALHALLA, "sources", "destinations", "targets", "warnings"}
_ESTIMATES = "fallback_speed_cells"
_UNITS = {"m": "m", "km": "km", "kilometers": "km", "mi": "miles", "miles": "miles"}


def recognises(text: str) -> bool:
    """Whether the text is a router's matrix. A text with a field of Thiele's own JSON never is."""
    # The plain search for the words is much faster than the patterns on a large election.
    if not re.match(r"\s*\{", text) or not any(key in text for key in (*_MEASURES, _VALHALLA)):
        return False
    return bool(_MATRIX.search(text)) and not _ELECTION_FIELD.search(text)


def read(text: str, options: ReadOptions) -> Reading:
    answer = load_json(text)
    matrices = _matrices(answer)
    measure = _measure(list(matrices), options.value_column)
    costs = _costs(matrices[measure], measure, options.missing_cost)
    ends = ["sources", "targets" if _VALHALLA in answer else "destinations"]
    locations = [_locations(answer, end, size) for end, size in zip(ends, costs.shape, strict=True)]
    if options.transpose == "true":
        costs = Exact(costs.numerators.T.copy(), costs.denominator)
        ends, locations = ends[::-1], locations[::-1]
    election = matrix_election("cost", costs)
    sites = zip(election.candidates, locations[1], strict=True)
    election = replace(
        election,
        candidates=tuple(replace(site, location=location) for site, location in sites),
        voter_locations=locations[0] if any(locations[0]) else None,
        unit="seconds" if measure == "durations" else _distance_unit(answer),
    )
    notices = Notices()
    text = (
        f"The costs are the {measure}. The {ends[0]} are the clients and the {ends[1]} are the "
        "sites, each numbered from 1. The option `transpose` swaps them."
    )
    notices.for_all("router-matrix", text, "note", options=["transpose"])
    if isinstance(estimates := answer.get(_ESTIMATES), list) and estimates:
        text = f"{len(estimates):,} pairs have no route, and cost the router's straight-line guess."
        notices.for_all("costs-estimated", text, pairs=len(estimates))
    lists = [key for key, value in answer.items() if isinstance(value, list)]
    if unused := [key for key in lists if key not in (*_LISTS, _ESTIMATES)]:
        text = f"These lists were left out: {', '.join(map(quoted, unused[:10]))}."
        notices.for_owner("numbers-left-out", text, public="Some lists were left out.")
    return Reading(election, columns_used=(measure,)).telling(*notices)


def _field(given: Any, *path: str) -> Any:
    for key in path:
        given = given.get(key) if isinstance(given, dict) else None
    return given


def _matrices(answer: Any) -> dict[str, Any]:
    """The rows of each matrix that the answer holds, by the matrix's name."""
    if not isinstance(verbose := _field(answer, _VALHALLA), list):
        return {name: rows for name in _MEASURES if (rows := _field(verbose or answer, name))}
    rows = [as_list(row, Place(_VALHALLA, at)) for at, row in enumerate(verbose)]
    for source, row in enumerate(rows):
        for target, cell in enumerate(row):
            if not isinstance(cell, dict) or (source, target) != (
                cell.get("from_index", source),
                cell.get("to_index", target),
            ):
                raise InvalidInput.at(
                    Place(_VALHALLA, source, target),
                    f"expected the pair with from_index {source} and to_index {target}",
                )
    return {
        name: [[cell.get(key) for cell in row] for row in rows]
        for name, key in _MEASURES.items()
        if any(key in cell for row in rows for cell in row)
    }


def _measure(present: list[str], asked: str | None) -> str:
    if not present:
        raise InvalidInput("the file has no matrix of durations or distances at its top level")
    if asked is None and len(present) > 1:
        cause = "the router gave both durations and distances, and either could be the cost"
        raise Ambiguous(cause, "value_column", present, likely=present[0])
    for name in present:
        if asked is None or asked.lower() in (name, name.removesuffix("s"), _MEASURES[name]):
            return name
    raise Ambiguous(f"the router gave no {quoted(asked)}", "value_column", present)


def _costs(given: Any, measure: str, missing_cost: str | None) -> Exact:
    rows = [as_list(row, Place(measure, at)) for at, row in enumerate(as_list(given, measure))]
    width = len(rows[0])
    check_shape(len(rows), width, len(rows) * width)
    missing = None if missing_cost is None else parse_non_negative(missing_cost, "missing_cost")
    costs: list[Number] = []
    for source, row in enumerate(rows):
        if not row or len(row) != width:
            fault = f"has {len(row)} entries, but {measure}[0] has {width}" if row else "is empty"
            raise InvalidInput.at(Place(measure, source), fault, joint=" ")
        for target, cell in enumerate(row):
            if cell is not None:
                costs.append(parse_non_negative(cell, Place(measure, source, target)))
            elif missing is not None:
                costs.append(missing)
            else:
                cause = f"no route leads from source {source + 1} to destination {target + 1}"
                raise Ambiguous(cause, "missing_cost")
    return Exact.of(costs, measure).reshaped(len(rows), width)


def _locations(answer: dict[str, Any], end: str, size: int) -> tuple[Location | None, ...]:
    """Where the sources or the destinations are. A router gives null for a point far from a road."""
    points = as_list(answer.get(end) or [None] * size, end)
    # Older versions of Valhalla wrap the list in another.
    if len(points) == 1 and isinstance(points[0], list) and _VALHALLA in answer:
        points = points[0]
    if len(points) != size:
        raise InvalidInput.at(end, f"{len(points)} are listed, but the matrix has {size}")
    found: list[Location | None] = []
    for at, point in enumerate(points):
        # OSRM and openrouteservice put the longitude first.
        pair = _field(point, "location")
        pair = (
            pair[1::-1] if isinstance(pair, list) else [_field(point, "lat"), _field(point, "lon")]
        )
        found.append(None if pair == [None, None] else Location.parse(pair, Place(end, at)))
    return tuple(found)


def _distance_unit(answer: dict[str, Any]) -> str | None:
    """Valhalla states its unit, openrouteservice repeats the query's, and OSRM always has metres."""
    query = _field(answer, "metadata", "query") or _field(answer, "info", "query")
    stated = answer.get("units") or _field(query, "units")
    return _UNITS.get(str(stated or ("m" if query or "code" in answer else "")).lower())
