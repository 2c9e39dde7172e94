import re
import subprocess
import sys

from thiele.api.schemas import requests
from thiele.formats import json_bulk, json_election, json_matrices


def test_every_example_succeeds_as_it_stands(api):
    sent = 0
    for path, operations in api.get("/openapi.json").json()["paths"].items():
        content = operations.get("post", {}).get("requestBody", {}).get("content", {})
        if "{" in path:
            continue
        for example in content.get("application/json", {}).get("examples", {}).values():
            answer = api.post(path + "?wait=60", json=example["value"])
            assert answer.is_success, answer.text
            assert answer.json().get("status", "succeeded") == "succeeded"
            assert answer.json().get("valid", True)
            sent += 1
        if "text/plain" in content:
            assert api.post(path, content=content["text/plain"]["example"]).status_code == 201
    assert sent >= 9


def test_every_reference_resolves(api):
    answer = api.get("/openapi.json")
    assert set(re.findall(r'"#/components/schemas/([^"]+)"', answer.text)) <= set(
        answer.json()["components"]["schemas"]
    )


def test_the_docs_page_needs_no_internet(api):
    links = re.findall(r'(?:src|href)="([^"]+)"', api.get("/docs").text)
    assert len(links) == 3
    assert all(link.startswith("/") and api.get(link).is_success for link in links)


def test_the_documented_fields_are_those_that_are_read():
    assert set(requests.NewElection.model_fields) == set(json_election._FIELDS)
    assert set(requests.Ballot.model_fields) == set(json_bulk.BALLOT_FIELDS)
    assert set(requests.NewPoints.model_fields) == set(json_matrices._POINTS_FIELDS)


def test_rules_and_health(api):
    assert "pav" in [rule["name"] for rule in api.get("/v1/rules").json()["items"]]
    assert api.get("/healthz").is_success
    assert api.get("/readyz").is_success


def test_the_api_process_loads_no_solver():
    program = (
        "import sys, thiele.cli.serve, thiele.cli.worker; sys.exit('numba' in sys.modules or "
        "'ortools' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0
