"""The matrix answers of OSRM, openrouteservice and Valhalla."""

import json

import pytest

import thiele

TIMES = [[0, 70.5], [65, 0], [30, 200]]
LENGTHS = [[0, 1.25], [1.5, 0], [0.5, 4]]
POINTS = [(10.1, 54.3), (10.2, 54.4), (10.3, 54.5)]
WAYPOINTS = [{"name": "High Street", "location": point} for point in POINTS]
PLACES = [{"lon": lon, "lat": lat} for lon, lat in POINTS]
BOTH = {"durations": TIMES, "distances": LENGTHS}
ENDS = {"sources": WAYPOINTS, "destinations": WAYPOINTS[:2]}
CELLS = [
    [
        {"from_index": i, "to_index": j, "time": TIMES[i][j], "distance": LENGTHS[i][j]}
        for j in range(2)
    ]
    for i in range(3)
]
OSRM = {"code": "Ok", **ENDS, **BOTH}
VERBOSE = {"sources_to_targets": CELLS, "sources": PLACES, "targets": PLACES[:2], "units": "miles"}


def read(answer, **options):
    return thiele.read(json.dumps(answer).encode(), **options)


@pytest.mark.parametrize(
    ("answer", "unit", "has_map"),
    [
        (OSRM, "m", True),
        ({"code": "Ok", **BOTH}, "m", False),
        ({**BOTH, **ENDS, "metadata": {"query": {"profile": "driving-car"}}}, "m", True),
        ({**BOTH, **ENDS, "metadata": {"query": {"units": "km"}}}, "km", True),
        (BOTH, None, False),
        (VERBOSE, "miles", True),
        (VERBOSE | {"sources": [PLACES], "targets": [PLACES[:2]]}, "miles", True),
        ({"sources_to_targets": BOTH, "units": "kilometers"}, "km", False),
    ],
)
def test_each_router_gives_costs_units_and_locations(answer, unit, has_map):
    with pytest.raises(thiele.Ambiguous) as question:
        read(answer)
    assert question.value.option == "value_column"
    times, lengths = (read(answer, value_column=each) for each in question.value.choices)
    assert (times.totals, times.election.unit) == ({"1": 95, "2": 270.5}, "seconds")
    assert (lengths.totals, lengths.election.unit) == ({"1": 2, "2": 5.25}, unit)
    election = times.election
    assert [each.level for each in election.notices] == ["note"]
    assert election.voter_locations == (tuple((*p, True) for p in POINTS) if has_map else None)
    assert election.candidates[1].location == ((10.2, 54.4, True) if has_map else None)


def test_transposed_the_sources_are_the_sites():
    reading = read(OSRM, value_column="time", transpose=True)
    assert reading.totals == {"1": 70.5, "2": 65, "3": 230}
    assert reading.election.candidates[2].location == (10.3, 54.5, True)


def test_a_pair_with_no_route_needs_a_cost():
    answer = {"durations": [[0, 9], [None, None]], "sources": [WAYPOINTS[0], None]}
    with pytest.raises(thiele.Ambiguous, match=r"source 2 to destination 1.*missing_cost"):
        read(answer)
    assert read(answer, missing_cost=100).totals == {"1": 100, "2": 109}


def test_estimates_and_unused_lists_are_told():
    answer = {"durations": TIMES, "fallback_speed_cells": [[2, 1]], "demand": [5, 1, 1]}
    _, estimates, unused = read(answer).election.notices
    assert (estimates.facts, "'demand'" in unused.text) == ({"pairs": 1}, True)


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        ({"durations": [[0, 1], [2]]}, r"durations\[1\] has 1 entries"),
        ({"durations": [[0, -1]]}, r"durations\[0\]\[1\].* is negative"),
        ({"durations": []}, "no matrix"),
        ({"durations": TIMES, "sources": WAYPOINTS[:2]}, "2 are listed, but the matrix has 3"),
        ({"sources_to_targets": CELLS[::-1]}, "from_index 0 and to_index 0"),
        ({"distances": LENGTHS}, "the router gave no 'durations'"),
    ],
)
def test_a_broken_answer_is_refused(answer, message):
    with pytest.raises(thiele.InvalidInput, match=message):
        read(answer, value_column="durations")


def test_our_own_json_is_no_routers_answer():
    election = {"name": '"durations": [[', "candidates": ["distances"], "costs": [[1]]}
    assert read(election).format == "json"
    with pytest.raises(thiele.InvalidInput, match="unknown field 'distances'"):
        read({"candidates": ["a", "b"], "distances": LENGTHS})
