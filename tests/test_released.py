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
from pathlib import Path
from typing import NamedTuple

import psutil
import pytest
from standardwebhooks import Webhook

import thiele
from tests.support.elections import KINDS, random_election
from tests.support.javascript import node
from tests.support.receivers import SECRET, receiver
from tests.support.released import RELEASES, run_released, unpack_release, variables
from tests.support.runs import SMALL, ended, succeeded
from tests.support.servers import Server, command, environment, eventually
from tests.support.votes import open_vote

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
COSTS = {"costs": [[1, 9, 4], [9, 1, 4], [2, 8, 5]]}
TOWN = {
    "candidates": [{"id": id_, "cost": cost, "capacity": 7} for id_, cost in zip("abc", (4, 3, 5))],
    "ballots": [{"approves": ["a", "b"], "count": 4}, {"approves": ["c"], "count": 3}],
    "default_budget": 8,
}
LATER_RUNS = [
    *({"election": TOWN, "rule": rule} for rule in ("pav", "equal-shares", "greedy")),
    {"election": TOWN, "size": 2, "rule": "cc", "capacities": True, "tie_seed": "3 May"},
    {"election": CLOSED[1], "size": 2, "rule": "stv"},
    {"election": COSTS, "size": 2, "rule": "k-center"},
    {"election": COSTS, "size": "fewest", "radius": 2},
]
"""What the first release could not count."""
CLIENT = """
import json, sys
with thiele.Client(sys.argv[1], sys.argv[2]) as client:
    print(json.dumps([client.elect(**run).members for run in json.load(sys.stdin)]))
"""
JAVASCRIPT_VERIFIER = """
from thiele.certificate.standalone import javascript_verifier
print(javascript_verifier())
"""
SHARES = {"Ann": 0.76, "Bob": 0.09, "Cy": 0.08, "Di": 0.07}
"""Weights among which the second release's STV gave Ann's slate one seat of three."""


class Release(NamedTuple):
    folder: Path
    is_first: bool

    @property
    def runs(self):
        return RUNS if self.is_first else [*LATER_RUNS, *RUNS]

    def saved_verifiers(self):
        """A command line for each, which takes a certificate's path."""
        if self.is_first:
            return [[sys.executable, "-I", self.folder / "thiele/certificate/verify.py"]]
        python, script = self.folder / "saved.py", self.folder / "saved.js"
        python.write_text(command("verifier", env=os.environ | variables(self.folder)).stdout)
        script.write_text(run_released(self.folder, JAVASCRIPT_VERIFIER))
        return [[sys.executable, "-I", python], [node(), script]]


@pytest.fixture(
    scope="module",
    params=[
        *(pytest.param(each, marks=pytest.mark.thorough) for each in RELEASES[:-1]),
        RELEASES[-1],
    ],
)
def release(request, tmp_path_factory):
    folder = unpack_release(tmp_path_factory.mktemp("released"), request.param)
    # The release runs uncompiled here, so warming up would take a minute and prepare nothing.
    with (folder / "thiele" / "solver" / "warm_up.py").open("a") as module:
        module.write("\nwarm_up = warm_up_sites = lambda *arguments, **keywords: None\n")
    return Release(folder, request.param == RELEASES[0])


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
    vote: str = ""
    tokens: list = field(default_factory=list)


def created(api, path, body, **options):
    return api.post(path, json=body, **options).raise_for_status().headers["location"]


def fill(server, release, key, callback_url):
    api, stored = server.client, Stored()
    with thiele.Client(server.url, key) as client:
        elected = [list(client.elect(**request).members) for request in release.runs]
    for request in release.runs:
        run = created(api, "/v1/committees", request)
        election = f"/v1/elections/{succeeded(api, run)['election_id']}"
        stored.certificates[run] = api.get(f"{run}/certificate").json()
        stored.exports[election] = api.get(f"{election}/export").json()
        stored.documents |= {path: api.get(path).json() for path in (run, election)}
    assert elected == [each["members"] for each in stored.certificates.values()]
    stored.documents[f"{run}/explanation"] = api.get(f"{run}/explanation").raise_for_status().json()
    stored.link = api.post(f"{run}/share").json()["url"]

    stored.open_election = path = created(api, "/v1/elections", OPEN)
    assert cast(api, path, CAST)["accepted"] == len(CAST)
    stored.documents[path] = api.get(path).json()
    stored.exports[path] = api.get(f"{path}/export").json()

    if not release.is_first:
        start_voting(api, stored)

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


def start_voting(api, stored):
    stored.vote, stored.tokens = open_vote(
        api,
        [{"label": label, "weight": weight} for label, weight in SHARES.items()],
        {"terms": {"size": 3, "rule": "stv"}, "receipts": True},
        kind="ranking",
        candidates=["a1", "a2", "a3", "b", "c", "d"],
    )
    for token, ranking in zip(stored.tokens, (["a1", "a2", "a3"], ["b"])):
        api.post(f"/v1/votes/{token}", json={"ranking": ranking}).raise_for_status()
    stored.documents[f"{stored.vote}/invitations"] = api.get(f"{stored.vote}/invitations").json()


def check_the_vote_is_counted(api, stored):
    """By today's rule, although its terms were stored with certificate format 2."""
    meeting = stored.vote.replace("elections", "meetings")
    reminded = api.post(f"{meeting}/reminders").json()["items"]
    assert [each["label"] for each in reminded] == ["Cy", "Di"]
    votes = zip([*stored.tokens[1:], reminded[0]["token"]], "bcdd")
    answers = [api.post(f"/v1/votes/{token}", json={"ranking": [id_]}) for token, id_ in votes]
    assert [each.status_code for each in answers] == [409, 201, 201, 409]
    api.post(f"{stored.vote}/close").raise_for_status()
    poll = api.get(f"{stored.vote}/poll").json()
    counted = succeeded(api, f"/v1/committees/{poll['committee_id']}")
    assert (poll["voted"], counted["result"]["members"]) == (4, ["a1", "a2", "a3"])
    facts = thiele.verdict(api.get(f"/v1/committees/{counted['id']}/record").json())
    assert (counted["announced"], facts["fully_proved"], len(facts["receipts"])) == (True, True, 4)
    assert facts["announcement_sha256"] == poll["announcement_sha256"]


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
        result = api.get(path).json()["result"]
        assert [each["text"] for each in result["notices"]] == result["warnings"]
        assert thiele.verify(certificate)
        assert api.post("/v1/certificates/verify", json=certificate).json()["valid"]
        [question] = thiele.verdict(api.get(f"{path}/record").json())["questions"]
        assert question["members"] == result["members"]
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


def check_released_programs(release, server, key, stored, folder):
    """The released client elects the same members here, and the saved verifiers accept the proofs."""
    printed = run_released(release.folder, CLIENT, server.url, key, given=json.dumps(release.runs))
    assert json.loads(printed) == [each["members"] for each in stored.certificates.values()]

    verifiers, file = release.saved_verifiers(), folder / "certificate.json"
    listed = server.client.get("/v1/committees", params={"limit": len(release.runs)}).json()
    for run in listed["items"]:
        file.write_bytes(server.client.get(f"/v1/committees/{run['id']}/certificate").content)
        for verifier in verifiers:
            done = subprocess.run([*verifier, file], capture_output=True, text=True)
            assert done.stdout.startswith("valid: "), done.stdout


@pytest.mark.mainly_on("postgresql")
def test_an_upgrade_from_the_released_code(release, database_url, tmp_path):
    released = release.folder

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
                stored = fill(old, release, key, f"http://{address}/hook")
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
            check_released_programs(release, server, key, stored, tmp_path)
            if stored.vote:
                check_the_vote_is_counted(api, stored)
            members = [succeeded(api, path)["result"]["members"] for path in stored.unfinished]
            assert members == [["ramen", "salad"], ["a"]]
            eventually(lambda: ended(api, stored.calling_back)["callback"]["status"] == "delivered")
    _, headers, body = received[-1]
    assert Webhook(SECRET).verify(body, headers)["type"] == "committee.cancelled"
