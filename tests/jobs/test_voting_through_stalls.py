"""Real processes that stall. Each test holds its stall until it has seen what must go on meanwhile."""

import sqlite3
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from datetime import datetime

import httpx
import psutil
import psycopg
import pytest
from sqlalchemy import text

from tests.support import large, stalled_votes
from tests.support.databases import scratch_database
from tests.support.keys import create_keys
from tests.support.servers import Server, command, environment, eventually
from tests.support.votes import CANDIDATES, cast, close_soon, open_vote
from thiele.store.database import Database

pytestmark = pytest.mark.thorough

COUNTED = {"terms": {"size": 1}}
MANY = 24_000
"""Their links are stored in twelve steps, which leaves time to catch the process between two."""


def number(server, query):
    with closing(Database(server.database_url)) as database, database.reading() as session:
        return session.scalar(text(query))


def is_counted(api, path):
    return api.get(f"{path}/poll").json()["committee_id"]


def approvals(api, path):
    ballots = api.get(f"{path}/export").json()["ballots"]
    return sorted(id_ for each in ballots for id_ in each["approves"] * each.get("count", 1))


@contextmanager
def locked(database_url, *paths):
    """No ballot of these elections can be stored meanwhile."""
    if database_url.startswith("sqlite"):
        with closing(sqlite3.connect(database_url.removeprefix("sqlite:///"), 60)) as connection:
            connection.execute("BEGIN IMMEDIATE")
            yield
        return
    with psycopg.connect(database_url) as connection:
        ids = [path.rpartition("/")[2] for path in paths]
        connection.execute("SELECT FROM elections WHERE id = ANY(%s) FOR UPDATE", [ids])
        yield


def test_a_process_that_freezes_in_a_ballot_holds_up_no_other_vote(tmp_path):
    with (
        scratch_database("postgresql", tmp_path) as url,
        Server(url, tmp_path, 0) as healthy,
        Server(url, tmp_path, 0) as peer,
        ThreadPoolExecutor(100) as pool,
    ):
        north, south = (
            stalled_votes.client_of(healthy, key) for key in create_keys(healthy, "n", "s")
        )
        stuck, [held, *waiting] = open_vote(
            north, [{"label": stalled_votes.HELD}, *[{}] * 60], COUNTED
        )
        others = [(api, *open_vote(api, 1, COUNTED)) for api in (north, south)]
        crowded = [open_vote(api, 2) for api in (north, south) for _ in range(8)]
        with stalled_votes.Gate(url) as gate:
            cut_off = pool.submit(cast, peer.client, held, "ash")
            gate.wait_for_the_ballot()
            with stalled_votes.frozen(peer.process.pid):
                ballots = [pool.submit(cast, north, token, "elm") for token in waiting]
                # More votes are stuck than the API has connections.
                with locked(url, *(path for path, _ in crowded)):
                    more = [pool.submit(cast, north, t, "elm") for _, ts in crowded for t in ts]
                    for api, path, [token] in others:
                        assert cast(api, token, "oak").status_code == 201
                        close_soon(api, path, 1)
                    eventually(lambda: all(is_counted(api, path) for api, path, _ in others))
                    assert not any(each.done() for each in ballots + more)
                gate.open()
                assert {each.result().status_code for each in ballots + more} == {201}
            assert cut_off.result().status_code == 503
        assert [cast(peer.client, held, "oak").status_code for _ in range(2)] == [201, 409]
        north.post(f"{stuck}/close").raise_for_status()
        assert approvals(north, stuck) == ["elm"] * 60 + ["oak"]


def test_an_owners_writes_that_wait_for_a_lock_hold_up_no_ballot_and_no_revocation(tmp_path):
    with (
        scratch_database("postgresql", tmp_path) as url,
        Server(url, tmp_path, 0) as server,
        ThreadPoolExecutor(30) as pool,
    ):
        keys = create_keys(server, "n", "s")
        north, south = (stalled_votes.client_of(server, key) for key in keys)
        stuck, _ = open_vote(north, 1, {"receipts": True})
        _, [token] = open_vote(south, 1)
        with psycopg.connect(url) as holder:
            holder.execute("SELECT FROM meetings WHERE owner = 'n' FOR UPDATE")
            deletions = [pool.submit(north.delete, stuck) for _ in range(20)]
            eventually(
                lambda: number(server, "SELECT count(*) FROM pg_locks WHERE NOT granted") > 3
            )
            assert cast(south, token, "oak").status_code == 201
            assert not any(each.done() for each in deletions)
            revoking = pool.submit(command, "keys", "revoke", "n", env=environment(url))
            eventually(lambda: north.get("/v1/elections").status_code == 401)
        assert revoking.result().returncode == 0


def test_a_ballot_is_judged_by_when_it_arrived_whichever_process_closes(database_url, tmp_path):
    with (
        Server(database_url, tmp_path, 0) as server,
        Server(database_url, tmp_path, 0) as peer,
        ThreadPoolExecutor(20) as pool,
    ):
        api = server.client
        assert peer.client.get("/healthz").is_success
        secret, [by_form, late, *tokens] = open_vote(api, 10, COUNTED)
        election = {"state": "open", "candidates": CANDIDATES}
        plain = api.post("/v1/elections", json=election).headers["location"]
        api.post(f"{plain}/poll", json=COUNTED).raise_for_status()
        for path in (secret, plain):
            # This wakes the peer's clock, which cannot see the ballots that wait in the server.
            close_soon(peer.client, path, 5)
        closes_at = datetime.fromisoformat(api.get(f"{plain}/poll").json()["closes_at"]).timestamp()
        form = {"step": "cast", "nonce": "0" * 32, "c0": "on"}
        with locked(database_url, secret, plain):
            timely = [pool.submit(cast, api, token, "ash") for token in tokens]
            timely.append(pool.submit(api.post, f"/vote/{by_form}", data=form))
            timely.append(pool.submit(api.post, f"{plain}/ballots", json={"ballots": [["ash"]]}))
            time.sleep(closes_at - time.time() + 0.1)
            too_late = [
                pool.submit(cast, api, late, "oak"),
                pool.submit(api.post, f"{plain}/ballots", json={"ballots": [["oak"]]}),
            ]
            by_hand = pool.submit(peer.client.post, f"{secret}/close")
            time.sleep(1.5)
            assert api.get(f"{secret}/export").status_code == 409
            assert not any(each.done() for each in timely)
        assert [each.result().status_code for each in timely] == [201] * 9 + [200]
        assert [each.result().status_code for each in (*too_late, by_hand)] == [409, 409, 200]
        eventually(lambda: is_counted(api, secret) and is_counted(api, plain))
        assert (approvals(api, secret), approvals(api, plain)) == (["ash"] * 9, ["ash"])


@contextmanager
def between_steps(server, has_begun):
    """Freezes the request process amid its steps, at a moment when it holds no lock."""
    eventually(has_begun, pause=0.01)
    [process] = large.request_processes(server)

    def is_caught():
        process.suspend()
        eventually(lambda: process.status() == psutil.STATUS_STOPPED, pause=0.001)
        if not is_writing(server):
            return True
        process.resume()

    eventually(is_caught, pause=0.003)
    try:
        yield process
    finally:
        if process.is_running():
            process.resume()


def is_writing(server):
    if not server.database_url.startswith("sqlite"):
        others = "datname = current_database() AND pid <> pg_backend_pid()"
        return number(server, f"SELECT count(xact_start) FROM pg_stat_activity WHERE {others}")
    with closing(sqlite3.connect(server.database_url.removeprefix("sqlite:///"), 0)) as connection:
        try:
            connection.execute("BEGIN IMMEDIATE")
        except sqlite3.OperationalError:
            return True
    return False


def test_a_bulk_change_lets_ballots_through_and_is_whole_or_nothing(database_url, tmp_path):
    with Server(database_url, tmp_path, 0) as server, ThreadPoolExecutor(1) as pool:
        north, south = (
            stalled_votes.client_of(server, key) for key in create_keys(server, "n", "s")
        )
        others = open_vote(south, 3)[1]
        path, old = open_vote(north, MANY)

        def amid(route, body):
            stored = number(server, "SELECT count(*) FROM links")
            request = pool.submit(north.post, f"{path}/{route}", json=body)
            more = f"SELECT count(*) > {stored} FROM links"
            return request, between_steps(server, lambda: number(server, more))

        def turnout():
            poll = north.get(f"{path}/poll").json()
            return poll["invited"], poll["replaced"]

        def statuses(*tokens):
            return [north.get(f"/v1/votes/{token}").status_code for token in tokens]

        for route, body in [
            ("invitations", {"count": MANY}),
            ("invitations/replacements", {"all_unused": True}),
        ]:
            request, stall = amid(route, body)
            with stall as process:
                assert cast(south, others.pop(), "ash").status_code == 201
                process.kill()
                assert not request.result().is_success
            assert (turnout(), statuses(old[0], old[-1])) == ((MANY, 0), [200, 200])

        request, stall = amid(route, body)
        with stall:
            assert cast(north, old[0], "ash").status_code == 201
        new = request.result().json()["items"]
        assert (turnout(), new[0]["label"], len(new)) == ((MANY, MANY - 1), "Voter 2", MANY - 1)
        assert statuses(old[0], old[1], old[-1], new[-1]["token"]) == [200, 404, 404, 200]

        request = pool.submit(north.delete, path)
        eventually(lambda: north.get(path).status_code == 404, pause=0.01)
        assert (north.get("/v1/meetings").json()["items"], statuses(old[0])) == ([], [404])
        assert cast(south, others.pop(), "ash").status_code == 201
        server.process.kill()
        with suppress(httpx.TransportError):
            request.result()
    with Server(database_url, tmp_path, 0) as server:
        eventually(lambda: number(server, "SELECT count(*) FROM meetings") == 1)
        assert number(server, "SELECT count(*) FROM links") == 3


def test_many_weights_and_slips_are_work_for_a_request_process(server):
    api, weights = server.client, [f"{number}/8" for number in range(5001, 0, -1)]
    path, tokens = open_vote(api, [{"weight": each} for each in weights])
    meeting = path.replace("/v1/elections", "/meetings")
    shown = api.get(f"/v1{meeting}").json()
    assert shown["invited_weight"] == f"{5001 * 5002 // 2}/8"
    assert "(0.125; 0.25; 0.375; 0.5; 0.625; …)" in shown["warnings"][0]
    slips = api.post(f"{meeting}/slips", data={"tokens": " ".join(tokens), "first": 5000}).text
    assert (slips.count('aria-label="The link as a QR code"'), tokens[-1] in slips) == (1, True)
    assert "slips 5,001 to 5,001 of 5,001" in slips
    assert '<option value="5000">' in api.post(f"{meeting}/reminders", json={}).text
