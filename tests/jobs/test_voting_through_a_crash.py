import random
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import httpx
import pytest

from tests.support.servers import Server, eventually
from tests.support.votes import cast, close_soon, open_vote

CLIENTS = 32
BITS = [f"bit {place}" for place in range(10)]
KEY = {"Authorization": "Bearer secretary"}


def ballot_of(link):
    """Each link casts its own number, so the export shows whose ballots are there."""
    return [bit for place, bit in enumerate(BITS) if link >> place & 1]


def race(server, tokens, acknowledged, when_halfway=lambda: None):
    """Two clients try each link at about the same moment."""
    tries = [
        link for link in random.Random(1).sample(range(len(tokens)), len(tokens)) for _ in range(2)
    ]
    counting = threading.Lock()

    def vote(link):
        with suppress(httpx.TransportError):
            status = cast(voters, tokens[link], *ballot_of(link)).status_code
            assert status in (201, 409)
            with counting:
                acknowledged.extend([link] if status == 201 else [])
                if len(acknowledged) == len(tokens) // 2:
                    when_halfway()

    limits = httpx.Limits(max_keepalive_connections=CLIENTS)
    with (
        httpx.Client(base_url=server.url, timeout=90, trust_env=False, limits=limits) as voters,
        ThreadPoolExecutor(CLIENTS) as pool,
    ):
        list(pool.map(vote, tries))


@pytest.mark.thorough
@pytest.mark.parametrize("links", [100, 1000])
def test_racing_voters_and_a_kill_leave_one_ballot_for_each_link(database_url, tmp_path, links):
    settings = {"workers": 0, "api_key": "secretary", "public_url": "https://vote.example.org"}
    acknowledged = []
    with Server(database_url, tmp_path, **settings) as server:
        server.client.headers.update(KEY)
        path, tokens = open_vote(server.client, links, candidates=BITS)
        timed, [token] = open_vote(server.client, 1, {"terms": {"size": 1}})
        cast(server.client, token, "oak")

        def kill():
            if server.process.poll() is None:
                close_soon(server.client, timed, 2)
                server.process.kill()
                server.process.wait()

        race(server, tokens, acknowledged, kill)
    assert links // 2 <= len(acknowledged) < links
    time.sleep(1)

    with Server(database_url, tmp_path, **settings) as server:
        api = server.client
        assert (
            api.get(
                f"{path}/invitations", headers={"Authorization": f"Bearer {tokens[0]}"}
            ).status_code
            == 401
        )
        api.headers.update(KEY)
        used = {
            link
            for link, token in enumerate(tokens)
            if api.get(f"/v1/votes/{token}").json()["voted"]
        }
        assert used >= set(acknowledged)
        assert api.get(path).json()["voter_count"] == len(used)
        race(server, tokens, acknowledged)
        assert max(Counter(acknowledged).values()) == 1
        [late] = api.post(f"{path}/invitations", json={"count": 1}).json()["items"]
        assert late["url"] == f"https://vote.example.org/vote/{late['token']}"
        api.post(f"{path}/close")
        ballots = api.get(f"{path}/export").json()["ballots"]
        assert sorted(each["approves"] for each in ballots) == sorted(map(ballot_of, range(links)))
        # That one's closing time passed while the service was down.
        assert eventually(lambda: api.get(f"{timed}/poll").json()["committee_id"])
