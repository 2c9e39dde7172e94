import json
from pathlib import Path

import pytest

from tests.support.data import public
from tests.support.elections import LUNCH, hard_request
from tests.support.servers import eventually

EDGE_CASES = json.loads(Path(__file__).with_name("edge-cases.json").read_text())


@pytest.mark.mainly_on("sqlite", "postgresql")
def test_a_run_from_start_to_verified_certificate(api):
    election = api.post("/v1/elections", json=LUNCH).json()
    started = api.post("/v1/committees", json={"election_id": election["id"], "size": 2})
    assert (started.status_code, started.json()["status"]) == (202, "queued")
    committee = api.get(started.headers["location"], params={"wait": 60}).json()
    result = committee["result"]
    assert (committee["status"], committee["error"], committee["progress"]) == (
        "succeeded",
        None,
        None,
    )
    assert (result["members"], result["cost_exact"], result["score"]) == (
        ["ramen", "salad"],
        "7/2",
        7,
    )
    assert (result["optimal"], result["ratio"], result["stopped_by"]) == (True, 1, "proof")
    assert api.get("/v1/committees", params={"election_id": election["id"]}).json()["items"] == [
        committee
    ]
    assert api.post(started.headers["location"] + "/cancel").status_code == 409

    certificate = api.get(started.headers["location"] + "/certificate").json()
    assert certificate["election_sha256"] == election["sha256"]
    assert api.post("/v1/certificates/verify", json=certificate).json()["valid"] is True
    verdict = api.post("/v1/certificates/verify", json=certificate | {"cost": "3"}).json()
    assert (verdict["valid"], "7/2" in verdict["reason"]) == (False, True)
    assert api.post("/v1/certificates/verify", content="{").status_code == 422


@pytest.mark.mainly_on("sqlite", "postgresql")
def test_a_long_run_shows_progress_and_can_be_cancelled(api):
    path = api.post("/v1/committees", json=hard_request()).headers["location"]
    progress = eventually(lambda: api.get(path).json()["progress"])
    assert 0 <= progress["lower_bound"] < progress["cost"]
    assert api.get(f"{path}/certificate").status_code == 409
    for _ in range(2):
        assert api.post(f"{path}/cancel").json()["status"] == "cancelled"
    assert api.get(path).json()["result"] is None


def test_a_run_that_meets_its_time_limit_succeeds(api):
    answer = api.post("/v1/committees?wait=60", json=hard_request(time_limit=0.3))
    result = answer.json()["result"]
    assert (answer.status_code, result["stopped_by"], result["optimal"]) == (
        201,
        "time_limit",
        False,
    )
    certificate = api.get(answer.headers["location"] + "/certificate").content
    assert api.post("/v1/certificates/verify", content=certificate).json()["valid"]


@pytest.mark.parametrize(
    ("fields", "named"),
    [
        ({"size": 0}, "size"),
        ({"size": None}, "size"),
        ({"size": 4}, "size"),
        ({"rule": "stv"}, "stv"),
        ({"rule": {"name": "geometric", "p": 2}}, "increasing"),
        ({"rule": {"name": "pav", "p": 2}}, "'p'"),
        ({"rule": {"name": "fault-tolerant", "r": [1, 1]}}, "matrix"),
        ({"method": "guess"}, "method"),
        ({"time_limit": 0}, "time_limit"),
        ({"time_limit": 10**6}, "time_limit"),
        ({"include": ["soup"]}, "soup"),
        ({"include": ["ramen"], "exclude": ["ramen"]}, "both"),
        ({"include": ["ramen", "tacos", "salad"]}, "include"),
        ({"exclude": ["ramen", "tacos"]}, "exclude"),
        ({"priority": ["ramen", "ramen"]}, "twice"),
        ({"max_ties": -1}, "max_ties"),
        ({"method": "metric-rounding", "election": {"costs": [[0, 9], [1, 1]]}}, "triangle"),
        ({"quotas": [{"candidates": ["ramen"], "min": 2}]}, "quotas[0]"),
        ({"quotas": [{"candidates": ["ramen", "tacos"], "max": 0}]}, "quotas[0]"),
        ({"seats": 2}, "seats"),
        ({"election_id": "x"}, "either"),
    ],
)
def test_a_bad_request_stores_neither_run_nor_election(api, fields, named):
    before = api.get("/v1/elections?limit=1").json()
    answer = api.post("/v1/committees", json={"election": LUNCH, "size": 2} | fields)
    assert (answer.status_code, named in answer.json()["detail"]) == (422, True)
    assert api.get("/v1/elections?limit=1").json() == before


@pytest.mark.parametrize("case", EDGE_CASES, ids=lambda case: case["case"])
def test_edge_cases(api, case):
    answer = api.post("/v1/committees?wait=60", json=case["request"])
    if "refused_naming" in case:
        assert (answer.status_code, case["refused_naming"] in answer.json()["detail"]) == (
            422,
            True,
        )
    else:
        result = answer.json()["result"]
        assert (result["cost_exact"], result["optimal"]) == (case["cost_exact"], True)
        assert result["members"] in case["winners"]


def test_a_city_election_over_http(api):
    ballots = public("pabulib/Poland_Warszawa_2026.pb").read_bytes()
    election = api.post("/v1/elections/import", content=ballots).json()
    answer = api.post("/v1/committees?wait=60", json={"election_id": election["id"], "size": 20})
    result = answer.json()["result"]
    assert (result["cost_exact"], result["optimal"]) == ("793465740349/6466460", True)
    certificate = api.get(answer.headers["location"] + "/certificate").content
    assert api.post("/v1/certificates/verify", content=certificate).json()["valid"]


@pytest.mark.parametrize("method", ["rounding", "derandomized", "metric-rounding"])
def test_the_rounding_methods_over_http(api, method):
    ring = [[min(abs(a - b), 7 - abs(a - b)) for a in range(7)] for b in range(7)]
    request = {"election": {"costs": ring}, "size": 2, "method": method, "seed": "announced: 41"}
    answer = api.post("/v1/committees?wait=60", json=request)
    result = answer.json()["result"]
    assert sum(result["marginals"].values()) == pytest.approx(2)
    assert (result["stopped_by"], result["guarantee"]["factor"]) == (
        "method",
        93 if "metric" in method else 2.3589,
    )
    certificate = api.get(answer.headers["location"] + "/certificate").content
    verdict = api.post("/v1/certificates/verify", content=certificate).json()
    assert ("announced: 41" in verdict["proves"]) == (method == "rounding")
