"""What the released code stored, proved and gave to its users works with this code.

Everything goes through HTTP and the command, so nothing here depends on the tables.
"""

import json
import os
import random
import subprocess
import sys
from contextlib import suppress
from dataclasses import dataclass, field

import psutil
import pytest
from standardwebhooks import Webhook

import thiele
from tests.support.elections import KINDS, random_election
from tests.support.receivers import SECRET, receiver
from tests.support.released import unpack_release
from tests.support.runs import SMALL, ended, succeeded
from tests.support.servers import Server, command, environment, eventually

POINTS = {"points": {"voters": [[7, 1], [0, 0], [3, 4], [9, 9], [1, 8]]}}
CLOSED = [*(random_election(random.Random(1), kind, 5, 8, "mixed") for kind in KINDS), POINTS]
OPEN = {"candidates": ["a", "b", "c"], "state": "open"}
CAST = [
    {"approves": ["c"]},
    {"approves": ["a"], "voter": "zoe"},
    {"approves": ["a", "b"], "count": 2},
    {"approves": ["b"], "voter": "ann"},
]
RUNS = [
    *({"election": each, "size": 2} for each in CLOSED),
    {"election": POINTS, "size": 3, "rule": {"name": "fault-tolerant", "r": [1, 2, 1, 3, 1]}},
    SMALL | {"method": "rounding", "seed": "7"},
    SMALL | {"include": ["tacos"], "quotas": [{"candidates": ["ramen", "salad"], "max": 1}]},
    SMALL,
]
"""The last one is also explained and shared."""
CLIENT = """
import json, sys, thiele
assert thiele.__file__.startswith(sys.argv[1])
with thiele.Client(sys.argv[2], sys.argv[3]) as client:
    print(json.dumps([str(client.elect(**run).cost_exact) for run in json.load(sys.stdin)]))
"""


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    return unpack_release(tmp_path_factory.mktemp("released"))


def variables(released):
    # These elections are small enough to solve without compiling the released kernels.
    return {"PYTHONPATH": str(released), "NUMBA_DISABLE_JIT": "1", "NO_PROXY": "*", "no_proxy": "*"}


@dataclass
class Stored:
    """What the released service answered, by path."""

    documents: dict = field(default_factory=dict)
    certificates: dict = field(default_factory=dict)
    exports: dict = field(default_factory=dict)
    unfinished: list = field(default_factory=list)
    open_election: str = ""
    link: str = ""
    calling_back: str = ""


def created(api, path, body, **options):
    return api.post(path, json=body, **options).raise_for_status().headers["location"]


def fill(server, callback_url):
    api, stored = server.client, Stored()
    for request in RUNS:
        run = created(api, "/v1/committees", request)
        election = f"/v1/elections/{succeeded(api, run)['election_id']}"
        stored.certificates[run] = api.get(f"{run}/certificate").json()
        stored.exports[election] = api.get(f"{election}/export").json()
        stored.documents |= {path: api.get(path).json() for path in (run, election)}
    stored.documents[f"{run}/explanation"] = api.get(f"{run}/explanation").raise_for_status().json()
    stored.link = api.post(f"{run}/share").json()["url"]

    stored.open_election = path = created(api, "/v1/elections", OPEN)
    assert cast(api, path, CAST)["accepted"] == len(CAST)
    stored.documents[path] = api.get(path).json()
    stored.exports[path] = api.get(f"{path}/export").json()

    # With its solver frozen, a run stays running and the next one queued.
    server.solver().suspend()
    running = created(api, "/v1/committees", SMALL)
    eventually(lambda: api.get(running).json()["status"] == "running")
    queued = created(api, "/v1/committees", {"election_id": path.rpartition("/")[2], "size": 1})
    stored.unfinished = [running, queued]
    stored.calling_back = created(api, "/v1/committees", SMALL | {"callback_url": callback_url})
    api.post(f"{stored.calling_back}/cancel")
    eventually(lambda: api.get(stored.calling_back).json()["callback"]["attempts"])
    assert api.get(queued).json()["status"] == "queued"
    return stored


def cast(api, path, ballots, key="first batch"):
    answer = api.post(
        f"{path}/ballots", json={"ballots": ballots}, headers={"Idempotency-Key": key}
    )
    return answer.raise_for_status().json()


def kill(server):
    for process in [server.process, *server.children()]:
        with suppress(psutil.NoSuchProcess):
            process.kill()


def assert_kept(old, new, place):
    """The new code may add fields, and must keep each old one."""
    if isinstance(old, dict):
        for name, value in old.items():
            assert_kept(value, new[name], f"{place}.{name}")
    elif isinstance(old, list):
        for old_item, new_item in zip(old, new, strict=True):
            assert_kept(old_item, new_item, place)
    else:
        assert new == old, place


def check_stored(api, stored):
    for path, document in stored.documents.items():
        assert_kept(document, api.get(path).json(), path)
    for path, document in stored.exports.items():
        # The same ballots and voters, and no longer in the order of casting.
        assert api.get(f"{path}/export").json() == json.loads(thiele.export(document))
    for path, certificate in stored.certificates.items():
        assert api.get(f"{path}/certificate").json() == certificate
        assert thiele.verify(certificate)
        assert api.post("/v1/certificates/verify", json=certificate).json()["valid"]
        assert api.get(path.replace("/v1/committees", "/runs")).status_code == 200


def check_voting_goes_on(api, path):
    assert cast(api, path, CAST)["voter_count"] == 5, "a repeated batch is not counted again"
    later = [{"approves": ["c"], "voter": "zoe"}, {"approves": ["b"]}]
    assert cast(api, path, later, "second batch") == {
        "accepted": 2,
        "replaced": 1,
        "voter_count": 6,
    }
    whole = thiele.parse_election({"candidates": OPEN["candidates"], "ballots": CAST + later})
    assert api.post(f"{path}/close").json()["sha256"] == whole.sha256


def check_released_programs(released, server, key, stored, folder):
    line = [sys.executable, "-c", CLIENT, released, server.url, key]
    env = os.environ | variables(released)
    done = subprocess.run(line, env=env, input=json.dumps(RUNS), capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout) == [each["cost"] for each in stored.certificates.values()]

    verifier, file = released / "thiele/certificate/verify.py", folder / "certificate.json"
    for run in server.client.get("/v1/committees", params={"limit": len(RUNS)}).json()["items"]:
        file.write_bytes(server.client.get(f"/v1/committees/{run['id']}/certificate").content)
        done = subprocess.run(
            [sys.executable, "-I", verifier, file], capture_output=True, text=True
        )
        assert done.stdout.startswith("valid: "), done.stdout


@pytest.mark.mainly_on("postgresql")
def test_an_upgrade_from_the_released_code(released, database_url, tmp_path):
    def released_keys(*arguments):
        env = environment(database_url) | variables(released)
        return command("keys", *arguments, env=env, check=True).stdout.strip()

    key, revoked = released_keys("create", "north"), released_keys("create", "south")
    released_keys("revoke", "south")
    refusals = [503] * 100
    with receiver(refusals) as (address, received):
        settings = {"webhook_hosts": address, "webhook_secret": SECRET}
        with Server(database_url, tmp_path, env=variables(released), **settings) as old:
            old.client.headers["Authorization"] = f"Bearer {key}"
            try:
                stored = fill(old, f"http://{address}/hook")
            finally:
                kill(old)
        refusals.clear()

        with Server(database_url, tmp_path, **settings) as server:
            api = server.client
            for headers in ({}, {"Authorization": f"Bearer {revoked}"}):
                assert api.get("/v1/elections", headers=headers).status_code == 401
            assert "Team lunch" in api.get(stored.link).raise_for_status().text
            api.headers["Authorization"] = f"Bearer {key}"
            check_stored(api, stored)
            check_voting_goes_on(api, stored.open_election)
            check_released_programs(released, server, key, stored, tmp_path)
            members = [succeeded(api, path)["result"]["members"] for path in stored.unfinished]
            assert members == [["ramen", "salad"], ["a"]]
            eventually(lambda: ended(api, stored.calling_back)["callback"]["status"] == "delivered")
    _, headers, body = received[-1]
    assert Webhook(SECRET).verify(body, headers)["type"] == "committee.cancelled"
