import csv

import pytest

import thiele
from tests.support.places import CLIENTS, SITES, TIMES
from thiele.api.schemas.analyses import AssignmentPage, Explanation
from thiele.api.schemas.responses import Committee

FILES = {"file": TIMES.encode(), "sites": SITES.encode(), "clients": CLIENTS.encode()}


def run(api, files=FILES, **terms):
    election = api.post("/v1/elections/import", files=files).raise_for_status().json()
    body = {"election_id": election["id"], **terms}
    committee = api.post("/v1/committees?wait=60", json=body).json()
    assert Committee.model_validate(committee).status == "succeeded", committee
    return f"/v1/committees/{committee['id']}"


def test_who_goes_where_in_each_format(api):
    path = run(api, size=2, rule="k-median", capacities=True, include=["<b>East"])
    first = api.get(f"{path}/assignments?limit=3").json()
    rest = api.get(f"{path}/assignments", params={"cursor": first["next_cursor"]}).json()
    assert AssignmentPage.model_validate(rest).next_cursor is None
    assert sorted(tuple(each.values()) for each in first["items"] + rest["items"]) == [
        ("=Hill", "<b>East", 4, 20, 1),
        ("Farm", "<b>East", 3, 10, 1),
        ("Harbour", "West", 2, 40, 1),
        ("Mill", "<b>East", 28, 10, 1),
        ("Mill", "West", 3, 20, 1),
    ]
    summary = first["summary"]
    assert (summary["mean"], summary["p90"], summary["worst"]) == (5.3, 4, 28)
    assert (summary["loads"], summary["unit"]) == ({"West": 60, "<b>East": 40}, "minutes")
    table = api.get(f"{path}/assignments?format=csv").content.decode("utf-8-sig").splitlines()
    assert ["'=Hill", "<b>East", "4", "20", "1", "'=Hill", "<b>East", "20"] in csv.reader(table)
    features = api.get(f"{path}/assignments?format=geojson").json()["features"]
    assert (len(features), features[0]["geometry"]["coordinates"]) == (7, [13.46, 52.555])


def test_a_rule_that_uses_several_sites_gives_them_in_order(api):
    path = run(api, {"file": TIMES.encode()}, size=3, rule={"name": "fault-tolerant", "r": 2})
    items = api.get(f"{path}/assignments").json()["items"]
    own = [(each["rank"], each["candidate"]) for each in items if each["voter"] == "Farm"]
    assert own == [(1, "<b>East"), (2, "Middle")]
    assert "no coordinates" in api.get(f"{path}/assignments?format=geojson").json()["detail"]


TERMS = [
    {"size": 2, "rule": "k-center"},
    {"size": "fewest", "radius": 5},
    {"size": 1, "rule": "cc", "radius": 5},
    {"size": 2, "rule": "monroe"},
    {"rule": "k-median", "capacities": True, "opening_costs": True, "budget": 12},
]


@pytest.mark.parametrize("terms", TERMS)
def test_each_kind_of_run_has_its_proof_explanation_and_page(api, terms):
    path = run(api, **terms)
    certificate = api.get(f"{path}/certificate").content
    assert api.post("/v1/certificates/verify", content=certificate).json()["optimal"]
    assert Explanation.model_validate(api.get(f"{path}/explanation").json()).service.demand == 100
    page = api.get(path.replace("/v1/committees", "/runs")).text
    assert ("<b>" in page, 'id="map"' in page) == (False, True)
    assert "West" in api.get(f"{path}/export").text


def test_the_client_checks_each_kind_of_run(server):
    election = thiele.read(FILES["file"], sites=FILES["sites"], clients=FILES["clients"])
    with thiele.Client(server.url) as client:
        for terms in TERMS:
            assert (
                client.elect(election, **terms).members == thiele.elect(election, **terms).members
            )
