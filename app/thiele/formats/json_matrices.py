"""An election from the JSON form of a matrix, of listed costs, or of points."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from thiele.base.errors import InvalidInput, Key, Place, Where, quoted
from thiele.base.iterables import as_list
from thiele.base.limits import MAX_CANDIDATES, MAX_CELLS, MAX_DIGITS, check_map, check_shape
from thiele.base.notices import Notice
from thiele.base.numbers import (
    JSON_SAFE,
    Exact,
    Number,
    as_ints,
    largest,
    parse_non_negative,
    parse_number,
    parse_whole,
    starts_of,
)
from thiele.election.ballots import Ballots
from thiele.election.kinds import Kind
from thiele.election.locations import Location
from thiele.election.matrices.listed import with_missing
from thiele.election.matrices.matrix import CostMatrix
from thiele.election.matrices.of_points import costs_of
from thiele.election.model import (
    Candidate,
    Election,
    check_id,
    choice,
    known_fields,
    matrix_election,
)
from thiele.election.points import DEFAULT_DECIMALS, MAX_DECIMALS, METRICS, ROUNDINGS, Points

MATRICES: dict[str, Kind] = {"costs": "cost", "utilities": "utility", "points": "cost"}
_POINTS_FIELDS = ("voters", "candidates", "metric", "decimals", "rounding")
_BY_CHORDS = Notice.for_all(
    "chord-distances",
    "There are too many points to state every great-circle distance, so distances are straight lines "
    "through the globe (the metric chord). At 1,000 km that is 0.1% less.",
)


def matrix_election_of(
    given: dict[str, Any], source: str, kind: Kind | None, candidates: tuple[Candidate, ...] | None
) -> Election:
    implied = MATRICES[source]
    if kind not in (None, implied):
        raise InvalidInput.at(
            "kind", f"{source} make an election of the kind {implied}, not {kind}"
        )
    matrix: Exact | CostMatrix
    points, notices = None, []
    if source == "points":
        points = _points(given[source])
        if points.metric == "haversine" and not _fits_a_matrix(points):
            points, notices = replace(points, metric="chord"), [_BY_CHORDS]
        matrix = costs_of(points)
    elif "missing_cost" in given:
        matrix = _listed(given[source], given["missing_cost"], candidates)
    else:
        matrix = _matrix(given[source], source)
    rows, columns = matrix.shape
    if candidates is not None and len(candidates) != columns:
        raise InvalidInput.at(
            "candidates", f"{len(candidates)} are listed, but {source} has {columns}"
        )
    weights = _for_each_row(given, "voter_weights", rows, parse_non_negative)
    election = matrix_election(
        implied, matrix, candidates, Exact.of(weights, "weights") if weights else None, points
    )
    return replace(
        election,
        voters=_for_each_row(given, "voter_names", rows, _optional(check_id)),
        voter_locations=_for_each_row(given, "voter_locations", rows, _optional(Location.parse)),
    ).with_notices(*notices)


def _for_each_row(
    given: dict[str, Any], field: str, rows: int, parse: Callable[[object, Where], Any]
) -> tuple[Any, ...] | None:
    if field not in given:
        return None
    listed = as_list(given[field], field)
    if len(listed) != rows:
        raise InvalidInput.at(
            field, f"{len(listed)} {field.removeprefix('voter_')} for {rows} voters"
        )
    return tuple(parse(each, Place(field, at)) for at, each in enumerate(listed))


def _optional(parse: Callable[[object, Where], Any]) -> Callable[[object, Where], Any]:
    return lambda given, place: None if given is None else parse(given, place)


def _fits_a_matrix(points: Points) -> bool:
    sites = len(points.candidates)
    return sites <= MAX_CANDIDATES and len(points.voters) * sites <= MAX_CELLS


def _listed(
    given: object, missing: object, candidates: tuple[Candidate, ...] | None
) -> Exact | CostMatrix:
    if candidates is None:
        raise InvalidInput.at(
            "candidates", "an election with missing_cost must list its candidates"
        )
    position_of = {candidate.id: position for position, candidate in enumerate(candidates)}
    rows = as_list(given, "costs")
    check_map(len(rows), len(candidates))
    sizes, entries, costs = [], [], list[Number]()
    for number, row in enumerate(rows):
        if not isinstance(row, Mapping):
            raise InvalidInput.at(
                Place("costs", number),
                "with missing_cost, a row is an object from candidates to costs",
            )
        listed: dict[int, Number] = {}
        for id_, cost in row.items():
            position = position_of.get(
                id_ if type(id_) is str else check_id(id_, Place("costs", number))
            )
            if position is None or position in listed:
                fault = "is not a candidate" if position is None else "is listed twice"
                raise InvalidInput.at(Place("costs", number), f"{quoted(id_)} {fault}")
            if type(cost) is not int or not 0 <= cost < JSON_SAFE:
                cost = parse_non_negative(cost, Place("costs", number, Key.of(id_)))
            listed[position] = cost
        sizes.append(len(listed))
        entries += sorted(listed)
        costs += map(listed.__getitem__, sorted(listed))
        check_shape(cells=len(entries))
    values = Exact.of(costs, "costs")
    ballots = Ballots(starts_of(np.array(sizes, np.int64)), np.array(entries, np.int32), values)
    return with_missing(ballots, len(candidates), parse_non_negative(missing, "missing_cost"))


def _matrix(given: object, place: str) -> Exact:
    numbers = _table(given, place)
    matrix = Exact.of(numbers[0], place).reshaped(-1, numbers[1])
    if place == "costs" and matrix.numerators.min() < 0:
        row, column = np.argwhere(matrix.numerators < 0)[0]
        cell = as_list(as_list(given, place)[row], place)[column]
        raise InvalidInput.at(Place("costs", row, column), f"{quoted(cell)} is negative")
    return matrix


def _table(given: object, place: Where) -> tuple[list[Number], int]:
    """The cells row by row, and the width."""
    rows = as_list(given, place)
    if not rows:
        raise InvalidInput.at(
            place, "has no rows: the election has no voters or no candidates", joint=" "
        )
    width = len(as_list(rows[0], Place(place, 0)))
    if not width:
        raise InvalidInput.at(Place(place, 0), "is empty", joint=" ")
    check_shape(len(rows), width, len(rows) * width)
    cells: list[Number] = []
    for number, each in enumerate(rows):
        row = as_list(each, Place(place, number))
        if len(row) != width:
            raise InvalidInput.at(
                Place(place, number),
                f"has {len(row)} entries, but {place}[0] has {width}",
                joint=" ",
            )
        if set(map(type, row)) == {int} and largest(as_ints(row)) < 10**MAX_DIGITS:
            cells += row
        else:
            cells += (parse_number(cell, Place(place, number, at)) for at, cell in enumerate(row))
    return cells, width


def _points(given: object) -> Points:
    fields = known_fields(given, _POINTS_FIELDS, "points")
    voters, width = _table(fields.get("voters", []), Place("points", "voters"))
    sites, site_width = (
        _table(fields["candidates"], Place("points", "candidates"))
        if "candidates" in fields
        else (voters, width)
    )
    if site_width != width:
        raise InvalidInput.at(
            Place("points", "candidates"),
            f"have {site_width} coordinates, but points.voters have {width}",
            joint=" ",
        )
    decimals = parse_whole(fields.get("decimals", DEFAULT_DECIMALS), Place("points", "decimals"))
    if decimals > MAX_DECIMALS:
        raise InvalidInput.at(Place("points", "decimals"), f"at most {MAX_DECIMALS}")
    both = Exact.of(voters if sites is voters else voters + sites, "coordinates").reshaped(
        -1, width
    )
    return Points(
        voters=both.numerators[: len(voters) // width],
        candidates=both.numerators[-(len(sites) // width) :],
        denominator=both.denominator,
        metric=choice(fields.get("metric", "euclidean"), METRICS, Place("points", "metric")),
        decimals=decimals,
        rounding=choice(fields.get("rounding", "nearest"), ROUNDINGS, Place("points", "rounding")),
    )
