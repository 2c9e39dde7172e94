import secrets
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from pathlib import Path

import httpx
import pytest

import thiele
from tests.support.elections import LUNCH, hard_election
from tests.support.runs import SMALL
from thiele.api.schemas import examples


@pytest.mark.mainly_on("sqlite", "postgresql")
@pytest.mark.parametrize(
    ("path", "body", "other"),
    [
        ("/v1/elections", {"json": LUNCH}, {"json": LUNCH | {"name": "Dinner"}}),
        ("/v1/elections/import", {"files": {"file": examples.FILE}}, {"json": LUNCH}),
        ("/v1/committees", {"json": SMALL}, {"json": SMALL | {"size": 1}}),
    ],
)
def test_an_idempotency_key_creates_once_even_in_a_race(api, path, body, other):
    headers = {"Idempotency-Key": secrets.token_hex()}
    newest = api.post("/v1/elections", json=LUNCH).json()["id"]
    with ThreadPoolExecutor(8) as pool:
        answers = list(pool.map(lambda _: api.post(path, headers=headers, **body), range(8)))
    assert len({answer.raise_for_status().json()["id"] for answer in answers}) == 1
    assert api.post(path, headers=headers, **other).status_code == 422
    assert api.get("/v1/elections?limit=2").json()["items"][1]["id"] == newest


def test_a_callback_is_refused_unless_the_operator_lists_hosts(api):
    answer = api.post("/v1/committees", json=SMALL | {"callback_url": "https://hooks.example/"})
    assert (answer.status_code, "THIELE_WEBHOOK_HOSTS" in answer.text) == (422, True)


class Meddler(httpx.HTTPTransport):
    """Passes each request on, and lets a function change what comes back."""

    def __init__(self, change):
        super().__init__()
        self.change = change

    def handle_request(self, request):
        answer = super().handle_request(request)
        answer.read()
        return self.change(request, answer) or answer


def test_the_client_retries_lost_answers_without_doing_anything_twice(server):
    seen = set()

    def lose_each_first_answer(request, answer):
        if request.url.path not in seen:
            seen.add(request.url.path)
            raise httpx.ReadError("lost")

    newest = server.client.post("/v1/elections", json=LUNCH).json()["id"]
    with thiele.Client(server.url, transport=Meddler(lose_each_first_answer)) as client:
        committee = client.elect(LUNCH, 2, rule="geometric:1/2", exclude=["ramen"])
    assert (committee.members, committee.cost_exact, committee.optimal) == (
        ("tacos", "salad"),
        Fraction(7, 2),
        True,
    )
    ours, before = server.client.get("/v1/elections?limit=2").json()["items"]
    assert before["id"] == newest
    assert (
        len(server.client.get("/v1/committees", params={"election_id": ours["id"]}).json()["items"])
        == 1
    )


@pytest.mark.parametrize(
    "forge",
    [
        lambda: thiele.elect(LUNCH, 2).certificate | {"cost": "1"},
        lambda: thiele.elect(LUNCH, 2, include=["ramen"]).certificate,
        lambda: thiele.elect(LUNCH | {"ballots": [["ramen", "salad"]]}, 2).certificate,
        lambda: thiele.elect(LUNCH, 2, priority=["tacos"]).certificate,
    ],
    ids=["false", "another request", "other ballots", "other members"],
)
def test_the_client_refuses_a_certificate_that_does_not_prove_the_result(server, forge):
    def swap(request, answer):
        return (
            httpx.Response(200, json=forge()) if request.url.path.endswith("certificate") else None
        )

    with (
        thiele.Client(server.url, transport=Meddler(swap)) as client,
        pytest.raises(thiele.ProofFailed),
    ):
        client.elect(LUNCH, 2)


def test_the_client_can_give_up_cancel_and_delete(server):
    with thiele.Client(server.url) as client:
        run = client.start(hard_election(), 30, rule="cc")
        with pytest.raises(TimeoutError):
            client.wait(run, timeout=0.1)
        client.cancel(run)
        with pytest.raises(thiele.ServiceError, match="cancelled"):
            client.wait(run)
        for _ in range(2):
            client.delete(run.uploaded)
        with pytest.raises(thiele.ServiceError, match="no committee"):
            client.wait(run)


def test_operation_ids_are_stable(api):
    paths = api.get("/openapi.json").json()["paths"]
    ids = [
        operation["operationId"]
        for operations in paths.values()
        for operation in operations.values()
    ]
    assert len(ids) == len(set(ids))
    assert {
        "create_election",
        "import_election",
        "start_committee",
        "get_certificate",
        "verify_certificate",
    } <= set(ids)


@pytest.mark.thorough
def test_schemathesis_finds_no_error_and_no_departure_from_the_document(server, tmp_path):
    checks = "not_a_server_error,status_code_conformance,content_type_conformance"
    checks += ",response_schema_conformance,response_headers_conformance"
    line = [
        Path(sys.executable).with_name("schemathesis"),
        "run",
        f"{server.url}/openapi.json",
        "--checks",
        checks,
    ]
    line += [
        "--seed",
        "1",
        "--max-examples",
        "6",
        "--request-timeout",
        "90",
        "--suppress-health-check",
        "all",
        "--no-color",
    ]
    run = subprocess.run(line, cwd=tmp_path, capture_output=True, text=True, timeout=600)
    assert run.returncode == 0, run.stdout[-6000:]
