"""Clients and sites as planners have them."""

import json
from fractions import Fraction

import pytest

import thiele
from tests.support.places import CLIENTS, SITES, TIMES, as_geojson

NAMES = ["Harbour", "Mill", "=Hill", "Farm"]


def read(file, **companions):
    given = {name: text.encode() for name, text in companions.items()}
    return thiele.read(file.encode(), **given).election


@pytest.mark.parametrize("clients", [CLIENTS, as_geojson(CLIENTS)])
@pytest.mark.parametrize("sites", [SITES, as_geojson(SITES)])
def test_two_files_of_points(clients, sites):
    election = read(clients, sites=sites)
    assert [(each.id, each.capacity, each.cost) for each in election.candidates] == [
        ("West", 60, 5),
        ("<b>East", 60, 7),
        ("Middle", 60, 1),
    ]
    assigned = thiele.assignments(election, ["West", "<b>East"], rule="k-median")
    assert [(each["voter"], each["weight"]) for each in assigned] == list(
        zip(NAMES, (40, 30, 20, 10))
    )
    assert election.unit == "km"
    assert float(Fraction(assigned[0]["cost"])) == pytest.approx(0.651, abs=0.002)


def test_each_file_has_its_own_decimal_mark():
    with_commas = SITES.replace(",", ";").replace(".", ",").replace("13,46", "13,4600")
    assert read(CLIENTS, sites=with_commas).sha256 == read(CLIENTS, sites=SITES).sha256


def test_two_files_with_an_existing_site():
    sites = "name,lat,lon,existing\nWest,52.5,13.3,no\nFar,53,14,yes\nEast,52.5,13.4,\n"
    assert thiele.elect(read(CLIENTS, sites=sites), 1).members == ("Far",)


def test_travel_times_with_coordinates():
    election = read(TIMES, sites=SITES, clients=CLIENTS)
    assert (election.unit, election.total_weight) == ("minutes", 100)
    assert all(each.location for each in election.candidates)
    # Ten of Mill's thirty do not fit in the west, and Mill loses least by going east.
    result = thiele.elect(election, 2, rule="k-median", capacities=True, include=["<b>East"])
    assert result.cost_exact == 40 * 2 + 20 * 3 + 10 * 28 + 20 * 4 + 10 * 3


def test_a_table_keeps_its_own_demand():
    times = "client,site,minutes,demand\nHarbour,West,2,7\nMill,West,3,1\n"
    election = read(times, clients=CLIENTS)
    assert (election.total_weight, "was not used" in " ".join(election.warnings)) == (8, True)


def test_a_column_of_existing_sites():
    sites = "site,existing\nWest,no\n<b>East,no\nMiddle,yes\n"
    assert thiele.elect(read(TIMES, sites=sites), 1).members == ("Middle",)


def test_the_facts_survive_an_export_as_json():
    election = read(TIMES, sites=SITES, clients=CLIENTS)
    again = thiele.read(thiele.export(election, "json")).election
    assert (again.candidates, again.unit) == (election.candidates, "minutes")
    assert sorted(map(again.voter_name, range(4))) == sorted(NAMES)


def test_a_warehouse_file_gives_costs_for_one_unit():
    election = read("2 2\n10 5.\n10 6.\n4\n8 12\n5\n20 10\n")
    assert [(each.capacity, each.cost) for each in election.candidates] == [(10, 5), (10, 6)]
    assert thiele.elect(election, 2, rule="k-median").cost_exact == 8 + 10


LINE = {"type": "Feature", "geometry": {"type": "LineString", "coordinates": []}}


@pytest.mark.parametrize(
    ("file", "companions", "said"),
    [
        (TIMES, {"sites": SITES.replace("Middle", "Mid")}, "sites: there is no row for .Middle"),
        (TIMES, {"clients": CLIENTS + "Mill,52,13,1\n"}, "clients: lines 3 and 6 both name"),
        (TIMES, {"sites": SITES.replace("60,5", "-60,5")}, "sites: line 2"),
        (
            TIMES,
            {"sites": "site,existing\nWest,perhaps not\n<b>East,no\nMiddle,no\n"},
            "yes nor no",
        ),
        (CLIENTS, {"sites": "site,x,y\nWest,1,2\n"}, "different reference systems"),
        (CLIENTS, {"sites": SITES.replace("60,5", "60,five")}, "sites: line 2, .cost"),
        (CLIENTS.replace(",30", ",many"), {"sites": SITES}, "line 3, .demand"),
        (json.dumps({"type": "FeatureCollection", "features": [LINE]}), {}, "only points"),
        ("2 2\n10 5.\n10 6.\n4\n8 12\n5\n20\n", {}, "cut off"),
    ],
)
def test_bad_files_are_refused(file, companions, said):
    with pytest.raises(thiele.InvalidInput, match=said):
        read(file, **companions)
