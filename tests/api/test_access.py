import json
import re
from contextlib import closing

import pytest

from tests.support.elections import LUNCH
from tests.support.routes import every_route, filled
from tests.support.runs import SMALL
from tests.support.servers import Server
from tests.support.votes import draft, open_meeting
from thiele import parse_election
from thiele.cli.main import main
from thiele.store.database import Database
from thiele.store.elections import Prepared
from thiele.store.tables import DEFAULT_OWNER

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


def check_every_id_is_its_owners(api, committee, owner, other):
    """Every route and page that takes an id is tried. One of a new kind of thing fails the test."""
    api.headers.update(owner)
    meetings = [draft(api, name="Our secret"), open_meeting(api, name="Our secret")[0]]
    before = [api.get(each).json() for each in meetings]
    del api.headers["Authorization"]
    ids = {
        "committees": [committee["id"]],
        "runs": [committee["id"]],
        "elections": [committee["election_id"], before[1]["questions"][0]["election_id"]],
        "meetings": [each["id"] for each in before],
    }
    for method, path in every_route():
        if "{id}" not in path:
            if method == "GET":
                assert "Our secret" not in api.get(filled(path, "0"), headers=other).text, path
            continue
        for id_ in ids[path.partition("/{id}")[0].rpartition("/")[2]]:
            url, body = (
                filled(path, id_, file="record.json"),
                {"json": {}} if path.startswith("/v1/") else {},
            )
            assert api.request(method, url, headers=other, **body).status_code == 404, path
            stranger = api.request(method, url, **body)
            assert stranger.status_code == 401 or "sign-in" in stranger.headers["location"], path
    assert [api.get(each, headers=owner).json() for each in meetings] == before


def test_a_first_key_says_where_earlier_data_went(tmp_path, monkeypatch, capsys):
    def create(database, name):
        monkeypatch.setenv("THIELE_DATABASE_URL", f"sqlite:///{tmp_path}/{database}.db")
        assert main(["keys", "create", name]) == 0
        key, note = capsys.readouterr()
        assert re.fullmatch(r"thiele_\S+\n", key)
        return "thiele keys create default" in note

    with closing(Database(f"sqlite:///{tmp_path}/used.db")) as database:
        database.upgrade()
        with database.writing() as session:
            Prepared.of(DEFAULT_OWNER, parse_election(LUNCH)).add(session)
    notes = [create("empty", "north"), create("used", "north"), create("used", "south")]
    assert notes == [False, True, False]


@pytest.mark.mainly_on("postgresql")
def test_keys_lock_the_service_and_keep_owners_apart(database_url, tmp_path, keys):
    with Server(database_url, tmp_path, workers=0) as server:
        api = server.client
        early = api.post("/v1/elections", json=LUNCH).headers["location"]
        north, south = bearer(keys("create", "north")), bearer(keys("create", "south"))
        committee = api.post("/v1/committees", json=SMALL, headers=north).json()
        for path, operations in api.get("/openapi.json").json()["paths"].items():
            for method in operations:
                url = re.sub(r"\{\w+\}", committee["id"], path)
                is_open = path in (*OPEN, "/verify.js", "/v1/votes/{token}")
                assert (api.request(method, url).status_code == 401) != is_open, path
        check_every_id_is_its_owners(api, committee, north, south)
        for things in ("elections", "committees", "meetings"):
            assert api.get(f"/v1/{things}", headers=south).json()["items"] == []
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
