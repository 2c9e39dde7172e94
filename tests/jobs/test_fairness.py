import random
from datetime import datetime

import pytest
from sqlalchemy import text

from tests.support.elections import hard_request
from tests.support.keys import create_keys
from tests.support.large import bearer
from tests.support.runs import SMALL
from tests.support.servers import Server, command, environment, eventually
from thiele.jobs import scheduler
from thiele.jobs.queue import migrate
from thiele.jobs.scheduler import next_job
from thiele.store import jobs
from thiele.store.database import Database
from thiele.store.jobs import Standing


def start(api, key, body):
    return api.post("/v1/committees", json=body, headers=bearer(key)).headers["location"]


def state(api, key, path, wait=0):
    return api.get(path, params={"wait": wait}, headers=bearer(key)).json()


@pytest.mark.mainly_on("sqlite")
def test_a_small_run_waits_for_one_job_of_another_owner_and_history_is_pruned(
    database_url, tmp_path
):
    with Server(database_url, tmp_path) as server:
        api, (north, south) = server.client, create_keys(server, "north", "south")
        backlog = [start(api, north, hard_request(time_limit=600)) for _ in range(6)]
        eventually(lambda: state(api, north, backlog[0])["progress"], 120)
        small = start(api, south, SMALL)
        for path in (backlog[1], backlog[0]):
            api.post(f"{path}/cancel", headers=bearer(north))
        ours = state(api, south, small, wait=60)
        assert ours["status"] == "succeeded"
        theirs = eventually(lambda: state(api, north, backlog[2])["started_at"])
        assert datetime.fromisoformat(theirs) >= datetime.fromisoformat(ours["finished_at"])
        assert [state(api, north, path)["status"] for path in backlog[3:]] == ["queued"] * 3

        database = Database(database_url)
        history = "workflow_status" if database.is_sqlite else "dbos.workflow_status"
        with database.reading() as session:
            eventually(lambda: session.scalar(text(f"SELECT count(*) FROM {history}")) == 1)
        database.close()


@pytest.mark.thorough
def test_an_owner_can_be_capped_and_revoked(database_url, tmp_path):
    with Server(database_url, tmp_path, workers=2, max_slots_per_owner=1) as server:
        api, (north, south) = server.client, create_keys(server, "north", "south")
        links = {}
        for key in (north, south):
            done = state(api, key, start(api, key, SMALL), wait=60)
            shared = api.post(f"/v1/committees/{done['id']}/share", headers=bearer(key))
            links[key] = shared.json()["url"]
        first, second = (start(api, north, hard_request(time_limit=600)) for _ in range(2))
        eventually(lambda: state(api, north, first)["progress"])
        assert state(api, south, start(api, south, SMALL), wait=60)["status"] == "succeeded"
        assert state(api, north, second)["status"] == "queued"

        revoked = command("keys", "revoke", "north", env=environment(database_url))
        assert revoked.stdout == "revoked 1 key of north\ncancelled 2 runs and 1 shared link\n"
        command("keys", "revoke", "south", "--keys-only", env=environment(database_url))
        assert [api.get(links[key]).status_code for key in (north, south)] == [404, 200]
        server.logged("run stopped")
        [north] = create_keys(server, "north")
        assert [state(api, north, path)["status"] for path in (first, second)] == ["cancelled"] * 2


def test_no_solver_time_is_remembered_once_no_job_is_left(database_url):
    database = Database(database_url)
    migrate(database)
    with database.writing() as session:
        for id_, owner in (("1", "north"), ("2", "north"), ("3", "south")):
            scheduler.submit(session, "run", id_, owner)
        assert scheduler.finish(session, "1", seconds=5000)
        assert {each.owner: each.seconds for each in jobs.standings(session)}["north"] == 5000
        assert [scheduler.finish(session, id_, seconds=1) for id_ in "23"] == [True, False]
        # Without `submit`, as when two first jobs come at once and neither sees the other.
        jobs.add(session, "4", "run", "north")
        assert jobs.standings(session)[0].seconds == 0
    database.close()


def test_a_free_slot_goes_to_the_owner_who_holds_fewest_and_has_had_least():
    rng = random.Random(0)
    for _ in range(500):
        standings = [
            Standing(owner, rng.randint(0, 2), 1, rng.randint(0, 3), rng.choice([None, owner]))
            for owner in "abcd"
        ]
        cap = rng.choice([None, 1, 2])
        chosen = next_job(standings, cap)
        able = [each for each in standings if each.next_job and (not cap or each.slots < cap)]
        if not able:
            assert chosen is None
        else:
            [winner] = [each for each in able if each.next_job == chosen]
            assert all((winner.slots, winner.seconds) <= (e.slots, e.seconds) for e in able)
