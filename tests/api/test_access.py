import json
import re

import pytest

from tests.support.elections import LUNCH
from tests.support.runs import SMALL
from tests.support.servers import Server
from thiele.cli.main import main

OPEN = {"/v1/rules", "/healthz", "/readyz", "/metrics", "/verify.py"}


def bearer(key):
    return {"Authorization": f"Bearer {key}"}


@pytest.fixture
def keys(database_url, monkeypatch, capsys):
    monkeypatch.setenv("THIELE_DATABASE_URL", database_url)

    def run(*arguments):
        assert main(["keys", *arguments]) == 0
        return capsys.readouterr().out.removesuffix("\n")

    return run


@pytest.mark.mainly_on("postgresql")
def test_keys_lock_the_service_and_keep_owners_apart(database_url, tmp_path, keys):
    with Server(database_url, tmp_path, workers=0) as server:
        api = server.client
        early = api.post("/v1/elections", json=LUNCH).headers["location"]
        north, south = bearer(keys("create", "north")), bearer(keys("create", "south"))
        committee = api.post("/v1/committees", json=SMALL, headers=north).json()
        for path, operations in api.get("/openapi.json").json()["paths"].items():
            id_ = committee["id" if path.startswith("/v1/committees") else "election_id"]
            for method in operations:
                url = re.sub(r"\{\w+\}", id_, path)
                is_open = path in (*OPEN, "/verify.js", "/v1/votes/{token}")
                assert (api.request(method, url).status_code == 401) != is_open, path
                if "{" in path:
                    assert api.request(method, url, headers=south, json={}).status_code == 404, path
        assert api.get("/v1/elections", headers=south).json()["items"] == []
        assert api.get("/v1/committees", headers=south).json()["items"] == []
        foreign = {"election_id": committee["election_id"], "size": 1}
        assert api.post("/v1/committees", json=foreign, headers=south).status_code == 404
        assert api.get("/v1/elections", headers=north | {"Host": "votes.example"}).json()["items"]

        assert api.get(early, headers=north).status_code == 404
        assert api.get(early, headers=bearer(keys("create", "default"))).is_success
        for name in ("north", "south", "default"):
            keys("revoke", name)
        assert keys("list").count("revoked") == 3
        for headers in ({}, north):
            refusal = api.get("/v1/elections", headers=headers)
            assert (refusal.status_code, refusal.headers["www-authenticate"]) == (401, "Bearer")

    secret = north["Authorization"].split()[1]
    assert not any(secret.encode() in file.read_bytes() for file in tmp_path.iterdir())
    lines = [json.loads(line) for line in server.log.splitlines()]
    assert all(line["request_id"] for line in lines if line["message"] in ("request", "run queued"))
    assert (committee["id"] in server.log, "ramen" in server.log) == (True, False)


@pytest.mark.mainly_on("sqlite")
def test_a_key_from_the_environment_locks_for_good_and_limits_apply(database_url, tmp_path):
    settings = {
        "api_key": "from-env",
        "cors_origins": "https://app.example",
        "max_queued_runs": 2,
        "max_body_mb": 0.01,
        "verify_seconds": 0.001,
    }
    with Server(database_url, tmp_path, workers=0, **settings) as server:
        api, key = server.client, bearer("from-env")
        assert api.get("/v1/elections", headers=bearer("wrong")).status_code == 401
        answers = [api.post("/v1/committees", json=SMALL, headers=key) for _ in range(3)]
        assert [answer.status_code for answer in answers] == [202, 202, 429]
        assert answers[2].headers["retry-after"]
        assert len(api.get("/v1/elections", headers=key).json()["items"]) == 2
        assert 'thiele_runs{status="queued"} 2' in api.get("/metrics").text
        for body in (b" " * 20_000, iter([b" " * 1000] * 20)):
            assert api.post("/v1/elections/import", content=body, headers=key).status_code == 413
        assert api.post("/v1/certificates/verify", json={}, headers=key).status_code == 413
        for origin, allowed in (
            ("https://app.example", "https://app.example"),
            ("https://other.example", None),
        ):
            asking = {"Origin": origin, "Access-Control-Request-Method": "PATCH"}
            answer = api.options("/v1/elections", headers=asking)
            assert answer.headers.get("access-control-allow-origin") == allowed
            assert "PATCH" in answer.headers["access-control-allow-methods"]
    with Server(database_url, tmp_path, workers=0) as server:
        assert server.client.get("/v1/elections").status_code == 401


def test_no_other_address_is_bound_without_a_key(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("THIELE_DATABASE_URL", f"sqlite:///{tmp_path}/t.db")
    monkeypatch.setattr("thiele.cli.serve._listen", lambda *_: pytest.fail("it tried to bind"))
    monkeypatch.setattr("thiele.base.logs.configure", lambda _: None)
    assert main(["serve", "--host", "0.0.0.0"]) == 1
    assert "needs a key" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "evil.example"}, 403),
        ({"Host": "localhost.evil.example"}, 403),
        ({"Host": "localhost:1"}, 201),
        ({"Host": "[::1]:8000"}, 201),
        ({"Origin": "https://evil.example"}, 403),
        ({"Origin": "null"}, 403),
        ({"Sec-Fetch-Site": "same-site"}, 403),
        ({"Host": "localhost:1", "Origin": "http://localhost:2"}, 403),
        ({"Host": "localhost:1", "Origin": "http://localhost:1"}, 201),
    ],
)
def test_without_keys_a_browser_cannot_be_turned_against_the_service(api, headers, status):
    answer = api.post("/v1/elections", json=LUNCH, headers=headers)
    assert (answer.status_code, "access-control-allow-origin" in answer.headers) == (status, False)
