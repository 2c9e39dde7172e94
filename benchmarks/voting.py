"""What a ballot costs the API, and how long another owner's ballot waits in a stall."""

import re
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import httpx
import psutil

from tests.support import stalled_votes, votes
from tests.support.databases import scratch_database
from tests.support.keys import create_keys
from tests.support.mail import MailServer
from tests.support.released import RELEASES, unpack_release, variables
from tests.support.servers import Server

_BALLOTS, _ROUNDS = 40, 10
"""The two versions take turns in rounds, so that a slow spell of the machine falls on both."""
_VOTERS = 100_000
_PAUSE = 0.02
"""Between the other owner's ballots."""
_SECONDS_FROZEN = 8
_WAITING = 60
"""The ballots that wait for the frozen process, which are more than the API has threads."""
Figures = dict[str, float]


class _Service(NamedTuple):
    server: Server
    start_another: Callable[[], Server]
    north: httpx.Client
    south: httpx.Client
    is_released: bool

    def cpu_seconds(self) -> float:
        return float(sum(psutil.Process(self.server.process.pid).cpu_times()[:2]))


@contextmanager
def _service(backend: str, *, is_released: bool) -> Iterator[_Service]:
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        url = stack.enter_context(scratch_database(backend, folder))
        env = variables(unpack_release(folder, RELEASES[-1])) if is_released else {}
        # No worker runs, so mails are only stored.
        mail = stack.enter_context(MailServer()).settings | {"max_mails_per_day": _VOTERS}

        def start() -> Server:
            server = Server(url, folder, 0, env=env, **mail)
            return stack.enter_context(server)

        server = start()
        clients = (
            stalled_votes.client_of(server, key) for key in create_keys(server, "north", "south")
        )
        north, south = map(stack.enter_context, clients)
        yield _Service(server, start, north, south, is_released)


def _by_api(api: httpx.Client, token: str) -> None:
    assert votes.cast(api, token, "ash").status_code == 201


def _by_form(api: httpx.Client, token: str) -> None:
    """With no cookie, as here, the answer is a whole page and not a redirect."""
    form = {"step": "cast", "nonce": token[::-1], "c0": "on"}
    assert api.post(f"/vote/{token}", data=form).status_code == 201
    api.cookies.clear()


def _by_pages(api: httpx.Client, token: str) -> None:
    """All that a browser asks for: the ballot, its review and casting, with any redirects."""
    link = f"/vote/{token}"
    api.get(link).raise_for_status()
    form = {"step": "review", "c0": "on", "shuffle": token[::-1]}
    review = api.post(link, data=form, follow_redirects=True)
    [nonce] = re.findall(r'name="nonce" value="(\w+)"', review.text)
    cast = form | {"step": "cast", "nonce": nonce}
    api.post(link, data=cast, follow_redirects=True).raise_for_status()
    api.cookies.clear()


def _cpu_of_ballots(*services: _Service) -> list[Figures]:
    figures: list[Figures] = [{} for _ in services]
    ways = {"`POST /v1/votes`": _by_api, "the form": _by_form, "all of its pages": _by_pages}
    poll, voters = {"terms": {"size": 2}, "receipts": True}, _BALLOTS * _ROUNDS
    for way, cast in ways.items():
        name = f"The API's CPU for a ballot by {way}"
        opened = [votes.open_vote(each.north, voters + 1, poll) for each in services]
        for service, (_, tokens) in zip(services, opened, strict=True):
            cast(service.north, tokens.pop())
        for _ in range(_ROUNDS):
            for service, (_, tokens), own in zip(services, opened, figures, strict=True):
                before = service.cpu_seconds()
                for _ in range(_BALLOTS):
                    cast(service.north, tokens.pop())
                own[name] = own.get(name, 0) + (service.cpu_seconds() - before) / voters
        for service, (path, _) in zip(services, opened, strict=True):
            assert service.north.get(f"{path}/poll").json()["voted"] == voters + 1
    return figures


def _slowest_ballot(service: _Service, stall: Callable[[], Any]) -> tuple[float, Any]:
    """The seconds of another owner's slowest ballot during the stall, and what the stall returned."""
    tokens, slowest = votes.open_vote(service.south, 10_000)[1], 0.0
    with ThreadPoolExecutor(1) as pool:
        stalling = pool.submit(stall)
        while not stalling.done():
            asked = time.perf_counter()
            votes.cast(service.south, tokens.pop(), "ash")
            slowest = max(slowest, time.perf_counter() - asked)
            time.sleep(_PAUSE)
    return slowest, stalling.result()


def _large_vote(service: _Service) -> Figures:
    api, figures = service.north, {}

    def beside(name: str, method: str, path: str, **body: Any) -> httpx.Response:
        slowest, answer = _slowest_ballot(service, partial(api.request, method, path, **body))
        figures[f"Another's slowest ballot, while one {name}"] = slowest
        return answer.raise_for_status()  # type: ignore[no-any-return]

    election = {"state": "open", "candidates": votes.CANDIDATES}
    path = api.post("/v1/elections", json=election).headers["location"]
    voters = [{"label": f"{at}@example.org", "weight": at + 1} for at in range(_VOTERS)]
    beside("invites 100,000 voters", "POST", f"{path}/invitations", json={"voters": voters})
    before = service.cpu_seconds()
    for _ in range(3):
        api.get(f"{path}/poll").raise_for_status()
    figures["The API's CPU for a view of 100,000 weights"] = (service.cpu_seconds() - before) / 3
    everyone = {"all_unused": True}
    links = beside(
        "replaces their links", "POST", f"{path}/invitations/replacements", json=everyone
    )
    if service.is_released:
        beside("deletes that vote", "DELETE", path)
        # It has no meetings and sends no mail.
        return figures
    tokens = " ".join(each["token"] for each in links.json()["items"])
    started, slips = time.perf_counter(), path.replace("/v1/elections", "/meetings") + "/slips"
    api.post(slips, data={"tokens": tokens, "first": 95_000}).raise_for_status()
    figures["Drawing the last 5,000 of their slips"] = time.perf_counter() - started
    beside("deletes that vote", "DELETE", path)

    path = votes.draft(api)
    draft = api.get(path).json() | {"voters": [each | {"email": each["label"]} for each in voters]}
    beside("saves a draft of 100,000 voters", "PUT", path, json=draft)
    beside("opens it", "POST", f"{path}/invitations")
    beside("reminds them", "POST", f"{path}/reminders")
    beside("mails them", "POST", f"{path}/reminders", json={"send": True})
    withdrawal = {"question": 0, "withdraw": "oak"}
    beside("withdraws a candidate", "POST", f"{path}/amendments", json=withdrawal)
    beside("deletes that meeting", "DELETE", path)
    return figures


def _frozen_peer(service: _Service) -> Figures:
    peer, table = service.start_another(), "invitations" if service.is_released else "voters"
    peer.client.get("/healthz").raise_for_status()
    voters = [{"label": stalled_votes.HELD}, *[{}] * _WAITING]
    held, *waiting = votes.open_vote(service.north, voters)[1]

    def freeze() -> None:
        with (
            stalled_votes.Gate(peer.database_url, table) as gate,
            ThreadPoolExecutor(_WAITING + 1) as pool,
        ):
            pool.submit(votes.cast, peer.client, held, "ash")
            gate.wait_for_the_ballot()
            with stalled_votes.frozen(peer.process.pid):
                gate.open()
                for each in waiting:
                    pool.submit(own_ballot, each)
                time.sleep(_SECONDS_FROZEN)

    def own_ballot(token: str) -> None:
        asked = time.perf_counter()
        votes.cast(service.north, token, "ash")
        own.append(time.perf_counter() - asked)

    own: list[float] = []
    slowest, _ = _slowest_ballot(service, freeze)
    return {
        f"Another's slowest ballot, while a peer is frozen for {_SECONDS_FROZEN} s": slowest,
        "The slowest ballot of the vote that the peer was casting in": max(own),
    }


def _on(backend: str) -> dict[str, str]:
    with (
        _service(backend, is_released=False) as ours,
        _service(backend, is_released=True) as theirs,
    ):
        new, old = _cpu_of_ballots(ours, theirs)
        for service, figures in ((ours, new), (theirs, old)):
            figures |= _large_vote(service)
            if backend == "postgresql":
                figures |= _frozen_peer(service)
    return {
        name: " / ".join(f"{each[name] * 1000:,.1f}" for each in (new, old) if name in each)
        for name in new
    }


def rows() -> list[list[str]]:
    sqlite, postgresql = _on("sqlite"), _on("postgresql")
    return [
        ["milliseconds, today / the last release", "SQLite", "PostgreSQL"],
        *([name, sqlite.get(name, ""), figure] for name, figure in postgresql.items()),
    ]
