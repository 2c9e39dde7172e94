"""Large work is done in processes with limits, which share fairly and stop when nobody waits."""

import asyncio
import gzip
import json
import random
import signal
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest
from sqlalchemy import select, update

import thiele
from tests.support import large, oracle
from tests.support.elections import LUNCH, graph_election, random_election
from tests.support.keys import create_keys
from tests.support.large import bearer, request_processes, unread_get
from tests.support.runs import SMALL, succeeded
from tests.support.servers import Server, eventually
from thiele.api.isolation.turns import Threads, Turns
from thiele.base.effort import LargeWork, only_small_work
from thiele.base.errors import Busy
from thiele.formats.files import read_bytes
from thiele.formats.reading import ReadOptions
from thiele.store import blob
from thiele.store.database import Database
from thiele.store.tables import ExplanationRow

OPEN = {"state": "open", "candidates": ["a", "b", "c"]}


@pytest.mark.parametrize(
    "file",
    [
        gzip.compress(json.dumps(LUNCH).encode()),
        json.dumps(large.points(400)).encode(),
        b"7000 0 1\n",
        b"num_cand: 50000\nprofile: [[0]]\n",
        b"# NUMBER ALTERNATIVES: 50000\n1: 1\n",
        b"lat,lon\n" + b"".join(b"%d,%d\n" % (n % 83, n * n % 97) for n in range(400)),
    ],
    ids=["gzip", "points", "pmed", "abcvoting", "preflib", "table of points"],
)
def test_a_short_file_that_asks_for_much_says_so_first(file):
    with pytest.raises(LargeWork), only_small_work():
        read_bytes(file, "", ReadOptions())


def test_a_short_blob_that_holds_much_says_so_first():
    ids = [str(number) for number in range(1000)]
    for document in (large.points(1500), {"candidates": ids, "ballots": [ids] * 3000}):
        stored = blob.pack(thiele.parse_election(document))
        with pytest.raises(LargeWork), only_small_work():
            blob.unpack(stored)
    with only_small_work():
        assert blob.unpack(blob.pack(thiele.parse_election(LUNCH))).voter_count == 7


def test_work_past_a_limit_is_refused_and_the_service_goes_on(tmp_path):
    url = f"sqlite:///{tmp_path}/t.db"
    with Server(url, tmp_path, workers=0, request_memory_mb=200, request_seconds=2) as server:
        api = server.client
        blank = api.post("/v1/elections", json=large.blank_rankings()).headers["location"]
        for refusal in (
            api.post("/v1/elections/import", content=large.empty_ballots_gzipped()),
            api.post("/v1/elections", json=large.points()),
            api.post("/preview", json=large.points()),
            api.get(f"{blank}/export?format=preflib"),
        ):
            assert (refusal.status_code, "2 seconds or 200 MB" in refusal.text) == (413, True)
        assert len(api.get("/v1/elections").json()["items"]) == 1

        [fork_server] = server.children()
        fork_server.kill()
        eventually(lambda: fork_server.status() == psutil.STATUS_ZOMBIE)
        assert api.post("/v1/elections", json=large.points(500)).status_code == 201


@pytest.mark.parametrize("server", ["sqlite"], indirect=True)
def test_large_requests_give_the_same_answers(api):
    path = api.post("/v1/elections", json=large.one_name_rankings()).headers["location"]
    everyone = {"members": large.one_name_rankings()["candidates"], "rule": "av"}
    evaluation = api.post(f"{path}/evaluations", json=everyone).json()
    assert evaluation["score"] == 6000 * 49_999
    assert api.post(f"{path}/evaluations", json={"members": ["x"]}).status_code == 422
    assert "50,000 candidates" in api.get("/").text
    api.delete(path)

    run = api.post("/v1/committees", json=large.one_quota()).headers["location"]
    assert succeeded(api, run)["result"]["members"] == ["10000", "19999"]
    impossible = large.one_quota() | {"include": ["0"]}
    assert "quotas[0]" in api.post("/v1/committees", json=impossible).json()["detail"]
    api.delete(f"/v1/elections/{api.get(run).json()['election_id']}")

    question = api.post("/v1/elections/import", content=gzip.compress(b"3 1 1\n1 2 5\n"))
    assert (question.status_code, question.json()["option"]) == (422, "missing_cost")


@pytest.mark.parametrize("server", ["sqlite"], indirect=True)
def test_the_page_of_many_points_is_drawn(api):
    election = api.post("/v1/elections", json=large.points(600)).json()
    request = {"election_id": election["id"], "size": 3, "rule": "k-median", "gap": 1}
    assert api.post("/v1/committees", json=request | {"size": 0}).status_code == 422
    run = api.post("/v1/committees?wait=60", json=request).json()
    link = api.post(f"/v1/committees/{run['id']}/share").json()["url"]
    assert api.get(link).text.count("<circle") == 3


def test_a_shared_page_does_not_restart_a_failed_explanation(server):
    api, database = server.client, Database(server.database_url)
    run = api.post("/v1/committees?wait=60", json=SMALL).json()
    link = api.post(f"/v1/committees/{run['id']}/share").json()["url"]
    assert "could not be made" not in api.get(link).text
    ours = ExplanationRow.committee_id == run["id"]
    with database.writing() as session:
        session.execute(update(ExplanationRow).where(ours).values(document=None, error="no memory"))
    for _ in range(2):
        assert "could not be made" in api.get(link).text
    with database.reading() as session:
        assert session.scalars(select(ExplanationRow.error).where(ours)).all() == ["no memory"]
    database.close()
    path = f"/v1/committees/{run['id']}/explanation?compare=true"
    assert [api.get(path).status_code for _ in range(2)] == [409, 200]


@pytest.mark.parametrize("server", ["sqlite"], indirect=True)
def test_a_large_certificate_arrives_whole(api):
    election = graph_election(random.Random(1), 300, 40_000, 8)
    request = {"election": election, "size": 1, "rule": "av"}
    run = api.post("/v1/committees?wait=60", json=request).json()
    content = api.get(f"/v1/committees/{run['id']}/certificate").content
    assert len(content) > 2**20
    assert api.post("/v1/certificates/verify", content=content).json()["valid"]


def test_abandoned_exports_stop_block_nobody_and_do_not_outlive_the_service(tmp_path):
    with Server(f"sqlite:///{tmp_path}/t.db", tmp_path, workers=0) as server:
        api, (north, south) = server.client, create_keys(server, "north", "south")
        stored = api.post("/v1/elections", json=large.blank_rankings(30_000), headers=bearer(north))
        export = stored.headers["location"] + "/export?format=preflib"
        connections = [unread_get(server.url, export, north) for _ in range(45)]
        exporting = eventually(lambda: len(found := request_processes(server)) == 2 and found)
        for election in (LUNCH, large.points(500)):
            assert api.post("/v1/elections", json=election, headers=bearer(south)).is_success
        assert all(each.is_running() for each in exporting)
        for connection in connections:
            connection.close()
        eventually(lambda: server.log.count("/export") == 45 and not request_processes(server))

        with unread_get(server.url, export, north):
            eventually(lambda: request_processes(server))
            children = server.children()
            server.process.send_signal(signal.SIGTERM)
            assert server.process.wait(30) == 0
        assert not psutil.wait_procs(children, timeout=10)[1]


def test_the_time_to_verify_is_processor_time(tmp_path):
    """A process that gets no processor, as under load, has used none of its time."""
    election = graph_election(random.Random(1), 300, 20_000, 8)
    certificate = thiele.elect(election, 1, rule="av").certificate_json
    with (
        Server(f"sqlite:///{tmp_path}/t.db", tmp_path, workers=0, verify_seconds=3) as server,
        ThreadPoolExecutor() as pool,
    ):
        verdict = pool.submit(server.client.post, "/v1/certificates/verify", content=certificate)
        [verifier] = eventually(lambda: request_processes(server), pause=0.005)
        verifier.suspend()
        with pytest.raises(TimeoutError):
            verdict.result(3.5)
        verifier.resume()
        assert verdict.result().json()["valid"]


def test_large_and_small_batches_that_race_all_count(api):
    path = api.post("/v1/elections", json=OPEN).headers["location"]
    bodies = [large.batch(20_000)] * 2 + [
        json.dumps({"ballots": [["c"], {"approves": ["abc"[n % 3]], "voter": f"v{n}"}]})
        for n in range(1, 120, 2)
    ]
    with ThreadPoolExecutor(4) as pool:
        receipts = list(pool.map(lambda body: api.post(f"{path}/ballots", content=body), bodies))
    assert sum(receipt.json()["replaced"] for receipt in receipts) == 10_000 + 60
    ballots = json.loads(large.batch(20_000))["ballots"] + [["a", "b"]] * 10_000 + [["c"]] * 60
    expected = thiele.parse_election(OPEN | {"ballots": ballots})
    assert api.get(path).json()["voter_count"] == expected.voter_count == 30_060
    assert api.post(f"{path}/close").json()["sha256"] == expected.sha256


@pytest.mark.parametrize("kind", ["ranking", "scores"])
def test_the_cost_from_marks_alone_is_the_definitions(kind):
    rng = random.Random(kind)
    for weights in ("plain", "mixed", "extreme") * 15:
        election = random_election(rng, kind, weights=weights)
        members = rng.sample(election["candidates"], rng.randint(1, len(election["candidates"])))
        rule = rng.choice(["pav", "cc", "av"])
        cost = thiele.evaluate(election, members, rule)["cost_exact"]
        assert cost == str(oracle.cost(election, rule, members))


def test_turns_go_round_the_owners_and_one_is_kept_for_a_newcomer():
    async def scene():
        turns, inside, order = Turns(4), Counter(), []

        async def request(owner, leave):
            async with turns.take(owner):
                inside[owner] += 1
                order.append(owner)
                await leave.wait()
                inside[owner] -= 1

        async def arrive(owners):
            events = [asyncio.Event() for _ in owners]
            tasks = [asyncio.create_task(request(*pair)) for pair in zip(owners, events)]
            await asyncio.sleep(0.01)
            return events, tasks

        events, tasks = await arrive("a" * 66 + "bbb")
        assert inside == {"a": 2, "b": 1}
        with pytest.raises(Busy):
            await request("a", None)
        await arrive("cd")
        assert inside == {"a": 2, "b": 1, "c": 1}
        tasks[2].cancel()
        events[0].set()
        await asyncio.sleep(0.01)
        assert order == list("aabcd")

    asyncio.run(scene())


def test_one_owners_burst_leaves_threads_for_the_others():
    async def burst():
        threads, inside, done = Threads(), Counter(), asyncio.Event()

        async def request(owner):
            async with threads.take(owner):
                inside[owner] += 1
                await done.wait()

        requests = [asyncio.create_task(request(owner)) for owner in ["north"] * 45 + ["south"]]
        await asyncio.sleep(0)
        assert inside == {"north": 4, "south": 1}
        done.set()
        await asyncio.gather(*requests)
        assert inside == {"north": 45, "south": 1}

    asyncio.run(burst())
