import random
import threading
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import httpx
import psutil
import pytest

from tests.support.mail import MailServer
from tests.support.servers import Server, eventually
from tests.support.votes import DUES, answer, cast, close_soon, open_meeting, open_vote

CLIENTS = 32
MAILED = [f"member{number}@example.org" for number in range(30)]
"""More than one batch."""
BITS = [f"bit {place}" for place in range(11)]
QUESTIONS = [
    {"name": name, "candidates": BITS, "terms": {"size": 1, "rule": "greedy"}}
    for name in ("Set", "Clear")
] + [DUES]
KEY = {"Authorization": "Bearer secretary"}


def ballot_of(link):
    """Each link casts its own number twice over, so each export shows whose ballots are there."""
    are_set = [bit for place, bit in enumerate(BITS) if link >> place & 1]
    return [are_set, [bit for bit in BITS if bit not in are_set], "yes" if link % 3 else "no"]


class Stalling(MailServer):
    """Keeps the sender waiting for its answer to every mail after the fifth, while `stalls`."""

    stalls = True

    async def handle_DATA(self, server, session, envelope):
        reply = await super().handle_DATA(server, session, envelope)
        if self.stalls and len(self.mails) > 5:
            await server.loop.create_future()
        return reply


def race(server, tokens, links, acknowledged, when_halfway=lambda: None):
    """Two clients try each link at about the same moment."""
    tries = [link for link in random.Random(1).sample(links, len(links)) for _ in range(2)]
    counting = threading.Lock()

    def vote(link):
        with suppress(httpx.TransportError):
            status = answer(voters, tokens[link], *ballot_of(link)).status_code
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
def test_a_kill_amid_voting_and_mailing_leaves_each_voter_a_link_and_one_whole_ballot(
    database_url, tmp_path, links
):
    acknowledged = []
    with Stalling() as post:
        settings = post.settings | {
            "api_key": "secretary",
            "public_url": "https://vote.example.org",
        }
        with Server(database_url, tmp_path, **settings) as server:
            api = server.client
            api.headers.update(KEY)
            path, tokens = open_meeting(api, links, QUESTIONS)
            timed, [token] = open_vote(api, 1, {"terms": {"size": 1}})
            cast(api, token, "oak")
            invited = {"voters": [{"email": each} for each in MAILED], "send": True}
            api.post(f"{path}/invitations", json=invited).raise_for_status()
            eventually(lambda: len(post.mails) > 5, 180)

            def kill():
                if server.process.poll() is None:
                    close_soon(api, timed, 2)
                    for process in [server.process, *server.children()]:
                        with suppress(psutil.NoSuchProcess):
                            process.kill()
                    server.process.wait()

            race(server, tokens, range(links), acknowledged, kill)
        assert links // 2 <= len(acknowledged) < links
        assert len(post.mails) < len(MAILED)
        post.stalls = False

        with Server(database_url, tmp_path, **settings) as server:
            api = server.client
            as_voter = {"Authorization": f"Bearer {tokens[0]}"}
            assert api.get(f"{path}/invitations", headers=as_voter).status_code == 401
            api.headers.update(KEY)
            used = {
                n for n, each in enumerate(tokens) if api.get(f"/v1/votes/{each}").json()["voted"]
            }
            assert used >= set(acknowledged)
            boxes = [f"/v1/elections/{q['election_id']}" for q in api.get(path).json()["questions"]]
            assert {api.get(box).json()["voter_count"] for box in boxes} == {len(used)}
            race(server, tokens, range(links), acknowledged)
            assert max(Counter(acknowledged).values()) == 1

            eventually(lambda: api.get(path).json()["mails"] == {"sent": len(MAILED)}, 180)
            assert len(post.mails) > len(MAILED), "a mail that was cut short is sent again"
            for link, address in enumerate(MAILED, links):
                first, *further = post.to(address)
                assert first.link == f"https://vote.example.org/vote/{first.token}"
                assert answer(api, first.token, *ballot_of(link)).status_code == 201
                assert {answer(api, m.token, *ballot_of(0)).status_code for m in further} <= {409}

            motion = api.post(f"{path}/close").json()["questions"][2]
            *marks, choices = zip(*map(ballot_of, range(links + len(MAILED))))
            for box, expected in zip(boxes, marks):
                ballots = api.get(f"{box}/export").json()["ballots"]
                assert sorted(each["approves"] for each in ballots) == sorted(expected)
            assert motion["votes"] == dict(Counter(choices), abstain=0)
            # That one's closing time passed while the service was down.
            assert eventually(lambda: api.get(f"{timed}/poll").json()["committee_id"])
