import random
import secrets
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

import thiele
from tests.support.elections import LUNCH, graph_election
from tests.support.runs import succeeded
from thiele.api.schemas.analyses import Explanation

OPEN = {"state": "open", "candidates": ["a", "b", "c"]}


def opened(api, **fields):
    return api.post("/v1/elections", json=OPEN | fields).raise_for_status().headers["location"]


def cast(api, path, *ballots, **options):
    return api.post(f"{path}/ballots", json={"ballots": ballots}, **options)


def sha256(ballots):
    return thiele.parse_election({"candidates": OPEN["candidates"], "ballots": ballots}).sha256


@pytest.mark.mainly_on("sqlite", "postgresql")
def test_ballots_come_are_replaced_and_close(api):
    path = opened(
        api,
        ballots=[{"approves": ["a"], "voter": "v1", "count": 2}],
        min_approvals=1,
        max_approvals=2,
    )
    assert [api.get(path).json()[name] for name in ("state", "voter_count", "sha256")] == [
        "open",
        2,
        None,
    ]
    assert cast(api, path, ["b"], {"approves": ["c"], "voter": "v1"}).json() == {
        "accepted": 2,
        "replaced": 1,
        "voter_count": 2,
    }
    for bad, named in (
        (["z"], "'z'"),
        ([], "min_approvals"),
        (["a", "b", "c"], "max_approvals"),
        ({"ranking": ["a"]}, "kind"),
    ):
        refusal = cast(api, path, ["a"], bad)
        assert (refusal.status_code, "ballots[1]" in refusal.text, named in refusal.text) == (
            422,
            True,
            True,
        )
    once = {"Idempotency-Key": secrets.token_hex()}
    receipt = cast(api, path, ["b", "c"], headers=once).json()

    closed = api.post(f"{path}/close").json()
    assert (closed["state"], closed["voter_count"], closed["sha256"]) == (
        "closed",
        3,
        sha256([["c"], ["c", "b"], ["b"]]),
    )
    assert api.post(f"{path}/close").json() == closed
    assert cast(api, path, ["a"]).status_code == 409
    assert cast(api, path, ["b", "c"], headers=once).json() == receipt
    assert {"approves": ["c"], "voter": "v1"} in api.get(f"{path}/export").json()["ballots"]


def test_an_empty_election_can_neither_run_nor_close(api):
    path = opened(api, kind="ranking")
    assert api.post(f"{path}/close").status_code == 409
    assert (
        api.post("/v1/committees", json={"election_id": path.split("/")[-1], "size": 1}).status_code
        == 422
    )
    assert all(
        api.get(f"{path}/export?format={format}").is_success
        for format in ("json", "csv", "preflib")
    )
    assert cast(api, path, {"ranking": ["b", "a"]}).is_success


def test_a_ballot_that_would_make_closing_impossible_is_refused(api):
    path, statuses = opened(api), []
    for number in range(8):
        statuses.append(
            cast(
                api, path, {"approves": ["a"], "weight": f"1/{10**90 + 2 * number + 1}"}
            ).status_code
        )
    assert (statuses[0], statuses[-1]) == (200, 413)
    assert api.post(f"{path}/close").json()["voter_count"] == statuses.count(200)


@pytest.mark.mainly_on("sqlite", "postgresql")
def test_a_run_on_an_open_election_keeps_its_snapshot(api):
    path = opened(api, ballots=[["a"]])
    request = {"election_id": path.split("/")[-1], "size": 1}
    early = api.post("/v1/committees", json=request).headers["location"]
    cast(api, path, ["b"], ["b"])
    api.post(f"{path}/close")
    committee = succeeded(api, early)
    final = succeeded(api, api.post("/v1/committees", json=request).headers["location"])
    assert (
        committee["provisional"],
        committee["election_sha256"],
        committee["result"]["members"],
    ) == (True, sha256([["a"]]), ["a"])
    assert api.get(f"{early}/explanation").json()["others"][0]["support"] == 0
    assert (final["provisional"], final["result"]["members"]) == (False, ["b"])


@pytest.mark.thorough
def test_no_acknowledged_ballot_is_lost_while_the_election_closes(api):
    path, counted, refused, nearly_all = opened(api), [], [], threading.Event()
    is_closed = threading.Event()

    def client(number):
        rng, voters = random.Random(number), [f"{number}-{each}" for each in range(313)]
        while voters:
            batch = [voters.pop() for _ in range(min(rng.choice([1, 5, 40]), len(voters)))]
            if not voters:
                # However long the closing takes, some ballots come after it.
                assert is_closed.wait(120)
            answer = cast(api, path, *({"approves": ["a"], "voter": voter} for voter in batch))
            {200: counted, 409: refused}[answer.status_code].extend(batch)
            if len(counted) > 7000:
                nearly_all.set()

    with ThreadPoolExecutor(32) as pool:
        clients = [pool.submit(client, number) for number in range(32)]
        assert nearly_all.wait(120)
        closed = api.post(f"{path}/close").json()
        is_closed.set()
    assert [each.result() for each in clients] == [None] * 32
    assert (len(counted) + len(refused), closed["voter_count"], bool(refused)) == (
        10_016,
        len(counted),
        True,
    )
    assert sorted(
        ballot["voter"] for ballot in api.get(f"{path}/export").json()["ballots"]
    ) == sorted(counted)


def test_anyone_may_propose_a_committee(api):
    path = api.post(
        "/v1/elections", json=LUNCH | {"ballots": [["ramen", "tacos"], ["salad"]]}
    ).headers["location"]
    evaluation = api.post(f"{path}/evaluations", json={"members": ["tacos", "ramen"]}).json()
    assert (evaluation["cost_exact"], evaluation["score"]) == ("3/2", 1.5)
    assert evaluation["audit"]["jr"]["witness"] == {
        "candidate": "salad",
        "level": 1,
        "size": 1,
        "size_exact": "1",
        "needed": 1,
    }
    for members in ([], ["soup"], ["salad", "salad"]):
        assert api.post(f"{path}/evaluations", json={"members": members}).status_code == 422


@pytest.mark.parametrize("voters", [20, 4000], ids=["at once", "in a worker"])
def test_the_explanation_is_the_librarys(api, voters):
    election = graph_election(random.Random(0), 14, voters, 3)
    quotas = [{"candidates": ["c0", "c1"], "min": 2}]
    answer = api.post(
        "/v1/committees?wait=60", json={"election": election, "size": 8, "quotas": quotas}
    )
    members = answer.json()["result"]["members"]
    assert members[:2] == ["c0", "c1"]
    explained = api.get(answer.headers["location"] + "/explanation?compare=true").json()
    assert explained == thiele.explain(election, members, compare=True, quotas=quotas)
    assert Explanation.model_validate(explained).comparisons[4].rule == "equal-shares"
